"""PRPD patterns ready to draw."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from adapters.messages import MagnitudeUnit
from monitor.records import Features
from monitor.records.pattern import MAGNITUDE_BINS
from monitor.store.views import Views
from prognosis.arrays import FloatArray

_SPARSE_PULSES = 5000
# Strays are more than so many times the rest, and this share of the pulses or one among so many.
_STRAY_FACTOR, _STRAY_SHARE, _FEWEST_WITH_A_STRAY = 3, 0.002, 20
_FEWEST_CELLS = 12
HEADROOM = 1.1


@dataclass(frozen=True, kw_only=True)
class Prpd:
    """Pulse counts with a row for each phase bin, and columns from -q_range to q_range.

    `hn` counts the pulses of each phase bin of the curves, and `hqn` is their mean abs(q).
    `beyond` pulses lie outside the range.
    """

    counts: FloatArray
    q_range: float
    q_unit: MagnitudeUnit
    decibel_unit: str | None = None
    duration_s: float
    hn: FloatArray
    hqn: FloatArray
    beyond: float = 0.0
    noise_floor_pos: float | None = None
    noise_floor_neg: float | None = None

    @classmethod
    def stored(cls, features: Features) -> Self:
        """The pattern of an acquisition that has kept it."""
        pattern = features.pattern
        assert pattern is not None
        assert features.duration_s is not None
        return cls(
            counts=pattern.matrix(),
            q_range=pattern.q_range,
            q_unit=features.q_unit,
            decibel_unit=features.decibel_unit,
            duration_s=features.duration_s,
            hn=pattern.hn(),
            hqn=pattern.hqn(),
            noise_floor_pos=features.noise_floor_pos,
            noise_floor_neg=features.noise_floor_neg,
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

    def reach(self) -> float:
        """The largest magnitude, but for a few pulses so large that they would flatten the rest."""
        negative, positive = np.split(self.counts.sum(axis=0), 2)
        below = np.cumsum(negative[::-1] + positive)
        if (pulses := below[-1]) == 0:
            return self.q_range
        strays = max(_STRAY_SHARE * pulses, float(pulses >= _FEWEST_WITH_A_STRAY))
        bulk, top = np.searchsorted(below, [pulses - strays, pulses]) + 1
        last = np.searchsorted(below, below[min(top, _STRAY_FACTOR * bulk) - 1]) + 1
        return float(last * self.q_step)

    def cropped(self, q_range: float) -> Self:
        """Without the cells beyond `q_range`."""
        columns = self.counts.shape[1]
        cut = max(0, columns // 2 - math.ceil(q_range / self.q_step - 1e-9))
        counts = self.counts[:, cut : columns - cut]
        beyond = self.beyond + float(self.counts.sum() - counts.sum())
        return replace(self, counts=counts, q_range=self.q_range - cut * self.q_step, beyond=beyond)

    def merged(self, q_step: float) -> Self:
        """With cells about `q_step` high. Only whole cells merge, so no stripes appear."""
        rows, columns = self.counts.shape
        factor = max(1, round(min(q_step / self.q_step, columns / 2)))
        padding = -(columns // 2) % factor
        counts = np.pad(self.counts, ((0, 0), (padding, padding))).reshape(rows, -1, factor)
        return replace(
            self, counts=counts.sum(axis=2), q_range=self.q_range + padding * self.q_step
        )

    def rates_hz(self, q_step: float) -> FloatArray:
        """Each cell's density, as pulses per second in a cell `q_step` high."""
        return self.counts * (q_step / self.q_step / self.duration_s)


class Snapshot(NamedTuple):
    """An acquisition, and its pattern."""

    features: Features
    prpd: Prpd


def beside_baseline(
    views: Views, asset: str, time_ns: int | None = None, against_ns: int | None = None
) -> tuple[Snapshot | None, Snapshot | None]:
    """An acquisition to compare with, and that of a moment or the latest, in like cells.

    The first is that of `against_ns`, or else the most typical one of the baseline of the same
    life. One acquisition is set against one, since a sum of several would look denser and wider.
    No axis holds both mV and pC, so the first is None if it has another unit.
    """
    chosen = views.pattern(asset, time_ns)
    if chosen is None:
        return None, None
    if against_ns is None:
        others = views.baseline(asset, chosen.time_ns)
    else:
        others = [views.pattern(asset, against_ns) or chosen]
    alike = [each for each in others if each.pattern and each.q_unit == chosen.q_unit]
    if not alike:
        return None, _in_like_cells(chosen)[0]
    alike.sort(key=lambda features: features.pulses_per_cycle or 0)
    baseline, snapshot = _in_like_cells(alike[len(alike) // 2], chosen)
    return baseline, snapshot


def _in_like_cells(*acquisitions: Features) -> list[Snapshot]:
    prpds = [Prpd.stored(features) for features in acquisitions]
    # A pattern without pulses has no range of its own, and must not stretch the other's axis.
    ranges = (min(each.q_range, HEADROOM * each.reach()) for each in prpds if each.hn.any())
    q_range = max(ranges, default=1.0)
    prpds = [each if each.hn.any() else replace(each, q_range=q_range) for each in prpds]
    sparse = all((features.pulses or 0) < _SPARSE_PULSES for features in acquisitions)
    # A stray pulse has made its pattern's cells coarse. The other follows unless they are too few.
    steps = [each.q_step for each in prpds if each.q_step <= q_range / _FEWEST_CELLS]
    q_step = max([(4 if sparse else 2) * q_range / MAGNITUDE_BINS, *steps])
    return [
        Snapshot(features, prpd.cropped(q_range).merged(q_step))
        for features, prpd in zip(acquisitions, prpds, strict=True)
    ]
