"""The few sums that the rules read from a PRPD pattern. They are kept when the pattern is not."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adapters.columns import Table, size
from monitor.records.pattern import MAGNITUDE_BINS, PHASE_BINS
from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled

SECTORS = 6
_CHARGE_SECTORS = 12

_PHASE = (np.arange(PHASE_BINS) + 0.5) * 2 * np.pi / PHASE_BINS
_SIZE = (np.arange(MAGNITUDE_BINS) + 0.5) / (MAGNITUDE_BINS / 2) - 1
_SINE = np.sin(_PHASE)


class Sectors(NamedTuple):
    """The parts of `Features.sectors` in the order that stores hold, with a column for each row.

    The harmonics are cosine and sine by turns: of orders 1 to 3 for the pulses, and 2 for the
    charge. `sine_sum` is Σ q·sin φ.
    """

    negative: FloatArray
    positive: FloatArray
    harmonics: FloatArray
    charge_harmonics: FloatArray
    charge: FloatArray
    sine_sum: FloatArray


_ENDS = np.cumsum([SECTORS, SECTORS, 6, 2, _CHARGE_SECTORS, 1])


def sectors_of(rows: Table) -> Sectors:
    """They are 0 in a row that has none."""
    absent = bytes(4 * _ENDS[-1])
    packed = b"".join(each or absent for each in rows.get("sectors", [None] * size(rows)))
    values = np.frombuffer(packed, "<f4").reshape(-1, _ENDS[-1]).T.astype(np.float64)
    return Sectors(*np.split(values, _ENDS[:-1]))


def _in_sectors(sectors: int) -> FloatArray:
    return np.repeat(np.eye(sectors), PHASE_BINS // sectors, axis=1)


def _count_weights() -> FloatArray:
    """Rows that turn the counts by phase bin and polarity into sector counts, then harmonics.

    Negative pulses are moved by half a cycle, so that the harmonics of a symmetric pattern do not
    depend on the balance of the polarities.
    """
    sectors = [np.kron(_in_sectors(SECTORS), polarity) for polarity in np.eye(2)]
    folded = np.add.outer(_PHASE, [np.pi, 0]).ravel()
    harmonics = [wave(order * folded) for order in (1, 2, 3) for wave in (np.cos, np.sin)]
    return np.vstack([*sectors, *harmonics])


_COUNT_WEIGHTS = _count_weights()
_CHARGE_WEIGHTS = np.vstack([np.cos(2 * _PHASE), np.sin(2 * _PHASE), _in_sectors(_CHARGE_SECTORS)])


@compiled
def sector_values(
    cells: NDArray[np.uint16],
    counts: NDArray[np.float32],
    phase_charge: NDArray[np.float32],
    q_range: float,
) -> NDArray[np.float32]:
    """The `Sectors` of the parts of a pattern, one after another."""
    by_polarity, sine_sum = np.zeros(2 * PHASE_BINS), 0.0
    for i in range(len(cells)):
        by_polarity[cells[i] // (MAGNITUDE_BINS // 2)] += counts[i]
        sine_sum += _SINE[cells[i] // MAGNITUDE_BINS] * _SIZE[cells[i] % MAGNITUDE_BINS] * counts[i]
    values = np.empty(len(_COUNT_WEIGHTS) + len(_CHARGE_WEIGHTS) + 1, np.float32)
    for row in range(len(_COUNT_WEIGHTS)):
        total = 0.0
        for column in range(2 * PHASE_BINS):
            total += _COUNT_WEIGHTS[row, column] * by_polarity[column]
        values[row] = total
    for row in range(len(_CHARGE_WEIGHTS)):
        total = 0.0
        for column in range(PHASE_BINS):
            total += _CHARGE_WEIGHTS[row, column] * phase_charge[column]
        values[len(_COUNT_WEIGHTS) + row] = total
    values[-1] = sine_sum * q_range
    return values
