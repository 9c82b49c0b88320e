"""Has a series in autocorrelated noise begun to fall, and when?

The series is given as means over a grid of bins, which narrow towards the present. A fall is a
template: an onset and a course. Templates are fitted by generalised least squares under several
models of the noise, which are weighed by their likelihood. Series of about the same length share
one `Design`, so a fit inverts no matrix.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray

BASELINE_READINGS = 8
GRID_POWER = 2.3
"""The k-th of K edges lies (k / K) ** GRID_POWER of the series before its end."""

_BINS = 28
_FALLEN_READINGS = 3
_LENGTH_STEP = math.log(1.12)

# Noise is measured in jitter: half the variance between successive readings. Columns: the share
# of it that is white, the correlation length of the rest in readings, the standard deviation of
# a random walk over the whole series, and the prior weight.
_NOISE_MODELS = np.array(
    [
        (1.0, 1.0, 0.0, 1.0),
        (0.1, 2.0, 0.0, 1.5),
        (0.0, 5.0, 0.0, 2.0),
        (0.0, 18.0, 0.0, 1.5),
        (0.55, 6.0, 0.0, 1.5),
        (0.8, 30.0, 0.0, 0.7),
        (0.4, 4.0, 6.0, 0.1),
    ]
)
_OFFSET_SD = 100.0
_DRIFT_SD = 1.0
# The scale of the noise is known about as well as from this many values.
_SCALE_DEGREES_OF_FREEDOM = 12

# The share of today's loss that is reached at u, the share of the time since the onset, is
# jump + (1 − jump) · min(u / end, 1) ^ power. Columns: jump, end, power, prior weight.
_COURSES = np.array(
    [
        (0.0, 1.0, 0.5, 1.0),
        (0.0, 1.0, 0.9, 4.0),
        (0.0, 1.0, 2.0, 3.0),
        (0.0, 0.8, 3.0, 1.5),
        (0.0, 0.4, 1.0, 0.3),
        (0.5, 1.0, 2.0, 1.0),
        (1.0, 1.0, 1.0, 1.0),
    ]
)
COURSES = len(_COURSES)
"""The templates come in order of onset, this many to each."""

_LOSSES = (0.3, 0.55, 0.72)
# Between these shares of the series an onset may also lie in the middle of a bin.
_FINER_ONSETS = (0.68, 0.92)


@dataclass(frozen=True, slots=True, eq=False)
class Design:
    """`edges` are shares of the series. So are the rows of `onsets`: for each template its onset,
    and the two ends of the stretch that this stands for.

    The last three arrays have a row for each model of the noise. `filters` turns a series into
    its product with the precision matrix, followed by its match with each template.
    """

    edges: FloatArray
    onsets: FloatArray
    course_weights: FloatArray
    log_weights: FloatArray
    filters: FloatArray
    information: FloatArray


class Changes(NamedTuple):
    """A row for each series and a column for each template.

    `size` is the change by the end of the series, and `evidence` its log likelihood ratio
    against no change.
    """

    size: FloatArray
    evidence: FloatArray
    variance: FloatArray


def design_for(readings: int, loss: float) -> Design:
    """For the logarithm of a rate that has lost about the share `loss`; at least 15 readings."""
    length = round(math.exp(round(math.log(readings) / _LENGTH_STEP) * _LENGTH_STEP))
    return _design(length, min(_LOSSES, key=lambda each: abs(each - loss)))


def fit_changes(
    design: Design, series: FloatArray, jitters: FloatArray, causes: FloatArray
) -> Changes:
    """Fit every template to each row of `series`, whose noise has the variance in `jitters`.

    `causes[i]` are rows of known influences on series i. Each is scaled so that its effect is a
    standard normal multiple of it.
    """
    bins, scales = series.shape[1], np.sqrt(jitters)[:, None]
    rows = np.concatenate([series[:, None], causes], axis=1) / scales[:, None]
    filtered = rows[:, None] @ design.filters
    products, matches = filtered[..., :bins] @ rows.swapaxes(1, 2)[:, None], filtered[..., bins:]
    information, log_weights = design.information, design.log_weights
    for cause in range(causes.shape[1], 0, -1):
        pivot = products[..., cause, cause, None] + 1
        shares = (products[..., :cause, cause] / pivot)[..., None]
        information = information - matches[..., cause, :] ** 2 / pivot
        log_weights = log_weights - np.log(pivot) / 2
        matches = matches[..., :cause, :] - shares * matches[..., cause, None, :]
        products = products[..., :cause, :cause] - shares * products[..., cause, None, :cause]

    match, misfit = matches[..., 0, :], products[..., 0] + _SCALE_DEGREES_OF_FREEDOM
    size, freedom = match / information, bins + _SCALE_DEGREES_OF_FREEDOM
    left = np.maximum(misfit - match * size, _SCALE_DEGREES_OF_FREEDOM)
    least = left.min(axis=(1, 2), keepdims=True)
    weights = np.exp(log_weights - log_weights.max(axis=-2, keepdims=True))
    fitted = weights * _power(least / left, freedom // 2) + 1e-300
    without = (weights * (least / misfit) ** (freedom // 2)).sum(axis=1) + 1e-300
    total = fitted.sum(axis=1)
    return Changes(
        size=(fitted * size).sum(axis=1) / total * scales,
        evidence=np.log(total / without),
        variance=(fitted * left / information).sum(axis=1) / total * (scales**2 / freedom),
    )


def _power(base: FloatArray, exponent: int) -> FloatArray:
    """By repeated squaring, which is several times faster than `**`."""
    if exponent == 1:
        return base
    root = _power(base, exponent // 2)
    return root * root * base if exponent % 2 else root * root


@lru_cache(maxsize=128)
def _design(readings: int, loss: float) -> Design:
    back = np.unique(np.round(readings * np.linspace(0, 1, _BINS + 1) ** GRID_POWER))
    edges = readings - back[::-1]
    middles = (edges[:-1] + edges[1:]) / 2
    finer = (middles > _FINER_ONSETS[0] * readings) & (middles < _FINER_ONSETS[1] * readings)
    places = np.union1d(edges, middles[finer & (np.diff(edges) > 1)])
    (at,) = np.nonzero((places >= BASELINE_READINGS) & (places <= readings - _FALLEN_READINGS))
    onsets = places[at]
    stretches = [onsets, (places[at - 1] + onsets) / 2, (onsets + places[at + 1]) / 2]

    jump, end, power, weight = _COURSES.T
    inside = edges[:-1] + np.diff(edges) * np.array([[0.125], [0.375], [0.625], [0.875]])
    progress = (np.maximum(inside[..., None] - onsets, 0) / (readings - onsets))[..., None]
    lost = loss * (jump * (progress > 0) + (1 - jump) * np.minimum(progress / end, 1) ** power)
    templates = np.log1p(-lost).mean(axis=0).reshape(len(middles), -1) / math.log1p(-loss)
    covariances = _noise_covariances(edges)
    precisions = np.linalg.inv(covariances)
    return Design(
        edges=edges / readings,
        onsets=np.repeat(stretches, COURSES, axis=1) / readings,
        course_weights=np.tile(weight, len(onsets)),
        log_weights=(np.log(_NOISE_MODELS[:, 3]) - np.linalg.slogdet(covariances)[1] / 2)[:, None],
        filters=np.concatenate([precisions, precisions @ templates], axis=2),
        information=(precisions @ templates * templates).sum(axis=1),
    )


def _noise_covariances(edges: FloatArray) -> FloatArray:
    """Covariance of the means of the readings between the edges, under each model of the noise."""
    white, length, walk = (column[:, None, None] for column in _NOISE_MODELS.T[:3])
    counts = np.diff(edges)
    rho, per_reading = np.exp(-1 / length), np.diag(1 / counts)
    faded = np.exp(-np.minimum(np.abs(edges[:, None] - edges) / length, 50))
    correlated = (1 + rho) / (1 - rho) * per_reading - rho / (1 - rho) ** 2 * (
        np.diff(np.diff(faded, axis=1), axis=2) / np.outer(counts, counts)
    )
    middles = (edges[1:] - counts / 2) / edges[-1]
    covariances: FloatArray = (
        white * per_reading
        + (1 - white) / (1 - rho) * correlated
        + walk**2 * np.minimum.outer(middles, middles)
        + _DRIFT_SD**2 * np.outer(middles, middles)
        + _OFFSET_SD**2
    )
    return covariances
