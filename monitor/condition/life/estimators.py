"""Each law's own view of an asset, and the asset's exposure as its class learns from it."""

from dataclasses import dataclass

import numpy as np

from adapters.columns import Table, take
from monitor.condition.life.class_model import CENSORED, FAILED, IN_SERVICE, ClassModel
from monitor.condition.life.laws import Law
from monitor.condition.life.wear import Wear
from monitor.condition.series.blocks import OPEN_NS
from monitor.condition.timeline import Timeline, hours_to_breakdown
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.life.forecast import Forecast
from prognosis.trend.windows import every_step, held

# A rise is carried on for this share of the watch, and to at most so much more ageing, once the
# rate is above its mean by as much as a healthy asset's discharges wander.
_RISE_SHARE, _MOST_RISE, _ORDINARY_WANDER = 1 / 3, 3.0, 1.25
_LONGEST_LOG_LIFE = 60.0
# A measured stress scatters round the one that was set.
_RANGE_TOLERANCE = 0.02
# A survivor's exposure is noted whenever its watch has grown by this share.
_NOTED_EVERY = 0.02


@dataclass
class LawView:
    """For each block, a law as configured and as its class had learned it by then.

    `wears` are the law's stresses, of which the `worst` decides. `ranges` hold each tested range
    with its unit and the asset's values, and `outside` where one is left.
    """

    law: Law
    wears: list[Wear]
    worst: IntArray
    known: BoolArray
    ages: BoolArray
    stated: Forecast
    adapted: Forecast
    failures: IntArray
    ranges: list[tuple[tuple[float, float], str, FloatArray, BoolArray]]
    outside: BoolArray

    def of_worst(self, name: str) -> FloatArray:
        return np.choose(self.worst, [getattr(wear, name) for wear in self.wears])

    @property
    def life_at_reference_h(self) -> float:
        return float(np.exp(self.law.line.log_scale(np.log(self.wears[0].stress.reference))))


def view_of(life: Timeline, model: ClassModel, name: str, wears: dict[str, Wear]) -> LawView | None:
    """None if the law's stress has never been measured."""
    law = model.laws[name]
    if not (own := [wears[stress] for stress in law.stresses if stress in wears]):
        return None
    worst = np.argmax([wear.dose for wear in own], axis=0)

    def pick(key: str) -> FloatArray:
        return np.asarray(np.choose(worst, [getattr(wear, key) for wear in own]))

    beliefs = [None, *(each.laws.get(name) for each in model.posteriors)]
    lines = [belief.line if belief else law.line for belief in beliefs]
    which = np.searchsorted([each.time_ns for each in model.posteriors], life.judged_ns)
    states, covariances = (
        np.array([getattr(line, key) for line in lines])[which] for key in ("state", "covariance")
    )
    log_level, log_mean, hours = (
        np.log(np.maximum(pick("level"), 1e-300)),
        pick("log_stress"),
        pick("equivalent_h"),
    )
    rising = own[0] if name == "energy" else wears.get("npd_alpha")
    rise = _rise(life, rising) if rising else (np.zeros(life.size),) * 2

    def forecast(state: FloatArray, log_sd: FloatArray | None) -> Forecast:
        mean_h, scale_h = (
            np.exp(
                np.clip(state[..., 0] + state[..., 1] * each, -_LONGEST_LOG_LIFE, _LONGEST_LOG_LIFE)
            )
            for each in (log_mean, log_level)
        )
        return Forecast(hours / mean_h, scale_h, 1 / state[..., 2] + 0 * hours, *rise, log_sd)

    variance = covariances[:, 0, 0] + log_level * (
        2 * covariances[:, 0, 1] + log_level * covariances[:, 1, 1]
    )
    stated = forecast(law.line.state, None)
    tested = (
        (law.range_w, "W", pick("level")),
        (law.range_kv, "kV", held(life["voltage_rms_kv"], life.on & ~life.dead_voltage)),
        (model.settings.temperature_range_c, "°C", held(life["temperature_c"], life.on)),
    )
    ranges = [
        (span, unit, value, np.abs(value - value.clip(*span)) > _RANGE_TOLERANCE * np.abs(value))
        for span, unit, value in tested
        if span
    ]
    return LawView(
        law,
        own,
        worst,
        own[0].known,
        own[0].known
        & (pick("level") > 0)
        & ~np.all([w.vanished for w in own], axis=0)
        & (np.log(stated.scale_h) < _LONGEST_LOG_LIFE - 1),
        stated,
        forecast(states, np.sqrt(np.clip(variance, 0, 25))),
        np.array([belief.failures if belief else -1 for belief in beliefs])[which],
        ranges,
        np.any([np.zeros(life.size, bool), *(each[-1] for each in ranges)], axis=0),
    )


def at_blocks(forecast: Forecast, blocks: IntArray) -> Forecast:
    """The forecast of some blocks, as columns."""
    return Forecast(*(None if each is None else each[blocks, None] for each in forecast))  # type: ignore[arg-type]


def _rise(life: Timeline, wear: Wear) -> tuple[FloatArray, FloatArray]:
    """The growth of the ageing rate per hour, and the hours for which it is carried on."""
    mean = (wear.dose - wear.prior_dose) / np.maximum(life.at_h, 1e-300)
    per_h = np.where(wear.rate_ahead > _ORDINARY_WANDER * mean, np.maximum(wear.trend_per_h, 0), 0)
    return per_h, np.minimum(_RISE_SHARE * life.at_h, _MOST_RISE / np.maximum(per_h, 1e-300)) * (
        per_h > 0
    )


def exposure_of(life: Timeline, views: dict[str, LawView], sound: BoolArray) -> Table:
    """The life as hours at one stress under each law, from each `time_ns` to its `until_ns`.

    An asset that broke down was energised until then. Only `sound` blocks teach anything.
    """
    event = life.ending or next((e for e in life.events if e.event == "replaced"), None)
    end_ns = event.time_ns if event else life.end_ns
    (blocks,) = np.nonzero(every_step(life.at_h, _NOTED_EVERY) & (life.judged_ns < end_ns))
    last = max(int((~life.ended).sum()) - 1, 0)
    failed = event is not None and event.event == "breakdown"
    waited_h = (
        hours_to_breakdown(int(life.time_ns[last]), end_ns) if failed and life.on[last] else 0.0
    )
    blocks, from_ns = np.append(blocks, last), np.append(life.judged_ns[blocks], end_ns)
    exposure: Table = {"time_ns": from_ns, "until_ns": np.append(from_ns[1:], OPEN_NS)}
    exposure["outcome"] = np.full(len(blocks), float(IN_SERVICE))
    exposure["outcome"][-1] = FAILED if failed else CENSORED
    for name, view in views.items():
        dose, prior, hours = (
            view.of_worst(key)[blocks] for key in ("dose", "prior_dose", "equivalent_h")
        )
        more = np.append(np.zeros(len(blocks) - 1), waited_h * view.of_worst("rate_ahead")[last])
        dose = np.where(view.known[blocks] & sound[blocks] & (dose > 0), dose, np.nan)
        exposure[f"{name}_log_stress"] = view.of_worst("log_stress")[blocks]
        exposure[f"{name}_log_hours"] = np.log(hours * (1 + more / dose))
        exposure[f"{name}_entry"] = prior / (dose + more)
    return exposure if event and not life.ended[0] else take(exposure, slice(-1))
