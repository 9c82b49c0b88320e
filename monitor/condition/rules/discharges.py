"""`pd_level` and `pattern_change`."""

from collections.abc import Iterator

import numpy as np

from adapters.quantities.timestamps import NS_PER_H, format_time
from monitor.condition.diagnosis.phrases import change_note
from monitor.condition.levels import adjusted, smoothed
from monitor.condition.rules.finding import (
    CRITICAL,
    INFO,
    WARNING,
    Context,
    Finding,
    sentences,
    standing,
)
from monitor.condition.series.sectors import TRAITS
from monitor.condition.timeline import DAY_H, Timeline
from monitor.records.wording import minute, number
from prognosis.arrays import FloatArray, IntArray
from prognosis.trend.baseline import PAUSE_DEPTH
from prognosis.trend.windows import changed, held, previous, rows_back, window_max, window_mean

# An alert ends below this share of its limit, which is beyond ordinary scatter.
_BAND = 2**-0.5
# A level has gone once it has missed the next daily peak, and in a longer watch the next weekly
# one.
_WEEKLY_PEAK_H = 8 * 24.0
# A pattern is set against that of up to a month before, once so many blocks have shown it. It has
# changed at so many of their standard deviations, and its tolerance, for so many hours.
_PATTERN_H, _PATTERN_BLOCKS, _SIGMAS, _LASTING_H = 720.0, 20, 5.0, 72.0
# Patterns whose shares of noise or of foreign pulses differ by more than this differ for that,
# unless those are nearly all that is left.
_LIKE_SHARE = 0.1


def pd_level(context: Context) -> Iterator[Finding]:
    """Qm of either polarity reaches a limit that the user has set, above the noise."""
    life = context.life
    limits, level = life.limits, life["peak_level"]
    if np.isnan(limits).all():
        return
    known = life.on & ~context.shared & ~np.isnan(level)
    level = np.where(known, level, np.nan)
    reached = np.fmax(
        np.where(known, life["peak_held_level"], np.nan), _at_daily_peaks(life, level)
    )
    # A level that vanishes, or that other settings have lowered, has not recovered.
    first = held(level, changed(life.epoch) | np.isnan(previous(held(level), np.nan)))
    vanished = ~(level > 0)
    if context.trends:
        main = context.trends[0]
        vanished |= main.level < main.original - PAUSE_DEPTH
    lowered = np.where(
        changed(life.epoch), previous(held(level), np.nan) / np.fmax(first, 1e-300), 1
    )
    severity = np.zeros(life.size, np.int64)
    for grade, limit in zip((WARNING, CRITICAL), limits, strict=True):
        begins = reached >= limit
        scale = np.log(np.fmax(lowered, 1.0)).cumsum()
        high = level * np.exp(np.minimum(scale - held(scale, begins, 0.0), 600)) >= _BAND * limit
        tells = known & life.usable & ~vanished & context.like(high)
        low_h = (life.hours * tells).cumsum()
        low_h -= held(low_h, high, np.inf)
        wait_h = np.maximum(np.minimum(2 * life.at_h, DAY_H), life.wait_h(_WEEKLY_PEAK_H))
        gone = tells & (low_h > wait_h) & ~previous(high, True)
        severity[standing(begins, gone.copy)] = grade

    def message(block: int) -> str:
        has_qm = not np.isnan(np.fmax(life["qm_pos"], life["qm_neg"])[block]) or life.pulsed[block]
        limit = limits[int(severity[block] == CRITICAL), block]
        return sentences(
            f"{'Qm' if has_qm else 'The largest magnitude'} is "
            f"{context.magnitude(held(level)[block], block)}{context.operating_point(block)}. "
            f"The threshold is {context.magnitude(limit, block)}.",
            "A level that vanishes is no recovery, so check the sensor." * int(vanished[block]),
            context.source_note(block),
            context.advice(block, "locate the source"),
        )

    farewell = "Qm has stayed well below any threshold that is set."
    size = smoothed(life, np.where(life.usable, life["peak_level"], np.nan), 3)
    yield Finding("pd_level", severity, message, farewell, size=size)


def _at_daily_peaks(life: Timeline, level: FloatArray) -> FloatArray:
    """The level that each block shares with the same hours of the two days before."""
    at_h, slack_h = (life.time_ns - life.time_ns[0]) / NS_PER_H, DAY_H - 24
    for day_h in (24, 48):
        first = at_h.searchsorted(at_h - day_h - 2 * slack_h)
        last = at_h.searchsorted(at_h - day_h + 2 * slack_h, "right") - 1
        level = np.minimum(level, window_max(life["peak_level"] + 0 * level, first, last))
    return level


def pattern_change(context: Context) -> Iterator[Finding]:
    """A trait of the PRPD pattern has left what it was under like conditions."""
    life = context.life
    if "trait_0" not in life.blocks or "pattern_change" in life.settings.alerts.disabled:
        return
    traits = np.array([life[f"trait_{index}"] for index in range(len(TRAITS))])
    known = life.usable & np.isfinite(traits).all(axis=0)
    foreign = np.nansum([life[f"{n}_share"] for n in ("noise", "corona", "interference")], axis=0)
    shifts, since = np.zeros(traits.shape), np.zeros(life.size, np.int64)
    for rows in life.epochs(known, "pattern_change"):
        shifts[:, rows], since[rows] = _shifts(life, traits[:, rows], foreign[rows], rows)
    if (np.abs(shifts) >= 1).any():
        # Only now is it worth asking what the conditions explain.
        traits = adjusted(life, np.where(known, traits, np.nan))[0]
        for rows in life.epochs(known, "pattern_change"):
            others, _ = _shifts(life, traits[:, rows], foreign[rows], rows)
            shifts[:, rows] = np.minimum(np.abs(shifts[:, rows]), np.abs(others))
    novelty, wait_h = np.abs(shifts).max(axis=0), life.wait_h(_LASTING_H)
    known &= ~np.isnan(novelty)
    begins = life.confirmed(novelty >= 1, wait_h, known)
    stands = standing(begins, lambda: life.confirmed(novelty < _BAND, wait_h, known))

    def message(block: int) -> str:
        block = int(np.flatnonzero(begins[: block + 1])[-1])
        before, now = (context.diagnosis(each) for each in (since[block], block))
        return sentences(
            "The PRPD pattern has changed, most in "
            f"{TRAITS[np.abs(shifts[:, block]).argmax()][0]}. It lies at "
            f"{number(novelty[block], 2)} times the limit from the pattern up to "
            f"{minute(format_time(int(life.time_ns[since[block]])))} UTC.",
            change_note(before.source if before else None, now.source if now else None),
            "This can mark a new ageing phase or a new source. Compare the two patterns.",
        )

    farewell = "The PRPD pattern is back, or has lasted long enough to be the baseline."
    yield Finding("pattern_change", INFO * stands, message, farewell)


def _shifts(
    life: Timeline, traits: FloatArray, foreign: FloatArray, rows: IntArray
) -> tuple[FloatArray, IntArray]:
    """Of each trait from its baseline, as a share of the limit, and the baseline's last block."""
    at_h, ones = life.at_h[rows] - life.at_h[rows][0], np.ones(traits.shape[1])
    lag_h = np.minimum(at_h / 2, _PATTERN_H)
    start, end = (at_h.searchsorted(at_h - back * lag_h, "right") - 1 for back in (2, 1))
    mean, square, usual = (
        window_mean(x, ones + 0 * x, start, end) for x in (traits, traits**2, foreign)
    )
    recent = window_mean(traits, ones + 0 * traits, rows_back(3, len(ones)))
    limit = np.sqrt(1 + _SIGMAS**2 * np.maximum(square - mean**2, 0) / 3)
    comparable = (end + 1 >= _PATTERN_BLOCKS) & (
        (np.abs(foreign - usual) <= _LIKE_SHARE) | (foreign > 1 - _LIKE_SHARE / 5)
    )
    return np.where(comparable, (recent - mean) / limit, np.nan), rows[end]
