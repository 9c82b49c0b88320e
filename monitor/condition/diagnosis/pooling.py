"""The sum of the patterns of some acquisitions."""

import math
import statistics

import numpy as np

from adapters.messages import MagnitudeUnit
from monitor.records import Features
from monitor.records.pattern import MAGNITUDE_BINS, PHASE_BINS
from prognosis.arrays import FloatArray
from prognosis.prpd.grid import LEVELS, grid_of
from prognosis.prpd.histogram import LEVELS_PER_OCTAVE

_FLAT_BINS, _FEW_SPIKES = 2, 5


class Pool:
    """Sums patterns of one unit. Only those that were measured under voltage count."""

    def __init__(self) -> None:
        self.q_unit: MagnitudeUnit = "pC"
        self.decibel_unit: str | None = None
        self.acquisitions = self.switched_off = self.pulses = 0
        self.duration_s = self._clipped = 0.0
        self._by_range: dict[float, FloatArray] = {}
        self._floors: tuple[list[float], list[float]] = [], []

    def add(self, features: Features) -> None:
        pattern = features.pattern
        if pattern is None:
            return
        if not features.energised:
            self.switched_off += 1
            return
        self.q_unit, self.decibel_unit = features.q_unit, features.decibel_unit
        self.acquisitions += 1
        self.pulses += features.pulses or 0
        self.duration_s += features.duration_s or 0.0
        self._clipped += (features.pulses or 0) * (features.clipped_share or 0.0)
        if not pattern.cells:
            return
        self._by_range[pattern.q_range] = self._by_range.get(pattern.q_range, 0) + pattern.matrix()
        floors = features.noise_floor_pos, features.noise_floor_neg
        for known, floor in zip(self._floors, floors, strict=True):
            known += [] if floor is None else [floor]

    def grids(self) -> tuple[FloatArray, float]:
        """The grids of the positive and the negative pulses, and the magnitude of their size 1.

        That is the edge of a level in the features, so both separate the sources alike.
        """
        levels = math.ceil(LEVELS_PER_OCTAVE * math.log2(max(self._by_range, default=1)))
        scale = 2 ** (levels / LEVELS_PER_OCTAVE)
        grids, half = np.zeros((2, PHASE_BINS, LEVELS)), MAGNITUDE_BINS // 2
        for q_range, matrix in self._by_range.items():
            grids += grid_of(
                np.stack([matrix[:, half:], matrix[:, half - 1 :: -1]]), q_range / scale
            )
        return grids, scale

    def flattened(self) -> bool:
        """Whether most pulses are in patterns whose range is set by a few far larger ones."""
        half, lost, total = MAGNITUDE_BINS // 2, 0.0, 0.0
        for matrix in self._by_range.values():
            by_size = matrix.sum(axis=0)
            pulses, low = by_size.sum(), by_size[half - _FLAT_BINS : half + _FLAT_BINS].sum()
            lost, total = lost + pulses * (pulses - low < _FEW_SPIKES), total + pulses
        return lost > total / 2

    def clipped_share(self) -> float:
        return self._clipped / self.pulses if self.pulses else 0.0

    def noise_floors(self) -> list[float | None]:
        """Each polarity's median over the acquisitions that can tell."""
        return [statistics.median_high(known) if known else None for known in self._floors]

    def noise_floor(self) -> float | None:
        """The higher of the two. It is 0 only if both polarities are known to have no band."""
        floors = self.noise_floors()
        return max(each or 0.0 for each in floors) or (None if None in floors else 0.0)
