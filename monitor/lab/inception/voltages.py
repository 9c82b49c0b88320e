"""Find the spells of repeated discharges in a test, and the voltages at their ends."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from adapters.errors import InputError
from adapters.messages import MagnitudeUnit, Message
from monitor.config.root import Config
from monitor.lab.inception.windows import WINDOW_S, VoltageTest, Window, read_tests
from monitor.records.wording import counted, number

# Voltages within this share of each other are one level, however the supply wanders.
_LEVEL = 0.05
# A greater fall in one step is the supply being switched off.
_SWITCHED_OFF_BELOW = 0.5
_ROUNDING_S = 1e-6


class Ramp(msgspec.Struct, frozen=True):
    """One rise and fall of the voltage, in kV rms. `reasons` says why a value is None."""

    inception_kv: float | None
    extinction_kv: float | None
    reasons: dict[str, str]


class CurvePoint(msgspec.Struct, frozen=True):
    """`q` is the magnitude that repeated pulses reach, and `time_s` counts from the first data."""

    time_s: float
    voltage_rms_kv: float
    q: float
    rising: bool


class Inception(msgspec.Struct, frozen=True, kw_only=True):
    """The voltages of the first of `ramps`, which are all that reached the threshold."""

    asset: str
    inception_kv: float | None
    extinction_kv: float | None
    threshold: float
    q_unit: MagnitudeUnit
    min_rate_hz: float
    simulated: bool
    reasons: dict[str, str]
    notes: list[str]
    ramps: list[Ramp]
    curve: list[CurvePoint]


class _Spell(NamedTuple):
    """The first and last window of repeated discharges."""

    first: int
    last: int


def find_inception(
    messages: Iterable[Message], config: Config, threshold: float, min_rate_hz: float | None = None
) -> list[Inception]:
    """The result of each asset. `threshold` is in pC, or in mV for an uncalibrated sensor."""
    for flag, value in (("--threshold", threshold), ("--min-rate", min_rate_hz)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag} is {value:g}; give a number above 0")
    return [
        _result(each, threshold) for each in read_tests(messages, config, threshold, min_rate_hz)
    ]


def _result(test: VoltageTest, threshold: float) -> Inception:
    spells: list[_Spell] = []
    notes: list[str] = []
    found = list(_spells(test))
    for spell in found:
        if _is_on_a_flank(test, spell):
            start_kv, end_kv = (number(_edge_kv(test, spell, side)) for side in (-1, 1))
            notes.append(
                f"Repeated pulses from {start_kv} to {end_kv} kV are left out, since a higher "
                "voltage next to them had none. They may be interference."
            )
        elif spells and _stayed_up(test, spells[-1], spell):
            spells[-1] = _Spell(spells[-1].first, spell.last)
        else:
            spells.append(spell)
    none = (
        f"no lasting discharges of {threshold:g} {test.q_unit} at {test.rate_hz:g} a second, "
        f"up to the highest known voltage of {number(test.voltages_kv.max())} kV"
    )
    ramps = [_ramp(test, spell, notes) for spell in spells]
    first = next(iter(ramps), Ramp(None, None, {"inception_kv": none, "extinction_kv": none}))
    if not found and (strays := round(sum(window.pulses for window in test.windows))):
        notes.append(
            f"{counted(strays, 'pulse')} reached the threshold, too seldom or too briefly."
        )
    return Inception(
        asset=test.asset,
        threshold=threshold,
        q_unit=test.q_unit,
        min_rate_hz=test.rate_hz,
        simulated=test.simulated,
        notes=list(dict.fromkeys(notes)),
        ramps=ramps,
        curve=list(_curve(test)),
        **msgspec.structs.asdict(first),
    )


def _spells(test: VoltageTest) -> Iterator[_Spell]:
    """Page's cumulative sum: a spell runs from a low of the summed evidence to the next high.

    It must gain `hold_s`, and is over once the sum has lost as much, or all that it gained.
    """
    hold_s, windows = test.hold_s - _ROUNDING_S, test.windows
    first = last = 0
    total_s = best_s = 0.0
    for index, evidence_s in enumerate([*(each.evidence_s for each in windows), -math.inf]):
        total_s += evidence_s
        if total_s > best_s + _ROUNDING_S:
            best_s, last = total_s, index
        elif total_s <= max(_ROUNDING_S, best_s - hold_s):
            is_timed = best_s and windows[first].is_timed
            brief = is_timed and sum(each.duration_s for each in windows[first : last + 1]) < hold_s
            if best_s >= hold_s and not brief:
                yield _Spell(first, last)
            first, total_s, best_s = index + 1, 0.0, 0.0


def _edge_kv(test: VoltageTest, spell: _Spell, side: Literal[-1, 1]) -> float:
    """The voltage of the spell's first or last discharges."""
    window, fine_kv = test.windows[spell.first if side < 0 else spell.last], None
    if window.is_timed and side < 0:
        fine_kv = test.voltage_beside(window.first_s, 1)
    elif window.is_timed:
        fine_kv = test.voltage_beside(window.last_s, -1)
    return fine_kv or test.voltage_in(window)


def _peak_kv(test: VoltageTest, spell: _Spell) -> float:
    return max(map(test.voltage_in, test.windows[spell.first : spell.last + 1]))


def _beyond_kv(test: VoltageTest, spell: _Spell, side: Literal[-1, 1]) -> list[float]:
    """The voltages that were measured before or after a spell, the nearest first."""
    window = test.windows[spell.first if side < 0 else spell.last]
    outside = (test.times_s - window.voltage_s) * side > 0
    return list(test.voltages_kv[outside][::side].tolist())


def _is_on_a_flank(test: VoltageTest, spell: _Spell) -> bool:
    """Discharges last through the top of a ramp; what a higher voltage lacks is interference."""
    peak_kv = _peak_kv(test, spell)
    for side in (-1, 1):
        away = (kv for kv in _beyond_kv(test, spell, side) if abs(kv - peak_kv) > _LEVEL * peak_kv)
        if _edge_kv(test, spell, side) >= (1 - _LEVEL) * peak_kv and next(away, 0) > peak_kv:
            return True
    return False


def _stayed_up(test: VoltageTest, before: _Spell, after: _Spell) -> bool:
    """Whether the discharges only paused, with no fall of the voltage to explain it."""
    between = map(test.voltage_in, test.windows[before.last : after.first + 1])
    return min(between) >= (1 - _LEVEL) * min(_peak_kv(test, before), _peak_kv(test, after))


def _ramp(test: VoltageTest, spell: _Spell, notes: list[str]) -> Ramp:
    found = {
        "inception_kv": _inception_kv(test, spell, notes),
        "extinction_kv": _extinction_kv(test, spell, notes),
    }
    reasons = {name: why for name, why in found.items() if isinstance(why, str)}
    start_kv, end_kv = (None if isinstance(kv, str) else _rounded(kv) for kv in found.values())
    return Ramp(start_kv, end_kv, reasons)


def _inception_kv(test: VoltageTest, spell: _Spell, notes: list[str]) -> float | str:
    """The first voltage with repeated discharges, or why there is none."""
    start_kv, is_timed = _edge_kv(test, spell, -1), test.windows[spell.first].is_timed
    if spell.first == 0:
        rose = start_kv < (1 - _LEVEL) * _peak_kv(test, spell)
        if test.starts_at_zero or not (is_timed and rose):
            return f"the discharges were there from the first data, at {number(start_kv)} kV"
        notes.append(
            "The data begin with the first discharge. If the recording began only then, "
            "the inception voltage is lower."
        )
    elif not is_timed and test.knows_voltage(test.windows[spell.first - 1]):
        quiet_kv = test.voltage_in(test.windows[spell.first - 1])
        notes.append(f"Inception lies between {number(quiet_kv)} and {number(start_kv)} kV.")
    return start_kv


def _extinction_kv(test: VoltageTest, spell: _Spell, notes: list[str]) -> float | str:
    """The first voltage with no repeated discharges, or why there is none."""
    end_kv, last = _edge_kv(test, spell, 1), test.windows[spell.last]
    is_last = last is test.windows[-1]
    if last.is_timed:
        measured_kv = test.voltage_beside(_quiet_from_s(test, spell), 1)
    elif is_last:
        return f"the discharges went on to the last data, at {number(end_kv)} kV"
    else:
        quiet = test.windows[spell.last + 1]
        measured_kv = test.voltage_in(quiet) if test.knows_voltage(quiet) else None
    quiet_kv = end_kv if measured_kv is None else measured_kv
    on_kv, off_kv = end_kv, quiet_kv
    if test.logged and last.is_timed:
        index = np.searchsorted(test.times_s, last.last_s)
        on_kv, off_kv = test.voltages_kv.take([index - 1, index], mode="clip")
    if off_kv < _SWITCHED_OFF_BELOW * on_kv:
        return f"the discharges went on until the voltage was cut, at {number(on_kv)} kV"
    voltages_kv = [test.voltage_in(each) for each in test.windows[spell.first : spell.last + 1]]
    # The upper quartile stands for the top of the ramp, clear of the scatter of single voltages.
    if quiet_kv > (1 - _LEVEL / 2) * np.quantile(voltages_kv, 0.75):
        return f"the voltage was not lowered while they lasted; it stood at {number(end_kv)} kV"
    if not last.is_timed and measured_kv is not None:
        notes.append(f"Extinction lies between {number(end_kv)} and {number(quiet_kv)} kV.")
    elif is_last or measured_kv is None:
        notes.append(
            "The extinction voltage is that of the last discharge, as the data after it tell "
            "nothing. It is lower if the voltage then fell by a step, or the recording stopped."
        )
    return quiet_kv


def _quiet_from_s(test: VoltageTest, spell: _Spell) -> float:
    """The last pulse, or the next capture's start if the spell lasted to the end of its own."""
    last_s = test.windows[spell.last].last_s
    for window, following in pairwise(test.windows[spell.last :]):
        end_s = window.start_s + window.duration_s
        if end_s > last_s + test.hold_s:
            break
        if following.start_s > end_s + WINDOW_S:
            return following.start_s
    return last_s


def _rounded(voltage_kv: float) -> float:
    return float(f"{voltage_kv:.4g}")


def _curve(test: VoltageTest) -> Iterator[CurvePoint]:
    """A point for each acquisition or reading, or for each `hold_s` of pulses that have times."""
    groups: dict[float, list[Window]] = defaultdict(list)
    for window in test.windows:
        start_s = (window.start_s + _ROUNDING_S) // test.hold_s * test.hold_s
        groups[start_s if window.is_timed else window.start_s].append(window)
    rising, extreme_kv = True, 0.0
    for start_s, windows in groups.items():
        if not any(map(test.knows_voltage, windows)):
            continue
        voltage_kv = median(map(test.voltage_in, windows))
        if (voltage_kv > extreme_kv) == rising:
            extreme_kv = voltage_kv
        elif abs(voltage_kv - extreme_kv) > _LEVEL / 2 * extreme_kv:
            rising, extreme_kv = not rising, voltage_kv
        # The median of the windows, where each must have a pulse; else as many as the rate asks.
        share = min(test.rate_hz * WINDOW_S, 1) / 2
        level = float(np.quantile([each.level for each in windows], 1 - share, method="lower"))
        yield CurvePoint(start_s, _rounded(voltage_kv), level, rising)
