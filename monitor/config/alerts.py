"""The `alerts` table of an asset."""

from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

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


class AlertSettings(Section):
    """Thresholds of the alert rules. Those of Qm are in the unit of the asset's magnitudes."""

    disabled: tuple[Rule, ...] = ()
    life_warning_h: PositiveFloat | None = None
    life_critical_h: PositiveFloat | None = None
    qm_warning: PositiveFloat | None = None
    qm_critical: PositiveFloat | None = None
    doubling_time_h: PositiveFloat = 8766.0
    silent_after_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _warning_comes_first(self) -> Self:
        for lower, higher in (("qm_warning", "qm_critical"), ("life_critical_h", "life_warning_h")):
            low, high = getattr(self, lower), getattr(self, higher)
            if low is not None and high is not None and low >= high:
                raise ValueError(
                    f"{lower} ({low:g}) must be below {higher} ({high:g}), "
                    "so that the warning comes first"
                )
        return self
