"""The Kalman-filter adaptive life model.

The state is [K′, K″, 1/β] in ln t_p = K′ + K″·f(S) + ln(−ln(1 − p)) / β, where f(S) is ln S for
an inverse power law and S for an exponential one. "Insulation Aging Models", eq. 51–53.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from prognosis.arrays import BoolArray, FloatArray
from prognosis.errors import ModelError

_DIFFUSE_VARIANCE = 1e7
_DRIFTS = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_SHAPE_DRIFT_PER_LEVEL = 0.1
_PRIOR_DEGREES_OF_FREEDOM = 3
_LEAST_SCATTER_SHARE = 0.25
# A Weibull life falls outside these values of β·ln(t/α) about once in 500 times.
_PLAUSIBLE_RESIDUALS = (-7.0, 2.0)


@dataclass(frozen=True, eq=False)
class LifeLine:
    """A normal belief about [K′, K″, 1/β]."""

    state: FloatArray
    covariance: FloatArray

    @cached_property
    def _numbers(self) -> tuple[list[float], list[list[float]]]:
        return self.state.tolist(), self.covariance.tolist()

    @cached_property
    def shape(self) -> float:
        return 1 / float(self.state[2])

    def log_scale(self, stress_term: float) -> float:
        """ln of the Weibull scale at f(S)."""
        intercept, slope, _ = self._numbers[0]
        return intercept + slope * stress_term

    def log_scale_sd(self, stress_term: float) -> float:
        """The standard deviation of `log_scale`."""
        (level, both, _), (_, slope, _), _ = self._numbers[1]
        return math.sqrt(max(level + stress_term * (2 * both + stress_term * slope), 0.0))


@dataclass(frozen=True, slots=True, eq=False)
class Lives:
    """Times to failure or to censoring, each at its f(S).

    `entry_share` is the share of each time that had been survived before observation began.
    """

    stress_term: FloatArray
    log_time: FloatArray
    failed: BoolArray
    entry_share: FloatArray

    def __getitem__(self, chosen: BoolArray) -> "Lives":
        return Lives(
            self.stress_term[chosen],
            self.log_time[chosen],
            self.failed[chosen],
            self.entry_share[chosen],
        )


@dataclass(frozen=True, slots=True, eq=False)
class LevelFit:
    """The filter's way through a life test.

    `lines` are the beliefs after each level, from the second highest stress to the lowest. `line`
    is the answer: the last of them, together with the levels with too few failures to stand alone.
    """

    line: LifeLine
    lines: list[LifeLine]
    drift: float


def fit_levels(
    stress_term: ArrayLike,
    times: ArrayLike,
    failed: ArrayLike,
    *,
    drift: float | None = None,
    entry_share: ArrayLike = 0.0,
) -> LevelFit:
    """Filter a life test from its highest stress to its lowest. One entry per specimen.

    A level is observed as its Weibull ln α and 1/β with their covariance, which carry all its
    percentiles and their correlation. `drift` is the process noise: the standard deviation, in
    ln t, by which the slope may turn the line over the tested range. With 0 the result is
    weighted least squares; with None the drift that best predicts each next level is taken.
    """
    terms, spans = np.asarray(stress_term, dtype=float), np.asarray(times, dtype=float)
    if not np.all(spans > 0):
        raise ModelError("every time in a life test must be above zero")
    entered = np.zeros(len(spans)) + np.asarray(entry_share, dtype=float)
    lives = Lives(terms, np.log(spans), np.asarray(failed, dtype=bool), entered)
    levels = [
        float(term)
        for term in np.unique(terms)[::-1]
        if len(np.unique(spans[(terms == term) & lives.failed])) > 1
    ]
    if len(levels) < 2:
        raise ModelError(
            "the Kalman fit needs two stress levels that each have two different failure times"
        )
    observations = [observe_level(lives[terms == term]) for term in levels]
    drifts = _DRIFTS if drift is None else (drift,)
    runs = {each: _run_filter(levels, observations, each) for each in drifts}
    best = max(runs, key=lambda each: runs[each][1])
    lines = runs[best][0][1:]
    thin = ~np.isin(terms, levels)
    line = _update(lines[-1], lives[thin], robust=False) if thin.any() else lines[-1]
    return LevelFit(line, lines, best)


def observe_level(lives: Lives) -> tuple[FloatArray, FloatArray]:
    """Maximum-likelihood [ln α, 1/β] of one stress level, and its covariance."""
    start = np.array([lives.log_time.max(), 0.0, np.ptp(lives.log_time) / 2])
    diffuse = LifeLine(start, np.diag([_DIFFUSE_VARIANCE, 0.0, _DIFFUSE_VARIANCE]))
    line = _update(diffuse, lives, robust=False)
    return line.state[::2], line.covariance[::2, ::2]


def learn_in_service(prior: LifeLine, lives: Lives) -> LifeLine:
    """The belief after failures and survivors in service.

    The prior of the line's level has Student's tails, so that it yields to lives that keep
    contradicting it. A life far from all others counts as one at the edge of the plausible. Lives
    that would have stress lengthen life teach only the level and the shape.
    """
    line = _update(prior, lives, robust=True)
    if line.state[1] * prior.state[1] >= 0:
        return line
    with_slope = prior.covariance[1]
    covariance = prior.covariance - np.outer(with_slope, with_slope) / with_slope[1]
    return _update(LifeLine(prior.state, covariance), lives, robust=True)


def _run_filter(
    levels: list[float], observations: list[tuple[FloatArray, FloatArray]], drift: float
) -> tuple[list[LifeLine], float]:
    """The line after each level, and the log-likelihood of the levels that were predicted.

    Stress runs from 0 at the highest level to −1 at the lowest, so that its unit does not matter.
    """
    span = levels[0] - levels[-1]
    restore = np.array([[1, -levels[0] / span, 0], [0, 1 / span, 0], [0, 0, 1]])
    state, covariance = np.array([observations[0][0][0], 0, 0]), _DIFFUSE_VARIANCE * np.eye(3)
    lines, log_likelihood, before = [], 0.0, 0.0
    for index, (term, (seen, noise)) in enumerate(zip(levels, observations, strict=True)):
        here = (term - levels[0]) / span
        if drift:
            turn_about_last_level = np.array([-before, 1.0, 0.0])
            turn = np.outer(turn_about_last_level, turn_about_last_level)
            covariance = covariance + drift**2 * (before - here) * turn
            covariance[2, 2] += (_SHAPE_DRIFT_PER_LEVEL * state[2]) ** 2
        rows = np.array([[1.0, here, 0.0], [0.0, 0.0, 1.0]])
        innovation, spread = seen - rows @ state, rows @ covariance @ rows.T + noise
        if index >= 2:
            log_likelihood -= (innovation[0] ** 2 / spread[0, 0] + math.log(spread[0, 0])) / 2
        gain = np.linalg.solve(spread, rows @ covariance).T
        kept = np.eye(3) - gain @ rows
        state = state + gain @ innovation
        covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T
        lines.append(LifeLine(restore @ state, restore @ covariance @ restore.T))
        before = here
    return lines, log_likelihood


def _update(prior: LifeLine, lives: Lives, *, robust: bool) -> LifeLine:
    """An iterated Kalman update on the exact Weibull likelihood of censored lives."""
    root = _root(prior.covariance)
    limits = _PLAUSIBLE_RESIDUALS if robust else (-math.inf, 30.0)
    # Lives that happen to be equal would otherwise take the scatter to nothing.
    least = (_LEAST_SCATTER_SHARE - 1) * prior.state[2] / root[2, 2] if robust else -math.inf
    moved, state, trust = np.zeros(3), prior.state, np.ones(3)
    for _ in range(500):
        if robust:
            surprise = _PRIOR_DEGREES_OF_FREEDOM + moved[0] ** 2
            trust[0] = min(1.0, (_PRIOR_DEGREES_OF_FREEDOM + 1) / surprise)
        score, information = _score(state, lives, limits)
        precision = np.diag(trust) + root.T @ information @ root
        pull = root.T @ score - trust * moved
        step = np.linalg.solve(precision, pull)
        if moved[2] + step[2] < least:
            step[2] = least - moved[2]
            step[:2] = np.linalg.solve(precision[:2, :2], pull[:2] - precision[:2, 2] * step[2])
        level, slope, scatter = root @ step
        furthest = float(np.abs(level + slope * lives.stress_term).max())
        reach = max(furthest, 4 * abs(float(scatter))) / state[2]
        moved = moved + step / (1 + reach)
        state = prior.state + root @ moved
        if reach < 1e-10:
            break
    return LifeLine(state, root @ np.linalg.solve(precision, root.T))


def _root(covariance: FloatArray) -> FloatArray:
    """An upper triangular R with R·Rᵀ = covariance. Its first column moves only K′."""
    root, left = np.zeros((3, 3)), covariance
    for column in (2, 1, 0):
        if left[column, column] > 0:
            root[: column + 1, column] = left[column, : column + 1] / math.sqrt(
                left[column, column]
            )
            left = left - np.outer(root[:, column], root[:, column])
    return root


def _score(
    state: FloatArray, lives: Lives, limits: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """The gradient of the log-likelihood, and the information, at a state."""
    intercept, slope, scatter = state
    residual = (lives.log_time - intercept - slope * lives.stress_term) / scatter
    residual = np.clip(residual, *limits)
    before_entry = np.log(np.maximum(lives.entry_share, 1e-300)) / scatter
    hazard, unseen = np.exp(residual), np.exp(residual + before_entry)
    rows = np.column_stack([np.ones(len(residual)), lives.stress_term, residual])
    score = rows.T @ (hazard - unseen - lives.failed)
    score[2] -= lives.failed.sum() + unseen @ before_entry
    # A life informs by the hazard between its entry and its end.
    at_entry = rows + np.outer(before_entry, [0, 0, 1])
    information = rows.T @ (rows * hazard[:, None]) - at_entry.T @ (at_entry * unseen[:, None])
    information[2, 2] += np.where(lives.entry_share > 0, hazard - unseen, lives.failed).sum()
    return score / scatter, information / scatter**2
