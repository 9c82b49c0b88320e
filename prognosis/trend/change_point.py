"""Has a series begun to fall, when, and by how much?

At each time that is asked about, the whole series so far is averaged into equal bins. A fall is a
template: nothing until an onset, and then a course that reaches 1 today. Templates are fitted by
generalised least squares. How slowly the series wanders by itself is not known, so several
autoregressive models of it are weighed. The bins make all times one batch with one design.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray, IntArray

BINS = 48
# A fall needs a steady time before it, of a quarter of the watch, and must show in two bins.
ONSETS = np.arange(BINS // 4, BINS - 1) / BINS
# A course is the share of the time since the onset to one of these powers, from a step to
# accelerating. The second row is their prior weight.
_POWERS, _POWER_WEIGHTS = np.array([[0.0, 0.6, 1.0, 1.4, 2.5], [0.12, 0.13, 0.2, 0.3, 0.25]])
# For each model: the wander's share of the variance, and its correlation from bin to bin.
_WANDERS = ((0.0, 0.0), (0.5, 0.5), (0.8, 0.5), (0.5, 0.85), (0.8, 0.8), (0.95, 0.8))
# The prior of a bin's scatter has the weight of so many bins.
_PRIOR_BINS = 6


class Prior(NamedTuple):
    """The expected change by today, its standard deviation, and the scatter of a bin."""

    size: float
    size_sd: float
    scatter: float


class Fall(NamedTuple):
    """For each time: the log Bayes factor against no fall, and the weight of each of ONSETS.

    `size` is the change by today if there is one, which is negative for a fall.
    """

    evidence: FloatArray
    onsets: FloatArray
    size: FloatArray


def binned(values: FloatArray, hours: FloatArray, ends: IntArray) -> FloatArray:
    """For each of the rows `ends`, the means of the series up to it over equal times."""
    at_h, total = np.append(0.0, hours.cumsum()), np.append(0.0, (values * hours).cumsum())
    edges_h = at_h[ends + 1, None] * np.linspace(0, 1, BINS + 1)
    return np.asarray(np.diff(np.interp(edges_h, at_h, total)) / np.diff(edges_h))


def fit_fall(bins: FloatArray, expected: Prior, onsets: FloatArray | None = None) -> Fall:
    """Weigh the falls, whose `onsets` are alike by default."""
    size, size_sd, scatter = expected
    courses, precisions, information, log_determinants = _design()
    weighed = bins @ precisions
    fitted = weighed @ courses / information
    without = (weighed * bins).sum(axis=-1, keepdims=True) + _PRIOR_BINS * scatter**2
    left, count = without - fitted**2 * information, BINS - 1 + _PRIOR_BINS
    variance = left / count / information
    spread = variance + size_sd**2
    # A fall far deeper than expected is still a fall.
    surprise = np.maximum((fitted - size) / np.sqrt(spread), -6.0)
    gain = (np.log(variance / spread) - surprise**2) / 2
    null, joint = (-(count * np.log(each) + log_determinants) / 2 for each in (without, left))
    top = joint.max(axis=(0, 2), keepdims=True)
    prior = np.full((1, len(ONSETS)), 1 / len(ONSETS)) if onsets is None else onsets
    weights = np.exp(joint + gain - top) * np.kron(prior, _POWER_WEIGHTS) + 1e-300
    total = weights.sum(axis=(0, 2))
    sizes = fitted - surprise * variance / np.sqrt(spread)
    return Fall(
        np.log(total) - np.log(np.exp(null - top).sum(axis=(0, 2)) + 1e-300),
        weights.sum(axis=0).reshape(len(bins), len(ONSETS), -1).sum(axis=-1) / total[:, None],
        (weights * sizes).sum(axis=(0, 2)) / total,
    )


def onset_of(weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean share of the watch at which a fall began, and its standard deviation."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    mean = weights @ ONSETS
    return mean, np.sqrt(np.maximum(weights @ ONSETS**2 - mean**2, 0) + 1 / (12 * BINS**2))


@cache
def _design() -> tuple[FloatArray, ...]:
    """The templates, and with the level unknown each model's precision, information and log det."""
    middles = (np.arange(BINS) + 0.5) / BINS
    progress = np.maximum((middles[:, None] - ONSETS) / (1 - ONSETS), 0)[..., None]
    courses = ((progress > 0) * progress**_POWERS).reshape(BINS, -1)
    lag = np.abs(np.subtract.outer(np.arange(BINS), np.arange(BINS)))
    covariances = np.array([share * tie**lag + (1 - share) * (lag == 0) for share, tie in _WANDERS])
    inverse = np.linalg.inv(covariances)
    of_level = inverse.sum(axis=2, keepdims=True)
    total = of_level.sum(axis=1, keepdims=True)
    log_determinants = np.linalg.slogdet(covariances)[1][:, None, None] + np.log(total)
    precisions = inverse - of_level * of_level.transpose(0, 2, 1) / total
    information = (courses * (precisions @ courses)).sum(axis=1, keepdims=True)
    return courses, precisions, information, log_determinants
