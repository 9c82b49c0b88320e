"""Numbers that describe a pattern, and that neither its rotation nor its gain changes."""

import math

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.clusters import Cluster, background_of, cluster_of, excess_over, halves, outline
from prognosis.prpd.grid import (
    EDGES,
    HALF,
    LEVELS,
    PHASES,
    harmonics,
    reaching,
    sizes_reached,
    smoothed,
)

# The pulses are ranked by size, which a sensor's compression does not change, and cut here.
_RANKS = np.array([0.004, 0.015, 0.05, 0.13, 0.3, 0.55, 0.8, 1.0])
# An envelope is the size that so many pulses reach, as a share of the mean phase bin's.
_ENVELOPES = np.array([0.01, 0.06, 0.25, 0.55, 0.85])
# One cluster, two, their widths, and three phases or a converter.
_ORDERS = [1, 2, 3, 4, 6, 12]
_STEPS = np.diff(EDGES)
# The picture is also cut into bands at these multiples of the unit of size.
_BANDS = np.array([1.6, 1.1, 0.75, 0.5, 0.32, 0.18, 0.08, 0])
_LEVEL_BLUR = np.exp(-0.5 * (np.subtract.outer(np.arange(LEVELS), np.arange(LEVELS)) / 1.5) ** 2)
# Subnormal numbers would slow the product down.
_LEVEL_BLUR[_LEVEL_BLUR < 1e-30] = 0


def describe(counts: FloatArray) -> FloatArray:
    """The descriptors of a grid that holds pulses."""
    pulses, shown = float(counts.sum()), outline(counts)
    excess = excess_over(counts, background_of(counts, shown))
    first, second = halves(excess, shown)
    # Sizes are in units of one that is large, but no outlier.
    unit = float(sizes_reached(np.sqrt(counts).sum(axis=0), 0.15))
    twin = np.minimum(excess, 2 * np.roll(excess, HALF, axis=0))
    return np.concatenate(
        [
            [math.log(pulses), math.cos(math.radians(first.phase_deg - second.phase_deg))],
            _by_rank(counts, shown, unit),
            _by_size(counts, unit),
            _envelopes(counts, unit),
            *(_of(each, pulses, unit) for each in (first, second, cluster_of(excess - twin))),
            np.tanh(_log(first.sizes / unit) - _log(second.sizes / unit)),
            _likeness(excess),
            _likeness(twin),
        ]
    )


def _log(sizes: FloatArray) -> FloatArray:
    """Sizes far under the unit are not resolved, and so are all alike."""
    return np.log(sizes + 0.03)


def _by_rank(counts: FloatArray, shown: FloatArray, unit: float) -> FloatArray:
    """For the pulses of each rank, their size and how they lie round the cycle."""
    by_level = counts.sum(axis=0)
    larger = reaching(by_level)[1:, None]
    taken = np.clip((_RANKS * by_level.sum() - larger) / (by_level[:, None] + 1e-12), 0, 1)
    waves = harmonics(counts @ np.diff(taken, prepend=0))
    pulses = waves[0].real
    # Random phases give each harmonic the power of one pulse. A few pulses show little.
    power = (np.abs(waves) ** 2 - pulses) / (pulses + 5) ** 2
    lines = np.stack([power[5:12].mean(axis=0), power[13:].mean(axis=0), power[6::6].mean(axis=0)])
    main = harmonics(shown)[1:3, None]
    aligned = waves[1:3] / (pulses + 5) * np.conj(main) / (np.abs(main) + 0.003 * shown.sum())
    sizes = _log(sizes_reached(by_level, np.minimum(_RANKS, 0.97)) / unit)
    strength = np.sqrt(np.maximum(np.vstack([power[_ORDERS], lines]), 0) + 0.001)
    return np.vstack([strength, aligned.real, np.abs(aligned.imag), sizes]).ravel()


def _by_size(counts: FloatArray, unit: float) -> FloatArray:
    """How each band of the picture is filled. Logarithms let a faint source show."""
    shown = np.log1p(smoothed(counts, 6) @ _LEVEL_BLUR)
    taken = np.clip((EDGES[1:, None] - unit * _BANDS) / _STEPS[:, None], 0, 1)
    bands = shown @ np.diff(taken, prepend=0)
    waves = harmonics(bands)
    total, main = waves[0].real + 10, waves[1:3].sum(axis=1, keepdims=True)
    aligned = waves[1:3] * np.conj(main) / (np.abs(main) + 1)
    twin = 2 * np.minimum(bands[:HALF], bands[HALF:]).sum(axis=0)
    even = PHASES * np.sort(bands, axis=0)[PHASES // 10]
    shares = np.vstack([np.abs(waves[_ORDERS[:5]]), aligned.real, np.abs(aligned.imag), twin, even])
    return np.append(shares / total, np.log(total))


def _envelopes(counts: FloatArray, unit: float) -> FloatArray:
    """The height and shape of each envelope, and the same for the number of pulses."""
    above = smoothed(reaching(counts), 6)
    mean = above[:, 0].mean()
    wanted = (_ENVELOPES * mean + 0.2)[:, None, None]
    passed = np.clip((above[:, :-1] - wanted) / (above[:, :-1] - above[:, 1:] + 1e-9), 0, 1)
    curves = np.vstack([np.log1p(passed @ _STEPS / unit), above[:, 0] / mean]).T
    ranked = np.sort(curves, axis=0)[[3, PHASES // 4, HALF, 3 * PHASES // 4, PHASES - 4]]
    waves = np.abs(harmonics(curves))
    return np.vstack([np.sqrt(ranked), np.sqrt(waves[_ORDERS[:5]] / (waves[0] + 0.5))]).ravel()


def _of(cluster: Cluster, pulses: float, unit: float) -> FloatArray:
    share = math.log((cluster.pulses + 3) / (pulses + 3))
    sizes = _log(cluster.sizes / unit)
    return np.concatenate([[share, math.log(cluster.spread_deg + 5), sizes[1]], np.diff(sizes)])


def _likeness(excess: FloatArray) -> FloatArray:
    """How alike the pulses of one phase are, against those of all phases; by number and charge."""
    result = []
    for weights in (excess, excess * EDGES[1:] / (EDGES[1:] @ excess.sum(axis=0) + 1e-12) * 100):
        by_phase, by_level = weights.sum(axis=1), weights.sum(axis=0)
        total = by_phase.sum() + 1e-3
        within = ((weights**2).sum(axis=1) / (by_phase + 1e-9)).sum() / total
        result += [within, by_level @ by_level / total**2, by_phase @ by_phase / total**2]
    return np.asarray(np.log(np.array(result) + 0.01))
