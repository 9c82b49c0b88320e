"""The narrow lines that a converter's switching draws every 60° or 30°.

Discharges wait for a first electron, so they spread over tens of degrees, and they have two
clusters a cycle. Five narrow peaks at steps of 60° are therefore a converter. What lies under a
line is interpolated from the phases beside it.
"""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step
from prognosis.prpd.histogram import LEVELS_PER_OCTAVE, PHASES

_PERIOD = PHASES // 6
# Each of the six places adds its peak's height in standard deviations, up to `_MOST_SIGMAS`. So
# four peaks are never enough, however clear.
_MOST_SIGMAS, _SURE, _HINTED = 3.0, 13.0, 11.0
# Broad clusters and coarse phase steps make a pattern uneven by this share, beyond chance.
_UNEVEN = 0.25
# The valves of a bridge couple unequally into a sensor, and a line may have both signs.
_WEAKEST = 0.25
_FEW = 10.0
# The pulses that a defect may have in a cell where none is seen beside it.
_STRAY = 0.003


@compiled
def take_lines(counts: FloatArray, taken: FloatArray) -> int:
    """Move the lines' pulses from `counts` to `taken`, and count the lines: -1 for a mere hint."""
    levels = counts.shape[1]
    above, folded = np.zeros((2, PHASES + 6)), np.zeros(_PERIOD)
    scores, best = np.zeros(_PERIOD), 0.0
    # From the top down, since a noise band would drown the lines in the sum of all levels.
    for level in range(levels - 1, -1, -1):
        for side in range(2):
            for phase in range(PHASES):
                above[side, phase + 3] += counts[side, level, phase]
        score = 0.0 if level % LEVELS_PER_OCTAVE else _score(above, scores)
        if score > best:
            best = score
            for place in range(_PERIOD):
                folded[place] = 0.0
                for phase in range(place + 3, PHASES + 3, _PERIOD):
                    folded[place] += above[0, phase] + above[1, phase]
    if best < _SURE:
        return -1 if best >= _HINTED else 0
    covered = np.zeros(_PERIOD)
    lines, usual = _cover(folded, scores, covered)
    for first in range(PHASES):
        if lines and covered[first % _PERIOD] and not covered[(first - 1) % _PERIOD]:
            for side in range(len(counts)):
                _take_line(counts[side], taken[side], covered, first, usual)
    return 6 * lines


@step
def _score(above: FloatArray, scores: FloatArray) -> float:
    """Raise each place's score to that of these pulses, which have 3 spare bins at either end."""
    for side in range(2):
        for spare in range(3):
            above[side, spare] = above[side, PHASES + spare]
            above[side, PHASES + 3 + spare] = above[side, 3 + spare]
    sigmas = np.full(PHASES, -_MOST_SIGMAS)
    for side in range(2):
        row = above[side]
        for at in range(PHASES):
            peak = row[at + 2] + row[at + 3] + row[at + 4]
            base = 0.75 * (row[at] + row[at + 1] + row[at + 5] + row[at + 6])
            variance = peak + 0.75 * base + (_UNEVEN * base) ** 2 + 1
            sigmas[at] = max(sigmas[at], (peak - base) / math.sqrt(variance))
    best = 0.0
    for place in range(_PERIOD):
        score = 0.0
        for phase in range(place, PHASES, _PERIOD):
            # The small term decides between levels at which all six are clear.
            score += min(sigmas[phase], _MOST_SIGMAS) + 1e-6 * sigmas[phase]
        scores[place], best = max(scores[place], score), max(best, score)
    return best


@step
def _cover(folded: FloatArray, scores: FloatArray, covered: FloatArray) -> tuple[int, float]:
    """Mark the bins of one period that the lines cover, and count those lines and their pulses.

    More than two are the columns of a coarse matrix, which hold the discharges too.
    """
    lines = 0
    for place in range(_PERIOD):
        before = max(folded[place - 2], folded[place - 1])
        after = max(folded[(place + 1) % _PERIOD], folded[(place + 2) % _PERIOD])
        if scores[place] >= _HINTED and before <= folded[place] > after:
            lines += 1
            for offset in range(-2, 3):
                covered[(place + offset) % _PERIOD] = 1
    between, bins = 0.0, 0
    for place in range(_PERIOD):
        if not covered[place]:
            between, bins = between + folded[place], bins + 1
    if not 0 < lines <= 2:
        return 0, 0.0
    pulses, between = 0.0, between / bins
    for place in range(_PERIOD):
        covered[place] *= folded[place] > between * (1 + _UNEVEN / 2) + 2 * math.sqrt(between)
        pulses += covered[place] * (folded[place] - between)
    return lines, pulses / (6 * lines)


@step
def _take_line(
    counts: FloatArray, taken: FloatArray, covered: FloatArray, first: int, usual: float
) -> None:
    """Take one polarity's excess in the run of levels where this line stands out most."""
    levels, end = len(counts), first
    while covered[end % _PERIOD]:
        end += 1
    before = first - 1 if covered[(first - 2) % _PERIOD] else first - 2
    after = end if covered[(end + 1) % _PERIOD] else end + 1
    seen, beside, under = np.zeros(levels), np.zeros(levels + 2), np.empty(levels)
    for level in range(levels):
        row = counts[level]
        for phase in range(first, end):
            seen[level] += row[phase % PHASES]
        beside[level + 1] = row[before] + row[first - 1] + row[end % PHASES] + row[after % PHASES]
    gain = best = count = total = squares = pulses = mean = variance = 0.0
    for level in range(levels):
        # Few pulses are better judged together with the levels next to them.
        near = (beside[level] + beside[level + 1] + beside[level + 2]) / 3
        near += (beside[level + 1] - near) * near / (near + _FEW)
        under[level] = near * (end - first) / 4
        if gain <= 0:
            gain = count = total = squares = 0.0
        excess = seen[level] - under[level]
        gain += excess / math.sqrt(1.5 * under[level] + (_UNEVEN * under[level]) ** 2 + 1) - 1
        excess = max(excess, 1e-9)
        count, total, squares = count + excess, total + excess * level, squares + excess * level**2
        if gain > best:
            best, pulses, mean = gain, count, total / count
            variance = squares / count - mean**2 + 0.3
    for level in range(levels if best >= 1 and pulses >= _WEAKEST * usual else 0):
        bell = math.exp(-0.5 * (level - mean) ** 2 / variance) / math.sqrt(2 * math.pi * variance)
        share = pulses * bell / (pulses * bell + under[level] + _STRAY)
        # Where the pulses are many, the excess itself is surer than the bell.
        if seen[level]:
            sure = seen[level] / (seen[level] + _FEW) * min(10 * share, 1.0)
            share += sure * (max(1 - under[level] / seen[level], 0.0) - share)
        for phase in range(first, end):
            excess = counts[level, phase % PHASES] * share
            counts[level, phase % PHASES] -= excess
            taken[level, phase % PHASES] += excess
