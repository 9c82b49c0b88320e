"""What operating conditions add to a logarithm, by slopes learned from the series itself.

The slopes are fitted to the steps between rows, so that they cannot absorb a slow trend.
"""

from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.trend.windows import every_step, held, previous

# Steps over so many rows: quick conditions show in the first, and slow ones in the last.
_LAGS = (1, 4, 16)
# The standard deviation of a step that is assumed, with the weight of one, until more are seen.
_USUAL_STEP = 0.1
# Conditions are counted from their mean over so many first rows.
_FIRST_ROWS = 24
_RENEWAL = 0.03


class Effects(NamedTuple):
    """By condition and row: what it adds, and whether its slope is two standard errors from 0."""

    added: FloatArray
    established: FloatArray


def find_effects(
    level: FloatArray, conditions: FloatArray, prior_mean: FloatArray, prior_sd: FloatArray
) -> Effects:
    """`conditions` has a row for each condition, and NaN where it was not reported."""
    rows = np.arange(len(level))
    filled = np.array([held(each) for each in conditions])
    seen = ~np.isnan(filled)
    early = seen & (seen.cumsum(axis=1) <= _FIRST_ROWS)
    centre = np.where(early, filled, 0).cumsum(axis=1) / np.maximum(early.cumsum(axis=1), 1)
    offset = np.where(seen, filled - centre, 0.0)

    reach = np.maximum.accumulate(np.abs(offset) * prior_sd[:, None], axis=1)
    # The slopes are renewed at once when a condition goes where it has not been.
    renewed = every_step(rows + np.float64(1), _RENEWAL) | (reach > previous(reach, 0.0)).any(
        axis=0
    )
    (at,) = renewed.nonzero()
    scaled = filled * prior_sd[:, None]
    precision = np.tile(np.eye(len(prior_sd)), (len(at), 1, 1))
    pull = np.tile(prior_mean / prior_sd, (len(at), 1))
    for lag in _LAGS:
        before = np.maximum(rows - lag, 0)
        moved, step = np.nan_to_num(scaled - scaled[:, before]), level - level[before]
        # Steps that overlap are not independent.
        weight = (at + 1) / ((step**2).cumsum()[at] + _USUAL_STEP**2) / lag
        squares = (moved[:, None] * moved).cumsum(axis=-1)[..., at]
        precision += (weight * squares).transpose(2, 0, 1)
        pull += (weight * (moved * step).cumsum(axis=-1)[:, at]).T
    covariance = np.linalg.inv(precision)
    slopes = np.einsum("tij,tj->it", covariance, pull)
    established = slopes**2 > 4 * np.einsum("tii->it", covariance)
    latest = renewed.cumsum() - 1
    return Effects(slopes[:, latest] * prior_sd[:, None] * offset, established[:, latest])
