"""The decline of negative discharges that comes before breakdown.

Di Lorenzo del Casale and Schifani, J. Phys. D 35 (2002) 33, sections 3 and 6. It is a fall of the
ratio of negative to positive pulses for which the negatives are to blame. The constants are tuned
on `benchmarks.accuracy`.
"""

from dataclasses import dataclass

import numpy as np

from monitor.condition.levels import ClearPulses, adjusted, joined, smoothed
from monitor.condition.timeline import STRAY_PULSES, Timeline
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.change_point import BINS, ONSETS, Prior, binned, fit_fall, onset_of
from prognosis.trend.windows import every_step, held, previous, window_mean

RULE = "negative_decline"
FEWEST_BLOCKS = 14
# The series is tested whenever the watch has grown by this share, and must pass twice in a row.
_TESTED_EVERY = 0.005
# A decline that can be seen has lowered ln(ratio), and ln(negative rate), by about this much.
_FALL = Prior(size=-0.5, size_sd=0.2, scatter=0.06)
_LOSS = Prior(size=-0.6, size_sd=0.3, scatter=0.1)
# The log Bayes factors that are asked of the two, since growing positives are no decline.
_EVIDENCE, _BLAME = 5.0, 2.2
# A fall of ln(ratio) below the first is none, and one below the second is not confirmed.
_SLIGHT_FALL, _LEAST_FALL = 0.1, 0.2
# The log odds that each unit of a fall adds, and those of a test that leaves an even chance.
_ODDS_PER_FALL, _EVEN_ODDS = 20.0, -5.0
# Polarities may fade unequally, so this share of the positives' own fall is no decline.
_UNEQUAL_FADING = 0.3
# The relative weight of an onset that is earlier than the class allows.
_TOO_EARLY = 0.02
# A decline that is well under way still goes unseen this often.
_LEAST_MISSED = 0.08
# A burst lasts for fewer bins than this, and stands so far above the scatter, in ln.
_BURST_BINS, _BURST = 5, 0.15
_RECENT_BLOCKS, _LONGEST_RECOVERY_H = 4, 144.0


@dataclass
class DeclineSeries:
    """For each block. Levels are logarithms; all are NaN until there is a baseline.

    `chance` is 1 while `declining`. `fall` is that of the ratio, and `loss` of the negative rate.
    `missing` is 1 or -1 where that polarity has next to no pulses.
    """

    declining: BoolArray
    ratio: FloatArray
    negative: FloatArray
    missing: FloatArray
    fall: FloatArray
    loss: FloatArray
    chance: FloatArray
    onset_h: FloatArray
    onset_sd_h: FloatArray
    chance_of_missing: FloatArray


def follow_decline(life: Timeline, clear: ClearPulses, earliest_share: float) -> DeclineSeries:
    """An onset before `earliest_share` of the age is unlikely. That bears only on its estimate."""
    rates = np.array([life["rate_pos_hz"], life["rate_neg_hz"]])
    # Half a pulse keeps a logarithm finite. A reading with no duration counts as a hundred pulses.
    least = 0.5 / life["rows"] / np.where(life.pulsed, 1.0, life["duration_s"])
    least = np.where(np.isnan(least), rates.sum(axis=0) / 200, least)
    counts = np.where(life.pulsed, clear.counts, rates)
    enough = life.usable & (counts.sum(axis=0) > STRAY_PULSES * life.pulsed)
    positive, negative = np.log(np.where(enough, counts + least, np.nan))
    ratio = negative - positive
    negative -= np.log(np.where(life.pulsed, life["duration_s"], 1.0))
    found = DeclineSeries(
        np.zeros(life.size, bool),
        smoothed(life, ratio, _RECENT_BLOCKS),
        smoothed(life, negative, _RECENT_BLOCKS),
        *np.full((7, life.size), np.nan),
    )
    if not enough.any():
        return found
    begun = np.zeros(life.size, bool)
    levels = adjusted(life, ratio, ratio=True)[0][0], adjusted(life, negative)[0][0]
    # Some of a corona's pulses always pass for the defect's, so like is compared with like.
    seen, likely = life.corona
    enough &= seen | ~likely
    for rows in (*life.epochs(enough & seen, RULE), *life.epochs(enough & ~seen, RULE)):
        start, half = np.zeros(len(rows), np.int64), np.arange(len(rows)) // 2
        lacking = (counts[:, rows] <= 2 * least[rows]) * np.array([[1.0], [-1.0]])
        share = window_mean(lacking.sum(axis=0), np.ones(len(rows)), start, half)
        found.missing[rows] = np.round(share)
        _test(life, found, begun, rows, levels, earliest_share)
    now = [smoothed(life, joined(life, each), _RECENT_BLOCKS) for each in levels]
    _latch(life, found, begun, now, enough)
    return found


def _test(
    life: Timeline,
    found: DeclineSeries,
    begun: BoolArray,
    rows: IntArray,
    levels: tuple[FloatArray, FloatArray],
    earliest_share: float,
) -> None:
    """Fill in one epoch. Until `_latch`, `fall` and `loss` count from before the onset."""
    hours = life.weight_h[rows]
    judged_h = hours.cumsum()
    due = every_step(judged_h, _TESTED_EVERY) & (np.arange(len(rows)) >= FEWEST_BLOCKS - 1)
    (ends,) = np.nonzero(due & (found.missing[rows] == 0))
    if not ends.size:
        return
    ratio, negative = (binned(each[rows], hours, ends) for each in levels)
    steady = np.sort(ratio[:, BINS // 4 : 3 * BINS // 4])
    usual, scatter = steady[:, BINS // 4], (steady[:, -4] - steady[:, 3]) / 2
    age_h = life.prior_age_h + life.at_h[rows[ends]]
    watched = 1 - (life.prior_age_h + life.at_h[rows[FEWEST_BLOCKS - 1]]) / np.maximum(age_h, 1e-9)
    # A decline shows if it began well after the watch, and if its fall stands out of the scatter.
    shows = np.clip(2 * watched - 0.5, 0, 1) * np.clip(-_FALL.size / (4 * scatter + 1e-9), 0, 1)
    chance, onset, onset_sd = np.zeros(len(ends)), np.full(len(ends), 0.75), np.zeros(len(ends))
    (hinted,) = np.nonzero(usual - ratio[:, -3:].mean(axis=1) > _SLIGHT_FALL)
    if hinted.size:
        earliest = 1 - (1 - earliest_share) * age_h[hinted] / judged_h[ends[hinted]]
        margin, onset[hinted], onset_sd[hinted] = _weigh(
            ratio[hinted], negative[hinted], ends[hinted] + 1, earliest
        )
        chance[hinted] = 1 / (1 + np.exp(np.minimum(_EVEN_ODDS - margin, 30)))
        passed = np.isin(np.arange(len(ends)), hinted[margin > 0])
        begun[rows[ends]] = passed & previous(passed, False)
    share = (np.arange(BINS) + 0.5) / BINS / onset[:, None]
    before = (share > 1 / 3) & (share < 1)
    tested = {
        "fall": (ratio * before).sum(axis=1) / before.sum(axis=1),
        "loss": (negative * before).sum(axis=1) / before.sum(axis=1),
        "chance": chance,
        "onset_h": np.interp(onset * judged_h[ends], judged_h, life.at_h[rows]),
        "onset_sd_h": onset_sd * judged_h[ends],
        "chance_of_missing": 1 - (1 - _LEAST_MISSED) * shows,
    }
    latest = ends.searchsorted(np.arange(ends[0], len(rows)), "right") - 1
    for name, values in tested.items():
        getattr(found, name)[rows[ends[0] :]] = values[latest]
    for name, level in zip(("fall", "loss"), levels, strict=True):
        own = np.full(life.size, np.nan)
        own[rows] = level[rows]
        getattr(found, name)[rows] -= smoothed(life, own, _RECENT_BLOCKS)[rows]
    begun[rows] &= found.fall[rows] > _SLIGHT_FALL


def _weigh(
    ratio: FloatArray, negative: FloatArray, blocks: IntArray, earliest: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The log odds of the weakest test that a decline must pass, and its onset with its doubt."""
    ratio, negative = _without_bursts(ratio, negative)
    fall = fit_fall(ratio, _FALL)
    # The negatives may begin to fall after the positives have begun to grow, and not before.
    later = fall.onsets.cumsum(axis=1)
    loss = fit_fall(negative, _LOSS, (fall.onsets + later / later.sum(axis=1)[:, None]) / 2)
    steady = np.arange(BINS) < onset_of(fall.onsets)[0][:, None] * BINS
    fifth = steady.sum(axis=1, keepdims=True) // 5
    low_ratio, low_negative = (
        np.take_along_axis(np.sort(np.where(steady, each, np.inf)), fifth, 1)[:, 0]
        for each in (ratio, negative)
    )
    # Both are lower than they have often been. The negatives make half of the fall, or a whole
    # decline by themselves, however fast the positives grow.
    depths = (
        low_ratio - ratio[:, -3:].max(axis=1) - _SLIGHT_FALL,
        low_negative - negative[:, -2:].mean(axis=1) - _SLIGHT_FALL,
        _UNEQUAL_FADING * np.minimum(loss.size - fall.size, 0) - fall.size - _LEAST_FALL,
        np.maximum(fall.size / 2, _FALL.size) - loss.size,
    )
    # Bins that share a block are not independent, and a short history leaves the wander unsure.
    evidence = fall.evidence * np.minimum(blocks / BINS, 1)
    margins = evidence - _EVIDENCE, loss.evidence - _BLAME, _ODDS_PER_FALL * np.min(depths, axis=0)
    timely = np.where(earliest[:, None] <= ONSETS, 1.0, _TOO_EARLY)
    return np.min(margins, axis=0), *onset_of(fall.onsets * timely)


def _without_bursts(ratio: FloatArray, negative: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Interference only adds pulses, so a brief rise of either polarity is cut off."""
    both = np.array([negative, negative - ratio])
    opened = both
    for extreme in (np.min, np.max):
        padded = np.pad(opened, ((0, 0), (0, 0), (_BURST_BINS // 2,) * 2), "edge")
        opened = extreme([padded[..., i : i + BINS] for i in range(_BURST_BINS)], axis=0)
    step = np.median(np.abs(np.diff(both)), axis=-1, keepdims=True)
    bursts = (both - opened > _BURST + 3 * step).any(axis=0)
    negative, positive = np.where(bursts, opened, both)
    return _without_outliers(negative - positive), _without_outliers(negative)


def _without_outliers(bins: FloatArray) -> FloatArray:
    """The median of each bin and its neighbours, and for the last the higher of two."""
    padded = np.hstack([bins[:, 1:2], bins, bins[:, -1:]])
    before, after = padded[:, :-2], padded[:, 2:]
    median = np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), bins))
    usual = 3 * np.median(np.abs(np.diff(bins)), axis=1, keepdims=True)
    return np.where(np.abs(bins - median) > usual, median, bins)


def _latch(
    life: Timeline, found: DeclineSeries, begun: BoolArray, now: list[FloatArray], known: BoolArray
) -> None:
    """A decline lasts until the negatives have been back for a while, and keeps its baseline."""
    dismissed = life.dismissals(RULE)
    for name in ("fall", "loss", "chance", "onset_h", "onset_sd_h", "chance_of_missing", "missing"):
        setattr(found, name, held(getattr(found, name), known))
    blocks, start = np.arange(life.size), 0
    while (starts := np.flatnonzero(begun[start:])).size:
        start += int(starts[0])
        fall, loss = (
            was[start] + each[start] - each
            for was, each in zip((found.fall, found.loss), now, strict=True)
        )
        back = (fall < _SLIGHT_FALL) & (loss < -_FALL.size) & (blocks > start)
        over = life.confirmed(back, 2 * life.wait_h(_LONGEST_RECOVERY_H / 2), known)
        end = int(np.append(over | (dismissed > dismissed[start]), True).argmax())
        own = slice(start, end)
        clearer = (begun & (life.epoch == life.epoch[start]))[own]
        found.declining[own], found.chance[own] = True, 1.0
        found.fall[own], found.loss[own] = fall[own], loss[own]
        for values in (found.onset_h, found.onset_sd_h, found.chance_of_missing):
            values[own] = held(values[own], clearer)
        start = end
