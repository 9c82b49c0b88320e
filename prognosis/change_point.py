"""Has a series in autocorrelated noise begun to fall, and when?

The series is given as the means of consecutive blocks of readings. A fall is a template: an
onset and a course. Templates are fitted by generalised least squares under several models of the
noise, which are weighed by their likelihood.
"""

from dataclasses import dataclass

import numpy as np

from prognosis.arrays import FloatArray

# Share of the reading-to-reading variance that is white, correlation length of the rest in
# readings, standard deviation of a random walk over the whole series, and prior weight.
_NOISE_MODELS = np.array(
    [
        (1.0, 1.0, 0.0, 1.0),
        (0.1, 2.0, 0.0, 1.5),
        (0.0, 5.0, 0.0, 2.0),
        (0.0, 16.0, 0.0, 1.0),
        (0.55, 6.0, 0.0, 1.5),
        (0.88, 25.0, 0.0, 0.7),
        (0.4, 4.0, 0.5, 0.1),
    ]
)
# The scale of the noise is known about as well as from this many values.
_SCALE_DEGREES_OF_FREEDOM = 12

# Share of today's loss reached at u, the share of the time since the onset: min(u / end, 1)^power.
# Columns: end, power, prior weight.
_COURSES = np.array(
    [
        (1.0, 1.0, 3.0),
        (1.0, 0.5, 1.0),
        (1.0, 2.0, 1.5),
        (0.4, 1.0, 0.5),
        (0.01, 1.0, 1.0),
    ]
)


@dataclass(frozen=True, slots=True, eq=False)
class Templates:
    """Columns that go from 0 at their onset to 1 at the last block, with their log prior."""

    columns: FloatArray
    onsets: FloatArray
    log_prior: FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class Change:
    """For each template, the fitted change, and its log likelihood ratio against no change."""

    size: FloatArray
    evidence: FloatArray


def fall_templates(times: FloatArray, onsets: FloatArray, loss: float) -> Templates:
    """Courses of the logarithm of a rate that has lost the share `loss` by the last time.

    `onsets` ascend, and lie before the last time.
    """
    end, power, weight = _COURSES.T
    progress = np.maximum(times[:, None] - onsets, 0) / (times[-1] - onsets)
    lost = np.minimum(progress[:, :, None] / end, 1) ** power
    columns = np.log1p(-loss * lost) / np.log1p(-loss)
    widths = np.gradient(onsets) if len(onsets) > 1 else np.ones(1)
    return Templates(
        columns=columns.reshape(len(times), -1),
        onsets=np.repeat(onsets, len(_COURSES)),
        log_prior=np.log(np.outer(widths, weight)).ravel(),
    )


def noise_covariances(counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Covariance of the means of blocks of `counts` readings, under each model of the noise.

    The first part is per unit of jitter, which is half the variance of the difference between
    successive readings. The second, the random walk, is absolute.
    """
    white, length, walk = (column[:, None, None] for column in _NOISE_MODELS.T[:3])
    edges = np.concatenate([[0.0], np.cumsum(counts)])
    rho, per_reading = np.exp(-1 / length), np.diag(1 / counts)
    faded = np.exp(-np.minimum(np.abs(edges[:, None] - edges) / length, 50))
    correlated = (1 + rho) / (1 - rho) * per_reading - rho / (1 - rho) ** 2 * (
        np.diff(np.diff(faded, axis=1), axis=2) / np.outer(counts, counts)
    )
    middles = (edges[1:] - counts / 2) / edges[-1]
    return (
        white * per_reading + (1 - white) / (1 - rho) * correlated,
        walk**2 * np.minimum.outer(middles, middles),
    )


def fit_changes(
    series: list[FloatArray], covariances: FloatArray, templates: Templates
) -> list[Change]:
    """Fit every template to each series. They share the covariances, one per noise model."""
    precisions = np.linalg.inv(covariances)
    log_weights = np.log(_NOISE_MODELS[:, 3]) - np.linalg.slogdet(covariances)[1] / 2
    columns = templates.columns
    information = np.array([((each @ columns) * columns).sum(axis=0) for each in precisions])
    tail = (len(columns) + _SCALE_DEGREES_OF_FREEDOM) / 2
    changes = []
    for values in series:
        weighted = values @ precisions
        misfit = (weighted @ values + _SCALE_DEGREES_OF_FREEDOM)[:, None]
        match = weighted @ columns
        without = log_weights[:, None] - tail * np.log(misfit)
        fitted = log_weights[:, None] - tail * np.log(
            np.maximum(misfit - match**2 / information, _SCALE_DEGREES_OF_FREEDOM)
        )
        total = np.logaddexp.reduce(fitted)
        size = (np.exp(fitted - total) * match / information).sum(axis=0)
        changes.append(Change(size, total - np.logaddexp.reduce(without)))
    return changes
