"""What we are told of an asset: pulses, a monitor's summary, operating conditions, and events.

Each checks itself when it is made, so that whatever holds one can rely on it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adapters.errors import InputError
from adapters.limits import MAX_NAME_LENGTH, PLAUSIBLE
from adapters.quantities.timestamps import LATEST_NS
from adapters.quantities.units import DECIBEL_UNITS

PulseArray = NDArray[np.floating[Any]]
MagnitudeUnit = Literal["pC", "mV"]
EventKind = Literal["breakdown", "replaced", "retired", "sensor_changed"]

MAGNITUDE_KEYS: dict[MagnitudeUnit, str] = {"pC": "q_pc", "mV": "q_mv"}
CONDITION_KEYS = ("frequency_hz", "voltage_rms_kv", "temperature_c")
# No feature of the pulses depends on these, so pulses are kept even where these are nonsense.
SIDE_CONDITIONS = ("load_pct", "humidity_pct", "gas_pressure_kpa")
OPERATING_KEYS = ("voltage_rms_kv", "temperature_c", *SIDE_CONDITIONS)
CELL_KEYS = ("cell_deg", "cell_q")
READING_KEYS = (
    "qm_pos",
    "qm_neg",
    "q_max",
    "nqn_pos",
    "nqn_neg",
    "rate_pos_hz",
    "rate_neg_hz",
    "rate_hz",
    "discharge_current",
    "power_w",
)
# The values of a reading that are in its unit; the current is in that unit per second.
SIZE_KEYS = ("qm_pos", "qm_neg", "q_max", "discharge_current")
READING_NUMBERS = ("duration_s", "frequency_hz", *READING_KEYS, *OPERATING_KEYS)

_ACQUISITION_NUMBERS = ("duration_s", "frequency_hz", *OPERATING_KEYS, *CELL_KEYS)

# The plain types come first, since a test against an abstract one is slow.
_NUMBERS = (float, int, Real)
_WHOLE_NUMBERS = (int, Integral)

# Controls, line breaks, marks that reverse the text round them, surrogates, and the
# non-characters, for which a broker hangs up.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef"
    + "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
    + "]"
)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _Operated:
    asset: str
    time_ns: int
    voltage_rms_kv: float | None = None
    temperature_c: float | None = None
    load_pct: float | None = None
    humidity_pct: float | None = None
    gas_pressure_kpa: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Acquisition(_Operated):
    """The pulses of one measuring window, which starts at `time_ns`.

    The arrays are finite, equally long, and float32 or float64; lists are converted, and phases
    are brought into 0 to 360°. `weights` says how many pulses each entry stands for: the occupied
    cells of a PRPD matrix have them, a pulse list has none. `offset_s` is each pulse's time
    after the window's start, which only recordings of single pulses know. An entry that is a
    cell stands for an area round it, `cell_deg` wide and `cell_q` high. `decibel_unit` is
    as in `Reading`.
    """

    duration_s: float
    frequency_hz: float
    q: PulseArray
    phase_deg: PulseArray
    q_unit: MagnitudeUnit = "pC"
    decibel_unit: str | None = None
    v_kv: PulseArray | None = None
    weights: PulseArray | None = None
    offset_s: PulseArray | None = None
    cell_deg: float | None = None
    cell_q: float | None = None
    simulated: bool = False

    def __post_init__(self) -> None:
        _check_units(self)
        _check_numbers(self, _ACQUISITION_NUMBERS, needed=("duration_s", "frequency_hz"))
        q_key = MAGNITUDE_KEYS[self.q_unit]
        for name in ("q", "phase_deg", "v_kv", "weights"):
            values = getattr(self, name)
            if values is None and name in ("v_kv", "weights"):
                continue
            if (array := _checked_array(q_key if name == "q" else name, values)) is not values:
                object.__setattr__(self, name, array)
            if len(array) != len(self.q):
                raise InputError(
                    f"{name} has {len(array):,} values and {q_key} has {len(self.q):,}; "
                    "give one value for each pulse"
                )


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """The end of an asset's life, the start of a new one under its name, or a change of sensor."""

    asset: str
    time_ns: int
    event: EventKind

    def __post_init__(self) -> None:
        check_asset_name(self.asset)
        object.__setattr__(self, "time_ns", _checked_time(self.time_ns))
        if self.event not in get_args(EventKind):
            kinds = ", ".join(get_args(EventKind))
            raise InputError(f"event is {self.event!r:.40}; give one of {kinds}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading(_Operated):
    """A monitor's summary of one measurement, with no pulses: at least one of `READING_KEYS`.

    Magnitudes have no sign and are in `q_unit`, and the current is in `q_unit` per second.
    If the monitor reported them in decibels, `decibel_unit` says in which; they are linear mV
    here all the same. A reading that is not `valid` is kept, and not judged.
    """

    q_unit: MagnitudeUnit = "pC"
    decibel_unit: str | None = None
    qm_pos: float | None = None
    qm_neg: float | None = None
    q_max: float | None = None
    nqn_pos: float | None = None
    nqn_neg: float | None = None
    rate_pos_hz: float | None = None
    rate_neg_hz: float | None = None
    rate_hz: float | None = None
    discharge_current: float | None = None
    power_w: float | None = None
    duration_s: float | None = None
    frequency_hz: float | None = None
    valid: bool = True
    simulated: bool = False

    def __post_init__(self) -> None:
        _check_numbers(self, READING_NUMBERS)
        _check_any(self, "a reading", READING_KEYS)
        _check_units(self)
        for name in ("valid", "simulated"):
            object.__setattr__(self, name, checked_flag(name, getattr(self, name)))


@dataclass(frozen=True, slots=True, kw_only=True)
class Conditions(_Operated):
    """How an asset is operated from `time_ns` on, for the acquisitions that do not say."""

    def __post_init__(self) -> None:
        _check_numbers(self, OPERATING_KEYS)
        _check_any(self, "a message of conditions", OPERATING_KEYS)


Message = Acquisition | Reading | Conditions | Event


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ReadingTable:
    """Many readings of one asset as columns, in any order. Times may repeat.

    `values` has those of `READING_NUMBERS` that are given, with NaN where a row does not report
    one. A row with none of `READING_KEYS` stands for `Conditions`.
    """

    asset: str
    time_ns: NDArray[np.int64]
    q_unit: MagnitudeUnit = "pC"
    decibel_unit: str | None = None
    values: dict[str, NDArray[np.float64]]
    valid: NDArray[np.bool_]
    simulated: bool = False

    def __post_init__(self) -> None:
        check_asset_name(self.asset)
        for extreme in self.time_ns.min(initial=0), self.time_ns.max(initial=0):
            _checked_time(extreme)
        for key, values in self.values.items():
            low, high = PLAUSIBLE[key]
            if (outside := (values < low) | (values > high)).any():
                raise _implausible(key, f"{key}[{outside.argmax()}]", values[outside.argmax()])

    def __len__(self) -> int:
        return len(self.time_ns)

    def reports(self, *keys: str) -> NDArray[np.bool_]:
        """Whether each row has a value for any of these keys."""
        reported = np.zeros(len(self), bool)
        for key in self.values.keys() & keys:
            reported |= ~np.isnan(self.values[key])
        return reported

    def messages(self) -> Iterator[Reading | Conditions]:
        """The rows in order of time."""
        columns = (self.time_ns, self.valid, self.reports(*READING_KEYS), *self.values.values())
        order = self.time_ns.argsort(kind="stable")
        for time_ns, valid, is_reading, *row in zip(*(c[order].data for c in columns), strict=True):
            given = {key: one for key, one in zip(self.values, row, strict=True) if not isnan(one)}
            if is_reading:
                yield Reading(
                    asset=self.asset,
                    time_ns=time_ns,
                    q_unit=self.q_unit,
                    decibel_unit=self.decibel_unit,
                    valid=valid,
                    simulated=self.simulated,
                    **given,
                )
            else:
                conditions = {key: given.get(key) for key in OPERATING_KEYS}
                yield Conditions(asset=self.asset, time_ns=time_ns, **conditions)


def _check_units(message: Acquisition | Reading) -> None:
    q_unit, decibel_unit = message.q_unit, message.decibel_unit
    if not isinstance(q_unit, str) or q_unit not in MAGNITUDE_KEYS:
        raise InputError(f'q_unit is {q_unit!r:.40}; give "pC" or "mV"')
    if decibel_unit is not None and (q_unit != "mV" or decibel_unit not in DECIBEL_UNITS):
        raise InputError(
            f"decibel_unit is {decibel_unit!r:.40}; give one of {', '.join(DECIBEL_UNITS)}, "
            "and only with magnitudes in mV"
        )


def _check_any(message: Reading | Conditions, kind: str, names: tuple[str, ...]) -> None:
    if all(getattr(message, name) is None for name in names):
        raise InputError(f"{kind} has no value; give at least one of {', '.join(names)}")


def _check_numbers(
    message: _Operated, names: tuple[str, ...], needed: tuple[str, ...] = ()
) -> None:
    check_asset_name(message.asset)
    if (time_ns := _checked_time(message.time_ns)) is not message.time_ns:
        object.__setattr__(message, "time_ns", time_ns)
    for name in names:
        value = getattr(message, name)
        is_given = value is not None or name in needed
        if is_given and (number := checked_number(name, value)) is not value:
            object.__setattr__(message, name, number)


def check_asset_name(name: object) -> None:
    """Refuse a name that is not one short line of text."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"asset is {name!r:.40}; give the asset's name as text")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(
            f"the asset's name has {len(name):,} characters; shorten it to {MAX_NAME_LENGTH}"
        )
    if not name.isprintable() and _UNPRINTABLE.search(name):
        raise InputError(f"the asset's name {name!r} holds a control character; remove it")


def checked_number(name: str, value: object) -> float:
    """The value of a quantity in `PLAUSIBLE` as a float, if it is a plausible one."""
    if type(value) is bool or not isinstance(value, _NUMBERS):
        raise InputError(f"{name} is {value!r:.40}; give a number")
    low, high = PLAUSIBLE[name]
    if not low <= value <= high:  # type: ignore[operator]
        raise _implausible(name, name, value)
    return float(value)


def checked_flag(name: str, value: object) -> bool:
    """The value, if it is true or false."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r:.40}; give true or false")
    return bool(value)


def _checked_time(time_ns: object) -> int:
    if not isinstance(time_ns, _WHOLE_NUMBERS):
        raise InputError(f"time_ns is {time_ns!r:.40}; give whole nanoseconds since 1970")
    if not 0 <= int(time_ns) <= LATEST_NS:
        raise InputError("the time is not between 1970 and 2261; check the clock and its unit")
    return int(time_ns)


def _checked_array(name: str, values: ArrayLike) -> PulseArray:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.char not in "fd":
        if array.ndim != 1 or array.dtype.kind not in "fiu":
            raise InputError(
                f"{name} is not a flat list of numbers; give one number for each pulse"
            )
        array = array.astype(np.float64)
    if not len(array):
        return array
    low, high = PLAUSIBLE[name]
    least, most = array.item(array.argmin()), array.item(array.argmax())
    if not (low <= least and most <= high):
        index = int(np.argmin((low <= array) & (array <= high)))
        raise _implausible(name, f"{name}[{index}]", array[index])
    wraps = name == "phase_deg" and (least < 0 or most > 360)
    return array.astype(np.float32) % 360 if wraps else array


def _implausible(name: str, label: str, value: object) -> InputError:
    return InputError(
        f"{label} is {value!s:.40}, which is outside {PLAUSIBLE[name]}; "
        "check the value and its unit"
    )
