"""Weigh a fall of the negative-to-positive ratio against everything else that could cause it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.indicators.rate_history import Blocks, RateHistory
from prognosis.arrays import FloatArray
from prognosis.change_point import Change, fall_templates, fit_changes, noise_covariances

BASELINE_READINGS = 8

# Log likelihood ratios: that the ratio has fallen, and that the negatives fell rather than the
# positives rose. Rising positives can ask only so much more of the negatives.
_RATIO_EVIDENCE = 7.0
_NEGATIVE_EVIDENCE = 4.0
_MOST_COUNTER_EVIDENCE = 5.0
# Falls of ln(ratio). Where the positives fade too, the polarities may simply fade unequally.
_LEAST_FALL = 0.22
_LEAST_FALL_WHILE_FADING = 0.45

# How far the series may move with a constant, the whole history, ln(voltage) and a kelvin.
_RATIO_FREEDOM = np.array([3.0, 0.1, 1.0, 0.003])
_RATE_FREEDOM = np.array([3.0, 0.15, 4.0, 0.02])
_IGNORED_VARIANCE = 25.0


class Finding(NamedTuple):
    """The likeliest decline. It passes every test if `margin`, a log odds, is above zero."""

    margin: float
    onset_h: float
    onset_sd_h: float


def weigh_decline(history: RateHistory, blocks: Blocks, loss: float) -> Finding | None:
    """The best case for a decline that has taken about the share `loss` of the negatives."""
    times = blocks.monitored_h
    before = blocks.count.cumsum()[:-1]
    onsets = (times[:-1] + times[1:]) / 2
    onsets = np.unique(
        onsets[
            (before >= BASELINE_READINGS) & (before <= history.readings - 3) & (onsets < times[-1])
        ]
    )
    if not len(onsets):
        return None
    templates = fall_templates(times, onsets, min(max(loss, 0.2), 0.85))
    ratios = blocks.negative - blocks.positive

    counting = blocks.counting_variance_neg + blocks.counting_variance_pos
    burst = _excess(blocks, ratios, history.ratio_jitter) > 1
    covariances = _covariances(blocks, history.ratio_jitter, counting, burst, _RATIO_FREEDOM)
    (ratio,) = fit_changes([ratios - np.median(ratios)], covariances, templates)

    burst |= np.abs(_excess(blocks, blocks.positive, 4 * history.rate_jitter)) > 1
    covariances = _covariances(
        blocks, history.rate_jitter, blocks.counting_variance_neg, burst, _RATE_FREEDOM
    )
    rates = [values - np.median(values) for values in (blocks.negative, blocks.positive)]
    negative, positive = fit_changes(rates, covariances, templates)

    fell, rose = _falling(negative), positive.evidence - _falling(positive)
    fading = _fading(blocks, templates.columns)
    blame = fell - np.minimum(rose, _MOST_COUNTER_EVIDENCE) - _NEGATIVE_EVIDENCE
    margins = np.minimum.reduce(
        [
            _falling(ratio) - _RATIO_EVIDENCE,
            np.maximum(blame, (fading - 0.45) * 15),
            (-ratio.size - np.clip(_LEAST_FALL + fading / 2, _LEAST_FALL, _LEAST_FALL_WHILE_FADING))
            * 25,
        ]
    )
    margin = float(margins.max())
    score = templates.log_prior + _falling(ratio) + np.minimum(margins - min(margin, 0) + 4, 0)
    weights = np.exp(score - np.logaddexp.reduce(score))
    onset_h = float(weights @ templates.onsets)
    return Finding(margin, onset_h, math.sqrt(weights @ (templates.onsets - onset_h) ** 2))


def _falling(change: Change) -> FloatArray:
    return np.where(change.size < 0, change.evidence, 0.0)


def _fading(blocks: Blocks, columns: FloatArray) -> FloatArray:
    """For each template, how far ln(positive rate) is below what it was before the onset."""
    now = columns * blocks.count[:, None]
    before = (columns == 0) * blocks.count[:, None]
    fading: FloatArray = blocks.positive @ (before / before.sum(0) - now / now.sum(0))
    return fading


def _excess(blocks: Blocks, values: FloatArray, jitter: float) -> FloatArray:
    """Distance from the median of the nearest quarter of the history; beyond 1 is a burst."""
    total = blocks.count.sum()
    points = 60
    width = min(max(15, round(points * 21 / total) | 1), points - 1)
    windows = sliding_window_view(values[blocks.spaced(0, total, points)], width)
    medians = np.sort(windows)[:, width // 2]
    middles = (blocks.count.cumsum() - blocks.count / 2) / total * points
    nearest = np.clip(middles.astype(int) - width // 2, 0, len(medians) - 1)
    excess: FloatArray = (values - medians[nearest]) / np.sqrt(0.04 + 9 * jitter / blocks.count)
    return excess


def _covariances(
    blocks: Blocks, jitter: float, counting: FloatArray, ignored: np.ndarray, freedom: FloatArray
) -> FloatArray:
    usual_counting = float(np.median(counting))
    beyond_counting = max(jitter - usual_counting, 0.15 * usual_counting, 1e-4)
    causes = np.column_stack(
        [
            np.ones(len(counting)),
            _centred(blocks.monitored_h) / np.ptp(blocks.monitored_h),
            _centred(blocks.log_voltage),
            _centred(blocks.temperature_c),
        ]
    )
    known = np.diag(counting / blocks.count + _IGNORED_VARIANCE * ignored)
    known += (causes * freedom**2) @ causes.T
    per_jitter, walk = noise_covariances(blocks.count)
    return beyond_counting * per_jitter + walk + known


def _centred(values: FloatArray) -> FloatArray:
    """Less their median, which also stands in for those that were not reported."""
    reported = np.isfinite(values)
    middle = np.sort(values)[reported.sum() // 2] if reported.any() else 0.0
    return np.where(reported, values - middle, 0.0)
