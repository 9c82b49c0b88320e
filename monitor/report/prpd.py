"""PRPD patterns ready to draw."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from adapters.messages import MagnitudeUnit
from monitor.records import Features
from monitor.views import Views
from prognosis.arrays import FloatArray


@dataclass(frozen=True, kw_only=True)
class Prpd:
    """Pulse counts with a row for each phase bin, and columns from -q_range to q_range.

    `hn` counts the pulses of each phase bin of the curves, and `hqn` is their mean abs(q).
    `beyond` pulses lie outside the range.
    """

    counts: FloatArray
    q_range: float
    q_unit: MagnitudeUnit
    duration_s: float
    hn: FloatArray
    hqn: FloatArray
    beyond: float = 0.0

    @classmethod
    def stored(cls, features: Features) -> Self:
        """The pattern of an acquisition that has kept it."""
        pattern = features.pattern
        assert pattern is not None
        return cls(
            counts=pattern.matrix(),
            q_range=pattern.q_range,
            q_unit=features.q_unit,
            duration_s=features.duration_s,
            hn=pattern.hn(),
            hqn=pattern.hqn(),
        )

    @property
    def q_step(self) -> float:
        """The height of a cell."""
        return float(2 * self.q_range / self.counts.shape[1])

    def cells(self) -> FloatArray:
        """A row for each occupied cell: its centre's phase and magnitude, and its count."""
        rows, columns = np.nonzero(self.counts)
        phase_deg = (rows + 0.5) * 360 / len(self.counts)
        q = (columns + 0.5) * self.q_step - self.q_range
        return np.column_stack((phase_deg, q, self.counts[rows, columns]))

    def rates_hz(self, q_step: float) -> FloatArray:
        """Each cell's density, as pulses per second in a cell `q_step` high."""
        return self.counts * (q_step / self.q_step / self.duration_s)


def beside_baseline(
    views: Views, asset: str, time_ns: int | None = None
) -> tuple[Features | None, Features | None]:
    """The baseline's most typical acquisition, and that of a moment or the latest.

    One acquisition is set against one, since a sum of several would look denser and wider.
    """
    chosen = views.pattern(asset, time_ns)
    alike = [
        features
        for features in views.baseline(asset)
        if features.pattern and chosen and features.q_unit == chosen.q_unit
    ]
    alike.sort(key=lambda features: features.pulses_per_cycle)
    return alike[len(alike) // 2] if alike else None, chosen
