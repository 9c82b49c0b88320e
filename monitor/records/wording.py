"""Numbers as people read them, in tables and in messages."""

import math
from collections.abc import Mapping, Sequence

from adapters.quantities.timestamps import format_time
from adapters.quantities.units import mv_to_decibels

ABSENT = "–"
NO_ACQUISITION = "the recordings hold no acquisition; `pdlife inspect` shows what they hold"
_YEAR_H = 8766


def number(value: float | None, digits: int = 3) -> str:
    """A value rounded to significant digits, with no exponent at everyday sizes."""
    if value is None:
        return ABSENT
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def magnitude(value: float, q_unit: str, decibel_unit: str | None, digits: int = 3) -> str:
    """With its unit, which is the monitor's own if that is decibels. Zero has no level."""
    if decibel_unit and value:
        return f"{mv_to_decibels(float(value), decibel_unit):.{digits - 2}f} {decibel_unit}"
    return f"{number(value, digits)} {q_unit}"


def hours(value_h: float | None) -> str:
    """Energised time, in years from two years on."""
    if value_h is None:
        return ABSENT
    unit_h, unit = _unit_for(value_h)
    return f"{number(value_h / unit_h)} {unit}"


def life_text(life_h: Mapping[str, float]) -> str:
    """The median and its interval, in one unit."""
    unit_h, unit = _unit_for(life_h["p50"])
    low, median, high = (number(life_h[name] / unit_h, 2) for name in ("p05", "p50", "p95"))
    return f"{median} {unit} ({low} to {high})"


def _unit_for(value_h: float) -> tuple[int, str]:
    return (_YEAR_H, "years") if value_h >= 2 * _YEAR_H else (1, "h")


def counted(count: int, noun: str) -> str:
    """Such as "1 asset" and "2 assets"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str], most: int = 8) -> str:
    """The first few, and how many others there are."""
    others = len(names[most:])
    return ", ".join(names[:most]) + f" and {counted(others, 'other')}" * bool(others)


def minute(time: str | int | None) -> str:
    """A time in ISO 8601 and UTC, or in nanoseconds, to the minute."""
    time = format_time(time) if isinstance(time, int) else time
    return time[:16].replace("T", " ") if time else "never"


def duration(span_h: float) -> str:
    """A time that has passed: in days from four days to two years, and otherwise as `hours`."""
    return f"{span_h / 24:.0f} days" if 96 <= span_h < 2 * _YEAR_H else hours(span_h)
