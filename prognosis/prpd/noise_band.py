"""Find a band of noise under the discharges of a PRPD pattern, with no settings.

Discharges of one polarity need a field of that polarity, so they leave one half of the cycle
empty, whatever the phase reference and the sensor's sign. Noise, even when the supply switches it
on and off, is the same half a cycle later, so every half-cycle holds half of it. At each
magnitude, the noise of a polarity is therefore twice the count in its emptiest half-cycle.

Discharges that have lost their sign also repeat every half-cycle. Where the signs are in doubt,
only what fills the whole cycle evenly is noise: three times the count in the emptiest sixth of the
cycle and the sixth opposite.

The floor is the magnitude that, with all below it called noise, gets the most pulses right.
"""

import math
from itertools import accumulate

import numpy as np

from prognosis.arrays import FloatArray

SECTORS = 12
LEVELS_PER_OCTAVE = 3
# The range of a 20-bit converter. The lowest level takes all that is smaller.
MOST_LEVELS = 60

_ALL, _REPEATING, _EVEN = range(3)
_NEGATIVE = 1

# Among fewer pulses, chance leaves half of the cycle empty even in pure noise.
_FEWEST_PULSES = 20
# Chance makes the emptiest window of n even pulses fall short, by so many √n of the whole cycle:
# the means of the multinomial distribution, and for a half-cycle two standard deviations more.
_SHORTFALL = {_REPEATING: 1.45, _EVEN: 1.8}
_BEYOND_CHANCE = 2.6
# A quarter of the discharges may have the wrong sign, which looks like a half of noise.
_LEAST_NOISE_SHARE = 0.6
# A polarity with less than this share of the other's pulses may be a signless sensor's strays.
_STRAY_SHARE = 0.05
# An uneven band has most of its pulses within a factor of 2. A signless sensor reports positive
# sizes, so negative pulses alone are a band too, if they are more alike than a cavity's.
_NARROW, _NARROWER = 1 / 2, 2 / 3
# A lopsided band has only half of its due in the emptiest half-cycle. It counts from the strength
# at which it would hide a change in the discharges.
_LOPSIDED_WEIGHT, _LOPSIDED_EXCESS = 2.0, 4


def _windows() -> FloatArray:
    """Columns that sum sectors: all, each half-cycle twice, each two opposite sixths thrice."""
    lag = (np.arange(SECTORS)[:, None] - np.arange(SECTORS)) % SECTORS
    halves = 2.0 * (lag < SECTORS // 2)
    thirds = 3.0 * (lag % (SECTORS // 2) < SECTORS // 6)
    return np.hstack([np.ones((SECTORS, 1)), halves, thirds[:, : SECTORS // 2]])


_WINDOWS = _windows()
_WINDOW_GROUPS = np.array([0, 1, 1 + SECTORS])


def noise_levels(counts: FloatArray, *, signed: bool = True) -> tuple[int | None, int | None]:
    """How many of the lowest magnitude levels are noise, for each of the two polarities.

    `counts[polarity, level, sector]` has `LEVELS_PER_OCTAVE` levels to a doubling of magnitude,
    and `SECTORS` equal sectors of the cycle. The answer is 0 where there is no band, and None
    where the pulses cannot tell. Without `signed`, the polarities are taken together.
    """
    if not signed:
        counts = np.stack([counts[0] + counts[1], np.zeros(counts.shape[1:])])
    sums = _sums(counts).transpose(0, 2, 1).tolist()
    totals = [sum(side[_ALL]) for side in sums]
    tops = [_band(counts[side], sums[side], _REPEATING) for side in (0, 1)]
    tops = _with_lopsided(counts, sums, tops)

    def levels(own: int, other: int) -> int | None:
        if totals[own] < _FEWEST_PULSES:
            return None if totals[own] else 0
        top = tops[own]
        if not top or _keep_to_a_half(counts[other, tops[other] or 0 :]):
            return top
        signs_tell = totals[other] >= _STRAY_SHARE * totals[own] or (
            totals[other] and _keep_to_a_half(counts[own, top:])
        )
        narrowness = _narrowness(sums[own][_REPEATING][:top])
        if (signs_tell and narrowness > _NARROW) or (own == _NEGATIVE and narrowness > _NARROWER):
            return top
        return _band(counts[own], sums[own], _EVEN) or None

    first = levels(0, 1)
    return first, levels(1, 0) if signed else first


def _with_lopsided(
    counts: FloatArray, sums: list[list[list[float]]], tops: list[int | None]
) -> list[int | None]:
    """Add a band that favours one half-cycle, as a weak band mixed with discharges seems to.

    So it must far outnumber what it leaves clear, and that must be discharges of both signs.
    """
    wider = list(tops)
    for side, pulses in enumerate(each[_ALL] for each in sums):
        top = tops[side] or _band(counts[side], sums[side], _REPEATING, _LOPSIDED_WEIGHT)
        if top and sum(pulses[:top]) >= _LOPSIDED_EXCESS * sum(pulses[top:]):
            wider[side] = top
    clear = (counts[side, top or 0 :] for side, top in enumerate(wider))
    return wider if wider != tops and all(map(_keep_to_a_half, clear)) else tops


def _sums(counts: FloatArray) -> FloatArray:
    """In place of the sectors: all pulses, those that repeat each half-cycle, and the even ones."""
    return np.minimum.reduceat(counts @ _WINDOWS, _WINDOW_GROUPS, axis=-1)


def _band(
    counts: FloatArray, sums: list[list[float]], kind: int, weight: float = 1.0
) -> int | None:
    """The levels of one polarity up to the top of its noise of this kind, times `weight`.

    None where noise prevails but makes no floor: it is too mixed with discharges, or above them.
    """
    pulses, seen, shortfall = sums[_ALL], sums[kind], _SHORTFALL[kind]
    if sum(seen) < _FEWEST_PULSES / 4:
        return 0
    seen = [weight * least for least in seen]
    noise = [
        min(count, least + shortfall * math.sqrt(least))
        for count, least in zip(pulses, seen, strict=True)
    ]
    top, best, gain, buried, clear = 0, -math.inf, 0.0, 0.0, sum(pulses) - sum(noise)
    prevails = False
    for level, count in enumerate(pulses):
        gain += 2 * noise[level] - count
        clear -= count - noise[level]
        if 2 * noise[level] <= count:
            buried += max(0.0, count - seen[level] - shortfall * math.sqrt(count))
        elif gain > best:
            prevails |= gain >= _FEWEST_PULSES / 2
            if buried <= max(clear, _FEWEST_PULSES / 4):
                top, best = level + 1, gain
    together = _sums(counts[:top].sum(axis=0)).tolist()
    needed = max(_LEAST_NOISE_SHARE / weight * together[_ALL], weight * _FEWEST_PULSES / 2)
    if together[kind] < needed:
        return None if prevails else 0
    # A band may grow fourfold, so a thin upper edge goes with it if a quarter of that is noise,
    # or if it has too few pulses to show that it is not.
    if top < len(pulses) and 4 * pulses[top] <= together[_ALL]:
        top += 0 < pulses[top] <= 4 * seen[top] + 2 * shortfall * math.sqrt(pulses[top])
    return top


def _narrowness(noise: list[float]) -> float:
    """The largest share of it that lies within a factor of 2 in magnitude."""
    below = [0.0] * LEVELS_PER_OCTAVE + list(accumulate(noise))
    fullest = max(high - low for low, high in zip(below, below[LEVELS_PER_OCTAVE:], strict=False))
    return fullest / below[-1] if fullest else 0.0


def _keep_to_a_half(counts: FloatArray) -> bool:
    """Whether most of these pulses lie in one half-cycle, which shows that their sign is true."""
    count, repeating, _ = _sums(counts.sum(axis=0)).tolist()
    return bool(count - repeating > max(count / 2, _BEYOND_CHANCE * math.sqrt(count)))


def noise_floors(
    counts: FloatArray, q_edges: FloatArray, *, signed: bool = True
) -> tuple[float | None, float | None]:
    """The magnitudes below which positive, and negative, pulses of a PRPD matrix are noise.

    The rows of `counts` divide the cycle evenly, and `q_edges` are the rising, signed edges of its
    columns. A floor is 0 where there is no band, and None where the pulses cannot tell.
    """
    top = math.ceil(LEVELS_PER_OCTAVE * math.log2(float(np.abs(q_edges).max())))
    tops = 2 ** (np.arange(top - MOST_LEVELS + 1, top + 1) / LEVELS_PER_OCTAVE)
    by_sector = _shares(np.linspace(0, 1, len(counts) + 1), np.linspace(0, 1, SECTORS + 1)) @ counts
    by_level = _shares(q_edges, np.concatenate([-tops[::-1], [0], tops])) @ by_sector.T
    sides = np.stack([by_level[MOST_LEVELS:], by_level[MOST_LEVELS - 1 :: -1]])
    positive, negative = (
        levels and float(tops[levels - 1]) for levels in noise_levels(sides, signed=signed)
    )
    return positive, negative


def _shares(edges: FloatArray, new_edges: FloatArray) -> FloatArray:
    """The share of each bin, in columns, that falls in each new bin, in rows."""
    below = np.clip((new_edges[:, None] - edges[:-1]) / np.diff(edges), 0, 1)
    return np.diff(below, axis=0)
