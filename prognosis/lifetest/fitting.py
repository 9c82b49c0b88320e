"""Fit a life model to a life test."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.life.kalman_life import fit_levels
from prognosis.lifetest import likelihood, ranks
from prognosis.lifetest.catalogue import find_model
from prognosis.lifetest.distributions import DISTRIBUTIONS, DistributionName
from prognosis.lifetest.model import Model
from prognosis.lifetest.result import Fit
from prognosis.lifetest.search import Optimum, linear_part, search, undetermined
from prognosis.lifetest.solution import Choices, Method, Solution
from prognosis.lifetest.space import Space, make_space
from prognosis.lifetest.specimens import Specimens, gather

_SIMPLEST = (
    "constant",
    "inverse-power",
    "arrhenius",
    "inverse-power-arrhenius",
    "inverse-power-frequency",
    "inverse-power-distorted",
    "mechanical",
    "thermo-mechanical",
    "three-stress",
    "polarity-inversion",
)


def fit(
    time: ArrayLike,
    *,
    failed: ArrayLike | None = None,
    after: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    model: str | None = None,
    distribution: DistributionName = "weibull",
    method: Method = "likelihood",
    given: Mapping[str, float] | None = None,
    confidence: float = 0.95,
    profile: bool = False,
    **stresses: ArrayLike,
) -> Fit:
    """Fit a life model to the times at which specimens failed or left the test, in any unit.

    `failed` is false for a survivor. `after` is for failures found at an inspection: the last
    time the specimen was seen intact, 0 if never, and `time` itself where that is exact.
    `entry` is for left truncation: the age at which each specimen's record began, 0 if new.
    `stress=`, `temperature_c=` and the other conditions take a value for each specimen or one for
    all. Without a `model` the simplest one for the conditions that vary is taken. `given` holds
    parameters fixed, `shape` among them. Bounds are two-sided; `profile` takes them from the
    likelihood itself instead of its curvature. Raises ModelError if there is no finite fit.
    """
    specimens = gather(time, failed, after, entry, stresses)
    choices = Choices(distribution, method, given or {}, confidence, profile)
    return fit_specimens(specimens, choose_model(model, specimens), choices)


def choose_model(name: str | None, specimens: Specimens) -> Model:
    """The named model, or the simplest one in just the stresses that vary."""
    if name is not None:
        return find_model(name)
    stresses = specimens.varying
    for model in map(find_model, _SIMPLEST):
        if set(model.stresses) == stresses:
            return model
    raise ModelError(
        f"no simple model depends on just {', '.join(sorted(stresses))}; name the one to fit"
    )


def fit_specimens(specimens: Specimens, model: Model, choices: Choices) -> Fit:
    """`fit`, for specimens that have been checked."""
    distribution, sigma = DISTRIBUTIONS[choices.distribution], choices.sigma
    given = {name: value for name, value in choices.given.items() if name != distribution.spread}
    if choices.second and "second" in model.parameters:
        given.setdefault("second", choices.second)
    space = make_space(model, given, specimens)
    _require_enough_levels(space, specimens)
    if choices.method != "likelihood" and specimens.inspected:
        raise ModelError("failures found at inspections need the likelihood method")
    if choices.method == "rank" and specimens.truncated:
        raise ModelError("specimens with an entry age need the likelihood or the Kalman method")
    covariance: FloatArray | None = None
    if choices.method == "kalman":
        best, covariance = _filter_levels(space, specimens, choices)
    elif choices.method == "rank":
        best = search(
            space, specimens, partial(ranks.regress, distribution, model.stresses, sigma=sigma)
        )
    else:
        best = search(space, specimens, partial(likelihood.maximise, distribution, sigma=sigma))
        tangent = specimens.ageing(*best.space.tangent(best.point, specimens.stresses))
        try:
            covariance = likelihood.covariance(
                distribution, *tangent, best.sigma, sigma_given=sigma is not None
            )
        except likelihood.UndeterminedError as error:
            raise undetermined(best.space, error.columns) from error
    state = np.append(best.point, math.log(best.sigma))
    return Fit(Solution(best.space, specimens, choices, state, covariance, best.resting))


def _require_enough_levels(space: Space, specimens: Specimens) -> None:
    levels = len(specimens.by_level(space.model.stresses))
    if levels < len(space.axes):
        raise ModelError(
            f"{space.model.name} has {len(space.axes)} free parameters "
            f"({', '.join(axis.name for axis in space.axes)}), which needs as many stress levels, "
            f"and the test has {levels}. Give some a value, or choose a simpler model"
        )


def _filter_levels(
    space: Space, specimens: Specimens, choices: Choices
) -> tuple[Optimum, FloatArray]:
    """The Kalman filter's line after the lowest stress, and the covariance of that state."""
    names = [axis.name for axis in space.axes]
    straight = len(names) == 2 and names[0] == "life" and not space.curved.any()
    if not straight or choices.distribution != "weibull" or "shape" in choices.given:
        raise ModelError(
            "the Kalman fit needs the Weibull distribution with a free shape, and a straight life "
            "line: inverse-power, exponential, arrhenius or the like"
        )
    specimens, design, offset = linear_part(space, specimens, np.empty(0))
    times, entry_share = np.exp(specimens.log_time - offset), np.exp(specimens.log_entry_share)
    line = fit_levels(-design[:, 1], times, specimens.failed, entry_share=entry_share).line
    intercept, slope, sigma = line.state
    to_state = np.diag([1, -1, 1 / sigma])
    best = Optimum(space, np.array([intercept, -slope]), sigma, math.nan)
    return best, to_state @ line.covariance @ to_state
