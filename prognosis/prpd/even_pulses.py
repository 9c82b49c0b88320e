"""Interference that is even in phase, such as welding, and as large as the discharges or larger.

Discharges of one polarity leave a third of the cycle empty, so pulses that fill it evenly show the
interference alone, at every magnitude. Without signs the gaps are two opposite sixths, where the
tails of broad clusters lie too. These count only under larger pulses that fill the whole cycle.
A free particle fills the cycle as well, but its largest pulses do not.
"""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step
from prognosis.prpd.histogram import PHASES, SECTORS

_GAP = SECTORS // 3
# Fewer pulses in the gap cannot show that they are even.
_FEWEST, _FEWEST_UNSIGNED = 12.0, 40.0
# Where both polarities show them, each needs only this many.
_FEWEST_EACH = 4.0
# χ² that chance passes once in 1,000 times for a gap, 40 for the cycle, and 200 for its thirds.
_EVEN_GAP, _EVEN_CYCLE, _EVEN_THIRDS = 16.3, 21.9, 10.6
# Real interference is uneven by this share, beyond chance.
_UNEVEN = 0.08
_PLAINLY = 1.4
# A band begins at the instrument's threshold, so half of it lies in so many levels.
_BAND_RISE = 2.4


def take_even(counts: FloatArray, sectors: FloatArray, taken: FloatArray) -> int:
    """Move such pulses from `counts` to `taken`, but no noise band: 1 if any, -1 for a hint."""
    start = _first_level(sectors)
    return _take_from(counts, sectors, taken, start) if start < counts.shape[1] else 0


@compiled
def _first_level(sectors: FloatArray) -> int:
    levels = sectors.shape[1]
    even, locked, quiet = np.zeros((2, levels)), np.zeros((2, levels)), np.zeros(SECTORS)
    gaps = 0.0
    for side in range(2):
        gaps += _measure(sectors[side], 0, quiet, even[side], locked[side])
    return _above_band(even, locked) if gaps else levels


@compiled
def _take_from(counts: FloatArray, sectors: FloatArray, taken: FloatArray, start: int) -> int:
    """The band hid which sectors are quiet, so they are sought again above it."""
    levels, found = counts.shape[1], 0
    even, locked = np.zeros((2, levels)), np.zeros((2, levels))
    quiet, gaps = np.zeros((2, SECTORS)), np.zeros(2)
    for side in range(2):
        gaps[side] = _measure(sectors[side], start, quiet[side], even[side], locked[side])
    for side in range(2):
        others = 0.0
        for level in range(start, levels):
            others += even[1 - side, level] + locked[1 - side, level]
        fewest = _FEWEST if others >= _FEWEST else _FEWEST_UNSIGNED
        if min(gaps[0], gaps[1]) and gaps[0] + gaps[1] >= _FEWEST:
            fewest = _FEWEST_EACH
        if gaps[side] < fewest or _patchy(sectors[side], quiet[side], even[side]):
            found = found or -(gaps[side] > 0)
            continue
        found = 1
        for level in range(start, levels):
            if even[side, level]:
                _take(counts[side, level], taken[side, level], quiet[side], locked[side, level])
    return found


@step
def _patchy(sectors: FloatArray, quiet: FloatArray, even: FloatArray) -> bool:
    """Whether the pulses' sizes follow the phase, though their number does not."""
    excess, cells = 0.0, 0.0
    for level in range(len(sectors)):
        mean = even[level] / SECTORS
        for sector in range(SECTORS if mean >= 2 else 0):
            if quiet[sector]:
                variance = mean + (_UNEVEN * mean) ** 2
                excess += (sectors[level, sector] - mean) ** 2 / variance - 1
                cells += 1
    return excess > cells / 2 + 3.5 * math.sqrt(2 * cells)


@step
def _take(counts: FloatArray, taken: FloatArray, quiet: FloatArray, locked: float) -> None:
    """Leave `locked` pulses of one level, all of them outside the quiet sectors."""
    busy = 0.0
    for phase in range(PHASES):
        busy += counts[phase] * (1 - quiet[phase * SECTORS // PHASES])
    for phase in range(PHASES):
        kept = counts[phase] * (1 - quiet[phase * SECTORS // PHASES]) * locked / max(busy, 1e-300)
        taken[phase] += max(counts[phase] - kept, 0.0)
        counts[phase] = min(kept, counts[phase])


@step
def _measure(
    sectors: FloatArray, start: int, quiet: FloatArray, even: FloatArray, locked: FloatArray
) -> float:
    """Split each level into even and phase-locked pulses, and count the pulses in the gap."""
    above = np.zeros(SECTORS)
    bottom, gap = _even_from_top(sectors, start, above)
    count = _mark_quiet(above, gap, quiet) if gap >= _FEWEST_EACH else 0.0
    if not count:
        bottom, gap = len(sectors), 0.0
    top, gain, best = 0, 0.0, 0.0
    for level in range(len(sectors)):
        total = even[level] = 0.0
        for sector in range(SECTORS):
            total += sectors[level, sector]
            if level >= bottom:
                even[level] += sectors[level, sector] * quiet[sector] * SECTORS / count
        if level > bottom:
            # The interference's thin upper tail may miss the quiet sectors by chance.
            tail = min(even[level - 1] / 3, 2 * SECTORS / count)
            even[level] = max(even[level], tail * (tail > 0.05))
        locked[level] = max(total - even[level], 0.0)
        variance = even[level] * max(SECTORS / max(count, 1.0) - 1, 0.5) + 0.5
        gain = max(gain, 0.0) + (total - even[level]) / math.sqrt(variance) - 1
        if gain > best:
            top, best = level + 1, gain
    # Above the discharges, what is left over is chance, and would pass for their largest pulses.
    for level in range(max(top if best > 1.5 else 0, bottom), len(sectors)):
        locked[level] *= even[level] == 0
    return gap


@step
def _even_from_top(sectors: FloatArray, start: int, even: FloatArray) -> tuple[int, float]:
    """Sum the levels into `even` while the gap stays even: the last level, and the gap's count."""
    above = np.zeros(SECTORS)
    bottom, gap, last, fills_cycle = len(sectors), 0.0, 0.0, False
    for level in range(len(sectors) - 1, start - 1, -1):
        total, squares = 0.0, 0.0
        for sector in range(SECTORS):
            above[sector] += sectors[level, sector]
            total, squares = total + above[sector], squares + above[sector] ** 2
        least, uneven = _emptiest_gap(above, fills_cycle)
        if uneven > _PLAINLY:
            break
        if uneven <= 1:
            bottom, gap, last = level, least, least - gap
            for sector in range(SECTORS):
                even[sector] = above[sector]
        fills_cycle |= least >= 2 * _FEWEST and _chi_square(total, squares, SECTORS) < _EVEN_CYCLE
    # The first few pulses of any source look even, so these must have passed their peak.
    return bottom, gap if bottom == start or 4 * last <= gap else 0.0


@step
def _mark_quiet(above: FloatArray, gap: float, quiet: FloatArray) -> float:
    """Mark and count the sectors that are much like the gap, which is too empty by chance."""
    usual = (gap + math.sqrt(gap)) / _GAP
    most = usual + 2.5 * math.sqrt(usual + (_UNEVEN * usual) ** 2)
    if _three_phase(above, most + usual):
        return 0.0
    # The tails of the discharges reach into the sectors next to theirs.
    count = 0.0
    for sector in range(SECTORS):
        quiet[sector - 1] = max(above[sector - 2], above[sector - 1], above[sector]) <= most
        count += quiet[sector - 1]
    if count < _GAP - 1:
        count = 0.0
        for sector in range(SECTORS):
            quiet[sector] = above[sector] <= most
            count += quiet[sector]
    return count


@step
def _emptiest_gap(above: FloatArray, split: bool) -> tuple[float, float]:
    """Its pulses, and how uneven they are, where chance reaches 1. It may be `split` in two."""
    least, its_squares = math.inf, 0.0
    for apart in range(2, SECTORS // 2 + 1 if split else 3, SECTORS // 2 - 2):
        for first in range(SECTORS):
            a, b = above[first], above[first - 1]
            c, d = above[first - apart], above[first - apart - 1]
            if a + b + c + d < least:
                least, its_squares = a + b + c + d, a * a + b * b + c * c + d * d
    busiest, mirror = 0.0, 0.0
    for first in range(0 if split else SECTORS):
        if above[first] + above[first - 1] > busiest:
            busiest = above[first] + above[first - 1]
            mirror = above[first - SECTORS // 2] + above[first - SECTORS // 2 - 1]
    # Discharges that lose their sign show again half a cycle from their peak.
    twin = (mirror - (0.5 + _UNEVEN) * least) / (2.8 * math.sqrt(least) + 2)
    return least, max(twin, math.sqrt(max(_chi_square(least, its_squares, _GAP), 0) / _EVEN_GAP))


@step
def _three_phase(above: FloatArray, most: float) -> bool:
    """Whether the sectors with up to `most` pulses peak every 120°, as three phases do."""
    sums, sectors = np.zeros(_GAP), np.full(_GAP, 1e-9)
    for sector in range(SECTORS):
        if above[sector] <= most:
            sums[sector % _GAP] += above[sector]
            sectors[sector % _GAP] += 1
    chi_square = 0.0
    for at in range(2):
        mean = (sums[at] + sums[at + 2]) / (sectors[at] + sectors[at + 2])
        variance = mean / sectors[at] + mean / sectors[at + 2] + (2 * _UNEVEN * mean) ** 2 + 1e-9
        chi_square += (sums[at] / sectors[at] - sums[at + 2] / sectors[at + 2]) ** 2 / variance
    return chi_square > _EVEN_THIRDS


@step
def _chi_square(total: float, squares: float, sectors: int) -> float:
    mean = total / sectors
    return (squares - total * mean) / (mean + (_UNEVEN * mean) ** 2 + 1e-300)


@step
def _above_band(even: FloatArray, locked: FloatArray) -> int:
    """The first level of the interference.

    Of two humps in the even pulses' sizes, the lower is the noise band. The upper or only hump is
    the band too, unless half of it is larger than a quarter of the discharges, or than three
    quarters if it begins as abruptly as a band or is sparse enough to be their wrong signs.
    """
    levels = even.shape[1]
    both, discharges, peaks = np.empty(levels), np.empty(levels), np.zeros(levels + 1)
    count = 0.0
    for level in range(levels - 1, -1, -1):
        both[level] = even[0, level] + even[1, level]
        excess = locked[0, level] + locked[1, level] - 2 * math.sqrt(both[level])
        discharges[level], peaks[level] = max(excess, 0.0), max(peaks[level + 1], both[level])
        count += discharges[level]
    valley, deepest, peak = 0, 1.5, 0.0
    for level in range(levels):
        rim, peak = min(peak, peaks[level]), max(peak, both[level])
        depth = math.sqrt(rim) - math.sqrt(both[level])
        if 2 * both[level] < rim and depth > deepest:
            valley, deepest = level, depth
    middle = _quantile(both[valley:], 0.5) + valley
    if count < _FEWEST:
        return valley or levels
    abrupt = not valley and middle - _quantile(both, 0.03) < _BAND_RISE
    pulses = 0.0
    for level in range(valley, levels):
        pulses += both[level]
    share = 0.75 if abrupt or pulses < 10 * _FEWEST else 0.25
    return valley if middle >= _quantile(discharges, share) else levels


@step
def _quantile(pulses: FloatArray, share: float) -> float:
    """The level, with its fraction, below which this share of the pulses lies."""
    left = 0.0
    for level in range(len(pulses)):
        left += share * pulses[level]
    for level in range(len(pulses)):
        if left < pulses[level]:
            return float(level + left / pulses[level])
        left -= pulses[level]
    return float(len(pulses))
