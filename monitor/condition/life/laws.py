"""The life laws of a class, each as an inverse power law of a stress taken from the features.

A catalogue model and the DEA model fit that form with their ageing rate as the stress.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from monitor.config.insulation import CatalogueLawSettings, InsulationSettings, PowerLawSettings
from monitor.records import Features
from prognosis.errors import ModelError
from prognosis.life.kalman_life import LifeLine
from prognosis.physics.dea import dea_life_h
from prognosis.physics.energy_stress import temperature_factor

_RELATIVE_EXPONENT_SD = 0.05
_RELATIVE_SHAPE_SD = 0.15

DEA_WALLS = ("dea_pos", "dea_neg")


@dataclass(frozen=True, slots=True, kw_only=True)
class Stress:
    """A quantity to follow. Values read under another `definition` do not compare with it."""

    read: Callable[[Features], float | None]
    exponent: float = 1.0
    from_pulses: bool = True
    definition: str = ""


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
    glass_c = insulation.glass_transition_c
    correction = f"{glass_c} {insulation.temperature_parabola}" if glass_c else ""
    stresses = {
        "power_w": Stress(
            read=lambda features: _corrected(discharge_power_w(features), features, insulation),
            exponent=laws["energy"].exponent if "energy" in laws else 1.0,
            definition=correction,
        ),
        "npd_alpha": Stress(read=lambda each: 0.0 if each.pulses == 0 else each.npd_alpha),
        "dea_pos": Stress(read=lambda features: _dea_rate_per_h(features.dea_rate_pos_hz)),
        "dea_neg": Stress(read=lambda features: _dea_rate_per_h(features.dea_rate_neg_hz)),
    }
    if "voltage" in laws:
        stresses["voltage"] = Stress(
            read=lambda features: _corrected(features.voltage_rms_kv, features, insulation),
            exponent=laws["voltage"].exponent,
            from_pulses=False,
            definition=correction,
        )
    if model := insulation.model:
        stresses["model"] = Stress(
            read=partial(_catalogue_rate_per_h, model),
            from_pulses=False,
            definition=model.model_dump_json(exclude={"life_log_sd", "range_kv"}),
        )
    return stresses


def discharge_power_w(features: Features) -> float | None:
    """The power that ages the insulation: without the noise bands, where they are known."""
    return features.power_w if features.clear_power_w is None else features.clear_power_w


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
    value: float | None, features: Features, insulation: InsulationSettings
) -> float | None:
    if value is None:
        return None
    glass_c, temperature_c = insulation.glass_transition_c, features.temperature_c
    if glass_c is not None and temperature_c is not None:
        value /= temperature_factor(temperature_c, glass_c, insulation.temperature_parabola)
    return max(value, 0.0)


def _dea_rate_per_h(damage_rate_hz: float | None) -> float | None:
    return None if damage_rate_hz is None else 1 / dea_life_h(damage_rate_hz)


def _catalogue_rate_per_h(model: CatalogueLawSettings, features: Features) -> float | None:
    from prognosis.lifetest.catalogue import life_scale

    voltage_kv = features.voltage_rms_kv
    try:
        scale = life_scale(
            model.name,
            model.parameters,
            stress=None if voltage_kv is None else voltage_kv * model.stress_per_kv,
            temperature_c=features.temperature_c,
            frequency_hz=features.frequency_hz,
        )
    except ModelError:
        return None
    return 1 / (scale * model.time_unit_h) if scale > 1e-100 else None
