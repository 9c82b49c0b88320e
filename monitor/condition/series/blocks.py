"""Acquisitions summed into blocks, on the data's own clock.

A block is judged at the first acquisition that passes a tick of that clock, and includes it. So
sparse data are judged one by one and at once, and dense data in sums. A change of state, a surge
or a crossed limit does not wait for the tick.

`time_ns` is the time of a block's last acquisition, and `judged_ns` when it was known to be whole.
"""

from collections.abc import Sequence

import numpy as np

from adapters.columns import Table, column, size, take
from adapters.quantities.timestamps import LATEST_NS, NS_PER_H
from monitor.condition.series import quantities
from monitor.condition.series.sectors import sector_scores
from monitor.config.assets import AssetSettings
from monitor.features.columns import WORDS
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.life.miner import two_points
from prognosis.trend.windows import changed, previous, window_max, window_mean

OPEN_NS = LATEST_NS + 1
# A block lasts up to 1/128 of the watch, and at most so long that a day's cycle still shows.
LONGEST_NS, _BLOCKS_A_WATCH, _MOST_HALVINGS = 3 * NS_PER_H, 128, 12
CONTEXT_NS = 3 * LONGEST_NS
"""How far back the cutting of blocks looks."""
# Above the first of these rises, in ln, blocks are five minutes long. The second begins one.
_SURGE, _LEAP, _SURGE_NS = 0.9, 2.0, NS_PER_H // 12
# A level counts against a limit once it has held for ten minutes, or at once in a survey,
# which the very first measurement may be.
_HELD_NS = NS_PER_H // 6
SURVEY_H = 72
"""A measurement that comes so many hours after the last is a survey."""
# The exponents at which the two points of a stress are exact.
_EXPONENTS = {"power": 2.0, "voltage": 8.0, "temperature": 0.0}
_STATES = ("valid", "energised", "pulsed", "q_unit", "decibel_unit", "measured_with", "simulated")
_MEANS = (
    *("voltage_rms_kv", "temperature_c", "load_pct", "humidity_pct", "gas_pressure_kpa"),
    *("frequency_hz", "nominal_voltage", "pulses", "duration_s", "rate_pos_hz", "rate_neg_hz"),
    *("corona_share", "interference_share", "sources_in_doubt"),
)


def length_ns(time_ns: IntArray, origins_ns: Sequence[int]) -> IntArray:
    """The length of a block at each time, in a watch that began at the last of these origins."""
    origin_ns = np.array(origins_ns)[
        np.maximum(np.searchsorted(origins_ns, time_ns, "right"), 1) - 1
    ]
    short = LONGEST_NS * _BLOCKS_A_WATCH / np.maximum(time_ns - origin_ns, 1)
    halvings: IntArray = np.clip(np.ceil(np.log2(short)), 0, _MOST_HALVINGS).astype(np.int64)
    return LONGEST_NS >> halvings


def blocks_of(
    rows: Table,
    settings: AssetSettings,
    origins_ns: Sequence[int],
    marks_ns: Sequence[int],
    after_ns: int = -1,
) -> Table:
    """The blocks of the completed rows after `after_ns`, at which one was judged.

    Earlier rows are context: CONTEXT_NS of them, and one more. No block lies across a mark.
    """
    rows = rows | {"pulsed": 1.0 * ~np.isnan(column(rows, "pulses"))}
    time_ns, heights = rows["time_ns"], quantities.pulse_heights(rows)
    levels, level = quantities.levels_of(rows, heights), quantities.limited_level(rows)
    before_ns, lengths_ns = previous(time_ns, time_ns[0]), length_ns(time_ns, origins_ns)
    waited_ns = np.minimum(_HELD_NS, 8 * lengths_ns)
    since = np.maximum(time_ns.searchsorted(time_ns - waited_ns, "right") - 1, 0)
    held = np.where(time_ns - time_ns[since] < waited_ns, np.nan, -window_max(-level, since))
    surveyed = (time_ns - before_ns >= SURVEY_H * NS_PER_H) | (time_ns == origins_ns[0])
    held = np.where(surveyed, level, held + 0 * level)

    alone = _changes_state(rows, marks_ns) | (time_ns - before_ns > lengths_ns)
    rise = _rise(time_ns, levels["activity"], lengths_ns)
    alone |= changed(rise > _LEAP)
    ticks_ns = np.where(rise > _SURGE, np.minimum(lengths_ns, _SURGE_NS), lengths_ns)
    closes = alone | (time_ns // ticks_ns > before_ns // ticks_ns)
    for code in np.unique(units := column(rows, "decibel_unit", 0)):
        for limit in settings.alerts.limits(WORDS["decibel_unit"][int(code)]):
            reached = (units == code) & (held >= limit)
            closes |= reached & ~previous(reached, False)

    digest = column(rows, "digest")
    values = levels | {
        "level": level,
        "held_level": held,
        "repeated": digest == previous(digest, -1),
    }
    values["hours"] = (time_ns - before_ns) / NS_PER_H
    new = slice(time_ns.searchsorted(after_ns, "right"), None)
    (starts,) = (alone | previous(closes, True))[new].nonzero()
    blocks = _summed(take(rows, new), take(values, new), starts)
    if heights.counts.size:
        sums = np.add.reduceat(heights.counts[..., new], starts, axis=-1).astype(np.float32)
        for side, counts in zip(quantities.SIDES, sums, strict=True):
            blocks |= {f"{side} {heights.lowest + i}": n for i, n in enumerate(counts) if n.any()}
    next_ns = np.append(blocks["first_ns"][1:], OPEN_NS)
    is_closed = closes[time_ns.searchsorted(blocks["time_ns"])]
    return blocks | {"judged_ns": np.where(is_closed, blocks["time_ns"], next_ns)}


def _changes_state(rows: Table, marks_ns: Sequence[int]) -> BoolArray:
    voltage_kv = column(rows, "voltage_rms_kv")
    before_kv = previous(voltage_kv, np.nan)
    changes = (voltage_kv > 2 * before_kv + 1) | (before_kv > 2 * voltage_kv + 1)
    for state in (np.searchsorted(marks_ns, rows["time_ns"], "right"), np.isnan(voltage_kv)):
        changes |= changed(state)
    for name in rows.keys() & _STATES:
        changes |= changed(column(rows, name, 0))
    return changes


def _rise(time_ns: IntArray, activity: FloatArray, lengths_ns: IntArray) -> FloatArray:
    """Of each row above the two blocks before the last, in ln."""
    logs = np.log(np.where(activity > 0, activity, np.nan))
    start, end = (time_ns.searchsorted(time_ns - back * lengths_ns) for back in (3, 1))
    return logs - window_mean(logs, np.ones(len(logs)), start, end - 1)


def _summed(rows: Table, values: Table, starts: IntArray) -> Table:
    counts = np.diff(starts, append=size(rows))
    ends, blocks = starts + counts - 1, {}

    def mean(each: FloatArray, weights: FloatArray | float = 1.0) -> FloatArray:
        known = np.isfinite(each)
        total = np.add.reduceat(np.where(known, each, 0) * weights, starts)
        weight = np.add.reduceat(known * weights, starts)
        return total / np.where(weight > 0, weight, np.nan)

    for name in values.keys() & quantities.LEVELS:
        logs = np.log(np.where(values[name] > 0, values[name], np.nan))
        blocks[name] = np.fmax(np.exp(mean(logs)), 0 * np.fmax.reduceat(values[name], starts))
    for name in ("activity", "level", "held_level"):
        blocks[f"peak_{name}"] = np.fmax.reduceat(values[name], starts)
    means = {name: rows[name] for name in _MEANS if name in rows}
    means |= {name: values[name] for name in ("clear_pulses", "repeated") if name in values}
    if rows["pulsed"].any():
        means |= sector_scores(rows)
        blocks["band"] = np.fmax.reduceat(quantities.band_of(rows), starts)
    blocks |= {name: mean(each) for name, each in means.items()}
    blocks |= {name: column(rows, name, 0)[starts] for name in _STATES}

    # By the trapezoidal rule, a row stands for half of the time to each neighbour in its block.
    weights = values["hours"] + np.append(values["hours"][1:], 0.0)
    weights[ends] = np.where(counts > 1, values["hours"][ends], 1.0)
    for name, stress in quantities.stresses_of(rows).items():
        blocks[f"mean_{name}"], blocks[f"last_{name}"] = mean(stress, weights), stress[ends]
        if name in _EXPONENTS and counts.max() > 1:
            known = np.where(np.isnan(stress), 0.0, weights)
            shares = known / np.maximum(np.add.reduceat(known, starts), 1e-300).repeat(counts)
            scale = (
                stress if name == "temperature" else np.log(np.where(stress > 0, stress, np.nan))
            )
            points = two_points(scale, shares, starts, _EXPONENTS[name])
            parts = ("low", "high", "low_share", "high_share")
            blocks |= {f"{part}_{name}": each for part, each in zip(parts, points, strict=True)}
    kept = {name: each for name, each in blocks.items() if not np.isnan(each).all()}
    time_ns = rows["time_ns"]
    return {"time_ns": time_ns[ends], "first_ns": time_ns[starts], "rows": 1.0 * counts, **kept}
