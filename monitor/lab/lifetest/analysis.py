"""Everything that `pdlife fit` says about a life test. The field names are its JSON keys."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from monitor.lab.lifetest.table import LifeTest
from prognosis.lifetest.checks import Check, Level, fit_levels
from prognosis.lifetest.comparison import Ranking, compare_groups, rank_candidates
from prognosis.lifetest.extrapolation import THERMAL_INDICES
from prognosis.lifetest.fitting import Choices, choose_model, fit_specimens
from prognosis.lifetest.glossary import STRESSES, describe
from prognosis.lifetest.planning import likely_mechanisms
from prognosis.lifetest.result import Fit, complete_conditions
from prognosis.lifetest.solution import Estimate, Solution
from prognosis.lifetest.specimens import Specimens

_PLAIN_POWER_LAWS = ("inverse-power", "inverse-power-frequency", "inverse-power-arrhenius")
_EQUALLY_GOOD_AIC = 2
_FAR_APART = 10


@dataclass(frozen=True)
class Questions:
    """The lives asked for: each of `percents` under each of the conditions `at`."""

    at: Sequence[Mapping[str, float]]
    percents: Sequence[float]
    distribution_free: bool


@dataclass(frozen=True)
class Counts:
    """`inspected` counts those failures whose time is an interval, `truncated` the late entries."""

    total: int
    failed: int
    inspected: int
    truncated: int


@dataclass(frozen=True)
class LevelSummary:
    """A level's own scale and spread, beside the model's scale; that is None below a threshold."""

    conditions: dict[str, float]
    specimens: Counts
    parameters: dict[str, float] | None
    model_scale: float | None


@dataclass(frozen=True)
class LifePercentile:
    conditions: dict[str, float]
    percent: float
    time: Estimate
    distribution_free: Estimate | None


@dataclass(frozen=True)
class Summary:
    """One fit."""

    model: str
    distribution: str
    method: str
    confidence: float
    units: dict[str, str | None]
    specimens: Counts
    log_likelihood: float
    aic: float
    parameters: dict[str, Estimate]
    given: dict[str, float]
    derived: dict[str, Estimate]
    mechanisms: list[str] | None
    levels: list[LevelSummary]
    checks: dict[str, Check]
    lives: list[LifePercentile]
    warnings: list[str]


@dataclass(frozen=True)
class Rank:
    """`median_life` holds under the first conditions asked about."""

    model: str
    aic: float | None = None
    log_likelihood: float | None = None
    median_life: Estimate | None = None
    note: str | None = None


@dataclass(frozen=True)
class GroupSummary:
    groups: dict[str, Summary]
    same_model: Check
    life_ratios: dict[str, Estimate]


@dataclass(frozen=True)
class Report:
    """`fit` and `summary` are of the best model, on all groups together."""

    fit: Fit
    summary: Summary
    ranking: list[Rank] | None
    comparison: GroupSummary | None
    group_fits: dict[str, Fit]

    def as_json(self) -> dict[str, object]:
        return {**vars(self.summary), "ranking": self.ranking, "comparison": self.comparison}


def analyse(test: LifeTest, model: str | None, choices: Choices, questions: Questions) -> Report:
    """Fit the named model, the simplest one for None, or every candidate for "all"."""
    given = {name: value for name, value in choices.given.items() if name not in STRESSES}
    second = 1 / 3600 / test.time_unit.hours if test.time_unit else None
    choices = replace(choices, given=given, second=second)
    ranking = None
    if model == "all":
        ranked = rank_candidates(test.specimens, choices)
        fit, ranking = ranked.fits[0], _rank(ranked, questions)
    else:
        fit = fit_specimens(test.specimens, choose_model(model, test.specimens), choices)
    summary = _summarise(fit, test, questions)
    summary.warnings.extend(_disagreement(ranking or []))
    if test.groups is None:
        return Report(fit, summary, ranking, None, {})
    found = compare_groups(fit, test.groups)
    groups = {name: _summarise(each, test, questions) for name, each in found.groups.items()}
    comparison = GroupSummary(groups, found.same_model, found.life_ratios)
    return Report(fit, summary, ranking, comparison, found.groups)


def _summarise(fit: Fit, test: LifeTest, questions: Questions) -> Summary:
    """The fit with its levels, checks and lives."""
    solution = fit.solution
    stresses = solution.space.model.stresses
    derived = {}
    if stresses == ("temperature_c",):
        derived = (
            fit.thermal_endurance(time_unit_h=test.time_unit.hours)
            if test.time_unit
            else dict.fromkeys(THERMAL_INDICES, Estimate(None, note="it needs --time-unit"))
        )
    lives = [
        _life(fit, conditions, percent, distribution_free=questions.distribution_free)
        for conditions in questions.at or ([] if stresses else [{}])
        for percent in questions.percents
    ]
    units = {"time": test.time_unit, "stress": test.stress_unit}
    return Summary(
        model=fit.model,
        distribution=fit.distribution,
        method=fit.method,
        confidence=solution.confidence,
        units={name: unit.symbol if unit else None for name, unit in units.items()},
        specimens=_count(solution.specimens),
        log_likelihood=fit.log_likelihood,
        aic=fit.aic,
        parameters=fit.parameters,
        given=fit.given,
        derived=derived,
        mechanisms=_mechanisms(fit, test),
        levels=[_level(solution, level) for level in fit_levels(solution) if stresses],
        checks=fit.checks,
        lives=lives,
        warnings=[*test.warnings, *fit.warnings, *_notes(lives)],
    )


def _rank(ranking: Ranking, questions: Questions) -> list[Rank]:
    """The fitted models in order, and then those with no fit."""
    ranks = []
    for fit in ranking.fits:
        median = fit.life(50, **_used(fit, questions.at[0])) if questions.at else None
        rests = ", ".join(fit.solution.resting)
        note = f"{rests} rests at the end of its range" if rests else None
        ranks.append(Rank(fit.model, fit.aic, fit.log_likelihood, median, note))
    return ranks + [Rank(model, note=reason) for model, reason in ranking.unranked.items()]


def _disagreement(ranks: Sequence[Rank]) -> list[str]:
    """Bounds hold under one model, so they hide how far equally good models part."""
    best = min((rank.aic for rank in ranks if rank.aic is not None), default=0.0)
    medians = {
        rank.model: rank.median_life.value
        for rank in ranks
        if rank.aic is not None and rank.aic < best + _EQUALLY_GOOD_AIC
        if rank.median_life and rank.median_life.value
    }
    if not medians or max(medians.values()) <= _FAR_APART * min(medians.values()):
        return []
    shortest = min(medians, key=medians.__getitem__)
    return [
        f"Models that fit equally well differ more than {_FAR_APART}-fold in the life asked for; "
        f"{shortest} gives the shortest."
    ]


def _used(fit: Fit, conditions: Mapping[str, float]) -> dict[str, float]:
    """Without the conditions that the model ignores, if they are as they were in the test."""
    tested, needed = fit.solution.specimens.stresses, fit.solution.space.model.stresses
    return {
        name: value
        for name, value in conditions.items()
        if name in needed or name not in tested or (tested[name] != value).any()
    }


def _count(specimens: Specimens) -> Counts:
    failed = int(specimens.failed.sum())
    return Counts(
        len(specimens), failed, failed - int(specimens.exact.sum()), int(specimens.late.sum())
    )


def _life(
    fit: Fit, conditions: Mapping[str, float], percent: float, *, distribution_free: bool
) -> LifePercentile:
    complete = complete_conditions(fit.solution, _used(fit, conditions))
    time = fit.life(percent, **complete)
    free = fit.distribution_free_life(percent, **complete) if distribution_free else None
    return LifePercentile(complete, percent, time, free)


def _notes(lives: Sequence[LifePercentile]) -> list[str]:
    notes = (
        f"Life at {describe(life.conditions) or 'this level'}: {life.time.note}."
        for life in lives
        if life.time.note
    )
    return list(dict.fromkeys(notes))


def _level(solution: Solution, level: Level) -> LevelSummary:
    parameters = None
    if level.line:
        spread = level.line.sigma**solution.distribution.spread_power
        scale = math.exp(level.line.coefficients[0])
        parameters = {"scale": scale, solution.distribution.spread: spread}
    log_scale = float(solution.log_life(level.conditions)[0])
    model_scale = math.exp(log_scale) if log_scale < math.log(1e300) else None
    return LevelSummary(level.conditions, _count(level.specimens), parameters, model_scale)


def _mechanisms(fit: Fit, test: LifeTest) -> list[str] | None:
    exponent = fit.parameters["n"].value if "n" in fit.parameters else None
    on_power = test.stress_unit is not None and test.stress_unit.kind == "power"
    if fit.model not in _PLAIN_POWER_LAWS or exponent is None or on_power:
        return None
    return likely_mechanisms(exponent)
