"""The names that life models use for their stresses and parameters, with units and ranges."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from prognosis.arrays import FloatArray
from prognosis.physics.cavity import ZERO_CELSIUS_K

BOLTZMANN_EV_PER_K = 8.617333262e-5
PLANCK_EV_S = 4.135667696e-15

Levels = Mapping[str, FloatArray]
"""For each stress, the distinct values at which specimens failed, in rising order."""


@dataclass(frozen=True)
class Stress:
    """A test condition. Its values lie above `low`, or at it if that is `inclusive`."""

    meaning: str
    low: float = 0.0
    inclusive: bool = False
    logarithmic: bool = True


STRESSES = {
    "stress": Stress("voltage, field or discharge power, in any unit", inclusive=True),
    "temperature_c": Stress("temperature, °C", low=-ZERO_CELSIUS_K, logarithmic=False),
    "frequency_hz": Stress("frequency of the voltage, Hz"),
    "mechanical": Stress("mechanical stress, in any unit", inclusive=True),
    "peak_factor": Stress("peak voltage over that of the rated sine wave"),
    "rms_factor": Stress("rms voltage over that of the rated sine wave"),
    "shape_factor": Stress("rms of dV/dt over that of a sine wave of the same fundamental"),
    "inversion_rate": Stress(
        "polarity inversions in any span of time", inclusive=True, logarithmic=False
    ),
}


def describe(conditions: Mapping[str, float]) -> str:
    """Such as "stress 10, temperature_c 90"."""
    return ", ".join(f"{name} {value:g}" for name, value in conditions.items())


@dataclass(frozen=True)
class Parameter:
    """What a fit needs to know of a parameter.

    Log life is linear in a `linear` parameter and in the logarithm of a `log-linear` one, so they
    need no starting value. A `curved` one is searched for: within `span` if it has one, and
    otherwise around `typical`. A `constant` is never fitted. `resting` lists the ends of the
    span (0 low, 1 high) at which an estimate is a proper answer. The powers give its dimension in
    stress, which the fit and `typical` count in units of the highest tested.
    """

    meaning: str
    role: Literal["linear", "log-linear", "curved", "constant"] = "linear"
    low: float = -math.inf
    high: float = math.inf
    default: float | None = None
    typical: float = 1.0
    span: Callable[[Levels], tuple[float, float]] | None = None
    resting: tuple[int, ...] = ()
    stress_power: int = 0
    mechanical_power: int = 0


def _inner_levels(levels: Levels) -> tuple[float, float]:
    inner = levels["stress"][1:-1]
    return (float(inner[0]), float(inner[-1])) if inner.size else (math.nan, math.nan)


def _positive(meaning: str, typical: float = 1.0, stress_power: int = 0) -> Parameter:
    return Parameter(meaning, "curved", low=0, typical=typical, stress_power=stress_power)


def _fraction(meaning: str) -> Parameter:
    return Parameter(meaning, "curved", low=0, high=1, span=lambda levels: (0, 1))


def _threshold(meaning: str, stress: str, stress_power: int = 0) -> Parameter:
    low = STRESSES[stress].low
    return Parameter(
        meaning,
        "curved",
        low=low,
        span=lambda levels: (low, float(levels[stress][0])),
        resting=(0,) if low == 0 else (),
        stress_power=stress_power,
    )


PARAMETERS = {
    "scale": Parameter("scale of life", "log-linear", low=0),
    "life": Parameter("scale of life at the at_ conditions", "log-linear", low=0),
    # Electrical
    "n": Parameter("voltage endurance exponent"),
    "n_low": Parameter("exponent below the bend"),
    "n_high": Parameter("exponent above the bend"),
    "n_peak": Parameter("exponent of the peak factor"),
    "n_rms": Parameter("exponent of the rms factor"),
    "n_shape": Parameter("exponent of the shape factor"),
    "frequency_exponent": Parameter("exponent of frequency; 1 if ageing counts cycles"),
    "h": Parameter("fall of log life per unit of stress", stress_power=-1),
    "bend": Parameter(
        "stress at which the life line bends",
        "curved",
        low=0,
        span=_inner_levels,
        resting=(0, 1),
        stress_power=1,
    ),
    "threshold": _threshold("stress below which life is infinite", "stress", stress_power=1),
    "mu": _positive("how sharply life rises towards the threshold"),
    "field_work_ev": _positive("eV per unit of stress; λ in µm if stress is in kV/mm", 0.1, -1),
    "strain_work_ev": _positive("eV per squared unit of stress: ε0·εr·ΔV/2", 0.1, -2),
    "lowering_ev": Parameter("fall of the barrier, eV per unit of stress", stress_power=-1),
    "second": Parameter(
        "one second in the unit of time, which --time-unit sets", "constant", low=0
    ),
    # Thermal
    "activation_energy_ev": Parameter("activation energy, eV"),
    "reaction_energy_ev": _positive("free energy of the aged state over the unaged, eV", 0.05),
    "per_kelvin": Parameter("fall of log life per kelvin"),
    "threshold_temperature_c": _threshold("°C below which life is infinite", "temperature_c"),
    "isokinetic_life": Parameter("life at the isokinetic temperature", "log-linear", low=0),
    "isokinetic_temperature_c": Parameter(
        "°C at which the life lines of a family cross", "constant", low=-ZERO_CELSIUS_K
    ),
    # Mechanical
    "m": Parameter("mechanical endurance exponent"),
    "h_mechanical": Parameter(
        "fall of log life per unit of mechanical stress", mechanical_power=-1
    ),
    "mechanical_threshold": _threshold("load below which life is infinite", "mechanical"),
    "mechanical_work_ev": Parameter(
        "eV per unit of mechanical stress: the activation volume",
        "curved",
        low=0,
        typical=0.1,
        mechanical_power=-1,
    ),
    # Combined
    "synergy_ev": Parameter("fall of the activation energy, eV per unit of ln(stress)"),
    "mechanical_synergy_ev": Parameter("the same per unit of ln(mechanical stress)"),
    "triple_synergy_ev": Parameter("the same per unit of the product of both logarithms"),
    "mechanical_lowering_ev": Parameter(
        "fall of the barrier, eV per unit of mechanical stress", mechanical_power=-1
    ),
    "base_temperature_c": Parameter(
        "°C at which thermal stress is nil", "constant", low=-ZERO_CELSIUS_K, default=20.0
    ),
    "base_threshold": _positive("electrical threshold at the base temperature", 0.5, 1),
    "threshold_rise_k": _positive("thermal threshold with no voltage, K above the base", 80.0),
    "compatibility": Parameter(
        "stress compatibility index, from 1 to 2",
        "curved",
        low=1,
        high=2,
        span=lambda levels: (1, 2),
        resting=(0,),
    ),
    "mu_power": Parameter("power in the threshold exponent", "constant", low=0, default=0.5),
    "lowering_curve_ev": Parameter("curvature of the barrier in stress, eV", stress_power=-2),
    "electrical_share": _fraction("share of the electrical term in the prefactor"),
    "prefactor_h": _positive("fall of the electrical term's logarithm per unit of stress", 1, -1),
    "prefactor_energy_ev": _positive("rise of the thermal term, as an energy in eV", 0.3),
    "glass_transition_c": Parameter("glass transition temperature, °C", "constant", low=0),
    "k1": Parameter("coefficient of (T/Tg)²", "curved"),
    "k2": Parameter("coefficient of T/Tg", "curved"),
    "k3": Parameter("constant term, which only scales the others", "constant", low=0, default=1.0),
    # Physical
    "barrier": _positive("B in exp(−B / stress)", 1, 1),
    "onset_h": _positive("growth of the discharges per unit of stress above the threshold", 1, -1),
    "channel_paths": _positive("length of a channel in ionisation paths", 20.0),
    "stored_energy_ev": _positive("energy that the space charge stores at at_stress, eV", 0.2),
    "charge_exponent": _positive("exponent of stress in the space charge"),
    "critical_fraction": _fraction("fraction of the material that has aged at the end of life"),
    "inversion_loss": _positive("life without inversions over life with them, less 1"),
    "inversion_stress_exponent": Parameter("exponent of stress in that loss", "curved"),
    "inversion_rate_exponent": _positive("exponent of the inversion rate in that loss"),
    "growth_share": _fraction("share of tree growth in life at the at_ conditions"),
    "first_stage_energy_ev": _positive("activation energy of the stage before tree growth, eV"),
    "growth_n": _positive("exponent of tree growth", 4.0),
    **{
        f"at_{name}": Parameter(
            "reference condition; the highest tested unless given",
            "constant",
            low=stress.low,
            default=1.0 if name.endswith("_factor") else None,
        )
        for name, stress in STRESSES.items()
    },
}
