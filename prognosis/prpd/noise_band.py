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

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step
from prognosis.prpd.histogram import LEVELS_PER_OCTAVE, SECTORS

_ALL, _REPEATING, _EVEN = range(3)
_NEGATIVE = 1
_CANNOT_TELL = -1

# Among fewer pulses, chance leaves half of the cycle empty even in pure noise.
_FEWEST_PULSES = 20
# Chance makes the emptiest window of n even pulses fall short, by so many √n of the whole cycle:
# the means of the multinomial distribution, and for a half-cycle two standard deviations more.
_REPEATING_SHORTFALL, _EVEN_SHORTFALL = 1.45, 1.8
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


def noise_levels(counts: FloatArray, *, signed: bool = True) -> tuple[int | None, int | None]:
    """How many of the lowest magnitude levels are noise, for each of the two polarities.

    `counts[polarity, level, sector]` has `LEVELS_PER_OCTAVE` levels to a doubling of magnitude,
    and `SECTORS` equal sectors of the cycle. The answer is 0 where there is no band, and None
    where the pulses cannot tell. Without `signed`, all pulses must be in the first polarity.
    """
    first, second = _levels(counts)
    second = second if signed else first
    return first if first >= 0 else None, second if second >= 0 else None


@compiled
def _levels(counts: FloatArray) -> tuple[int, int]:
    levels = counts.shape[1]
    # `below[side, level]` holds the pulses of all lower levels, by sector.
    below, sums = np.zeros((2, levels + 1, SECTORS)), np.empty((2, levels, 3))
    totals, tops, wider = np.zeros(2), np.empty(2), np.empty(2)
    for side in range(2):
        for level in range(levels):
            for sector in range(SECTORS):
                below[side, level + 1, sector] = (
                    below[side, level, sector] + counts[side, level, sector]
                )
            own = sums[side, level]
            own[_ALL], own[_REPEATING], own[_EVEN] = _sums(below[side], level, level + 1)
            totals[side] += own[_ALL]
        tops[side] = wider[side] = _band(below[side], sums[side], _REPEATING, 1.0)
        # A band that favours one half-cycle looks like a weak band mixed with discharges. So it
        # must far outnumber what it leaves clear, and that must be discharges of both signs.
        if tops[side] <= 0:
            top = max(_band(below[side], sums[side], _REPEATING, _LOPSIDED_WEIGHT), 0)
            noise = _sums(below[side], 0, top)[_ALL]
            if top and noise >= _LOPSIDED_EXCESS * (totals[side] - noise):
                wider[side] = top
    if _keep_to_a_half(below[0], wider[0]) and _keep_to_a_half(below[1], wider[1]):
        tops = wider
    return _checked(below, sums, totals, tops, 0), _checked(below, sums, totals, tops, 1)


@step
def _checked(
    below: FloatArray, sums: FloatArray, totals: FloatArray, tops: FloatArray, own: int
) -> int:
    """A polarity's band, unless it could be discharges that have lost their sign."""
    other, top = 1 - own, int(tops[own])
    if totals[own] < _FEWEST_PULSES:
        return _CANNOT_TELL if totals[own] >= 0.5 else 0
    if top <= 0 or _keep_to_a_half(below[other], tops[other]):
        return top
    signs_tell = totals[other] >= _STRAY_SHARE * totals[own] or (
        totals[other] > 0 and _keep_to_a_half(below[own], tops[own])
    )
    narrowness = _narrowness(sums[own], top)
    if (signs_tell and narrowness > _NARROW) or (own == _NEGATIVE and narrowness > _NARROWER):
        return top
    return _band(below[own], sums[own], _EVEN, 1.0) or _CANNOT_TELL


@step
def _sums(below: FloatArray, low: int, high: int) -> tuple[float, float, float]:
    """In these levels: all pulses, those that repeat each half-cycle, and the even ones."""
    half = SECTORS // 2
    count, window, last = 0.0, 0.0, 0.0
    for sector in range(half):
        own = below[high, sector] - below[low, sector]
        last = own + below[high, sector + half] - below[low, sector + half]
        count, window = count + last, window + own
    repeating = even = count
    for sector in range(half):
        own = below[high, sector] - below[low, sector]
        opposite = below[high, sector + half] - below[low, sector + half]
        repeating = min(repeating, 2 * min(window, count - window))
        even = min(even, 3 * (last + own + opposite))
        window, last = window + opposite - own, own + opposite
    return count, max(repeating, 0.0), max(even, 0.0)


@step
def _band(below: FloatArray, sums: FloatArray, kind: int, weight: float) -> int:
    """The levels of one polarity up to the top of its noise of this kind, times `weight`.

    `_CANNOT_TELL` where noise prevails but makes no floor: it is too mixed with discharges, or
    above them.
    """
    levels = len(sums)
    shortfall = _EVEN_SHORTFALL if kind == _EVEN else _REPEATING_SHORTFALL
    all_seen, clear = 0.0, 0.0
    for level in range(levels):
        seen = weight * sums[level, kind]
        all_seen += sums[level, kind]
        clear += max(sums[level, _ALL] - seen - shortfall * math.sqrt(seen), 0.0)
    if all_seen < _FEWEST_PULSES / 4:
        return 0
    top, best, gain, buried, prevails = 0, -math.inf, 0.0, 0.0, False
    for level in range(levels):
        count, seen = sums[level, _ALL], weight * sums[level, kind]
        noise = min(count, seen + shortfall * math.sqrt(seen))
        gain += 2 * noise - count
        clear -= count - noise
        if 2 * noise <= count:
            buried += max(0.0, count - seen - shortfall * math.sqrt(count))
        elif gain > best:
            prevails |= gain >= _FEWEST_PULSES / 2
            if buried <= max(clear, _FEWEST_PULSES / 4):
                top, best = level + 1, gain
    together = _sums(below, 0, top)
    needed = max(_LEAST_NOISE_SHARE / weight * together[_ALL], weight * _FEWEST_PULSES / 2)
    if together[kind] < needed:
        return _CANNOT_TELL if prevails else 0
    # A band may grow fourfold, so a thin upper edge goes with it if a quarter of that is noise,
    # or if it has too few pulses to show that it is not.
    edge = sums[top, _ALL] if top < levels else 0.0
    if 0 < 4 * edge <= together[_ALL]:
        top += edge <= 4 * weight * sums[top, kind] + 2 * shortfall * math.sqrt(edge)
    return top


@step
def _narrowness(sums: FloatArray, top: int) -> float:
    """The largest share of the noise below `top` that lies within a factor of 2 in magnitude."""
    noise, fullest = 0.0, 0.0
    for level in range(top):
        octave = 0.0
        for lower in range(max(level + 1 - LEVELS_PER_OCTAVE, 0), level + 1):
            octave += sums[lower, _REPEATING]
        noise, fullest = noise + sums[level, _REPEATING], max(fullest, octave)
    return fullest / noise if fullest else 0.0


@step
def _keep_to_a_half(below: FloatArray, top: float) -> bool:
    """Whether most pulses above a band lie in one half-cycle, which shows their sign to be true."""
    count, repeating, _ = _sums(below, max(int(top), 0), len(below) - 1)
    return count - repeating > max(count / 2, _BEYOND_CHANCE * math.sqrt(count))
