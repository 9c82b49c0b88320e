"""The `[insulation.NAME]` sections."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from monitor.config.section import Section, only_if
from prognosis.life.kalman_life import LifeLine, fit_levels
from prognosis.physics.energy_stress import EPOXY_PARABOLA, Parabola, temperature_factor

# Di Lorenzo del Casale and Schifani, eq. 7 and 13, restated at a tested stress.
_PRESETS: dict[str, dict[str, Any]] = {
    "epoxy-cigre2": {
        "weibull_shape": 2.0,
        "glass_transition_c": 130.0,
        "temperature_range_c": (30.0, 80.0),
        "energy": {
            "exponent": 1.46,
            "life_h": 67.1e3 * 60.0**-1.46,
            "at_power_w": 60.0,
            "range_w": (41.9, 104.1),
        },
        "voltage": {
            "exponent": 1.44,
            "life_h": 2.72e8 * 24e3**-1.44,
            "at_voltage_rms_kv": 24.0,
            "range_kv": (20.0, 30.0),
        },
    }
}
MEASURED_STRESSES = {"stress", "temperature_c", "frequency_hz"}


def _off_as_none(value: Any) -> Any:
    if value is not False and isinstance(value, int | float | str):
        raise ValueError("give two shares of life, such as [0.7, 0.8], or false")
    return None if value is False else value


_ASCENDING = only_if(lambda pair: pair[0] <= pair[1], "give the lower value first")
Share = Annotated[float, Field(gt=0, lt=1)]
Range = Annotated[tuple[float, float], _ASCENDING]
OnsetWindow = Annotated[tuple[Share, Share], _ASCENDING]


class LifeTestLevel(Section):
    """The specimens tested at one stress, which is in the unit of the law."""

    stress: PositiveFloat
    failures_h: tuple[PositiveFloat, ...] = ()
    survivors_h: tuple[PositiveFloat, ...] = ()


class LawSettings(Section):
    """`life_log_sd` is the standard deviation of the logarithm of the law's Weibull scale."""

    life_log_sd: Annotated[float, Field(ge=0, le=5)] = 0.25


class PowerLawSettings(LawSettings):
    """Weibull scale = life_h · (S / reference) ^ −exponent, or a life test to fit that to."""

    exponent: Annotated[float, Field(gt=0, le=100)] | None = None
    life_h: PositiveFloat | None = None
    reference: PositiveFloat | None = None
    exponent_sd: NonNegativeFloat | None = None
    tested_range: Range | None = None
    levels: tuple[LifeTestLevel, ...] = ()

    @model_validator(mode="after")
    def _constants_or_levels(self) -> Self:
        constants = {
            "exponent": self.exponent,
            "life_h": self.life_h,
            str(type(self).model_fields["reference"].alias): self.reference,
        }
        missing = [key for key, value in constants.items() if value is None]
        if not self.levels:
            if missing:
                raise ValueError(f"add {' and '.join(missing)}, or give life-test levels")
        elif len(missing) < len(constants):
            raise ValueError(f"give either levels or {', '.join(constants)}, not both")
        elif self.fitted_line().state[1] >= 0:
            raise ValueError("life does not fall as stress rises in these levels; check them")
        return self

    @property
    def reference_stress(self) -> float:
        """The stress at which life is stated: for a life test, its lowest."""
        return self.reference or min(level.stress for level in self.levels)

    @property
    def valid_range(self) -> tuple[float, float] | None:
        """The range as given, or else that of the life test."""
        stresses = [level.stress for level in self.levels]
        return self.tested_range or ((min(stresses), max(stresses)) if stresses else None)

    def fitted_line(self) -> LifeLine:
        """The Kalman fit of the levels: ln hours against ln stress."""
        specimens = [
            (math.log(level.stress), time_h, failed)
            for level in self.levels
            for times_h, failed in ((level.failures_h, True), (level.survivors_h, False))
            for time_h in times_h
        ]
        return fit_levels(*np.array(specimens).reshape(-1, 3).T).line


class EnergyLawSettings(PowerLawSettings):
    """Life against discharge power, in watts."""

    reference: PositiveFloat | None = Field(None, alias="at_power_w")
    tested_range: Range | None = Field(None, alias="range_w")


class VoltageLawSettings(PowerLawSettings):
    """Life against voltage, in kV rms."""

    reference: PositiveFloat | None = Field(None, alias="at_voltage_rms_kv")
    tested_range: Range | None = Field(None, alias="range_kv")


class CatalogueLawSettings(LawSettings):
    """A model of `pdlife fit --list`, in the units of the life test it was fitted to."""

    name: str
    parameters: dict[str, float]
    stress_per_kv: PositiveFloat = 1.0
    time_unit_h: PositiveFloat = 1.0
    range_kv: Range | None = None

    @model_validator(mode="after")
    def _in_catalogue(self) -> Self:
        from prognosis.lifetest.catalogue import check_parameters, find_model

        check_parameters(self.name, self.parameters)
        unmeasured = set(find_model(self.name).stresses) - MEASURED_STRESSES
        if unmeasured:
            raise ValueError(
                f"{self.name} needs {', '.join(sorted(unmeasured))}, which acquisitions do not "
                "carry; choose a model of voltage, temperature and frequency"
            )
        return self


class DeaLawSettings(LawSettings):
    """Weibull scale = factor · the life that the DEA equations give."""

    factor: PositiveFloat


class InsulationSettings(Section):
    """A class of insulation, whose assets share life models and what is learned about them."""

    preset: Literal["epoxy-cigre2"] | None = None
    weibull_shape: Annotated[float, Field(ge=0.1, le=100)] = 2.0
    decline_onset: Annotated[OnsetWindow | None, BeforeValidator(_off_as_none)] = (0.7, 0.8)
    horizon_h: PositiveFloat = 720.0
    glass_transition_c: PositiveFloat | None = None
    temperature_parabola: Parabola = EPOXY_PARABOLA
    temperature_range_c: Range | None = None
    energy: EnergyLawSettings | None = None
    voltage: VoltageLawSettings | None = None
    model: CatalogueLawSettings | None = None
    dea: DeaLawSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _on_top_of_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        merged = dict(_PRESETS.get(str(given.get("preset")), {}))
        for key, value in given.items():
            amends = isinstance(value, dict) and "levels" not in value
            below = merged.get(key)
            merged[key] = below | value if amends and isinstance(below, dict) else value
        return merged

    @model_validator(mode="after")
    def _parabola_is_usable(self) -> Self:
        if "temperature_parabola" in self.model_fields_set and self.glass_transition_c is None:
            raise ValueError("temperature_parabola needs glass_transition_c; add it")
        if any(temperature_factor(t, 100, self.temperature_parabola) <= 0 for t in range(101)):
            raise ValueError("temperature_parabola must stay above zero for T/Tg from 0 to 1")
        return self
