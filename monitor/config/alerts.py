"""The `alerts` table of an asset."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, PositiveFloat, model_validator

from adapters.quantities.units import DECIBEL_UNITS, parse_unit
from monitor.config.section import Section

Rule = Literal[
    "negative_decline",
    "breakdown_suspected",
    "remaining_life",
    "pd_level",
    "pd_growth",
    "pattern_change",
    "data_quality",
    "sensor_silent",
]
_LIMITS = ("qm_warning", "qm_critical")
_WITH_UNIT = re.compile(r"\s*([-+]?\d+(?:\.\d*)?)\s*(dB\S*|mV|pC)\s*", re.IGNORECASE)


def _with_unit(text: str) -> str:
    if not (found := _WITH_UNIT.fullmatch(text)):
        raise ValueError('give a number, or one with its unit, such as "20 dB" or "500 mV"')
    unit = "dB" if found[2].lower() == "db" else parse_unit("magnitude", found[2]).symbol
    if float(found[1]) <= 0 and not unit.startswith("dB"):
        raise ValueError("give a magnitude above 0")
    return f"{found[1]} {unit}"


Limit = PositiveFloat | Annotated[str, AfterValidator(_with_unit)]


class AlertSettings(Section):
    """Thresholds of the alert rules.

    A limit of Qm is a number in the asset's pC or mV, or text with a unit. A plain "dB" is the
    unit in which the asset's monitor reports.
    """

    disabled: tuple[Rule, ...] = ()
    life_warning_h: PositiveFloat | None = None
    life_critical_h: PositiveFloat | None = None
    qm_warning: Limit | None = None
    qm_critical: Limit | None = None
    doubling_time_h: PositiveFloat = 8766.0
    silent_after_s: PositiveFloat | None = None

    def limits(self, decibel_unit: str | None) -> list[float]:
        """The warning's and the critical one, in pC or mV. NaN for one that does not apply."""
        return [_linear(getattr(self, key), decibel_unit) for key in _LIMITS]

    def limit_in_doubt(self, q_unit: str, decibel_unit: str | None) -> str | None:
        """Why a limit cannot be set against magnitudes in these units, with the cure."""
        reported = decibel_unit or q_unit
        for key in _LIMITS:
            if (limit := getattr(self, key)) is None:
                continue
            number, _, unit = _written(limit).partition(" ")
            if decibel_unit == "dB" and unit != "dB":
                return (
                    f"the monitor reports a plain dB, whose reference is not known, so {key} must "
                    f'be in dB too, as in {key} = "{number} dB"'
                )
            if decibel_unit and not unit:
                return (
                    f"{key} = {number} has no unit, and the monitor reports {reported}; "
                    f'write {key} = "{number} dB", or "{number} mV" if that is meant'
                )
            if (unit == "dB" and not decibel_unit) or (unit and (unit == "pC") != (q_unit == "pC")):
                return (
                    f'{key} is "{limit}", but the monitor reports {reported}; give it in that unit'
                )
        return None

    @model_validator(mode="after")
    def _warning_comes_first(self) -> Self:
        for lower, higher in (_LIMITS, ("life_critical_h", "life_warning_h")):
            low, high = getattr(self, lower), getattr(self, higher)
            if all(_linear(low, unit) >= _linear(high, unit) for unit in DECIBEL_UNITS) or (
                _linear(low, None) >= _linear(high, None)
            ):
                raise ValueError(
                    f"{lower} ({_written(low)}) must be below {higher} ({_written(high)}), "
                    "so that the warning comes first"
                )
        return self


def _written(limit: float | str) -> str:
    return limit if isinstance(limit, str) else f"{limit:g}"


def _linear(limit: float | str | None, decibel_unit: str | None) -> float:
    if not isinstance(limit, str):
        return math.nan if limit is None or decibel_unit else limit
    number, unit = limit.split()
    if unit == "dB" and not decibel_unit:
        return math.nan
    return parse_unit("magnitude", decibel_unit if unit == "dB" and decibel_unit else unit).to_base(
        float(number)
    )
