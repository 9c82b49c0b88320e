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
_WEAKEST, _STRONGEST = 0.25, 2.0
# A line with this share of other pulses under it may be a chance peak of those.
_MIXED = 0.1
# A bin with less than this share of a line's fullest is not worth the discharges in it.
_EDGE = 0.004
_FEW = 10.0
# The pulses that a defect may have in a cell where none is seen beside it.
_STRAY = 0.003


def take_lines(counts: FloatArray, taken: FloatArray) -> int:
    """Move the lines' pulses from `counts` to `taken`, and count the lines: -1 for a mere hint."""
    best, clearest, scores = _find(counts)
    if best < _SURE:
        return -1 if best else 0
    lines = _cover(clearest, scores, covered := np.zeros(_PERIOD))
    # More than two in a period are the columns of a coarse matrix, which hold the discharges too.
    if not 0 < lines <= 2:
        return 0
    _take(counts, taken, covered)
    return 6 * lines


@compiled
def _find(counts: FloatArray) -> tuple[float, FloatArray, FloatArray]:
    """The best score, the pulses that gave it, and the score of each place in a period."""
    above, clearest = np.zeros((2, PHASES + 6)), np.zeros((2, PHASES + 6))
    scores, best = np.zeros(_PERIOD), 0.0
    # From the top down, since a noise band would drown the lines in the sum of all levels.
    for level in range(counts.shape[1] - 1, -1, -1):
        for side in range(2):
            for phase in range(PHASES):
                above[side, phase + 3] += counts[side, level, phase]
        score = 0.0 if level % LEVELS_PER_OCTAVE else _score(above, scores)
        if score > max(best, _HINTED):
            best, clearest = score, above.copy()
    return best, clearest, scores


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


@compiled
def _cover(above: FloatArray, scores: FloatArray, covered: FloatArray) -> int:
    """Mark the bins of one period that the lines cover, and count those lines."""
    lines = 0
    for place in range(_PERIOD):
        if scores[place] < _HINTED:
            continue
        # A line's shape shows best where nothing else lies.
        shape = np.zeros(7)
        for side in range(2):
            for at in range(place, PHASES, _PERIOD):
                row = above[side, at : at + 7]
                peak = row[2] + row[3] + row[4]
                weight = (peak / (peak + 10 * (row[0] + row[6]) + 1)) ** 8
                for offset in range(7):
                    shape[offset] += weight * row[offset]
        if max(shape[1], shape[2]) <= shape[3] > max(shape[4], shape[5]):
            lines, beside = lines + 1, (shape[0] + shape[6]) / 2
            for offset in range(1, 6):
                if shape[offset] > beside * (1 + _UNEVEN) + _EDGE * (shape[3] - beside):
                    covered[(place + offset - 3) % _PERIOD] = 1
    return lines


@compiled
def _take(counts: FloatArray, taken: FloatArray, covered: FloatArray) -> None:
    """Take every line. Among other pulses, a line is believed as far as it is like the rest."""
    levels = counts.shape[1]
    firsts = [at for at in range(PHASES) if covered[at % _PERIOD] > covered[(at - 1) % _PERIOD]]
    shares, seen = np.zeros((len(firsts), 2, levels)), np.zeros((len(firsts), 2, levels))
    totals, sizes, clean = np.zeros(len(firsts)), np.zeros(levels + 2), 1e-100
    for line in range(len(firsts)):
        for side in range(2):
            _line(counts[side], covered, firsts[line], seen[line, side], shares[line, side])
            for level in range(levels):
                share, count = shares[line, side, level], seen[line, side, level]
                totals[line] += share * count
                sizes[level + 1] += share**8 * count
                clean += share**8 * count
    usual = _median(totals)
    for line in range(len(firsts)):
        for side in range(2):
            pulses, under = _own_and_under(seen[line, side], shares[line, side])
            other, under_other = _own_and_under(seen[line, 1 - side], shares[line, 1 - side])
            has_other_sign = other >= (1 - _WEAKEST) * usual and under_other < under
            mixed = under > _MIXED * pulses
            if mixed and (pulses < _WEAKEST * usual or has_other_sign):
                continue
            for level in range(levels):
                share, count = shares[line, side, level], seen[line, side, level]
                if share < 1 - _MIXED:
                    fullest = max(sizes[level] / 2, sizes[level + 1], sizes[level + 2] / 2)
                    share = min(share, _STRONGEST * usual * fullest / clean / (count + 1e-100))
                _move(counts[side, level], taken[side, level], covered, firsts[line], share)


@step
def _move(
    counts: FloatArray, taken: FloatArray, covered: FloatArray, phase: int, share: float
) -> None:
    while share and covered[phase % _PERIOD]:
        taken[phase % PHASES] += counts[phase % PHASES] * share
        counts[phase % PHASES] *= 1 - share
        phase += 1


@step
def _own_and_under(seen: FloatArray, shares: FloatArray) -> tuple[float, float]:
    """A line's pulses, and the others that are mixed with them."""
    own, under = 0.0, 0.0
    for level in range(len(seen)):
        own += shares[level] * seen[level]
        under += shares[level] * seen[level] * (1 - shares[level])
    return own, under


@step
def _median(values: FloatArray) -> float:
    least = math.inf
    for value in values:
        smaller = 0
        for other in values:
            smaller += other <= value
        least = min(least, value if 2 * smaller > len(values) else math.inf)
    return least


@step
def _line(
    counts: FloatArray, covered: FloatArray, first: int, seen: FloatArray, shares: FloatArray
) -> None:
    """Fill in the pulses of each level at a line's phases, and the line's share of them.

    Its sizes are a bell, fitted to the run of levels in which it stands out most.
    """
    levels, end = len(counts), first
    while covered[end % _PERIOD]:
        end += 1
    before = first - 1 if covered[(first - 2) % _PERIOD] else first - 2
    after = end if covered[(end + 1) % _PERIOD] else end + 1
    beside, under = np.zeros(levels + 2), np.empty(levels)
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
    for level in range(levels if best >= 1 else 0):
        bell = math.exp(-0.5 * (level - mean) ** 2 / variance) / math.sqrt(2 * math.pi * variance)
        share = pulses * bell / (pulses * bell + under[level] + _STRAY)
        # Where the pulses are many, the excess itself is surer than the bell.
        if seen[level]:
            sure = seen[level] / (seen[level] + _FEW) * min(10 * share, 1.0)
            share += sure * (max(1 - under[level] / seen[level], 0.0) - share)
        shares[level] = share
