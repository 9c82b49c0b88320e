"""The noise floors, the pulses that stand clear of them, and the ladder of magnitudes."""

import math
from bisect import bisect_right
from itertools import accumulate

import numpy as np

from monitor.features.pulses import Pulses
from monitor.features.sheet import Sheet
from monitor.records.ladder import RUNGS_PER_OCTAVE, Ladder, magnitude_of
from prognosis.arrays import FloatArray
from prognosis.prpd.histogram import MOST_LEVELS, SECTORS
from prognosis.prpd.noise_band import noise_levels

# So few pulses below the ladder move no rate, and the smallest would double its length.
_SHARE_BELOW_LADDER = 0.01
_NAMES = ("noise_floor_pos", "clear_rate_pos_hz"), ("noise_floor_neg", "clear_rate_neg_hz")
_ALL_SECTORS = np.ones(SECTORS)


def add_noise(sheet: Sheet, pulses: Pulses, duration_s: float, *, signed: bool) -> None:
    """No matrix cell of `pulses` may lie across an edge of the sectors.

    A polarity whose floor is unknown counts as clear, so that no discharge is ever hidden.
    """
    lowest, counts = _histogram(pulses)
    floors = noise_levels(counts, signed=signed)
    below = [[0.0, *accumulate(side)] for side in (counts @ _ALL_SECTORS).tolist()]
    first = len(counts[0])
    for (floor_name, rate_name), levels, sums in zip(_NAMES, floors, below, strict=True):
        if levels is None:
            sheet.reasons[floor_name] = "these pulses cannot tell"
        else:
            sheet.values[floor_name] = magnitude_of(lowest + levels) if levels else 0.0
        sheet.values[rate_name] = (sums[-1] - sums[levels or 0]) / duration_s
        if sums[-1]:
            few = bisect_right(sums, _SHARE_BELOW_LADDER * sums[-1])
            first = min(first, few - 1, (levels or few) - 1)
    sheet.values["ladder"] = Ladder(
        lowest + first, _steps(below[0], first), _steps(below[1], first)
    )


def clear_of_noise(sheet: Sheet, pulses: Pulses) -> Pulses | None:
    """The pulses that reach their floor; None if there is no floor."""
    positive = sheet.values.get("noise_floor_pos", 0.0)
    negative = sheet.values.get("noise_floor_neg", 0.0)
    if not (positive or negative):
        return None
    pulses = pulses.cut_in_magnitude(np.array([-negative, positive]))
    return pulses.taken(((pulses.q >= positive) | (pulses.q <= -negative)).nonzero()[0])


def _histogram(pulses: Pulses) -> tuple[int, FloatArray]:
    """The lowest rung, and the pulses by polarity, rung and sector. A size of 0 is left out."""
    size = np.abs(pulses.q)
    if not size.size:
        return 0, np.zeros((2, 0, SECTORS))
    if not size.item(size.argmin()):
        return _histogram(pulses.taken(np.flatnonzero(size)))
    if pulses.cell_q:
        top = math.ceil(RUNGS_PER_OCTAVE * math.log2(size.max() + pulses.cell_q))
        edges = 2 ** (np.arange(top - MOST_LEVELS, top) / RUNGS_PER_OCTAVE)
        return _histogram(pulses.cut_in_magnitude(np.concatenate([-edges[::-1], edges])))
    rung = np.log2(size, out=size)
    rung *= RUNGS_PER_OCTAVE
    lowest, highest = math.floor(rung.item(rung.argmin())), math.floor(rung.item(rung.argmax()))
    if highest - lowest >= MOST_LEVELS:
        lowest = highest - MOST_LEVELS + 1
        np.maximum(rung, lowest, out=rung)
    levels = highest - lowest + 1
    cell = np.floor(rung, out=rung)
    cell -= lowest
    cell += (pulses.q < 0).astype(np.float64) * levels
    cell *= SECTORS
    cell += np.floor(pulses.phase_deg / (360 / SECTORS))
    counts = np.bincount(cell.astype(np.intp), pulses.weights, 2 * levels * SECTORS)
    return lowest, counts.astype(np.float64).reshape(2, levels, SECTORS)


def _steps(below: list[float], first: int) -> tuple[int, ...]:
    """One side of the ladder, from the pulses below each rung."""
    count = below[-1]
    steps = [round(count - fewer) for fewer in (0, *below[first + 1 :])]
    return tuple(steps[: steps.index(0)] if 0 in steps else steps)
