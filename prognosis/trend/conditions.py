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
_RENEWAL = 0.03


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
    moved = filled(scaled[:, None] - scaled.take(before, axis=1))
    step = levels[:, None] - levels.take(before, axis=1)
    # Steps that overlap are not independent.
    weight = (at + 1) / (summed(step**2) + _USUAL_STEP**2) / _LAGS
    precision = np.einsum("slt,ijlt->stij", weight, summed(moved[:, None] * moved))
    pull = np.einsum("slt,silt->sti", weight, summed(step[:, None] * moved))
    covariance = np.linalg.inv(precision + np.eye(len(prior_sd)))
    slopes = np.einsum("stij,stj->sit", covariance, pull + prior_mean / prior_sd)
    established = slopes**2 > 4 * np.einsum("stii->sit", covariance)
    lasts = np.diff(at, append=len(rows))
    return Effects(slopes.repeat(lasts, axis=-1) * offset, established.repeat(lasts, axis=-1))
