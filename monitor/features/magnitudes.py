"""Features of the pulses' number and size, whatever their phase."""

import math

import msgspec
import numpy as np

from monitor.features.pulses import Pulses
from monitor.features.sheet import Sheet
from prognosis.arrays import FloatArray
from prognosis.prpd.weibull import fit_weibull

QM_RATE_HZ = 10
_FEWEST_CLIPPED = 3
_PILE_UP = 3
# The pieces of a matrix cell may add up to a hair less than the cell.
_ROUNDING = 1e-9


class _Ranked(msgspec.Struct, frozen=True):
    """Magnitudes from the smallest to the largest."""

    sizes: FloatArray
    weights: FloatArray | None

    def count(self, start: int = 0) -> float:
        if self.weights is None:
            return self.sizes.size - start
        return float(self.weights[start:].sum())

    def charge(self) -> float:
        return float(self.sizes.sum() if self.weights is None else self.sizes @ self.weights)

    def reached_by(self, pulses: int) -> float:
        """The magnitude that so many pulses reach or pass, and 0 if there are fewer."""
        if self.weights is None:
            above = pulses - 1
        else:
            above = int(self.weights[::-1].cumsum().searchsorted(pulses - _ROUNDING))
        return self.sizes.item(-1 - above) if above < self.sizes.size else 0.0

    def clipped(self) -> float:
        """The pulses piled up at the largest magnitude, as a saturated input leaves them.

        A coarse converter repeats its largest value too, but less often than the one below.
        """
        if self.sizes.size < 2 or (self.weights is None and self.sizes[-2] < self.sizes[-1]):
            return 0
        top = int(self.sizes.searchsorted(self.sizes[-1]))
        at_top = self.count(top)
        if top == 0 or at_top < _FEWEST_CLIPPED:
            return 0
        below = self.count(int(self.sizes.searchsorted(self.sizes[top - 1]))) - at_top
        return at_top if at_top >= _PILE_UP * below else 0


def add_magnitudes(sheet: Sheet, pulses: Pulses, duration_s: float, frequency_hz: float) -> None:
    """Counts, rates, Qm, charges and the Weibull fit."""
    cycles = duration_s * frequency_hz
    count = pulses.count()
    positive, negative = _by_polarity(pulses)
    qm_rank = max(1, math.ceil(round(QM_RATE_HZ * duration_s, 9)))
    count_pos, count_neg = positive.count(), negative.count()
    charge_pos, charge_neg = positive.charge(), negative.charge()
    sheet.put(
        pulses=round(count),
        pulses_pos=round(count_pos),
        pulses_neg=round(count_neg),
        pulses_per_cycle=count / cycles,
        rate_hz=count / duration_s,
        rate_pos_hz=count_pos / duration_s,
        rate_neg_hz=count_neg / duration_s,
        qm_pos=positive.reached_by(qm_rank),
        qm_neg=negative.reached_by(qm_rank),
        charge_per_cycle_pos=charge_pos / cycles,
        charge_per_cycle_neg=charge_neg / cycles,
        discharge_current=(charge_pos + charge_neg) / duration_s,
        quadratic_rate=float(pulses.weighted(pulses.q).dot(pulses.q)) / duration_s,
    )
    for name, charge, side_count, reason in (
        ("q_mean_pos", charge_pos, count_pos, "no positive pulses"),
        ("q_mean_neg", charge_neg, count_neg, "no negative pulses"),
    ):
        if side_count:
            sheet.values[name] = charge / side_count
        else:
            sheet.omit(name, because=reason)
    if count:
        sheet.put(
            q_max=max(positive.reached_by(1), negative.reached_by(1)),
            clipped_share=(positive.clipped() + negative.clipped()) / count,
        )
    else:
        sheet.omit("q_max", "clipped_share", because="no pulses")
    _add_weibull(sheet, positive, negative, count / duration_s, frequency_hz)


def _by_polarity(pulses: Pulses) -> tuple[_Ranked, _Ranked]:
    if pulses.weights is None:
        q, weights = np.sort(pulses.q), None
    else:
        order = np.argsort(pulses.q)
        q, weights = pulses.q[order], pulses.weights[order]
    negative, positive = slice(q.searchsorted(0.0)), slice(q.searchsorted(0.0, "right"), None)
    return (
        _Ranked(q[positive], None if weights is None else weights[positive]),
        _Ranked(-q[negative][::-1], None if weights is None else weights[negative][::-1]),
    )


def _add_weibull(
    sheet: Sheet, positive: _Ranked, negative: _Ranked, rate_hz: float, frequency_hz: float
) -> None:
    if positive.count() + negative.count() < 2:
        names = ("q_scale", "q_shape", "npd_alpha", "npd_alpha_per_s")
        sheet.omit(*names, because="fewer than 2 pulses with a magnitude")
        return
    weights = None
    if positive.weights is not None and negative.weights is not None:
        weights = np.concatenate((positive.weights, negative.weights))
    scale, shape = fit_weibull(np.concatenate((positive.sizes, negative.sizes)), weights)
    sheet.put(
        q_scale=scale,
        q_shape=shape,
        npd_alpha=rate_hz / frequency_hz * scale,
        npd_alpha_per_s=rate_hz * scale,
    )
    if shape is None:
        sheet.omit("q_shape", because="all magnitudes are equal")
