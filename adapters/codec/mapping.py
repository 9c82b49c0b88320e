"""An analyser's own payload, described by where it keeps each quantity and in which unit."""

from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, model_validator

from adapters.codec.cell_arrays import (
    MatrixCells,
    MatrixRows,
    amplitude_pulses,
    counted_pulses,
    noise_level,
)
from adapters.codec.sources import STRICT, Source, TimeSource, Validity, as_number, field_of, follow
from adapters.codec.syntax import Document, check_pulse_count, number_array, number_matrix
from adapters.limits import MAX_CYCLES
from adapters.messages import (
    READING_KEYS,
    SIZE_KEYS,
    Acquisition,
    Conditions,
    Message,
    Reading,
    checked_number,
)
from adapters.quantities.units import SIZE_UNITS, Quantity, Unit, find_unit, unit_symbols


class _Setting(NamedTuple):
    """A setting's quantity, our key for it, and the unit that its name implies, if any.

    The key of a pulse's magnitude ends in its unit. NQN is a plain number, and has no quantity.
    """

    quantity: Quantity | None
    key: str
    unit: str | None = None


_SETTINGS = {
    "duration": _Setting("time", "duration_s"),
    "frequency": _Setting("frequency", "frequency_hz"),
    "voltage_rms": _Setting("voltage", "voltage_rms_kv"),
    "temperature": _Setting("temperature", "temperature_c"),
    "load_pct": _Setting("share", "load_pct", "%"),
    "humidity_pct": _Setting("share", "humidity_pct", "%"),
    "gas_pressure_kpa": _Setting("pressure", "gas_pressure_kpa", "kPa"),
    "q": _Setting("magnitude", "q_{unit}"),
    "phase": _Setting("phase", "phase_deg"),
    "v": _Setting("voltage", "v_kv"),
    "q_range": _Setting("magnitude", "q_range_{unit}"),
    **{key: _Setting("magnitude", key) for key in ("qm_pos", "qm_neg", "q_max")},
    **{key: _Setting(None, key) for key in ("nqn_pos", "nqn_neg")},
    **{key: _Setting("rate", key, "Hz") for key in ("rate_pos_hz", "rate_neg_hz", "rate_hz")},
    "discharge_current": _Setting("current", "discharge_current"),
    "power_w": _Setting("power", "power_w", "W"),
}
_ARRAYS = ("q", "phase", "v", "q_range")
_MUST_BE_THERE = ("duration", "frequency", "q", "phase", "q_range")
_PLAIN = Unit("", "", 1)


class PayloadMapping(BaseModel):
    """Where a payload keeps pulses, a PRPD matrix, the values of a reading, or only conditions.

    A field is a key, or a path of keys joined by dots. A path that meets a list of pulses goes
    on in each of them, by key or by position from 0. `unit` is that of all magnitudes that state
    none.
    """

    model_config = STRICT

    asset: str | None = None
    time: TimeSource
    unit: str | None = None
    duration: Source | None = None
    frequency: Source | None = None
    voltage_rms: Source | None = None
    temperature: Source | None = None
    load_pct: Source | None = None
    humidity_pct: Source | None = None
    gas_pressure_kpa: Source | None = None

    q: Source | None = None
    phase: Source | None = None
    v: Source | None = None
    counts: str | None = None
    q_range: Source | None = None
    matrix_cells: MatrixCells = "counts"
    matrix_rows: MatrixRows | None = None
    matrix_floor: float | None = None

    qm_pos: Source | None = None
    qm_neg: Source | None = None
    q_max: Source | None = None
    nqn_pos: Source | None = None
    nqn_neg: Source | None = None
    rate_pos_hz: Source | None = None
    rate_neg_hz: Source | None = None
    rate_hz: Source | None = None
    discharge_current: Source | None = None
    power_w: Source | None = None
    valid: Validity | None = None

    @property
    def kind(self) -> type[Message]:
        """The class of the messages that the mapping gives."""
        if self._given("q", "phase", "v", "counts", "q_range"):
            return Acquisition
        return Reading if self._given(*READING_KEYS) else Conditions

    def _given(self, *names: str) -> set[str]:
        return {name for name in names if getattr(self, name) is not None}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        units = {name: self._unit(name) for name in self._given(*_SETTINGS)}
        if self.kind is Acquisition:
            self._check_pulses()
        elif self.kind is Reading:
            if len({SIZE_UNITS[units[name].base] for name in self._given(*SIZE_KEYS)}) > 1:
                raise ValueError("some magnitudes are charges and some voltages; map one kind")
        elif not units or self._given("duration", "frequency", "valid", "unit"):
            raise ValueError(
                "give q and phase for a pulse list, counts and q_range for a matrix, "
                "values such as qm_pos for a reading, or nothing but conditions"
            )
        return self

    def _check_pulses(self) -> None:
        given, needed = self._given("q", "phase", "counts", "q_range"), {"duration", "frequency"}
        if self.matrix_cells == "amplitudes":
            self._check_amplitudes(given | self._given("v", "duration"))
            needed.remove("duration")
        elif given not in ({"q", "phase"}, {"counts", "q_range"}):
            raise ValueError(
                "give q and phase for a pulse list, counts and q_range for a matrix of counts, "
                'or q and matrix_cells = "amplitudes" for a cycle-by-phase array'
            )
        elif self.matrix_rows == "cycle" or self.matrix_floor is not None:
            raise ValueError('rows of cycles and a floor need matrix_cells = "amplitudes"')
        if extra := self._given(*READING_KEYS, "valid"):
            raise ValueError(f"{min(extra)} belongs to a reading, which has no pulses; remove it")
        if lacking := needed - self._given(*needed):
            raise ValueError(f"{min(lacking)} is missing; give its field or its value")

    def _check_amplitudes(self, given: set[str]) -> None:
        if given != {"q"} or self.q is None or self.q.field is None:
            raise ValueError(
                "for a cycle-by-phase array, give its field and unit as q, and none of phase, v, "
                "counts, q_range and duration: its shape gives the phases and the duration"
            )
        if self.matrix_rows == "magnitude":
            raise ValueError("the rows of a cycle-by-phase array are cycle or phase")

    def _unit(self, name: str) -> Unit:
        quantity, _, implied = _SETTINGS[name]
        if quantity is None:
            return _PLAIN
        if self.unit is not None and quantity in ("magnitude", "current"):
            implied = self.unit if quantity == "magnitude" else f"{self.unit}/s"
        spelling = getattr(self, name).unit or implied
        if spelling is None:
            raise ValueError(f"{name}.unit is missing; give {unit_symbols(quantity)}")
        if unit := find_unit(quantity, spelling):
            return unit
        raise ValueError(f"the unit of {name} should be {unit_symbols(quantity)}")

    def translate(self, payload: Document) -> Document:
        """The payload under our own keys and in our own units."""
        document = {"time": self.time.as_text(field_of(payload, self.time.field))}
        if self.asset is not None:
            name = field_of(payload, self.asset)
            document["asset"] = str(name) if type(name) is int else name
        if self.valid is not None:
            document["valid"] = self.valid.of(payload)
        is_array = self.matrix_cells == "amplitudes"
        for name, setting in _SETTINGS.items():
            if (source := getattr(self, name)) and name != ("q" if is_array else "q_range"):
                unit = self._unit(name)
                key = setting.key.format(unit=unit.base.lower())
                document[key] = _value(payload, name, source, unit)
                if name in SIZE_KEYS:
                    document["unit"] = SIZE_UNITS[unit.base]
        for name in ("q", "q_range", *SIZE_KEYS):
            if getattr(self, name):
                document["decibel_unit"] = self._unit(name).decibel_unit
                break
        if is_array:
            return document | self._amplitudes(payload, document["frequency_hz"])
        return document if self.counts is None else document | self._counts(payload, self.counts)

    def _counts(self, payload: Document, field: str) -> Document:
        assert self.q_range is not None
        counts, unit = number_matrix(field, field_of(payload, field)), self._unit("q_range")
        edges = _value(payload, "q_range", self.q_range, _PLAIN).tolist()
        by_phase = counts.T if self.matrix_rows == "magnitude" else counts
        return _as_pulse_list(counted_pulses(by_phase, edges, unit), unit)

    def _amplitudes(self, payload: Document, frequency_hz: float) -> Document:
        assert self.q is not None
        assert self.q.field is not None
        rows = field_of(payload, self.q.field)
        cells, unit = number_matrix(self.q.field, rows, longest=MAX_CYCLES), self._unit("q")
        by_cycle = cells.T if self.matrix_rows == "phase" else cells
        floor = noise_level(by_cycle, unit) if self.matrix_floor is None else self.matrix_floor
        duration_s = len(by_cycle) / checked_number("frequency_hz", frequency_hz)
        pulses = amplitude_pulses(by_cycle, unit, floor)
        return _as_pulse_list(pulses, unit) | {"duration_s": duration_s}


def _as_pulse_list(fields: dict[str, Any], unit: Unit) -> Document:
    check_pulse_count("the matrix", len(fields["q"]))
    return {f"q_{unit.base.lower()}" if key == "q" else key: value for key, value in fields.items()}


def _value(payload: Document, name: str, source: Source, unit: Unit) -> Any:
    if source.field is None:
        value = source.value
    else:
        value = (field_of if name in _MUST_BE_THERE else follow)(payload, source.field)
    if value is None:
        return None
    if name not in _ARRAYS:
        return unit.to_base(as_number(source.field or name, value))
    # What overflows here is refused as implausible afterwards.
    with np.errstate(over="ignore", invalid="ignore"):
        return unit.to_base(number_array(source.field or name, value).astype(np.float64))
