"""Blocks that stand for the acquisitions which an older release's retention had dropped.

Each life is rebuilt between knots at which its age and energy are known: the ends of summarised
days, spared rows, and the first retained one. A block has the pattern of the last spared row and
the levels of its day. Each stress is then scaled, so that the life has the dose that was on record.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from adapters.columns import Table, between, column, empty, merged, size, take
from adapters.quantities.timestamps import NS_PER_H, NS_PER_S
from monitor.condition.assess import assess
from monitor.condition.life.class_model import ClassModel
from monitor.condition.life.laws import DEA_WALLS, Stress
from monitor.condition.life.wear import wear_of
from monitor.condition.series.blocks import blocks_of
from monitor.condition.series.quantities import LEVELS, SIDES, set_apart
from monitor.condition.timeline import Series, hours_to_breakdown, lives_of
from monitor.features.completion import completed
from monitor.records.height_distribution import BINS_PER_OCTAVE
from monitor.store.days import DAY_NS
from monitor.store.migration.old import EndedLife, Lessons
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.windows import changed, previous

_TOTALS = ("age_h", "cumulative_energy_j")
_CONDITIONS = ("voltage_rms_kv", "temperature_c", "load_pct", "humidity_pct", "gas_pressure_kpa")
_STRESSES = {"voltage": "voltage_rms_kv", "temperature": "temperature_c", "npd_alpha": "npd_alpha"}
_STATES = ("valid", "q_unit", "decibel_unit", "measured_with", "simulated", "rows")
# A stretch with no knot is cut into so many blocks, since a stress is believed once it recurs.
_PIECES, _UNKNOWN_NS, _UNKNOWN_INTERVALS = 8, 7 * DAY_NS, 10
# Lives that differ by less than this ratio are taken to be of the same law.
_OTHER_LAW = 1.2
# A day's pulses may differ in size from those of its week's pattern by under so many bins.
_MOST_SHIFT = 10


class Remains(NamedTuple):
    """What is left of an asset's time from `first_ns` to `whole_ns`.

    `rows` are the spared ones and the first retained ones, with their old `assessments` by time.
    `decline` is as last reported, if the life that spans `whole_ns` was declining then.
    """

    first_ns: int
    whole_ns: int
    rows: Table
    assessments: dict[int, dict[str, Any]]
    days: Table
    lessons: Lessons
    decline: dict[str, Any]


def carried_blocks(remains: Remains, series: Series, model: ClassModel) -> Table:
    """They end one usual interval before the first retained row, whose own block adds that."""
    rows = completed(remains.rows, empty(), series.settings)
    live = (column(rows, "valid") > 0) & (rows["energised"] > 0)
    rows = take(rows, live) if live.any() else rows
    models = blocks_of(rows, series.settings, [0], (rows["time_ns"] - 1).tolist())
    # The doses on record count corona and interference, so those are taken out afterwards.
    clear_w = column(rows, "clear_power_w")
    models["mean_power"] = np.where(np.isnan(clear_w), column(rows, "power_w"), clear_w)
    models["mean_defect_share"] = _share(column(rows, "defect_power_w"), clear_w)
    births_ns = (e.time_ns for e in series.events if e.event == "replaced")
    starts_ns = [each for each in births_ns if remains.first_ns < each <= remains.whole_ns]
    blocks = merged(
        _life(remains, models, series, model, start_ns, end_ns - 1)
        for start_ns, end_ns in pairwise([remains.first_ns, *starts_ns, remains.whole_ns + 1])
    )
    if not size(blocks):
        return blocks
    steps_ns = np.diff(remains.rows["time_ns"][remains.rows["time_ns"] >= remains.whole_ns])
    step_ns = int(np.median(steps_ns)) if steps_ns.size else NS_PER_H
    left_ns = [*remains.days["time_ns"][-1:], *remains.assessments]
    last_ns = max(remains.whole_ns - step_ns, remains.first_ns, *starts_ns[-1:])
    last_ns = min(
        max([last_ns, *(t for t in left_ns if t < remains.whole_ns)]), remains.whole_ns - 1
    )
    blocks = take(blocks, (blocks["first_ns"] < last_ns) | (blocks["time_ns"] <= last_ns))
    return blocks | dict.fromkeys(("time_ns", "judged_ns"), np.minimum(blocks["time_ns"], last_ns))


def _life(
    remains: Remains, models: Table, series: Series, model: ClassModel, start_ns: int, end_ns: int
) -> Table:
    is_first = not any(e.event == "replaced" and e.time_ns <= start_ns for e in series.events)
    endings = (e for e in series.events if e.event != "sensor_changed" and e.time_ns > start_ns)
    ending = next((e for e in endings if e.time_ns <= end_ns + 1), None)
    lesson = remains.lessons.get(ending.time_ns, {}) if ending else {}
    knots = _knots(remains, start_ns, end_ns)
    knots["age_h"] = knots["age_h"] - series.settings.prior_age_h * is_first
    if ending and not size(between(knots, start_ns + 1, end_ns)):
        # Only the class remembers this life.
        hours = [math.exp(each.log_hours) * (1 - each.entry) for each in lesson.values()]
        last = {"time_ns": np.array([min(ending.time_ns, end_ns)]), "age_h": np.array(hours[:1])}
        knots = merged([knots, last]) if hours else knots
    origin = {"time_ns": np.array([start_ns]), **dict.fromkeys(_TOTALS, np.zeros(1))}
    if not size(knots := between(knots, start_ns + 1, end_ns)):
        return empty()
    knots = _filled_in(merged([origin, knots]))
    blocks = _measured(knots, models)
    if remains.decline and end_ns == remains.whole_ns:
        age_h = knots["age_h"] + series.settings.prior_age_h * is_first
        blocks |= _declining_rates(blocks, age_h, column(knots, "measured", 0) == 0, remains)
    blocks = _on_and_off(blocks, knots)
    doses = {} if ending else dict(_doses(remains.assessments.get(end_ns, {}), model))
    doses |= _learned_doses(lesson, model)
    so_far = [each for each in series.events if each.time_ns <= end_ns + 1]
    blocks = _with_doses(_steady(blocks), series._replace(events=so_far), model, doses)
    blocks["mean_power"] = column(blocks, "mean_power") * column(blocks, "mean_defect_share")
    blocks.pop("mean_defect_share", None)
    return _steady(blocks)


def _steady(blocks: Table) -> Table:
    """Each stress ends a block at its mean."""
    means = blocks.keys() - {"mean_defect_share"}
    return blocks | {f"last_{name[5:]}": blocks[name] for name in means if name[:5] == "mean_"}


def _share(part: FloatArray, whole: FloatArray) -> FloatArray:
    return np.nan_to_num(part / np.where(whole == 0, np.nan, whole), nan=1.0).clip(0, 1)


def _knots(remains: Remains, first_ns: int, last_ns: int) -> Table:
    """A day's knot has its typical levels, `low` and `high`. A row's knot is `measured`."""
    days = between(remains.days, first_ns, last_ns)
    number = days["time_ns"] // DAY_NS
    # The extremes of a day with a replacement are of two lives.
    mixed = [first_ns // DAY_NS] * (first_ns > remains.first_ns) + [(last_ns + 1) // DAY_NS] * (
        last_ns < remains.whole_ns
    )
    (firsts,) = np.nonzero(changed(number) & ~np.isin(number, mixed))
    ends = number.searchsorted(number[firsts], "right") - 1
    summed: Table = {name: days[name][ends] for name in ("time_ns", *_TOTALS)}
    for name in days.keys() - summed.keys():
        pair = days[name][firsts], days[name][ends]
        summed[f"low {name}"], summed[f"high {name}"] = np.fmin(*pair), np.fmax(*pair)
    own = {
        time_ns: each
        for time_ns, each in remains.assessments.items()
        if first_ns <= time_ns <= last_ns
        and (time_ns == remains.whole_ns or (each and time_ns // DAY_NS not in number[firsts]))
    }
    rows = {name: np.array([each.get(name) for each in own.values()], float) for name in _TOTALS}
    knots = merged([summed, {"time_ns": np.array([*own], np.int64), **rows}])
    return knots | {"measured": np.ones(size(knots))} | {n: column(knots, n) for n in _TOTALS}


def _filled_in(knots: Table) -> Table:
    """With knots in the long stretches that have none, and with ages that a clock can have shown.

    The last age holds: earlier ones may be from before a change of `prior_age_h`.
    """
    time_ns, steps_ns = knots["time_ns"], np.diff(knots["time_ns"])
    usual_ns = np.median(steps_ns) if len(steps_ns) > 2 else 0
    long = np.flatnonzero(steps_ns > max(_UNKNOWN_NS, _UNKNOWN_INTERVALS * usual_ns))
    more_ns = time_ns[long, None] + steps_ns[long, None] // _PIECES * np.arange(1, _PIECES)
    # Short blocks come first, or a long one would look like a first time stamp that is wrong.
    first_ns = time_ns[0] + min(steps_ns[0] // _PIECES, NS_PER_H) // 4 * np.arange(1, 4)
    knots = merged([knots, {"time_ns": np.unique(np.append(more_ns, first_ns))}])
    at_h = (knots["time_ns"] - time_ns[0]) / NS_PER_H
    known = ~np.isnan(knots["age_h"])
    off_h = np.interp(at_h, at_h[known], (at_h - _least_ahead(knots["age_h"]))[known])
    age_h = at_h - np.clip(_least_ahead(off_h), 0, at_h)
    known = ~np.isnan(energy_j := knots["cumulative_energy_j"])
    age_h = np.maximum.accumulate(age_h)
    energy_j = np.interp(age_h, age_h[known], energy_j[known], right=np.nan)
    return knots | {"age_h": age_h, "cumulative_energy_j": energy_j}


def _least_ahead(values: FloatArray) -> FloatArray:
    return np.fmin.accumulate(values[::-1])[::-1]


def _measured(knots: Table, models: Table) -> Table:
    """A block for each knot, from the block of the last known row or else of the next."""
    time_ns = knots["time_ns"]
    nearest = np.maximum(models["time_ns"].searchsorted(time_ns, "right") - 1, 0)
    nearest = np.maximum(nearest, min(models["time_ns"].searchsorted(time_ns[0]), size(models) - 1))
    blocks = take(models, nearest)
    del blocks["first_ns"], blocks["judged_ns"]
    hours = np.diff(knots["age_h"], prepend=0.0)
    partly_off = hours < 0.99 * np.diff(time_ns, prepend=time_ns[0]) / NS_PER_H

    def of_day(name: str) -> FloatArray:
        low, high = column(knots, f"low {name}"), column(knots, f"high {name}")
        if name in _CONDITIONS:
            return np.where(partly_off & (name == "voltage_rms_kv"), high, (low + high) / 2)
        return np.where(partly_off | (low <= 0), high, np.sqrt(np.abs(low * high)))

    def put(name: str, values: FloatArray, where: Any = True) -> None:
        own = column(blocks, name)
        blocks[name] = np.where(np.isnan(values + 0 * own) | ~np.asarray(where), own, values)

    whole = set_apart(blocks) == 0
    rates_hz = np.array([of_day(f"clear_rate_{side}_hz") for side in SIDES])
    blocks |= _heights_of_day(blocks, np.where(whole, rates_hz, np.nan), of_day("npd_alpha"))
    for name in (*LEVELS, *_CONDITIONS, "rate_pos_hz", "rate_neg_hz"):
        put(name, of_day(name), whole | (name in _CONDITIONS))
    main = np.fmax(column(blocks, "qm_pos"), column(blocks, "qm_neg"))
    for name in list(LEVELS)[1:]:
        main = np.where(np.isnan(main), column(blocks, name), main)
    for name in ("activity", "peak_activity"):
        put(name, main, blocks["pulsed"] == 0)
    for name, source in _STRESSES.items():
        put(f"mean_{name}", of_day(source))
    power_w = np.diff(knots["cumulative_energy_j"], prepend=0.0) / 3600
    power_w /= np.where(hours > 0, hours, np.nan)
    share = _share(column(blocks, "mean_power"), column(blocks, "mean_energy"))
    put("mean_energy", power_w)
    put("mean_power", power_w * share)

    unknown = column(knots, "measured", 0) == 0
    for name in blocks.keys() - {"time_ns", "energised", *_STATES}:
        if not name.startswith("mean_"):
            blocks[name] = np.where(unknown, np.nan, blocks[name]).astype(blocks[name].dtype)
    # A limit or a frozen value is judged by an acquisition, and never by a stand-in.
    for name in ("level", "peak_level", "held_level", "repeated"):
        blocks.pop(name, None)
    return blocks | {"pulsed": column(blocks, "pulsed", 0), "energised": np.ones(len(time_ns))}


def _heights_of_day(blocks: Table, rates_hz: FloatArray, activity: FloatArray) -> Table:
    """The pulse heights at the day's clear rates and, if there is no noise band, at its size."""
    bins = [int(name[4:]) for name in blocks if name[:4] in ("pos ", "neg ")]
    if not bins:
        return {}
    edges = np.arange(min(bins) - _MOST_SHIFT, max(bins) + _MOST_SHIFT + 1)
    before = np.array([[column(blocks, f"{side} {n}", 0) for n in edges] for side in SIDES])
    band = column(blocks, "band")
    with np.errstate(divide="ignore", invalid="ignore"):
        clear = (before * ~(edges[:, None] < band)).sum(axis=1)
        factors = np.nan_to_num(rates_hz * column(blocks, "duration_s") / clear, nan=1, posinf=1)
        counts = before * factors[:, None]
        more = counts.sum(axis=(0, 1)) / before.sum(axis=(0, 1))
        shifts = BINS_PER_OCTAVE * np.log2(activity / column(blocks, "mean_npd_alpha") / more)
    for block in np.flatnonzero(np.isfinite(shifts + rates_hz[0]) & np.isnan(band)):
        moved = edges + shifts[block].clip(1 - _MOST_SHIFT, _MOST_SHIFT - 1)
        counts[..., block] = [np.interp(edges, moved, each) for each in counts[..., block]]
    sizes = 2 ** (edges[:, None] / BINS_PER_OCTAVE) * ~(edges[:, None] < band)
    now, then = ((each * sizes).sum(axis=(0, 1)) for each in (counts, before))
    charge = blocks["activity"] * np.divide(now, then, out=np.ones(len(now)), where=then > 0)
    return dict.fromkeys(("activity", "peak_activity"), charge) | {
        f"{side} {edge}": each.astype(np.float32)
        for side, own in zip(SIDES, counts, strict=True)
        for edge, each in zip(edges, own, strict=True)
        if each.any() or f"{side} {edge}" in blocks
    }


def _declining_rates(
    blocks: Table, age_h: FloatArray, unknown: BoolArray, remains: Remains
) -> Table:
    """Where nothing else is left, the baseline and onset on record keep a decline's date."""
    first, rates = between(remains.rows, remains.whole_ns, remains.whole_ns), {}
    onset_h = remains.decline["onset_age_h"]
    for side in SIDES:
        rate_hz = column(first, name := f"rate_{side}_hz")[0]
        clear_hz = column(first, f"clear_{name}", rate_hz)[0]
        baseline_hz = max(remains.decline[f"baseline_{name}"] - (rate_hz - clear_hz), clear_hz / 2)
        fallen = np.maximum(age_h - onset_h, 0) / max(age_h[-1] - onset_h, 1e-9)
        course = baseline_hz + fallen * (clear_hz - baseline_hz)
        rates[name] = np.where(unknown, course, column(blocks, name))
    return rates


def _on_and_off(blocks: Table, knots: Table) -> Table:
    """Each begins where the last ends, and an outage takes the time that added no age."""
    time_ns: IntArray = knots["time_ns"]
    before_ns = previous(time_ns, time_ns[0])
    on_ns = time_ns - np.round(np.diff(knots["age_h"], prepend=0.0) * NS_PER_H).astype(np.int64)
    on_ns = np.where(on_ns - before_ns < NS_PER_S, before_ns, on_ns)
    on_ns = np.where(time_ns - on_ns < NS_PER_S, time_ns, on_ns)
    off = {name: blocks[name] for name in _STATES} | {"first_ns": before_ns, "time_ns": on_ns}
    off |= dict.fromkeys(("energised", "pulsed"), np.zeros(len(time_ns)))
    on = blocks | {"first_ns": on_ns, "time_ns": time_ns}
    both = merged([take(off, on_ns > before_ns), take(on, on_ns < time_ns)])
    return both | {"judged_ns": both["time_ns"]}


def _doses(assessment: dict[str, Any], model: ClassModel) -> Iterator[tuple[str, float]]:
    """By stress, in hours at its reference."""
    estimators = assessment.get("estimators", {})
    for name, law in model.laws.items():
        if name != "dea" and (damage := estimators.get(name, {}).get("damage")):
            stress = model.stresses[law.stresses[0]]
            life_h = math.exp(law.line.log_scale(math.log(stress.reference)))
            level = assessment["trends"].get(law.stresses[0], {}).get("level")
            # Release 1.0.0, which had no `usual`, left an assessment under the law of its day.
            if level and "usual" not in assessment:
                decline = assessment["decline"]
                level /= 1 - (decline["drop"] or 0) / 2 if decline["state"] == "declining" else 1
                then_h = estimators[name]["scale_h"] * float(stress.rate(np.array(level)))
                life_h = life_h if 1 / _OTHER_LAW < then_h / life_h < _OTHER_LAW else then_h
            yield law.stresses[0], damage * life_h
    for wall in DEA_WALLS:
        if dose := estimators.get("dea", {}).get(f"relative_damage_{wall[-3:]}"):
            yield wall, dose


def _learned_doses(lesson: dict[str, EndedLife], model: ClassModel) -> dict[str, float]:
    return {
        name: math.exp(life.log_hours)
        * float(model.stresses[name].rate(np.exp(np.array(life.log_stress))))
        for law, life in lesson.items()
        if law in model.laws
        for name in model.laws[law].stresses
    }


def _with_doses(blocks: Table, series: Series, model: ClassModel, doses: dict[str, float]) -> Table:
    """A catalogue model takes its dose from the temperature, if the voltage is spoken for."""
    if not size(blocks) or not doses:
        return blocks
    context = assess([(series._replace(blocks=blocks), model)])[0].verdicts[-1].context
    life = context.life
    last = max(int((~life.ended).sum()) - 1, 0)
    failed = life.ending and life.ending.event == "breakdown" and life.on[last]
    waited_h = (
        hours_to_breakdown(int(life.time_ns[last]), life.ending.time_ns)
        if life.ending and failed
        else 0.0
    )

    def scaled(source: str, log_factor: float) -> Table:
        values = column(blocks, f"mean_{source}") * math.exp(log_factor)
        return blocks | dict.fromkeys((f"mean_{source}", f"last_{source}"), values)

    def excess(log_factor: float, source: str, stress: Stress, dose: float) -> float:
        tried = lives_of(series._replace(blocks=scaled(source, log_factor)))[-1]
        wear = wear_of(tried, stress, context.decline)
        found = wear.dose[last] + waited_h * wear.rate_ahead[last] if wear else 0.0
        return math.log(max(found, 1e-300) / dose)

    knobs = [
        ("model", "temperature" if "voltage" in doses else "voltage", 1.0),
        ("model", "temperature", 1.0),
        ("voltage", "voltage", 1.0),
        ("power_w", "power", 15.0),
    ]
    for name, source, most in (*knobs, *((wall, wall, 30.0) for wall in DEA_WALLS)):
        if name in doses and size(life.blocks) == size(blocks):
            given = source, model.stresses[name], doses[name]
            if excess(-most, *given) * excess(most, *given) < 0:
                blocks = scaled(source, brentq(excess, -most, most, given, xtol=1e-7))
    return blocks
