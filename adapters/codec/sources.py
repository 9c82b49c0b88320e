"""Where a payload keeps one quantity, and how to follow a path to it."""

import time as clock
from contextlib import suppress
from decimal import Decimal
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from adapters.codec.syntax import Document, check_pulse_count
from adapters.errors import InputError
from adapters.quantities.timestamps import LATEST_NS, NS_PER_S, format_time
from adapters.quantities.units import parse_unit
from adapters.quantities.zones import ZoneName, in_zone

STRICT = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _OfField(BaseModel):
    """A setting that may be written as the bare name of its field."""

    model_config = STRICT

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_field(cls, given: object) -> object:
        return {"field": given} if isinstance(given, str) else given


class Source(_OfField):
    """A quantity: the `field` that holds it or its fixed `value`, and its `unit`."""

    field: str | None = None
    value: float | list[float] | None = None
    unit: str | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.field is None) == (self.value is None):
            raise ValueError("give either field or value")
        return self


class Validity(_OfField):
    """The `field` that marks a reading: valid if it is one of `good`, or else if it is true."""

    field: str
    good: list[bool | int | str] | None = None

    def of(self, payload: Document) -> Any:
        """Whether the payload is valid. One without the field is."""
        mark = follow(payload, self.field)
        if mark is None or (isinstance(mark, bool) and self.good is None):
            return mark
        if self.good is None:
            raise InputError(
                f"{self.field} is {mark!r:.40}, and not true or false; "
                "list the values of a valid reading as good in the mapping"
            )
        return mark in self.good


class TimeSource(BaseModel):
    """The window's start: ISO 8601 text, or with a `unit` a number counted from 1970."""

    model_config = STRICT

    field: str
    unit: Literal["s", "ms", "us", "ns"] | None = None
    zone: ZoneName | None = None

    def as_text(self, time: Any) -> Any:
        """The time as our own message gives it."""
        if self.unit is not None:
            per_unit_ns = round(parse_unit("time", self.unit).factor * NS_PER_S)
            if not 0 <= as_number(self.field, time) * per_unit_ns <= LATEST_NS:
                raise InputError(
                    f"{self.field} is {time!r:.40}, which in {self.unit} is not between 1970 and "
                    "2261; check the unit of time in the mapping"
                )
            return format_time(round(Decimal(str(time)) * per_unit_ns))
        if isinstance(time, int | float):
            raise InputError(f"{self.field} is a number; give the unit of time in the mapping")
        return in_zone(time, self.zone, clock.time()) if isinstance(time, str) else time


def as_number(name: str, value: Any) -> float:
    """Analysers often write single numbers as text."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    raise InputError(f"{name} is {value!r:.40}; the mapping expects a number there")


def field_of(payload: Document, path: str) -> Any:
    value = follow(payload, path)
    if value is None:
        raise InputError(f"the field {path} is missing; check the payload against its mapping")
    return value


def follow(value: Any, path: str) -> Any:
    if isinstance(value, dict):
        key, _, rest = path.partition(".")
        return value[path] if path in value else follow(value.get(key), rest)
    if isinstance(value, list) and path:
        check_pulse_count("the list of pulses", len(value))
        return [_in_pulse(pulse, path) for pulse in value]
    return None


def _in_pulse(pulse: Any, path: str) -> Any:
    if isinstance(pulse, list) and path.isdecimal():
        return pulse[int(path)] if int(path) < len(pulse) else None
    return follow(pulse, path)
