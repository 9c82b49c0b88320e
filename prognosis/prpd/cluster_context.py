"""Where a compact cluster may lie, and what the pulses round a fitted one say of it."""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.cluster_fit import (
    HALF,
    HEIGHT,
    LEVEL,
    PHASE,
    PULSES,
    WIDTH,
)
from prognosis.prpd.compiling import compiled, step
from prognosis.prpd.histogram import LEVELS_PER_OCTAVE, PHASES, SECTORS

SIGMAS = 4.5
# Streamers at the other peak are at least 1.6 times as large as corona's pulses.
STREAMER_LEVELS = 2
# The two half-cycles of a defect or a noise band differ by this share, beyond chance.
_UNLIKE = 0.2
# Beside a normal cluster there are 0.15 times as many pulses as in its middle.
_THIN = 0.45


@compiled
def plainest_excess(sectors: FloatArray) -> tuple[int, int, int]:
    """The polarity, middle edge and middle level of the plainest excess of 60° by one octave."""
    levels = sectors.shape[1]
    # With four spare rows at either end.
    windows, halves = np.zeros((2, levels + 8, SECTORS)), np.zeros((2, SECTORS))
    for side in range(2):
        for level in range(levels):
            for edge in range(SECTORS):
                pair = sectors[side, level, edge] + sectors[side, level, edge - 1]
                halves[side, edge] += pair
                for row in range(level + 3, level + 6):
                    windows[side, row, edge] += pair
    best, found = SIGMAS, (-1, 0, 0)
    for side in range(2):
        for edge in range(SECTORS):
            across = (edge + SECTORS // 2) % SECTORS
            own_half, twin_half = 0.0, 0.0
            for turn in range(-2, 3, 2):
                here, there = (edge + turn) % SECTORS, (across + turn) % SECTORS
                own_half += halves[side, here] - halves[side, there]
                twin_half += halves[1 - side, there]
            for row in range(4, levels + 4 if halves[side, edge] >= best**2 else 0):
                own, same = windows[side, row, edge], windows[side, row, across]
                if own - same < best**2:
                    continue
                twin = windows[1 - side, row, across]
                rate = (max(own_half - own + same, 0.0) + 10) / (twin_half - twin + 10)
                under = same + rate * twin
                variance = own + same + rate**2 * (twin + 1) + (_UNLIKE * under) ** 2
                sigmas = (own - under) / math.sqrt(variance)
                if sigmas > best and _round_it(windows, side, edge, row, rate) < 0.7 * (
                    own - under
                ):
                    best, found = sigmas, (side, edge, row - 4)
    return found


@step
def _round_it(windows: FloatArray, side: int, edge: int, row: int, rate: float) -> float:
    """The excess in the four windows round this one."""
    excess = 0.0
    for turn, rise in ((2, 0), (-2, 0), (0, 3), (0, -3)):
        here, across = (edge + turn) % SECTORS, (edge + turn + SECTORS // 2) % SECTORS
        under = windows[side, row + rise, across] + rate * windows[1 - side, row + rise, across]
        excess += max(windows[side, row + rise, here] - under, 0.0)
    return excess


@compiled
def is_a_peak(counts: FloatArray, first: int, spot: FloatArray) -> bool:
    """Whether pulses thin out from the spot both ways in phase, and one way on any line.

    At a cloud's corner, or in a stretch of a band or an arc, they do not.
    """
    round_it, cells = np.zeros((3, 3)), np.zeros((3, 3))
    for row in range(len(counts)):
        rise = round((row - spot[LEVEL]) / max(2.4 * spot[HEIGHT], 1.0))
        for column in range(-HALF // 2, HALF + HALF // 2 if abs(rise) <= 1 else -HALF):
            turn = round((column - spot[PHASE]) / max(2.4 * spot[WIDTH], 1.0))
            if abs(turn) <= 1:
                box = rise + 1, turn + 1
                cells[box] += 1
                round_it[box] += (counts[row, (first + column) % PHASES] - round_it[box]) / cells[
                    box
                ]
    for rise, turn in ((0, 0), (0, 1), (0, 2), (1, 0)):
        if min(round_it[rise, turn], round_it[2 - rise, 2 - turn]) > _THIN * round_it[1, 1]:
            return False
    return bool(max(round_it[1, 0], round_it[1, 2]) < round_it[1, 1])


@compiled
def larger_opposite(counts: FloatArray, first: int, spot: FloatArray) -> tuple[int, float]:
    """The polarity and level at which larger pulses opposite most exceed those beside them."""
    best, larger = 1.0, (-1, 0.0)
    reach = int(1.5 * spot[WIDTH]) + 1
    middle = first + int(spot[PHASE] + 0.5)
    for other in range(2):
        for level in range(int(spot[LEVEL] + STREAMER_LEVELS + 0.5), counts.shape[1]):
            seen, under = 0.0, 0.0
            for row in range(level - 1, min(level + 2, counts.shape[1])):
                for offset in range(-reach, reach + 1):
                    seen += counts[other, row, (middle + offset) % PHASES]
                    beside = offset + (reach if offset > 0 else -reach - 1)
                    under += counts[other, row, (middle + beside) % PHASES]
            sigmas = (seen - under) / math.sqrt(seen + under + 1)
            if sigmas > best:
                best, larger = sigmas, (other, float(level))
    return larger


@compiled
def has_twin(counts: FloatArray, found: FloatArray, first: int, spot: FloatArray) -> bool:
    """Whether the pulses opposite, above those at other phases, are a cluster of the same shape.

    That is a floating part, or a cavity in which one polarity is dying out.
    """
    like, unlike, offset = 1e-300, 0.0, 0.0
    for side in range(2):
        for row in range(counts.shape[1]):
            apart = abs(row - spot[LEVEL]) - 2 * spot[HEIGHT] - 1
            for column in range(HALF if apart <= LEVELS_PER_OCTAVE else 0):
                cell = side, row, (first + column) % PHASES
                count = counts[cell] - found[cell]
                turn = (column - spot[PHASE]) / (spot[WIDTH] + 0.5)
                if apart <= 0 and abs(turn) <= 3:
                    like, offset = like + count, offset + count * turn
                else:
                    unlike += count
    centred = abs(offset) <= 0.4 * like + 2.5 * math.sqrt(like)
    return like >= 2 and like >= 3 * unlike and centred


@compiled
def peaking_with(counts: FloatArray, first: int, spot: FloatArray) -> float:
    """Pulses of other sizes that peak at the same phase, as a share of those of the spot."""
    peaking, over = 0.0, 0.0
    for row in range(len(counts)):
        apart = abs(row - spot[LEVEL]) - 2 * spot[HEIGHT] - 0.5
        if apart <= 0:
            continue
        near, beside = _near_and_beside(counts[row], first, spot[PHASE], max(spot[WIDTH], 3.5))
        peaking += max(near - 1.5 * beside - 0.5 * math.sqrt(near), 0.0)
        if row > spot[LEVEL] and apart <= LEVELS_PER_OCTAVE:
            near, beside = _near_and_beside(counts[row], first, spot[PHASE], 2 * spot[WIDTH] + 1)
            over += near - 2 * beside
    return float(max(peaking, over) / spot[PULSES])


@step
def _near_and_beside(
    counts: FloatArray, first: int, phase: float, reach: float
) -> tuple[float, float]:
    """A level's pulses within `reach` of a phase, and in the fuller such window next to that."""
    before, near, after = 0.0, 0.0, 0.0
    for column in range(HALF):
        count, turn = counts[(first + column) % PHASES], (column - phase) / reach
        before += count * (-3 <= turn < -1)
        near += count * (-1 <= turn < 1)
        after += count * (1 <= turn < 3)
    return near, max(before, after)
