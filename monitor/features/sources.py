"""The noise floors, the shares of corona and interference, and the defect that is left."""

import math
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.features.magnitudes import estimated_peaks
from monitor.features.pulses import Pulses
from monitor.records.height_distribution import BINS_PER_OCTAVE, HeightDistribution, magnitude_of
from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled
from prognosis.prpd.histogram import MOST_LEVELS, histogram
from prognosis.prpd.separation import separate

# So few pulses below the distribution move no rate, and the smallest would double its length.
_SHARE_LEFT_OUT = 0.01
# Less than this of a cell is the fit's remainder, which must not add up to the largest pulse.
_TRACE = 0.05
_NAMES = ("noise_floor_pos", "clear_rate_pos_hz"), ("noise_floor_neg", "clear_rate_neg_hz")


class Sources(msgspec.Struct, frozen=True):
    """Pulses, how many of each entry are no corona or interference, and the two noise floors."""

    pulses: Pulses
    defect: FloatArray
    floor_pos: float
    floor_neg: float

    def sums(self, values: FloatArray) -> tuple[float, float, float]:
        """Over all pulses, over those that reach their floor, and over the defect's among those."""
        pulses = self.pulses
        return _sums(values, pulses.q, pulses.weights, self.defect, self.floor_pos, self.floor_neg)


def cut_at_bins(pulses: Pulses, largest: float) -> Pulses:
    """With matrix cells cut so that none lies across the edge of a pulse-height bin."""
    top = math.ceil(BINS_PER_OCTAVE * math.log2(largest + (pulses.cell_q or 0)))
    edges = 2 ** (np.arange(top - MOST_LEVELS, top) / BINS_PER_OCTAVE)
    return pulses.cut_in_magnitude(np.concatenate([-edges[::-1], edges]))


def add_sources(
    values: dict[str, Any], pulses: Pulses, logs: FloatArray, duration_s: float, *, signed: bool
) -> Sources:
    """No matrix cell may lie across the edge of any bin. `values` must hold Qm.

    A polarity whose floor is unknown counts as clear, so that no discharge is ever hidden.
    """
    weights = pulses.weights
    lowest, counts, cells = histogram(pulses.q, logs, pulses.phase_deg, weights)
    found = separate(counts, signed=signed)
    positive, negative = found.floors
    first, steps, lengths, clear = _distribution(counts, found.defect, positive or 0, negative or 0)
    rows = steps.tolist()
    values["distribution"] = HeightDistribution(
        lowest + first, tuple(rows[0][: lengths[0]]), tuple(rows[1][: lengths[1]])
    )
    for (floor_name, rate_name), levels, count in zip(_NAMES, found.floors, clear, strict=True):
        if levels is not None:
            values[floor_name] = magnitude_of(lowest + levels) if levels else 0.0
        values[rate_name] = count / duration_s
    peaks, shares = (values["qm_pos"], values["qm_neg"], values.get("q_max")), (0.0, 0.0)
    if found.any_apart:
        kept = np.append(found.share(found.defect), 1).take(cells)
        weights, count = weights * kept, float(weights.sum())
        peaks = estimated_peaks(pulses.q, weights * (kept > _TRACE), duration_s)
        shares = (
            min(float(found.corona.sum()) / count, 1.0),
            min(float(found.interference.sum()) / count, 1.0),
        )
    values["defect_qm_pos"], values["defect_qm_neg"], values["defect_q_max"] = peaks
    values["corona_share"], values["interference_share"] = shares
    values["sources_in_doubt"] = found.in_doubt
    floors = values.get("noise_floor_pos", 0.0), values.get("noise_floor_neg", 0.0)
    return Sources(pulses, weights, *floors)


@compiled
def _distribution(
    counts: FloatArray, defect: FloatArray, floor_pos: int, floor_neg: int
) -> tuple[int, NDArray[np.int64], tuple[int, int], tuple[float, float]]:
    """The defect's distribution: its first bin, its counts and how many. Then the clear pulses."""
    first = levels = counts.shape[1]
    below, clear = np.zeros((2, levels + 1)), np.zeros(2)
    for side in range(2):
        floor = floor_neg if side else floor_pos
        for level in range(levels):
            own, every = 0.0, 0.0
            for phase in range(counts.shape[2]):
                own, every = own + defect[side, level, phase], every + counts[side, level, phase]
            below[side, level + 1] = below[side, level] + own
            clear[side] += every * (level >= floor)
        for level in range(levels):
            too_many = below[side, level + 1] > _SHARE_LEFT_OUT * below[side, levels]
            if too_many or level + 1 == floor:
                first = min(first, level)
    steps, lengths = np.empty((2, levels - first), np.int64), np.zeros(2, np.int64)
    for side in range(2):
        for at in range(levels - first):
            steps[side, at] = round(below[side, levels] - (below[side, first + at] if at else 0.0))
            lengths[side] += steps[side, at] > 0
    return first, steps, (lengths[0], lengths[1]), (clear[0], clear[1])


@compiled
def _sums(
    values: FloatArray,
    q: FloatArray,
    weights: FloatArray,
    defect_weights: FloatArray,
    floor_pos: float,
    floor_neg: float,
) -> tuple[float, float, float]:
    total, clear, defect = 0.0, 0.0, 0.0
    for i in range(len(q)):
        value = values[i] * ((q[i] >= floor_pos) | (q[i] <= -floor_neg))
        total += values[i] * weights[i]
        clear, defect = clear + value * weights[i], defect + value * defect_weights[i]
    return total, clear, defect
