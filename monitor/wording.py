"""Numbers as people read them, in tables and in messages."""

import math

ABSENT = "–"


def number(value: float | None, digits: int = 3) -> str:
    """A value rounded to significant digits, with no exponent at everyday sizes."""
    if value is None:
        return ABSENT
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def hours(value_h: float | None) -> str:
    """Energised time, in years from two years on."""
    if value_h is None:
        return ABSENT
    return f"{number(value_h / 8766)} years" if value_h >= 2 * 8766 else f"{number(value_h)} h"


def counted(count: int, noun: str) -> str:
    """Such as "1 asset" and "2 assets"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
