"""Corona: a narrow cluster of like pulses that has no twin half a cycle away."""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.cluster_context import (
    SIGMAS,
    STREAMER_LEVELS,
    has_twin,
    is_a_peak,
    larger_opposite,
    peaking_with,
    plainest_excess,
)
from prognosis.prpd.cluster_fit import (
    HALF,
    KURTOSIS,
    LEVEL,
    PHASE,
    PULSES,
    REST,
    SPREAD,
    TILT,
    UNDER,
    WIDEST,
    WIDTH,
    fit_cluster,
)
from prognosis.prpd.histogram import PHASES, SECTORS

# With this share of pulses peaking above and below it, a spot is a slice of a tall cluster.
_SLICE = 0.06
# The share of the pulses under a cluster that belong to other sources.
_MOST_UNDER = 0.29
# The pulses of a cavity grow as they wait for an electron, which correlates size with phase.
_MOST_TILT = 0.15
# The kurtosis of a bar is 1.8, and that of a normal cluster 3.
_FLAT_TOP = 2.3
_STREAMER_SHARE = 0.5


def take_corona(counts: FloatArray, sectors: FloatArray, taken: FloatArray) -> int:
    """Move the plainest corona from `counts` to `taken`: 1 if there is one, -1 for a mere hint."""
    side, sector, level = plainest_excess(sectors)
    if side < 0:
        return 0
    found = np.zeros(counts.shape)
    first = (sector * PHASES // SECTORS - HALF // 2) % PHASES
    across = (first + HALF) % PHASES
    spot = fit_cluster(counts, found, side, first, HALF / 2 - 0.5, float(level), False)
    if spot[SPREAD] > 1.3 or not is_a_peak(counts[side], first, spot):
        return 0
    other, size = larger_opposite(counts, across, spot)
    if other >= 0:
        # Each cluster is mistaken for what lies under the other, until both are taken out.
        both = found.copy()
        fit_cluster(counts, both, other, across, spot[PHASE], size, False)
        again = fit_cluster(counts, both, side, first, spot[PHASE], spot[LEVEL], False)
        if _are_streamers(
            fit_cluster(counts, both, other, across, spot[PHASE], size, False), again
        ):
            spot, found = again, both
    if not _is_corona(spot, -1.0) or has_twin(counts, found, across, spot):
        return 0
    sliced = peaking_with(counts[side], first, spot)
    if sliced > _SLICE or not _is_corona(spot, 1.0):
        return -1 if sliced < 2 * _SLICE else 0
    fit_cluster(counts, found, side, first, spot[PHASE], spot[LEVEL], True)
    taken += found
    counts -= found
    return 1


def _is_corona(spot: FloatArray, caution: float) -> bool:
    """Whether it is compact by a margin of so many standard errors, and all that is one-sided."""
    return bool(
        spot[PULSES] >= SIGMAS**2 + max(caution, 0) * min(spot[REST], 2 * SIGMAS**2)
        and spot[SPREAD] * (1 + caution * math.sqrt(2 / spot[PULSES])) <= 1
        and (caution < 0 or not _like_a_defect(spot))
        and spot[UNDER] <= (_MOST_UNDER - caution * 0.06) * spot[PULSES]
    )


def _like_a_defect(spot: FloatArray) -> bool:
    """Whether a broad cluster grows with the phase like a cavity's, or is a floating part's bar."""
    width, error = spot[WIDTH] / WIDEST, 2 / math.sqrt(spot[PULSES])
    tilted = width > 0.6 and spot[TILT] > _MOST_TILT + error
    return bool(tilted or (width > 0.8 and spot[KURTOSIS] < _FLAT_TOP))


def _are_streamers(fit: FloatArray, spot: FloatArray) -> bool:
    return bool(
        2 * fit[UNDER] <= fit[PULSES] <= _STREAMER_SHARE * spot[PULSES]
        and fit[LEVEL] >= spot[LEVEL] + STREAMER_LEVELS
        and abs(fit[PHASE] - spot[PHASE]) <= WIDEST
        and fit[SPREAD] <= 1 + math.sqrt(2 / fit[PULSES])
    )
