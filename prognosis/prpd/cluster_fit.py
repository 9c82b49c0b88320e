"""Fit one compact cluster among the other pulses of a half-cycle.

A defect in the insulation discharges in both half-cycles, in much the same shape, and noise
repeats. So the other half-cycle shows what lies under a cluster. A half-cycle is fitted, by
expectation maximisation, as the sum of four parts: a bell in phase and in log magnitude; the other
half's pulses of the same sign; those of the other sign, at any rate and gain; and a rest that is
flat in phase. A cell's share of the cluster is the bell's share of that sum.
"""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step
from prognosis.prpd.histogram import LEVELS_PER_OCTAVE, PHASES

HALF = PHASES // 2
# The most that corona spreads, as standard deviations in phase bins and in levels: 21°, and 32 %.
WIDEST, _TALLEST = 21 * PHASES / 360, 0.32 * LEVELS_PER_OCTAVE / math.log(2)
# The entries of a fit. The phase counts bins from the half-cycle's first. `SPREAD` is the width or
# height as a multiple of corona's most, `UNDER` counts the other pulses under the cluster, `REST`
# those of the flat part, and `TILT` correlates size with phase.
PULSES, PHASE, WIDTH, LEVEL, HEIGHT, SPREAD, UNDER, REST, TILT, KURTOSIS, BEND = range(11)

# One half-cycle's pulses are at most four times as large as the other's.
_MOST_SHIFT = 2.0 * LEVELS_PER_OCTAVE
_ROUNDS = 13
_BELL_AREA = 2.373
_BINS = np.arange(float(HALF))


@compiled
def fit_cluster(
    counts: FloatArray,
    found: FloatArray,
    side: int,
    first: int,
    phase: float,
    level: float,
    arched: bool,
) -> FloatArray:
    """Fit the half-cycle from bin `first`, and put the cluster in `found`.

    The pulses of an `arched` cluster may be smaller at its flanks, as they follow the voltage.
    """
    levels = counts.shape[1]
    same, twin, sums = _opposite(counts, found, side, first)
    seen, own, flats = np.empty((levels, HALF)), np.zeros((levels, HALF)), np.zeros(levels)
    fit, along, middle = np.zeros(BEND + 1), np.empty(HALF), np.empty(HALF)
    for row in range(levels):
        for column in range(HALF):
            seen[row, column] = counts[side, row, _turned(first + column)]
            fit[PULSES] += seen[row, column] / 2
            flats[row] += seen[row, column] / (50 * HALF)
    fit[PHASE], fit[LEVEL] = phase, level
    fit[WIDTH], fit[HEIGHT] = WIDEST / 2, _TALLEST / 2
    twin_rate, same_rate, shift = fit[PULSES] / sums[1], 1.0, 0.0
    for turn in range(2 * _ROUNDS if arched else _ROUNDS):
        area = fit[PULSES] / (_BELL_AREA**2 * fit[WIDTH] * fit[HEIGHT])
        for column in range(HALF):
            offset = column - fit[PHASE]
            along[column] = area * _bell(offset / fit[WIDTH])
            middle[column] = fit[LEVEL] - fit[BEND] * (offset**2 - fit[WIDTH] ** 2)
        under = n_rest = n_same = n_twin = y_twin = 1e-100
        for row in range(levels):
            if not flats[row]:
                continue
            source = min(max(row + 1 - shift, 0.0), levels + 0.999)
            lower, part, steep = int(source), source - int(source), 1 / fit[HEIGHT]
            flat, twins, rest = flats[row] + 1e-100, 0.0, 1e-100
            for column in range(HALF):
                like = twin[lower, column] * (1 - part) + twin[lower + 1, column] * part
                like, repeat = twin_rate * like, same_rate * same[row, column]
                spot = along[column] * _bell((row - middle[column]) * steep)
                inverse = 1 / (spot + repeat + like + flat)
                each = seen[row, column] * inverse
                own[row, column] = each * spot
                under, n_same = under + each * spot * (1 - spot * inverse), n_same + each * repeat
                twins, rest = twins + each * like, rest + each * flat
            n_twin, y_twin, n_rest = n_twin + twins, y_twin + twins * row, n_rest + rest
            flats[row] = rest / HALF
        _describe(own, fit, arched)
        fit[UNDER], fit[REST] = under, n_rest
        same_rate, twin_rate = n_same / sums[0], n_twin / sums[1]
        shift = min(max(y_twin / n_twin - sums[2] / sums[1], -_MOST_SHIFT), _MOST_SHIFT)
        if turn > 2 and fit[SPREAD] > 1.5:
            break
    for row in range(levels):
        for column in range(HALF):
            found[side, row, _turned(first + column)] = min(own[row, column], seen[row, column])
    return fit


@step
def _describe(cluster: FloatArray, fit: FloatArray, arched: bool) -> None:
    """Enter the moments of a cluster in `fit`."""
    n = x = xx = y = yy = xy = uu = uy = 1e-100
    phase = fit[PHASE]
    for row in range(len(cluster)):
        for column in range(HALF):
            count, offset = cluster[row, column], _BINS[column] - phase
            n, x, xx = n + count, x + count * offset, xx + count * offset**2
            y, yy, xy = y + count * row, yy + count * row**2, xy + count * offset * row
            uu, uy = uu + count * offset**4, uy + count * offset**2 * row
    u, level = xx / n, y / n
    covariance = uy / n - u * level
    bend = max(-covariance / (uu / n - u * u + 1), 0.0) * arched
    fit[PULSES], fit[PHASE], fit[LEVEL], fit[BEND] = n, phase + x / n, level, bend
    fit[WIDTH] = math.sqrt(max(u - (x / n) ** 2, 0.1))
    fit[HEIGHT] = math.sqrt(max(yy / n - level**2 + bend * covariance, 0.15))
    fit[KURTOSIS] = uu / n / u**2
    fit[TILT] = (xy - x * level) / n / (fit[WIDTH] * fit[HEIGHT])
    # The height of a level is no spread of the pulses.
    fit[SPREAD] = max(fit[WIDTH] / WIDEST, math.sqrt(fit[HEIGHT] ** 2 - 1 / 12) / _TALLEST)


@step
def _turned(phase: int) -> int:
    return phase - PHASES if phase >= PHASES else phase


@step
def _opposite(
    counts: FloatArray, found: FloatArray, side: int, first: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The other half-cycle's pulses of the same sign and of the other, smoothed over phase.

    The other sign has an empty level at either end. The sums are the pulses of each sign, and the
    levels of the other's.
    """
    levels = counts.shape[1]
    same, twin, sums = np.empty((levels, HALF)), np.zeros((levels + 2, HALF)), np.full(3, 1e-100)
    raw = np.zeros((2, HALF + 6))
    for row in range(levels):
        for column in range(HALF):
            here = _turned(first + column)
            across = _turned(here + HALF)
            raw[0, column + 3] = counts[side, row, across] - found[side, row, across]
            raw[1, column + 3] = counts[1 - side, row, across] - found[1 - side, row, across]
            # What repeats in the other sign, even unevenly, is noise and no twin.
            raw[1, column + 3] -= 1.5 * counts[1 - side, row, here]
        repeats, twins = 0.0, 0.0
        for column in range(HALF):
            repeat, like = 0.0, 0.0
            for near in range(7):
                repeat += raw[0, column + near] * (4 - abs(near - 3)) / 16
                like += raw[1, column + near] * (4 - abs(near - 3)) / 16
            same[row, column], twin[row + 1, column] = repeat, max(like, 0.0)
            repeats, twins = repeats + repeat, twins + max(like, 0.0)
        sums[0], sums[1], sums[2] = sums[0] + repeats, sums[1] + twins, sums[2] + twins * row
    return same, twin, sums


@step
def _bell(sigmas: float) -> float:
    """Student's t with 15 degrees of freedom: real clusters have longer tails than a normal."""
    return 1 / (1 + sigmas * sigmas * (1 / 13)) ** 8
