"""What operating conditions add to a logarithm, by slopes learned from the series itself.

The slopes are fitted to the steps between rows, so that they cannot absorb a slow trend.
"""

from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.trend.windows import every_step, filled, held, previous

# Steps over so many rows: quick conditions show in the first, and slow ones in the last.
_LAGS = np.array([[1], [4], [16]])
# The standard deviation of a step that is assumed, with the weight of one, until more are seen.
_USUAL_STEP = 0.1
# Conditions are counted from their mean over so many first rows.
_FIRST_ROWS = 24
_RENEWAL, _SAME_RANGE = 0.03, 0.8
# The prior standard deviation of the drift in a row.
_DRIFT_SD = 0.01


class Effects(NamedTuple):
    """By series, condition and row: what is added, and whether the slope is 2 σ from 0."""

    added: FloatArray
    established: FloatArray


def find_effects(
    levels: FloatArray, conditions: FloatArray, prior_mean: FloatArray, prior_sd: FloatArray
) -> Effects:
    """Each of `levels` is a series. Each of `conditions` has NaN where it was not reported."""
    rows = np.arange(levels.shape[1])
    scaled = np.array([held(each) for each in conditions]) * prior_sd[:, None]
    seen = ~np.isnan(scaled)
    early = seen & (seen.cumsum(axis=1) <= _FIRST_ROWS)
    centre = np.where(early, scaled, 0).cumsum(axis=1) / np.maximum(early.cumsum(axis=1), 1)
    offset = filled(scaled - centre)

    reach = np.maximum.accumulate(np.abs(offset), axis=1)
    # The slopes are renewed at once when a condition goes where it has not been.
    renewed = every_step(rows + np.float64(1), _RENEWAL) | (reach > previous(reach, 0.0)).any(
        axis=0
    )
    (at,) = renewed.nonzero()

    def summed(values: FloatArray) -> FloatArray:
        parts = np.add.reduceat(values[..., : at[-1] + 1], previous(at + 1, 0), axis=-1)
        return np.asarray(parts.cumsum(axis=-1))

    before = np.maximum(rows - _LAGS, 0)
    # A steady drift is fitted too, so that the seasons are not given a growth that runs with them.
    causes = np.vstack([scaled, _DRIFT_SD * rows])
    moved = filled(causes[:, None] - causes.take(before, axis=1))
    step = levels[:, None] - levels.take(before, axis=1)
    # Steps that overlap are not independent.
    weight = (at + 1) / (summed(step**2) + _USUAL_STEP**2) / _LAGS
    precision = np.einsum("slt,ijlt->stij", weight, summed(moved[:, None] * moved))
    pull = np.einsum("slt,silt->sti", weight, summed(step[:, None] * moved))
    covariance = np.linalg.inv(precision + np.eye(len(causes)))
    pull += np.append(prior_mean / prior_sd, 0)
    slopes = np.einsum("stij,stj->sit", covariance, pull)[:, :-1]
    sd = np.sqrt(np.einsum("stii->sit", covariance))[:, :-1]
    # Discharges may grow at high load alone. So a slope that was known for this range of its
    # condition by the middle of the watch does not leave those bounds.
    ranged = np.array([each.searchsorted(_SAME_RANGE * each[at]) for each in reach]) + _LAGS[-1]
    known = at.searchsorted(np.clip(ranged, at // 2, at), "right")[None] - 1
    was, was_sd = (np.take_along_axis(each, known, -1) for each in (slopes, sd))
    slopes = slopes.clip(was - 2 * was_sd, was + 2 * was_sd)
    established = np.abs(slopes) > 2 * sd
    lasts = np.diff(at, append=len(rows))
    slopes = slopes.repeat(lasts, axis=-1)
    # While the centre moves, each move is made good by the slope of its time.
    recentred = (slopes * filled(centre - previous(centre, np.nan)) * previous(seen, False)).cumsum(
        -1
    )
    return Effects(slopes * offset + recentred, established.repeat(lasts, axis=-1))
