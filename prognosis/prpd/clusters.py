"""The pulses that stand above a pattern's background, as a cluster in each half of the cycle."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.grid import (
    CENTRES_DEG,
    PHASES,
    apart_deg,
    harmonics,
    reaching,
    sizes_reached,
    smoothed,
)

SIZE_SHARES = (0.9, 0.5, 0.1, 0.02)
# Discharges leave about a fifth of the cycle free, on the falling flanks of the voltage.
_QUIET_BINS = PHASES // 5
_FEWEST_PULSES, _LEAST_APART_DEG = 5, 110


class Cluster(NamedTuple):
    """`spread_deg` is a standard deviation. `sizes` are reached by the `SIZE_SHARES` of it."""

    pulses: float
    phase_deg: float
    spread_deg: float
    sizes: FloatArray


def locking(counts: FloatArray) -> float:
    """Rayleigh's statistic, for the least size and the harmonic up to 6 that make it largest."""
    waves = np.abs(harmonics(reaching(counts), 6))
    return float((waves[1:] ** 2 / (waves[0] + 1)).max())


def outline(counts: FloatArray) -> FloatArray:
    """How much the picture shows at each phase.

    The square root gives every level the same counting noise, so a few large pulses weigh as
    they do to the eye, and a dense band of small ones does not drown them.
    """
    return np.asarray(np.sqrt(smoothed(reaching(counts), 7) + 0.1).sum(axis=1))


def excess_over(counts: FloatArray, background: FloatArray) -> FloatArray:
    """The counts less the background, and less what may be chance."""
    excess = smoothed(counts, 4) - background
    return np.asarray(np.maximum(excess - np.sqrt(background) - 0.1 * background, 0))


def background_of(counts: FloatArray, shown: FloatArray) -> FloatArray:
    """What each level holds where the outline, which is `shown`, is lowest."""
    quiet = np.argsort(smoothed(shown, 10), kind="stable")[:_QUIET_BINS]
    return np.asarray(counts[quiet].mean(axis=0))


def halves(excess: FloatArray, shown: FloatArray) -> tuple[Cluster, Cluster]:
    """The two half-cycles in which the outline is centred, the one that shows more first."""
    centre = cmath.phase(harmonics(shown, 2)[2]) / 2
    side = np.clip(0.5 + 6 * np.cos(np.radians(CENTRES_DEG) - centre), 0, 1)
    if shown @ side < shown @ (1 - side):
        side = 1 - side
    return cluster_of(excess * side[:, None]), cluster_of(excess * (1 - side[:, None]))


def cluster_of(counts: FloatArray) -> Cluster:
    """All of these pulses, taken as one cluster."""
    total, first = harmonics(counts.sum(axis=1), 1).tolist()
    length = min(1.0, max(abs(first) / total.real, 0.1)) if total else 0.1
    return Cluster(
        total.real,
        math.degrees(cmath.phase(first)) % 360,
        math.degrees(math.sqrt(-2 * math.log(length))),
        sizes_reached(counts.sum(axis=0), SIZE_SHARES) * bool(total),
    )


def find_clusters(counts: FloatArray) -> list[Cluster]:
    """Up to two clusters that stand out of a grid, in order of phase."""
    shown = outline(counts)
    background = background_of(counts, shown)
    excess = np.maximum(counts - background, 0) * (excess_over(counts, background) > 0)
    first, second = halves(excess, shown)
    if apart_deg(first.phase_deg, second.phase_deg) < _LEAST_APART_DEG:
        first, second = cluster_of(excess), cluster_of(0 * excess)
    by_phase = sorted((first, second), key=lambda each: each.phase_deg)
    return [each for each in by_phase if each.pulses >= _FEWEST_PULSES]
