"""The sum of the patterns of some acquisitions."""

import statistics
from collections import defaultdict

import numpy as np

from adapters.messages import MagnitudeUnit
from monitor.records import Features
from monitor.records.pattern import MAGNITUDE_BINS, PHASE_BINS, Pattern
from prognosis.arrays import FloatArray
from prognosis.signature.grid import Grid


class Pool:
    """Sums patterns of one unit. Only those that were measured under voltage count."""

    def __init__(self) -> None:
        self.q_unit: MagnitudeUnit = "pC"
        self.acquisitions = self.switched_off = self.pulses = 0
        self.duration_s = self._clipped = 0.0
        self._by_range: dict[float, FloatArray] = defaultdict(
            lambda: np.zeros((PHASE_BINS, MAGNITUDE_BINS))
        )
        self._floors: list[tuple[float | None, float | None]] = []

    def add(self, features: Features) -> None:
        if features.pattern is None:
            return
        if not features.energised:
            self.switched_off += 1
            return
        self.q_unit = features.q_unit
        self.acquisitions += 1
        self.pulses += features.pulses or 0
        self.duration_s += features.duration_s or 0.0
        self._clipped += (features.pulses or 0) * (features.clipped_share or 0.0)
        self._by_range[features.pattern.q_range] += features.pattern.matrix()
        self._floors.append((features.noise_floor_pos, features.noise_floor_neg))

    def grids(self) -> tuple[Grid, Grid]:
        """The positive and the negative pulses."""
        positive = negative = Grid.empty()
        for q_range, matrix in self._by_range.items():
            below, above = np.split(matrix, 2, axis=1)
            positive = positive.plus(Grid.of_matrix(above, q_range))
            negative = negative.plus(Grid.of_matrix(below[:, ::-1], q_range))
        return positive, negative

    def clipped_share(self) -> float:
        return self._clipped / self.pulses if self.pulses else 0.0

    def noise_floors(self) -> tuple[float | None, float | None]:
        """Each polarity's median over the acquisitions that can tell."""
        known = ([each[side] for each in self._floors if each[side] is not None] for side in (0, 1))
        positive, negative = (
            statistics.median_high(each or 0.0 for each in side) if side else None for side in known
        )
        return positive, negative


def grid_of(pattern: Pattern) -> Grid:
    """Without signs, which many sensors do not keep."""
    matrix = pattern.matrix()
    half = matrix.shape[1] // 2
    return Grid.of_matrix(matrix[:, half - 1 :: -1] + matrix[:, half:], pattern.q_range)


def overall_floor(positive: float | None, negative: float | None) -> float | None:
    """The higher of two noise floors. It is 0 only if both polarities are known to have no band."""
    return max(positive or 0.0, negative or 0.0) or (None if None in (positive, negative) else 0.0)
