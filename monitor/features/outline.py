"""The few sums that the rules read from a PRPD pattern. They are kept when the pattern is not."""

import math
import struct
from collections.abc import Sequence

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.records import Features
from monitor.records.pattern import MAGNITUDE_BINS, PHASE_BINS
from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled

SECTORS = 6
_CHARGE_SECTORS = 12
_FOREIGN_ABOVE_USUAL = 2.5

_PHASE = (np.arange(PHASE_BINS) + 0.5) * 2 * np.pi / PHASE_BINS
_SIZE = (np.arange(MAGNITUDE_BINS) + 0.5) / (MAGNITUDE_BINS / 2) - 1
_SINE = np.sin(_PHASE)

# Stores hold this layout: the negative and the positive pulses by sector, six harmonics of the
# pulses, two of the charge, the charge by sector, and Σ q·sin φ.
_PACKED = struct.Struct("<33f")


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


class Outline(msgspec.Struct, frozen=True):
    """Pulses of each polarity and charge, by sector of the cycle. `sums` add over acquisitions."""

    negative: Sequence[float] = (0.0,) * SECTORS
    positive: Sequence[float] = (0.0,) * SECTORS
    charge: Sequence[float] = (0.0,) * _CHARGE_SECTORS
    sums: tuple[float, ...] = ()

    def profile(self) -> list[float]:
        """Each sector's share of the pulses, by polarity, and then its share of the charge."""
        counts = *self.negative, *self.positive
        count, charge = sum(counts) or 1.0, sum(self.charge) or 1.0
        return [each / count for each in counts] + [each / charge for each in self.charge]

    def foreign_share(self, usual_profile: Sequence[float]) -> float:
        """The share of the pulses, or of the charge if larger, that lies where little is usual."""
        excess = [
            max(share - _FOREIGN_ABOVE_USUAL * usual, 0.0)
            for share, usual in zip(self.profile(), usual_profile, strict=True)
        ]
        return max(sum(excess[: 2 * SECTORS]), sum(excess[2 * SECTORS :]))

    def background_share(self) -> float:
        """The share of pulses that lie evenly round the cycle.

        Discharges of one polarity leave a part of the cycle empty. Noise does not, and neither do
        the six spikes of a thyristor bridge.
        """
        count = sum(self.negative) + sum(self.positive)
        return SECTORS * (min(self.negative) + min(self.positive)) / count if count else 0.0


@compiled
def outline_values(
    cells: NDArray[np.uint16],
    counts: NDArray[np.float32],
    phase_charge: NDArray[np.float32],
    q_range: float,
) -> NDArray[np.float32]:
    """What `Features.outline` holds, from the parts of a pattern."""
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


def with_outline(features: Features) -> Features:
    """Features of release 1.0.0 with the outline of their pattern, if they still have that."""
    pattern = features.pattern
    if features.outline is not None or pattern is None:
        return features
    cells, counts = np.frombuffer(pattern.cells, "<u2"), np.frombuffer(pattern.counts, "<f4")
    charge = np.frombuffer(pattern.phase_charge, "<f4")
    values = outline_values(cells.copy(), counts.copy(), charge.copy(), pattern.q_range)
    return replace(features, outline=values.tobytes())


def outline(features: Features) -> Outline:
    """Empty for a reading, and for an acquisition without pulses."""
    duration_s, current = features.duration_s, features.discharge_current
    if features.outline is None or not current or not duration_s:
        return Outline()
    values = _PACKED.unpack(features.outline)
    negative, positive, waves = values[:6], values[6:12], values[12:18]
    count = sum(negative) + sum(positive)
    sums = (
        count,
        sum(positive),
        current * duration_s,
        (features.charge_per_cycle_pos or 0.0) * duration_s * (features.frequency_hz or 0.0),
        count / features.q_shape if features.q_shape else 0.0,
        *values[18:20],
        *waves,
    )
    return Outline(negative, positive, values[20:32], sums)


def voltage_agreement(features: Features) -> float:
    """Σ v·q, in standard deviations of the sum that pulses at random phases would give."""
    root_sum_square = math.sqrt((features.quadratic_rate or 0.0) * (features.duration_s or 0.0))
    if root_sum_square == 0:
        return 0.0
    if features.energy_j and features.voltage_rms_kv:
        return features.energy_j * 1e9 / features.voltage_rms_kv / root_sum_square
    sine_sum = _PACKED.unpack(features.outline)[-1] if features.outline else 0.0
    return math.sqrt(2) * sine_sum / root_sum_square
