"""The registers of one asset, and the message that they make."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, get_args

from pydantic import BaseModel, field_validator, model_validator

from adapters.errors import InputError
from adapters.messages import (
    OPERATING_KEYS,
    READING_KEYS,
    SIZE_KEYS,
    Conditions,
    Reading,
    checked_number,
)
from adapters.modbus.registers import (
    STRICT,
    Order,
    Register,
    StatusRegister,
    TimeRegister,
    ValueRegister,
    Words,
)
from adapters.quantities.timestamps import format_time
from adapters.quantities.units import parse_unit

STAMP_KEYS = ("time", "status")

# A device may give its finished measurement the time that the unfinished one had.
INVALID_EARLIER_NS = 1_000_000
# No monitor measures so little, but a float whose words are swapped often reads so.
_LEAST_SIZE = 1e-20


@dataclass(frozen=True, slots=True)
class Sample:
    """What one poll made of an asset: its message, if any, and the problem of each key."""

    message: Reading | Conditions | None
    problems: dict[str, str]


class AssetMap(BaseModel):
    """Where a device keeps the keys of an asset's reading, or only its conditions."""

    model_config = STRICT

    unit: str | None = None
    time: TimeRegister | None = None
    status: StatusRegister | None = None
    qm_pos: ValueRegister | None = None
    qm_neg: ValueRegister | None = None
    q_max: ValueRegister | None = None
    nqn_pos: ValueRegister | None = None
    nqn_neg: ValueRegister | None = None
    rate_pos_hz: ValueRegister | None = None
    rate_neg_hz: ValueRegister | None = None
    rate_hz: ValueRegister | None = None
    discharge_current: ValueRegister | None = None
    power_w: ValueRegister | None = None
    voltage_rms_kv: ValueRegister | None = None
    temperature_c: ValueRegister | None = None
    load_pct: ValueRegister | None = None
    humidity_pct: ValueRegister | None = None
    gas_pressure_kpa: ValueRegister | None = None

    @field_validator("unit")
    @classmethod
    def _is_a_magnitude(cls, unit: str) -> str:
        parse_unit("magnitude", unit)
        return unit

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.registers.keys() <= {*STAMP_KEYS}:
            raise ValueError("names no value; add one, such as qm_pos = { address = 100 }")
        if self.unit is None:
            if size := next((key for key in SIZE_KEYS if key in self.registers), None):
                raise ValueError(f'unit is missing; say what {size} is in, such as "mV" or "pC"')
        elif self.discharge_current and parse_unit("magnitude", self.unit).decibels:
            raise ValueError(f"discharge_current cannot be in {self.unit}; leave it out")
        return self

    @cached_property
    def registers(self) -> dict[str, Register]:
        """Those that are given, by key."""
        given = ((key, getattr(self, key)) for key in type(self).model_fields)
        return {key: register for key, register in given if isinstance(register, Register)}

    @property
    def gives_readings(self) -> bool:
        return not self.registers.keys().isdisjoint(READING_KEYS)

    def sample(self, asset: str, words: Mapping[str, Words], now_ns: int) -> Sample:
        """A value that cannot be true is left out, so that it does not take the others with it."""
        values: dict[str, Any] = {}
        problems: dict[str, str] = {}
        if any(key in self.registers and key not in words for key in STAMP_KEYS):
            return Sample(None, {})
        valid = self.status is None or self.status.is_valid(words["status"])
        for key in words:
            register = self.registers[key]
            try:
                if isinstance(register, TimeRegister):
                    early_ns = 0 if valid else INVALID_EARLIER_NS
                    values["time_ns"] = register.time_ns(words[key], now_ns) - early_ns
                elif isinstance(register, ValueRegister):
                    values[key] = self._checked(key, register, words[key])
            except InputError as error:
                problems[key] = str(error)
        values = {"time_ns": now_ns} | {k: v for k, v in values.items() if v is not None}
        message = None if "time" in problems else self._message(asset, values, valid)
        # The registers of an invalid measurement may hold anything.
        return Sample(message, problems if valid else {})

    def explain(self, key: str, words: Words, now_ns: int) -> tuple[str, dict[Order, str]]:
        """For people: what the words mean, and what they would mean in each other order."""
        register = self.registers[key]
        meanings = {
            order: self._meaning(key, register.model_copy(update={"order": order}), words, now_ns)
            for order in get_args(Order)
        }
        has_four_bytes = len(words) == 2
        return meanings.pop(register.order), meanings if has_four_bytes else {}

    def _message(
        self, asset: str, values: dict[str, Any], valid: bool
    ) -> Reading | Conditions | None:
        if not values.keys().isdisjoint(READING_KEYS):
            if self.unit:
                unit = parse_unit("magnitude", self.unit)
                values |= {"q_unit": unit.base, "decibel_unit": unit.decibel_unit}
            return Reading(asset=asset, valid=valid, **values)
        if valid and not values.keys().isdisjoint(OPERATING_KEYS):
            return Conditions(asset=asset, **values)
        return None

    def _value(self, key: str, register: ValueRegister, words: Words) -> float | None:
        value = register.value(words)
        if value is None or key not in SIZE_KEYS or self.unit is None:
            return value
        return parse_unit("magnitude", self.unit).to_base(value)

    def _checked(self, key: str, register: ValueRegister, words: Words) -> float | None:
        if (value := self._value(key, register, words)) is None:
            return None
        is_tiny = key in READING_KEYS and 0 < abs(register.number(words)) < _LEAST_SIZE
        with suppress(InputError):
            if not is_tiny:
                return checked_number(key, value)
        raise InputError(
            f"{register.number(words):.7g} in {register.span} cannot be true; "
            "check address, type, order and scale, or list that number in missing"
        )

    def _meaning(self, key: str, register: Register, words: Words, now_ns: int) -> str:
        if isinstance(register, StatusRegister):
            return "valid" if register.is_valid(words) else "invalid"
        if isinstance(register, TimeRegister):
            try:
                return format_time(register.time_ns(words, now_ns))
            except InputError:
                return "no time"
        assert isinstance(register, ValueRegister)
        if (value := register.value(words)) is None:
            return "missing"
        per_second = "/s" * (key == "discharge_current")
        return f"{value:.7g} {self.unit}{per_second}" if key in SIZE_KEYS else f"{value:.7g}"
