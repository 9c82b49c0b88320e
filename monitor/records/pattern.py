"""The phase-resolved (PRPD) pattern of an acquisition, in a form small enough to keep."""

import msgspec
import numpy as np

from prognosis.arrays import FloatArray

PHASE_BINS = 72
MAGNITUDE_BINS = 128


class Pattern(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Pulse counts over phase (0 to 360°) and signed magnitude (-q_range to q_range).

    Most cells are empty, so only the occupied ones are kept: `cells` holds their row-major
    indices as little-endian uint16, `counts` their pulses as float32. `phase_charge` holds the
    sum of abs(q) in each phase bin as float32, which the binned magnitudes would only approximate.
    """

    q_range: float
    cells: bytes
    counts: bytes
    phase_charge: bytes

    def matrix(self) -> FloatArray:
        """Counts, with a row for each phase bin and a column for each magnitude bin."""
        dense = np.zeros(PHASE_BINS * MAGNITUDE_BINS)
        dense[np.frombuffer(self.cells, "<u2")] = np.frombuffer(self.counts, "<f4")
        return dense.reshape(PHASE_BINS, MAGNITUDE_BINS)

    def hn(self) -> FloatArray:
        """Hn(φ): the number of pulses in each phase bin."""
        phase_bin = np.frombuffer(self.cells, "<u2") // MAGNITUDE_BINS
        counts = np.bincount(phase_bin, np.frombuffer(self.counts, "<f4"), PHASE_BINS)
        return np.asarray(counts, dtype=np.float64)

    def hqn(self) -> FloatArray:
        """Hqn(φ): the mean of abs(q) in each phase bin, and 0 in a bin without pulses."""
        hn = self.hn()
        mean = np.zeros(PHASE_BINS)
        np.divide(np.frombuffer(self.phase_charge, "<f4"), hn, out=mean, where=hn > 0)
        return mean
