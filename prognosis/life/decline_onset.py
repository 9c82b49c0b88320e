"""When a decline of negative discharges began, judged with the whole life in view.

The monitor's own estimate leans on the class's onset window, so it cannot teach that window.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prognosis.arrays import FloatArray

_MOST_STRETCHES = 100
_ONSETS = np.linspace(0.1, 0.98, 177)
# The fall goes as this power of the time since the onset: from nearly a step to accelerating.
_COURSES = np.array([0.1, 0.5, 1.0, 2.0])
_MOST_ABOVE_USUAL = 1.5
# The median filter and the asset's own wander tie about this many stretches together.
_STRETCHES_PER_INDEPENDENT_ONE = 6
_ONE_SD = np.array([0.159, 0.841])
_SPREADS = np.geomspace(0.01, 0.3, 40)
# This share of the bends is some other change, such as growing positives, anywhere in the life.
_STRAY_SHARE = 0.1


def find_onset_h(
    age_h: FloatArray, negative: FloatArray, positive: FloatArray
) -> tuple[float, float]:
    """The bend of the least-squares curve through the ratio of counts, and its standard error."""
    starts = np.unique(np.linspace(0, age_h.size, _MOST_STRETCHES, endpoint=False).astype(int))
    count, ages_h, negatives, positives = (
        np.add.reduceat(column, starts)
        for column in (np.ones(age_h.size), age_h, negative, positive)
    )
    span_h = age_h[-1] - age_h[0]
    progress = (ages_h / count - age_h[0]) / span_h
    # Bursts of interference must not pass for the bend.
    ratio = np.median(
        sliding_window_view(np.pad(negatives / (positives + 1), 2, "edge"), 5), axis=1
    )
    ratio = np.minimum(ratio, _MOST_ABOVE_USUAL * np.median(ratio[: ratio.size // 2 + 1]))

    falls = np.maximum(progress - _ONSETS[:, None], 0) ** _COURSES[:, None, None]
    falls -= falls.mean(axis=2, keepdims=True)
    likeness = -(falls @ ratio) / np.sqrt((falls**2).sum(axis=2) + 1e-30)
    explained = np.maximum(likeness, 0) ** 2 / (ratio.size * ratio.var() + 1e-30)
    misfit = np.maximum(1 - explained, 1e-12)
    weights = ((misfit.min() / misfit) ** (ratio.size / _STRETCHES_PER_INDEPENDENT_ONE / 2)).sum(0)
    early, late = _ONSETS[np.searchsorted(weights.cumsum(), _ONE_SD * weights.sum())]
    onset = _ONSETS[likeness.max(axis=0).argmax()]
    return float(age_h[0] + span_h * onset), float(span_h * (late - early) / 2)


def onset_window(shares: FloatArray, errors: FloatArray) -> tuple[float, float]:
    """The uniform range in which a new asset's onset lies, from onsets that have standard errors.

    Their scatter is the class's own spread plus those errors, and only the first belongs in the
    window, together with the doubt about its middle.
    """
    middles, spreads = np.meshgrid(_ONSETS, _SPREADS)
    log_weights = np.zeros_like(middles)
    for share, error in zip(shares, errors, strict=True):
        variance = spreads**2 + error**2
        density = np.exp(-((share - middles) ** 2) / variance / 2) / np.sqrt(2 * np.pi * variance)
        log_weights += np.log((1 - _STRAY_SHARE) * density + _STRAY_SHARE)
    weights = np.exp(log_weights - log_weights.max())
    middle = float(np.average(middles, weights=weights))
    half = float(np.sqrt(3 * np.average(spreads**2 + (middles - middle) ** 2, weights=weights)))
    return middle - half, middle + half
