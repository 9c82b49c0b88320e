"""Does the model fit? Each level on its own, and tests of the line, the shape and the scatter.

The tests work on the model's tangent at the estimate, which for most models is the model.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.distributions import Distribution, failed_share, log_survival
from prognosis.lifetest.likelihood import LinearFit, maximise
from prognosis.lifetest.solution import Solution
from prognosis.lifetest.specimens import Specimens

_MOST_LEVELS = 100
_FEWEST_FOR_SHAPE = 3
_ENOUGH_WORSE = 30


@dataclass(frozen=True)
class Check:
    """A test of a hypothesis, which a small `p_value` speaks against, or why there is none."""

    statistic: float | None = None
    p_value: float | None = None
    note: str | None = None

    @property
    def failed(self) -> bool:
        return self.p_value is not None and self.p_value < 0.05


@dataclass(frozen=True)
class Level:
    """The specimens under one set of conditions, and their own fit if they have one."""

    conditions: dict[str, float]
    specimens: Specimens
    line: LinearFit | None


def fit_levels(solution: Solution) -> list[Level]:
    """Every level in rising order; none if nearly each specimen has its own conditions."""
    stresses = solution.space.model.stresses
    groups = solution.specimens.by_level(stresses)
    levels = []
    for rows in groups if len(groups) <= _MOST_LEVELS else []:
        specimens, line = solution.specimens[rows], None
        with suppress(ModelError):
            ones = np.ones((rows.size, 1))
            line = maximise(solution.distribution, specimens, ones, np.zeros(rows.size))
        conditions = {name: float(specimens.stresses[name][0]) for name in stresses}
        levels.append(Level(conditions, specimens, line))
    return levels


def likelihood_ratio(gain: float, extra: int, failures: int, coefficients: int) -> Check:
    """Do `extra` more coefficients, `coefficients` in all, earn their gain in log-likelihood?

    The statistic is referred to F rather than to χ², which would cry wolf in a small test. That
    is exact for complete lognormal data.
    """
    from scipy.special import fdtrc

    spare = failures - coefficients
    if spare < 1:
        return Check(note="there are too few failures")
    statistic = max(2 * gain, 0.0)
    ratio = math.expm1(min(statistic / failures, 700)) * spare / extra
    return Check(statistic, float(fdtrc(extra, spare, ratio)))


def check_line(solution: Solution) -> Check:
    """Does the life line bend away from the model? Ramsey's test: add the square of log life."""
    specimens, design, log_scale = solution.linearised
    curved = np.column_stack([design, (log_scale - log_scale.mean()) ** 2])
    try:
        plain, bent = (
            maximise(solution.distribution, specimens, columns, log_scale, solution.choices.sigma)
            for columns in (design, curved)
        )
    except ModelError:
        return Check(note="it needs failures at more levels than the model has parameters")
    return likelihood_ratio(bent.score - plain.score, 1, specimens.failed.sum(), curved.shape[1])


def check_common_shape(solution: Solution, levels: list[Level]) -> Check:
    """Is the scatter the same at each level? A likelihood ratio, with Bartlett's correction."""
    from scipy.special import chdtrc

    fitted = [
        (level.specimens, level.line)
        for level in levels
        if level.line and level.specimens.failed.sum() >= _FEWEST_FOR_SHAPE
    ]
    if len(fitted) < 2:
        return Check(note=f"it needs two levels with {_FEWEST_FOR_SHAPE} failures each")
    parts = [specimens for specimens, _ in fitted]
    times = np.hstack([[part.lower, part.upper, part.entry] for part in parts])
    pooled = Specimens(times[0], times[1], times[2], {})
    own_scales = np.repeat(np.eye(len(parts)), [len(part) for part in parts], axis=0)
    common = maximise(solution.distribution, pooled, own_scales, np.zeros(len(pooled)))
    statistic = max(2 * (sum(line.score for _, line in fitted) - common.score), 0.0)
    failures = np.array([part.failed.sum() for part in parts])
    inflation = np.mean(failures / (failures - 4 / 3))
    return Check(statistic, float(chdtrc(len(parts) - 1, statistic / inflation)))


def cramer_von_mises(distribution: Distribution, z: FloatArray, specimens: Specimens) -> float:
    """W² of standardised log times, against Kaplan and Meier's estimate up to the last of them."""
    order = np.lexsort((~specimens.failed, z))
    failed = specimens.failed[order]
    seen = 1 - np.cumprod(np.append(1, 1 - failed / np.arange(z.size, 0, -1)))
    expected = np.concatenate([[0], failed_share(distribution, z[order]), [1]])
    before, after = expected[:-1] - seen, expected[1:] - seen
    steps = (after * after**2 - before * before**2) / 3
    return float(z.size * (steps.sum() if failed[-1] else steps[:-1].sum()))


def cramer_von_mises_at_risk(
    distribution: Distribution, z: FloatArray, entry_z: FloatArray, specimens: Specimens
) -> float:
    """W² of the failures counted up to each age, against those expected of the specimens at risk.

    This is for left truncation, under which Kaplan and Meier's estimate is at the mercy of the few
    specimens that were watched while young.
    """
    at = np.sort(-log_survival(distribution, z[specimens.failed]))

    def hazard_up_to(ends_z: FloatArray) -> FloatArray:
        ends = np.sort(-log_survival(distribution, ends_z))
        ended = np.searchsorted(ends, at)
        return np.asarray(np.append(0, ends.cumsum())[ended] + at * (ends.size - ended))

    expected = hazard_up_to(z) - hazard_up_to(entry_z)
    return float(np.mean((np.arange(0.5, at.size) - expected) ** 2) / at.size)


def _drawn_ends(specimens: Specimens, random: np.random.Generator) -> FloatArray:
    """When each record would have ended: as long after its entry as some longer survivor's did."""
    watches = specimens.lower - specimens.entry
    survived = np.append(np.sort(watches[~specimens.failed]), np.inf)
    first = np.searchsorted(survived, watches)
    drawn = survived[random.integers(first, np.maximum(survived.size - 1, first + 1))]
    return np.where(specimens.failed, specimens.entry + drawn, specimens.lower)


def _planned_ends(solution: Solution, specimens: Specimens) -> FloatArray:
    """When each specimen would have left the test: with the next survivor of its level."""
    ends = np.empty(len(specimens))
    for rows in specimens.by_level(solution.space.model.stresses):
        times = specimens.lower[rows]
        leaving = np.append(np.sort(times[~specimens.failed[rows]]), np.inf)
        ends[rows] = leaving[np.searchsorted(leaving, times)]
    return ends


def check_distribution(solution: Solution) -> Check:
    """Do the residuals follow the distribution? Cramér–von Mises, by parametric bootstrap."""
    specimens, design, log_scale = solution.linearised
    if specimens.inspected:
        return Check(note="it needs exact failure times")
    if specimens.failed.sum() < design.shape[1] + 3:
        return Check(note="there are too few failures")
    distribution = solution.distribution

    def refit(sample: Specimens) -> tuple[FloatArray, float, float]:
        line = maximise(distribution, sample, design, log_scale, solution.choices.sigma)
        fitted = log_scale + design @ line.coefficients
        z = (sample.log_time - fitted) / line.sigma
        if sample.truncated:
            entry_z = z + sample.log_entry_share / line.sigma
            return fitted, line.sigma, cramer_von_mises_at_risk(distribution, z, entry_z, sample)
        return fitted, line.sigma, cramer_von_mises(distribution, z, sample)

    try:
        fitted, sigma, observed = refit(specimens)
    except ModelError as error:
        return Check(note=str(error))
    random, tried, worse = np.random.default_rng(0), 0, 0
    ends = (
        _drawn_ends(specimens, random)
        if specimens.truncated
        else _planned_ends(solution, specimens)
    )
    entry_z = (specimens.log_time + specimens.log_entry_share - fitted) / sigma
    reached = log_survival(distribution, entry_z)
    for _ in range(399 if len(specimens) < 2000 else 59):
        outlasted = np.log1p(-random.uniform(1e-12, 1, len(specimens)))
        z = distribution.at_log_survival(reached + outlasted)
        times = np.maximum(np.exp(fitted + sigma * z), specimens.entry)
        with suppress(ModelError):
            upper = np.where(times < ends, times, np.inf)
            sample = Specimens(np.minimum(times, ends), upper, specimens.entry, {})
            worse += refit(sample)[2] >= observed
            tried += 1
        if worse == _ENOUGH_WORSE:  # Besag and Clifford's early stop: a large p needs no precision.
            return Check(observed, worse / tried)
    return Check(observed, (worse + 1) / (tried + 1))
