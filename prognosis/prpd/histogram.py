"""The histogram in which sources are told apart: `counts[polarity, level, phase]`.

Polarity 0 is positive. Level i begins at a magnitude of 2^((lowest + i) / `LEVELS_PER_OCTAVE`).
"""

import math

import numpy as np
from numpy.typing import NDArray

from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled

PHASES = 72
SECTORS = 12
LEVELS_PER_OCTAVE = 3
# The range of a 20-bit converter. The lowest level takes all that is smaller.
MOST_LEVELS = 60

_BITS_OF_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
# This makes the level of any number positive.
_BIAS = 4000


@compiled
def log2_sizes(q: FloatArray) -> FloatArray:
    """log2(abs(q)) in a form that vectorises, exact at powers of 2, and -1023 for 0.

    With abs(q) = m·2^e and m near 1, ln m is the series of 2·atanh((m − 1) / (m + 1)).
    """
    logs = np.empty(len(q))
    for i in range(len(q)):
        bits = np.float64(abs(q[i])).view(np.int64)
        exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
        m = np.int64(bits - (exponent << 52)).view(np.float64)
        x = (m - 1) / (m + 1)
        y = x * x
        series = 1 / 9 + y * (1 / 11 + y * (1 / 13 + y * (1 / 15 + y * (1 / 17))))
        series = 1 + y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * series)))
        logs[i] = np.int32(exponent) + x * series * (2 / math.log(2))
    return logs


@compiled
def histogram(
    q: FloatArray, logs: FloatArray, phase_deg: FloatArray, weights: FloatArray
) -> tuple[int, FloatArray, NDArray[np.uint32]]:
    """`lowest`, the histogram, and each pulse's place in it, counted row after row.

    `logs` are the `log2_sizes`, and phases lie in [0°, 360°). A magnitude of 0 is not counted, and
    its place is one past the last cell.
    """
    cells = np.empty(len(q), np.uint32)
    least, most = np.int32(2 * _BIAS), np.int32(0)
    for i in range(len(q)):
        level = np.int32(np.floor(logs[i] * LEVELS_PER_OCTAVE) + _BIAS)
        least = min(least, level if q[i] else np.int32(2 * _BIAS))
        most, cells[i] = max(most, level), level
    lowest = max(int(least), int(most) - MOST_LEVELS + 1)
    levels = max(int(most) - lowest + 1, 0)
    for i in range(len(q)):
        row = max(np.int32(np.int32(cells[i]) - lowest), np.int32(0)) + levels * (q[i] < 0)
        cell = row * PHASES + np.int32(phase_deg[i] / (360 / PHASES))
        cells[i] = cell if q[i] else 2 * levels * PHASES
    counts = np.zeros(2 * levels * PHASES + 1)
    for i in range(len(q)):
        counts[cells[i]] += weights[i]
    return lowest - _BIAS if levels else 0, counts[:-1].reshape(2, levels, PHASES), cells


@compiled
def by_sector(counts: FloatArray) -> FloatArray:
    """The same histogram with `SECTORS` phase bins."""
    sectors = np.empty((2, counts.shape[1], SECTORS))
    width = PHASES // SECTORS
    for side in range(2):
        for level in range(counts.shape[1]):
            for sector in range(SECTORS):
                count = 0.0
                for place in range(width):
                    count += counts[side, level, width * sector + place]
                sectors[side, level, sector] = count
    return sectors
