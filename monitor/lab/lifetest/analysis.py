"""Everything that `pdlife fit` says about a life test. It is the object of `--json`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from monitor.lab.lifetest.table import LifeTest
from prognosis.lifetest.checks import Level, fit_levels
from prognosis.lifetest.comparison import Ranking, compare_groups, rank_candidates
from prognosis.lifetest.extrapolation import THERMAL_INDICES
from prognosis.lifetest.fitting import choose_model, fit_specimens
from prognosis.lifetest.glossary import STRESSES, describe
from prognosis.lifetest.planning import likely_mechanisms
from prognosis.lifetest.result import Fit, complete_conditions
from prognosis.lifetest.solution import Choices, Estimate, Solution
from prognosis.lifetest.specimens import Specimens

_PLAIN_POWER_LAWS = ("inverse-power", "inverse-power-frequency", "inverse-power-arrhenius")
_EQUALLY_GOOD_AIC = 2
_FAR_APART = 10


Summary = dict[str, Any]
"""One fit with its levels, checks and lives. Estimates and checks in it are still objects."""


class Questions(NamedTuple):
    """The lives asked for: each of `percents` under each of the conditions `at`."""

    at: Sequence[Mapping[str, float]] = ()
    percents: Sequence[float] = ()
    distribution_free: bool = False


@dataclass(frozen=True)
class Rank:
    """`median_life` holds under the first conditions asked about."""

    model: str
    aic: float | None = None
    log_likelihood: float | None = None
    median_life: Estimate | None = None
    note: str | None = None


def fit_test(test: LifeTest, model: str | None, choices: Choices) -> Ranking:
    """Fit the named model, the simplest one for None, or every candidate for "all"."""
    given = {name: value for name, value in choices.given.items() if name not in STRESSES}
    second = 1 / 3600 / test.time_unit.hours if test.time_unit else None
    choices = replace(choices, given=given, second=second)
    if model == "all":
        return rank_candidates(test.specimens, choices)
    return Ranking(
        [fit_specimens(test.specimens, choose_model(model, test.specimens), choices)], {}
    )


def analyse(
    test: LifeTest, model: str | None, choices: Choices, questions: Questions
) -> tuple[Summary, dict[str, Fit]]:
    """The summary of the best model, with `ranking` and `comparison`, and its fit by group."""
    ranked = fit_test(test, model, choices)
    fit, ranks = ranked.fits[0], _rank(ranked, questions) if model == "all" else None
    summary = _summarise(fit, test, questions)
    summary.update(ranking=ranks, comparison=None)
    summary["warnings"] += _disagreement(ranks or [])
    if test.groups is None:
        return summary, {test.name: fit}
    found = compare_groups(fit, test.groups)
    groups = {name: _summarise(each, test, questions) for name, each in found.groups.items()}
    return summary | {"comparison": vars(found) | {"groups": groups}}, found.groups


def _summarise(fit: Fit, test: LifeTest, questions: Questions) -> Summary:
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
    notes = dict.fromkeys(
        f"Life at {describe(life['conditions']) or 'this level'}: {life['time'].note}."
        for life in lives
        if life["time"].note
    )
    units = {"time": test.time_unit, "stress": test.stress_unit}
    return {
        **{key: getattr(fit, key) for key in ("model", "distribution", "method")},
        "confidence": solution.choices.confidence,
        "units": {name: unit.symbol if unit else None for name, unit in units.items()},
        "specimens": _count(solution.specimens),
        **{key: getattr(fit, key) for key in ("log_likelihood", "aic", "parameters", "given")},
        "derived": derived,
        "mechanisms": _mechanisms(fit, test),
        "levels": [_level(solution, level) for level in fit_levels(solution) if stresses],
        "checks": fit.checks,
        "lives": lives,
        "warnings": [*test.warnings, *fit.warnings, *notes],
    }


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


def _count(specimens: Specimens) -> dict[str, int]:
    """`inspected` counts those failures whose time is an interval, `truncated` the late entries."""
    failed, exact, late = (
        int(n.sum()) for n in (specimens.failed, specimens.exact, specimens.late)
    )
    return {
        "total": len(specimens),
        "failed": failed,
        "inspected": failed - exact,
        "truncated": late,
    }


def _life(
    fit: Fit, conditions: Mapping[str, float], percent: float, *, distribution_free: bool
) -> Summary:
    complete = complete_conditions(fit.solution, _used(fit, conditions))
    time = fit.life(percent, **complete)
    free = fit.distribution_free_life(percent, **complete) if distribution_free else None
    return {"conditions": complete, "percent": percent, "time": time, "distribution_free": free}


def _level(solution: Solution, level: Level) -> Summary:
    """A level's own scale and spread, beside the model's scale; that is None below a threshold."""
    parameters = None
    if level.line:
        spread = level.line.sigma**solution.distribution.spread_power
        scale = math.exp(level.line.coefficients[0])
        parameters = {"scale": scale, solution.distribution.spread: spread}
    log_scale = float(solution.log_life(level.conditions)[0])
    return {
        "conditions": level.conditions,
        "specimens": _count(level.specimens),
        "parameters": parameters,
        "model_scale": math.exp(log_scale) if log_scale < math.log(1e300) else None,
    }


def _mechanisms(fit: Fit, test: LifeTest) -> list[str] | None:
    exponent = fit.parameters["n"].value if "n" in fit.parameters else None
    on_power = test.stress_unit is not None and test.stress_unit.kind == "power"
    if fit.model not in _PLAIN_POWER_LAWS or exponent is None or on_power:
        return None
    return likely_mechanisms(exponent)
