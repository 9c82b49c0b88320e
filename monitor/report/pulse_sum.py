"""The PRPD pattern of a whole recording, summed from its raw pulses."""

import math
from dataclasses import replace

import numpy as np

from adapters.messages import Acquisition, MagnitudeUnit
from adapters.quantities.timestamps import LATEST_NS
from monitor.features.pulses import Pulses, one_unit
from monitor.report.prpd import HEADROOM, Prpd
from prognosis.arrays import FloatArray

_FINE_PHASE_BINS = 360
_FINE_MAGNITUDE_BINS = 2048
_CURVE_BINS = 72


class PulseSum:
    """Sums any number of acquisitions in constant memory.

    The fine magnitude bins double in width whenever a larger pulse arrives, which merges whole
    bins, so no count moves. With `max_q` they are fixed.
    """

    def __init__(self, max_q: float | None = None) -> None:
        self._max_q = max_q
        self._q_range = max_q or 0.0
        self._counts = np.zeros((_FINE_PHASE_BINS, _FINE_MAGNITUDE_BINS))
        self._hn = np.zeros(_CURVE_BINS)
        self._charge = np.zeros(_CURVE_BINS)
        self._matrix_cell = np.full(2, np.inf)
        self._q_unit: MagnitudeUnit | None = None
        self._duration_s = 0.0
        self.q_max = self.gated = 0.0
        self.first_ns, self.last_ns = LATEST_NS, 0

    def add(self, acquisition: Acquisition, pulses: Pulses) -> None:
        """Count the prepared pulses of an acquisition."""
        if acquisition.weights is not None:
            spacing = (
                acquisition.cell_deg or _spacing(pulses.phase_deg),
                pulses.cell_q or _spacing(pulses.q),
            )
            self._matrix_cell = np.minimum(self._matrix_cell, spacing)
        pulses = pulses.cut_in_phase(range(_FINE_PHASE_BINS))
        self._q_unit = one_unit(acquisition.asset, self._q_unit, pulses.q_unit)
        self._duration_s += acquisition.duration_s
        self.first_ns = min(self.first_ns, acquisition.time_ns)
        self.last_ns = max(self.last_ns, acquisition.time_ns)
        self.gated += pulses.gated
        self.q_max = max(self.q_max, float(np.abs(pulses.q).max(initial=0.0)))
        self._widen(self.q_max + (pulses.cell_q or 0.0) / 2)
        pulses = pulses.cut_in_magnitude(
            np.linspace(-1, 1, _FINE_MAGNITUDE_BINS + 1) * self._q_range
        )
        size, weights = np.abs(pulses.q), pulses.weights
        curve_bin = (pulses.phase_deg / (360 / _CURVE_BINS)).astype(np.intp)
        self._hn += np.bincount(curve_bin, weights, _CURVE_BINS)
        self._charge += np.bincount(curve_bin, weights * size, _CURVE_BINS)
        inside = size <= self._q_range
        half = _FINE_MAGNITUDE_BINS // 2
        column = np.floor(pulses.q[inside] / (self._q_range or 1.0) * half).clip(-half, half - 1)
        row = pulses.phase_deg[inside] / (360 / _FINE_PHASE_BINS)
        cell = row.astype(np.intp) * _FINE_MAGNITUDE_BINS + column.astype(np.intp) + half
        np.add.at(self._counts.reshape(-1), cell, weights[inside])

    def _widen(self, q_max: float) -> None:
        if self._max_q is not None:
            return
        self._q_range = self._q_range or q_max
        while self._q_range < q_max:
            merged = self._counts[:, ::2] + self._counts[:, 1::2]
            self._counts = np.pad(merged, ((0, 0), (_FINE_MAGNITUDE_BINS // 4,) * 2))
            self._q_range *= 2

    def pattern(self) -> Prpd:
        """What was added, in cells that suit the number of pulses, or those of a PRPD matrix."""
        fine = Prpd(
            counts=self._counts,
            q_range=self._q_range or 1.0,
            q_unit=self._q_unit or "pC",
            duration_s=self._duration_s,
            hn=self._hn,
            hqn=self._charge / np.where(self._hn > 0, self._hn, 1),
        )
        q_range = self._max_q or HEADROOM * fine.reach()
        phase_bins, half_bins = (360, 128) if self._hn.sum() > 50_000 else (180, 64)
        # A whole number of fine bins to a cell, or the picture would be striped.
        q_step = math.ceil(q_range / half_bins / fine.q_step) * fine.q_step
        matrix_phase_step, matrix_q_step = self._matrix_cell.tolist()
        if 360 / phase_bins < matrix_phase_step <= 360 / 16:
            phase_bins = round(360 / matrix_phase_step)
        if q_step < matrix_q_step <= q_range / 4:
            q_step = matrix_q_step
        half_bins = math.ceil(q_range / q_step - 1e-9)
        q_range = half_bins * q_step
        # Each fine cell goes to where its centre is.
        phase_deg, q, pulses = fine.cells().T
        bins, extent = (phase_bins, 2 * half_bins), ((0, 360), (-q_range, q_range))
        counts = np.histogram2d(phase_deg, q, bins, extent, weights=pulses)[0]
        return replace(fine, counts=counts, q_range=q_range, beyond=self._hn.sum() - counts.sum())


def _spacing(centres: FloatArray) -> float:
    return float(np.diff(np.unique(centres)).min(initial=np.inf))
