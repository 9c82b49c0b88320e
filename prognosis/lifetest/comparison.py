"""Compare models on one test, and groups of specimens under one model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest import likelihood
from prognosis.lifetest.catalogue import MODELS
from prognosis.lifetest.checks import Check, likelihood_ratio
from prognosis.lifetest.distributions import DISTRIBUTIONS, DistributionName
from prognosis.lifetest.fitting import fit_specimens
from prognosis.lifetest.glossary import PARAMETERS
from prognosis.lifetest.model import Model
from prognosis.lifetest.result import Fit
from prognosis.lifetest.solution import Choices, Estimate, Solution
from prognosis.lifetest.specimens import Specimens, gather

_MOST_GROUPS = 12
_MOST_SEARCHED = 3


@dataclass(frozen=True)
class Ranking:
    """`fits` run from the lowest AIC to the highest; `unranked` says why the others have none."""

    fits: list[Fit]
    unranked: dict[str, str]


@dataclass(frozen=True)
class Comparison:
    """`same_model` tests one set of parameters for all groups against a set for each.

    `life_ratios` are lives over that of the first group, were all else the same.
    """

    groups: dict[str, Fit]
    same_model: Check
    life_ratios: dict[str, Estimate]


def candidates(specimens: Specimens) -> list[Model]:
    """The models that use every stress that varies and none that is unknown, each law once."""
    needed, known = specimens.varying, set(specimens.stresses)
    by_law: dict[object, Model] = {}
    for model in MODELS.values():
        if needed <= set(model.stresses) <= known:
            by_law.setdefault(tuple(model.terms), model)
    return list(by_law.values())


def rank_models(
    time: ArrayLike,
    *,
    failed: ArrayLike | None = None,
    after: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    distribution: DistributionName = "weibull",
    given: Mapping[str, float] | None = None,
    confidence: float = 0.95,
    **stresses: ArrayLike,
) -> Ranking:
    """Fit every model of these stresses, and order them by AIC. The arguments are those of `fit`.

    Each model takes those `given` parameters that it has.
    """
    choices = Choices(distribution, given=given or {}, confidence=confidence)
    return rank_candidates(gather(time, failed, after, entry, stresses), choices)


def _require_few_searched(model: Model, given: Mapping[str, float]) -> None:
    free = [name for name in model.parameters if name not in given]
    searched = [name for name in free if PARAMETERS[name].role == "curved"]
    if (excess := len(searched) - _MOST_SEARCHED) > 0:
        raise ModelError(
            f"{model.name} has too many free parameters for a ranking; fit it by name, or with "
            f"given values for {excess} of {', '.join(searched)}"
        )


def rank_candidates(specimens: Specimens, choices: Choices) -> Ranking:
    """`rank_models`, for specimens that have been checked. Only the best gets profile bounds."""
    if choices.method != "likelihood":
        raise ModelError("ranking models by AIC needs the likelihood method")
    spread = DISTRIBUTIONS[choices.distribution].spread

    models = candidates(specimens)
    known = {spread, *(name for model in models for name in model.parameters)}
    if unknown := [name for name in choices.given if name not in known]:
        raise ModelError(f"no model of these stresses has a parameter {unknown[0]!r}")
    fits, reasons = [], {}
    for model in models:
        try:
            _require_few_searched(model, choices.given)
            own = {k: v for k, v in choices.given.items() if k in (*model.parameters, spread)}
            fits.append(fit_specimens(specimens, model, replace(choices, given=own, profile=False)))
        except ModelError as error:
            reasons[model.name] = str(error)
    if not fits:
        raise ModelError(next(iter(reasons.values()), "no model depends on just these stresses"))
    fits.sort(key=lambda fit: round(fit.aic, 6))
    best = fits[0].solution
    fits[0] = Fit(replace(best, choices=replace(best.choices, profile=choices.profile)))
    return Ranking(fits, reasons)


def compare_groups(pooled: Fit, labels: Iterable[object]) -> Comparison:
    """Fit each group as `pooled` was fitted to all. `labels` names each specimen's group."""
    solution, members = pooled.solution, np.array([str(label) for label in labels])
    if len(members) != len(solution.specimens):
        raise ModelError("the labels must name one group for each specimen")
    names = list(dict.fromkeys(members.tolist()))
    if not 2 <= len(names) <= _MOST_GROUPS:
        raise ModelError(f"a comparison needs 2 to {_MOST_GROUPS} groups, not {len(names)}")
    if pooled.method != "likelihood":
        raise ModelError("comparing groups needs the likelihood method")
    choices, groups = replace(solution.choices, given=pooled.given), {}
    for name in names:
        specimens = solution.specimens[members == name]
        if not specimens.failed.any():
            raise ModelError(f"group {name!r}: no specimen failed, so there is no finite fit")
        try:
            groups[name] = fit_specimens(specimens, solution.space.model, choices)
        except ModelError as error:
            raise ModelError(f"group {name!r}: {error}") from error
    gain = sum(fit.log_likelihood for fit in groups.values()) - pooled.log_likelihood
    each, failures = solution.free_parameters, int(solution.specimens.failed.sum())
    same_model = likelihood_ratio(gain, each * (len(names) - 1), failures, each * len(names))
    ratios = _life_ratios(solution, np.array([members == name for name in names[1:]], dtype=float))
    return Comparison(groups, same_model, dict(zip(names[1:], ratios, strict=True)))


def _life_ratios(solution: Solution, membership: FloatArray) -> list[Estimate]:
    """Add a shift in log life for each row of `membership` to the tangent of the pooled fit."""
    design, log_scale = solution.space.tangent(solution.state[:-1], solution.specimens.stresses)
    shared = np.broadcast_to(design, (len(solution.specimens), design.shape[1]))
    log_scale = np.broadcast_to(log_scale, len(shared))
    specimens, design, log_scale = solution.specimens.ageing(
        np.column_stack([membership.T, shared]), log_scale
    )
    distribution, sigma = solution.distribution, solution.choices.sigma
    line = likelihood.maximise(distribution, specimens, design, log_scale, sigma)
    fitted = log_scale + design @ line.coefficients
    covariance = likelihood.covariance(
        distribution, specimens, design, fitted, line.sigma, sigma_given=sigma is not None
    )
    margins = solution.deviations * np.sqrt(np.diag(covariance))
    return [
        Estimate(*np.exp(line.coefficients[i] + margins[i] * np.array([0, -1, 1])).tolist())
        for i in range(len(membership))
    ]
