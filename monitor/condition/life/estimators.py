"""Each law's own view of an asset."""

import math
from typing import Any

import msgspec

from monitor.condition.indicators.stress_history import StressHistory
from monitor.condition.life.class_model import ClassModel
from monitor.condition.life.laws import DEA_WALLS, Law
from monitor.condition.state import AssetState
from prognosis.forecast import Forecast
from prognosis.life.kalman_life import LifeLine
from prognosis.miner import Exposure

# A rise is carried on for as long as the stress has been watched since its last step, and to at
# most this much more ageing.
_MOST_RISE = 3.0
# A healthy asset's discharges wander this far above their mean.
_ORDINARY_WANDER = 1.25
_LONGEST_LOG_LIFE = 60.0


class LawView(msgspec.Struct, frozen=True):
    """A law as configured and as its class has learned it. Both are None if nothing ages."""

    law: Law
    stress: float
    damage: float
    stated: Forecast | None
    adapted: Forecast | None
    held: bool = False
    doubted: bool = False


def view_of(name: str, model: ClassModel, state: AssetState, prior_age_h: float) -> LawView | None:
    """None if the law's stress has never been measured."""
    law = model.laws[name]
    load = model.load_on(state, law, prior_age_h)
    if load is None:
        return None
    history, exposure, level = load
    damage = _damage(law.line, exposure)
    if level <= 0 or law.line.log_scale(math.log(level)) > _LONGEST_LOG_LIFE:
        return LawView(law, level, damage, None, None)

    if name == "energy":
        growth_per_h, growth_h = _rise(history, law.exponent)
    else:
        growth_per_h, growth_h = _rise(state.stresses.get("npd_alpha"), 1.0)
    line, log_level = model.lines[name], math.log(level)
    stated = Forecast(damage, _scale_h(law.line, log_level), law.line.shape, growth_per_h, growth_h)
    adapted = Forecast(
        _damage(line, exposure),
        _scale_h(line, log_level),
        line.shape,
        growth_per_h,
        growth_h,
        log_sd=min(line.log_scale_sd(log_level), 5.0),
    )
    held = level > history.track.level and state.decline.holds_stress
    return LawView(law, level, damage, stated, adapted, held, bool(history.screen.held))


def _rise(history: StressHistory | None, exponent: float) -> tuple[float, float]:
    """The growth of the ageing rate per hour, and the hours for which it is carried on.

    No more is expected than has been seen, which for a steady rise is twice the lead on the mean.
    """
    if history is None or not history.track.sure_rise_per_h or not history.exposure.hours:
        return 0.0, 0.0
    track, growth_per_h = history.track, exponent * history.track.sure_rise_per_h
    lead = track.level / history.exposure.spread_over(track.span_h, exponent) / _ORDINARY_WANDER
    if lead <= 1:
        return 0.0, 0.0
    seen = 2 * math.expm1(min(exponent * math.log(lead), _MOST_RISE))
    return growth_per_h, min(track.span_h - track.step_h, min(seen, _MOST_RISE) / growth_per_h)


def answer_of(forecast: Forecast) -> dict[str, Any]:
    """A forecast as it appears under `estimators`."""
    p05, p50, p95 = forecast.percentiles()
    return {
        "p05": p05,
        "p50": p50,
        "p95": p95,
        "damage": forecast.damage,
        "scale_h": forecast.scale_h,
        "weibull_shape": forecast.shape,
    }


def dea_walls(state: AssetState, prior_age_h: float) -> dict[str, Any]:
    """The uncalibrated damage and ageing rate of each wall, which compare but give no life."""
    answer: dict[str, Any] = {}
    for wall in DEA_WALLS:
        if history := state.stresses.get(wall):
            side, fading = wall.removeprefix("dea_"), state.decline.fading
            exposure = history.whole_exposure(prior_age_h, 1.0, fading)
            answer[f"relative_damage_{side}"] = math.exp(exposure.log_dose(1.0))
            answer[f"relative_rate_{side}_per_h"] = history.level(fading)
    return answer


def _scale_h(line: LifeLine, log_stress: float) -> float:
    return math.exp(min(max(line.log_scale(log_stress), -_LONGEST_LOG_LIFE), _LONGEST_LOG_LIFE))


def _damage(line: LifeLine, exposure: Exposure) -> float:
    return exposure.hours / _scale_h(line, exposure.log_stress)
