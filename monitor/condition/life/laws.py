"""The life laws of a class, each as an inverse power law of a stress taken from the features.

A catalogue model and the DEA model fit that form with their ageing rate as the stress.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from monitor.config.insulation import CatalogueLawSettings, InsulationSettings, PowerLawSettings
from prognosis.arrays import FloatArray
from prognosis.life.kalman_life import LifeLine
from prognosis.physics.dea import dea_life_h
from prognosis.physics.energy_stress import temperature_factor
from prognosis.trend.windows import filled

_RELATIVE_EXPONENT_SD = 0.05
_RELATIVE_SHAPE_SD = 0.15

_LARGEST_RATE = 1e100
DEA_WALLS = ("dea_pos", "dea_neg")


@dataclass(frozen=True, slots=True, kw_only=True)
class Stress:
    """A quantity to follow, which ages an asset at the rate (stress / reference) ^ exponent.

    `read` gives it from the series' `source`, the temperature and the frequency, or NaN.
    """

    source: str
    read: Callable[[FloatArray, FloatArray, FloatArray], FloatArray] = lambda value, *_: value
    exponent: float = 1.0
    reference: float = 1.0
    from_pulses: bool = True

    def rate(self, stress: FloatArray) -> FloatArray:
        largest = _LARGEST_RATE ** (1 / max(self.exponent, 1.0))
        return np.clip(stress / self.reference, 0.0, largest) ** self.exponent


@dataclass(frozen=True, kw_only=True)
class Law:
    """`line` gives ln hours against ln stress. The worst of `stresses` decides."""

    title: str
    stresses: tuple[str, ...]
    line: LifeLine
    needs: str
    reference: float | None = None
    reference_key: str = ""
    range_w: tuple[float, float] | None = None
    range_kv: tuple[float, float] | None = None

    @cached_property
    def exponent(self) -> float:
        return -float(self.line.state[1])


def laws_of(insulation: InsulationSettings) -> dict[str, Law]:
    """The laws that a class gives, by the name of their table."""
    laws, shape = {}, insulation.weibull_shape
    if energy := insulation.energy:
        laws["energy"] = Law(
            title="energy law",
            stresses=("power_w",),
            line=_power_line(energy, shape),
            needs="discharge power, which needs a voltage: send one, or set voltage_rms_kv",
            reference=energy.reference_stress,
            reference_key="at_power_w",
            range_w=energy.valid_range,
        )
    if voltage := insulation.voltage:
        laws["voltage"] = Law(
            title="voltage law",
            stresses=("voltage",),
            line=_power_line(voltage, shape),
            needs="a voltage: send one, or set voltage_rms_kv",
            reference=voltage.reference_stress,
            reference_key="at_voltage_rms_kv",
            range_kv=voltage.valid_range,
        )
    if model := insulation.model:
        laws["model"] = Law(
            title=f"{model.name} model",
            stresses=("model",),
            line=_line(0.0, 1.0, 1.0, shape, model.life_log_sd, 0.0),
            needs="its voltage or temperature in the acquisitions, at values where it holds",
            range_kv=model.range_kv,
        )
    if dea := insulation.dea:
        laws["dea"] = Law(
            title="DEA model",
            stresses=DEA_WALLS,
            line=_line(math.log(dea.factor), 1.0, 1.0, shape, dea.life_log_sd, 0.0),
            needs="a cavity table for the asset",
        )
    return laws


def stresses_of(insulation: InsulationSettings, laws: dict[str, Law]) -> dict[str, Stress]:
    """What to follow for a class. The pulses' stresses are followed with or without a law."""

    def of_law(name: str, source: str) -> Stress:
        law = laws.get(name)
        return Stress(
            source=source,
            read=partial(_corrected, insulation),
            exponent=law.exponent if law else 1.0,
            reference=(law and law.reference) or 1.0,
            from_pulses=source == "power",
        )

    stresses = {"power_w": of_law("energy", "power"), "npd_alpha": Stress(source="npd_alpha")}
    for wall in DEA_WALLS:
        stresses[wall] = Stress(source=wall, read=lambda rate_hz, *_: rate_hz / dea_life_h(1.0))
    if "voltage" in laws:
        stresses["voltage"] = of_law("voltage", "voltage")
    if model := insulation.model:
        read = partial(_catalogue_rate_per_h, model)
        stresses["model"] = Stress(source="voltage", read=read, from_pulses=False)
    return stresses


def _power_line(law: PowerLawSettings, shape: float) -> LifeLine:
    if law.life_h is None or law.reference is None or law.exponent is None:
        fitted = law.fitted_line()
        from_test_to_service = np.diag([law.life_log_sd**2, 0.0, 0.0])
        return LifeLine(fitted.state, fitted.covariance + from_test_to_service)
    exponent_sd = law.exponent_sd
    if exponent_sd is None:
        exponent_sd = _RELATIVE_EXPONENT_SD * law.exponent
    log_life = math.log(law.life_h)
    return _line(log_life, law.reference, law.exponent, shape, law.life_log_sd, exponent_sd)


def _line(
    log_life: float,
    reference: float,
    exponent: float,
    shape: float,
    life_log_sd: float,
    exponent_sd: float,
) -> LifeLine:
    from_reference = np.array([[1, -math.log(reference), 0], [0, 1, 0], [0, 0, 1]])
    root = from_reference * [life_log_sd, exponent_sd, _RELATIVE_SHAPE_SD / shape]
    return LifeLine(from_reference @ [log_life, -exponent, 1 / shape], root @ root.T)


def _corrected(
    insulation: InsulationSettings, value: FloatArray, temperature_c: FloatArray, _: FloatArray
) -> FloatArray:
    if insulation.glass_transition_c is None:
        return value
    glass_c, parabola = insulation.glass_transition_c, insulation.temperature_parabola
    return value / filled(temperature_factor(temperature_c, glass_c, parabola), 1.0)


def _catalogue_rate_per_h(
    model: CatalogueLawSettings,
    voltage_kv: FloatArray,
    temperature_c: FloatArray,
    frequency_hz: FloatArray,
) -> FloatArray:
    from prognosis.lifetest.catalogue import find_model

    found = find_model(model.name)
    conditions = {
        "stress": voltage_kv * model.stress_per_kv,
        "temperature_c": temperature_c,
        "frequency_hz": frequency_hz,
    }
    with np.errstate(all="ignore"):
        log_life = found.log_life({**found.defaults, **model.parameters}, conditions)
        rate = np.exp(-log_life + 0 * sum(conditions[name] for name in found.stresses))
    return np.where(rate < _LARGEST_RATE, rate / model.time_unit_h, np.nan)
