"""Corona: a narrow cluster of like pulses that has no twin half a cycle away.

A defect in the insulation discharges in both half-cycles, in much the same shape, and noise
repeats exactly. So the other half-cycle shows what lies under a cluster. A half-cycle is fitted,
by expectation maximisation, as the sum of four parts: a cluster that is normal in phase and in
log magnitude; the other half's pulses of the same sign; those of the other sign, at any rate and
gain; and a flat rest. A cell's share of corona is the cluster's share of that sum.
"""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step
from prognosis.prpd.histogram import LEVELS_PER_OCTAVE, PHASES, SECTORS

_HALF = PHASES // 2
_BINS = np.arange(float(_HALF))
# The most that corona spreads, as standard deviations in phase bins and in levels: 21°, and 32 %.
_WIDEST, _TALLEST = 21 * PHASES / 360, 0.32 * LEVELS_PER_OCTAVE / math.log(2)
_SIGMAS = 4.5
# The two half-cycles of a defect or a noise band differ by this share, beyond chance.
_UNLIKE = 0.2
# With this share of pulses peaking above and below it, a spot is a slice of a tall cluster.
_SLICE = 0.06
# Beside a normal cluster there are 0.15 times as many pulses as in its middle.
_THIN = 0.45
# The share of the pulses under a cluster that belong to other sources.
_MOST_UNDER = 0.29
# The pulses of a cavity grow as they wait for an electron, which correlates size with phase.
_MOST_TILT = 0.15
# The kurtosis of a bar is 1.8, and that of a normal cluster 3.
_FLAT_TOP = 2.3
_ROUNDS = 13
# Streamers at the other peak are at least 1.6 times as large, and at most half as many.
_STREAMER_LEVELS, _STREAMER_SHARE = 2, 0.5
# The entries of a fit.
_PULSES, _PHASE, _WIDTH, _LEVEL, _HEIGHT, _UNDER, _REST, _TILT, _KURTOSIS, _BEND = range(10)
_BELL_AREA = 2.373


def take_corona(counts: FloatArray, sectors: FloatArray, taken: FloatArray) -> int:
    """Move the plainest corona from `counts` to `taken`: 1 if there is one, -1 for a mere hint."""
    side, sector, level = _candidate(sectors)
    return _take(counts, taken, side, sector, level) if side >= 0 else 0


@compiled
def _take(counts: FloatArray, taken: FloatArray, side: int, sector: int, level: int) -> int:
    found, start = np.zeros(counts.shape), np.empty(_BEND + 1)
    first = (sector * PHASES // SECTORS - _HALF // 2) % PHASES
    across = (first + _HALF) % PHASES
    start[_PHASE], start[_LEVEL] = _HALF / 2 - 0.5, level
    spot = _fit(counts, found, side, first, start, False)
    if _spread(spot) > 1.3 or not _peaks(counts[side], first, spot):
        return 0
    start[_PHASE] = spot[_PHASE]
    other, start[_LEVEL] = _larger_opposite(counts, across, spot)
    if other >= 0:
        # Each cluster is mistaken for what lies under the other, until both are taken out.
        with_streamers = found.copy()
        _fit(counts, with_streamers, other, across, start, False)
        again = _fit(counts, with_streamers, side, first, spot, False)
        if _are_streamers(_fit(counts, with_streamers, other, across, start, False), again):
            spot, found = again, with_streamers
    if not _is_corona(spot, -1.0) or _has_twin(counts, found, across, spot):
        return 0
    sliced = _peaking_with(counts[side], first, spot)
    if sliced > _SLICE or not _is_corona(spot, 1.0):
        return -1 if sliced < 2 * _SLICE else 0
    _fit(counts, found, side, first, spot, True)
    for side in range(2):
        for level in range(counts.shape[1]):
            for phase in range(PHASES):
                taken[side, level, phase] += found[side, level, phase]
                counts[side, level, phase] -= found[side, level, phase]
    return 1


@compiled
def _candidate(sectors: FloatArray) -> tuple[int, int, int]:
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
    best, found = _SIGMAS, (-1, 0, 0)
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


@step
def _fit(
    counts: FloatArray, found: FloatArray, side: int, first: int, start: FloatArray, arched: bool
) -> FloatArray:
    """Fit the half-cycle from bin `first`, and put the cluster in `found`.

    The pulses of an `arched` cluster may be smaller at its flanks, as they follow the voltage.
    """
    levels = counts.shape[1]
    same, twin, sums = _opposite(counts, found, side, first)
    seen, own, flats = np.empty((levels, _HALF)), np.zeros((levels, _HALF)), np.zeros(levels)
    fit, along, middle = np.zeros(_BEND + 1), np.empty(_HALF), np.empty(_HALF)
    for row in range(levels):
        for column in range(_HALF):
            seen[row, column] = counts[side, row, _turned(first + column)]
            fit[_PULSES] += seen[row, column] / 2
            flats[row] += seen[row, column] / (50 * _HALF)
    fit[_PHASE], fit[_LEVEL] = start[_PHASE], start[_LEVEL]
    fit[_WIDTH], fit[_HEIGHT] = _WIDEST / 2, _TALLEST / 2
    twin_rate, same_rate, shift = fit[_PULSES] / sums[1], 1.0, 0.0
    for turn in range(2 * _ROUNDS if arched else _ROUNDS):
        area = fit[_PULSES] / (_BELL_AREA**2 * fit[_WIDTH] * fit[_HEIGHT])
        for column in range(_HALF):
            offset = column - fit[_PHASE]
            along[column] = area * _bell(offset / fit[_WIDTH])
            middle[column] = fit[_LEVEL] - fit[_BEND] * (offset**2 - fit[_WIDTH] ** 2)
        under = n_rest = n_same = n_twin = y_twin = 1e-100
        for row in range(levels):
            if not flats[row]:
                continue
            source = min(max(row + 1 - shift, 0.0), levels + 0.999)
            lower, part, steep = int(source), source - int(source), 1 / fit[_HEIGHT]
            flat, twins, rest = flats[row] + 1e-100, 0.0, 1e-100
            for column in range(_HALF):
                like = twin[lower, column] * (1 - part) + twin[lower + 1, column] * part
                like, repeat = twin_rate * like, same_rate * same[row, column]
                spot = along[column] * _bell((row - middle[column]) * steep)
                inverse = 1 / (spot + repeat + like + flat)
                each = seen[row, column] * inverse
                own[row, column] = each * spot
                under, n_same = under + each * spot * (1 - spot * inverse), n_same + each * repeat
                twins, rest = twins + each * like, rest + each * flat
            n_twin, y_twin, n_rest = n_twin + twins, y_twin + twins * row, n_rest + rest
            flats[row] = rest / _HALF
        _describe(own, fit, arched)
        fit[_UNDER], fit[_REST] = under, n_rest
        same_rate, twin_rate = n_same / sums[0], n_twin / sums[1]
        shift = y_twin / n_twin - sums[2] / sums[1]
        if turn > 2 and _spread(fit) > 1.5:
            break
    for row in range(levels):
        for column in range(_HALF):
            found[side, row, _turned(first + column)] = min(own[row, column], seen[row, column])
    return fit


@step
def _describe(cluster: FloatArray, fit: FloatArray, arched: bool) -> None:
    """Enter the moments of a cluster in `fit`."""
    n = x = xx = y = yy = xy = uu = uy = 1e-100
    phase = fit[_PHASE]
    for row in range(len(cluster)):
        for column in range(_HALF):
            count, offset = cluster[row, column], _BINS[column] - phase
            n, x, xx = n + count, x + count * offset, xx + count * offset**2
            y, yy, xy = y + count * row, yy + count * row**2, xy + count * offset * row
            uu, uy = uu + count * offset**4, uy + count * offset**2 * row
    u, level = xx / n, y / n
    covariance = uy / n - u * level
    bend = max(-covariance / (uu / n - u * u + 1), 0.0) * arched
    fit[_PULSES], fit[_PHASE], fit[_LEVEL], fit[_BEND] = n, phase + x / n, level, bend
    fit[_WIDTH] = math.sqrt(max(u - (x / n) ** 2, 0.1))
    fit[_HEIGHT] = math.sqrt(max(yy / n - level**2 + bend * covariance, 0.15))
    fit[_KURTOSIS] = uu / n / u**2
    fit[_TILT] = (xy - x * level) / n / (fit[_WIDTH] * fit[_HEIGHT])


@step
def _spread(fit: FloatArray) -> float:
    """As a multiple of the most that corona spreads. The levels' own height is no spread."""
    return float(max(fit[_WIDTH] / _WIDEST, math.sqrt(fit[_HEIGHT] ** 2 - 1 / 12) / _TALLEST))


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
    same, twin, sums = np.empty((levels, _HALF)), np.zeros((levels + 2, _HALF)), np.full(3, 1e-100)
    raw = np.zeros((2, _HALF + 6))
    for row in range(levels):
        for column in range(_HALF):
            here = _turned(first + column)
            across = _turned(here + _HALF)
            raw[0, column + 3] = counts[side, row, across] - found[side, row, across]
            raw[1, column + 3] = counts[1 - side, row, across] - found[1 - side, row, across]
            # What repeats in the other sign, even unevenly, is noise and no twin.
            raw[1, column + 3] -= 1.5 * counts[1 - side, row, here]
        repeats, twins = 0.0, 0.0
        for column in range(_HALF):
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


@step
def _peaks(counts: FloatArray, first: int, spot: FloatArray) -> bool:
    """Whether pulses thin out from the spot both ways in phase, and one way on any line.

    At a cloud's corner, or in a stretch of a band or an arc, they do not.
    """
    round_it, cells = np.zeros((3, 3)), np.zeros((3, 3))
    for row in range(len(counts)):
        rise = round((row - spot[_LEVEL]) / max(2.4 * spot[_HEIGHT], 1.0))
        for column in range(-_HALF // 2, _HALF + _HALF // 2 if abs(rise) <= 1 else -_HALF):
            turn = round((column - spot[_PHASE]) / max(2.4 * spot[_WIDTH], 1.0))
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


@step
def _is_corona(spot: FloatArray, caution: float) -> bool:
    """Whether it is compact by a margin of so many standard errors, and all that is one-sided."""
    return bool(
        spot[_PULSES] >= _SIGMAS**2 + max(caution, 0) * min(spot[_REST], 2 * _SIGMAS**2)
        and _spread(spot) * (1 + caution * math.sqrt(2 / spot[_PULSES])) <= 1
        and (caution < 0 or not _like_a_defect(spot))
        and spot[_UNDER] <= (_MOST_UNDER - caution * 0.06) * spot[_PULSES]
    )


@step
def _like_a_defect(spot: FloatArray) -> bool:
    """Whether a broad cluster grows with the phase like a cavity's, or is a floating part's bar."""
    width, error = spot[_WIDTH] / _WIDEST, 2 / math.sqrt(spot[_PULSES])
    tilted = width > 0.6 and spot[_TILT] > _MOST_TILT + error
    return bool(tilted or (width > 0.8 and spot[_KURTOSIS] < _FLAT_TOP))


@step
def _larger_opposite(counts: FloatArray, first: int, spot: FloatArray) -> tuple[int, float]:
    """The polarity and level at which larger pulses opposite most exceed those beside them."""
    best, larger = 1.0, (-1, 0.0)
    reach = int(1.5 * spot[_WIDTH]) + 1
    middle = first + int(spot[_PHASE] + 0.5)
    for other in range(2):
        for level in range(int(spot[_LEVEL] + _STREAMER_LEVELS + 0.5), counts.shape[1]):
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


@step
def _are_streamers(fit: FloatArray, spot: FloatArray) -> bool:
    return bool(
        2 * fit[_UNDER] <= fit[_PULSES] <= _STREAMER_SHARE * spot[_PULSES]
        and fit[_LEVEL] >= spot[_LEVEL] + _STREAMER_LEVELS
        and abs(fit[_PHASE] - spot[_PHASE]) <= _WIDEST
        and _spread(fit) <= 1 + math.sqrt(2 / fit[_PULSES])
    )


@step
def _has_twin(counts: FloatArray, found: FloatArray, first: int, spot: FloatArray) -> bool:
    """Whether the pulses opposite, above those at other phases, are a cluster of the same shape.

    That is a floating part, or a cavity in which one polarity is dying out.
    """
    like, unlike, offset = 1e-300, 0.0, 0.0
    for side in range(2):
        for row in range(counts.shape[1]):
            apart = abs(row - spot[_LEVEL]) - 2 * spot[_HEIGHT] - 1
            for column in range(_HALF if apart <= LEVELS_PER_OCTAVE else 0):
                cell = side, row, (first + column) % PHASES
                count = counts[cell] - found[cell]
                turn = (column - spot[_PHASE]) / (spot[_WIDTH] + 0.5)
                if apart <= 0 and abs(turn) <= 3:
                    like, offset = like + count, offset + count * turn
                else:
                    unlike += count
    centred = abs(offset) <= 0.4 * like + 2.5 * math.sqrt(like)
    return like >= 2 and like >= 3 * unlike and centred


@step
def _peaking_with(counts: FloatArray, first: int, spot: FloatArray) -> float:
    """Pulses of other sizes that peak at the same phase, as a share of those of the spot."""
    peaking, over = 0.0, 0.0
    for row in range(len(counts)):
        apart = abs(row - spot[_LEVEL]) - 2 * spot[_HEIGHT] - 0.5
        if apart <= 0:
            continue
        near, beside = _near_and_beside(counts[row], first, spot[_PHASE], max(spot[_WIDTH], 3.5))
        peaking += max(near - 1.5 * beside - 0.5 * math.sqrt(near), 0.0)
        if row > spot[_LEVEL] and apart <= LEVELS_PER_OCTAVE:
            near, beside = _near_and_beside(counts[row], first, spot[_PHASE], 2 * spot[_WIDTH] + 1)
            over += near - 2 * beside
    return float(max(peaking, over) / spot[_PULSES])


@step
def _near_and_beside(
    counts: FloatArray, first: int, phase: float, reach: float
) -> tuple[float, float]:
    """A level's pulses within `reach` of a phase, and in the fuller such window next to that."""
    before, near, after = 0.0, 0.0, 0.0
    for column in range(_HALF):
        count, turn = counts[_turned(first + column)], (column - phase) / reach
        before += count * (-3 <= turn < -1)
        near += count * (-1 <= turn < 1)
        after += count * (1 <= turn < 3)
    return near, max(before, after)
