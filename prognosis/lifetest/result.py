"""What `fit` returns."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from prognosis.errors import ModelError
from prognosis.lifetest import checks, extrapolation
from prognosis.lifetest.checks import Check
from prognosis.lifetest.glossary import STRESSES, describe
from prognosis.lifetest.solution import Estimate, Solution
from prognosis.lifetest.space import Axis
from prognosis.lifetest.specimens import check_condition

_FAR_LIFE_RATIO = 10
_VAGUE_STANDARD_ERROR = 1.5
_FAILURES_PER_PARAMETER = 3


class Fit:
    """A life model fitted to a life test. Times and stresses are in the units of the data.

    `parameters` holds what was fitted, and `given` the rest. `log_likelihood` is on the scale of
    time. `solution` is internal.
    """

    def __init__(self, solution: Solution) -> None:
        space, choices, spread = solution.space, solution.choices, solution.distribution.spread
        self.solution, self.model = solution, space.model.name
        self.distribution, self.method = choices.distribution, choices.method
        self.log_likelihood = solution.log_likelihood
        self.aic = 2 * (solution.free_parameters - self.log_likelihood)
        self.given = dict(space.given)
        self.parameters = {axis.name: solution.parameter(i) for i, axis in enumerate(space.axes)}
        for name in solution.resting:
            value = self.given.pop(name)
            self.parameters[name] = Estimate(value, note="it rests at the end of its range")
        if spread in choices.given:
            self.given[spread] = float(choices.given[spread])
        else:
            self.parameters[spread] = solution.spread()

    def __repr__(self) -> str:
        confidence = f"{100 * self.solution.choices.confidence:g} % bounds"
        lines = [f"Fit of {self.model}, {self.distribution}: AIC {self.aic:.1f}, {confidence}"]
        for name, each in self.parameters.items():
            value, low, high = (
                "?" if x is None else f"{x:.4g}" for x in (each.value, each.low, each.high)
            )
            lines.append(f"  {name} = {value} ({low} to {high})")
        lines += [f"  {name} = {value:.4g} (given)" for name, value in self.given.items()]
        return "\n".join([*lines, *self.warnings])

    @property
    def values(self) -> dict[str, Any]:
        """Each parameter's number, whether it was given or fitted."""
        return self.given | {name: each.value for name, each in self.parameters.items()}

    def life(self, percent: float = 50, **conditions: float) -> Estimate:
        """The time by which `percent` of the specimens fail under `stress=`, `temperature_c=` ...

        Below a threshold the value is infinite, and only a profile gives it a lower bound.
        """
        conditions = self._question(percent, conditions)
        if self.solution.log_life(conditions)[0] == np.inf:
            return _without_ageing(self.solution, percent, conditions)
        estimate = self.solution.percentile(percent, conditions)
        notes = (_extrapolation(self.solution, conditions), estimate.note)
        return replace(estimate, note="; ".join(filter(None, notes)) or None)

    def distribution_free_life(self, percent: float = 50, **conditions: float) -> Estimate:
        """The same from each level's observed percentile, with no distribution or common shape."""
        conditions = self._question(percent, conditions)
        return extrapolation.distribution_free_life(self.solution, percent, conditions)

    def thermal_endurance(self, *, time_unit_h: float) -> dict[str, Estimate]:
        """`temperature_index_c` and `halving_interval_k`, if one unit of time is so many hours."""
        if self.solution.space.model.stresses != ("temperature_c",):
            raise ModelError("a temperature index needs a model of temperature alone")
        if not 0 < time_unit_h < math.inf:
            raise ModelError(f"time_unit_h must be above 0, not {time_unit_h:g}")
        return extrapolation.thermal_endurance(self.solution, time_unit_h)

    def _question(self, percent: float, conditions: Mapping[str, float]) -> dict[str, float]:
        if not 0 < percent < 100:
            raise ModelError(f"a percentile must lie between 0 and 100, not at {percent:g}")
        complete = complete_conditions(self.solution, conditions)
        if np.isnan(self.solution.log_life(complete)[0]):
            raise ModelError(f"{self.model} has no meaning at {describe(complete)}")
        return complete

    @cached_property
    def checks(self) -> dict[str, Check]:
        """Tests of the distribution, of the model's line, and of one shape for all levels."""
        found = {"cramer_von_mises": checks.check_distribution(self.solution)}
        if self.solution.space.model.stresses:
            levels = checks.fit_levels(self.solution)
            found["bend"] = checks.check_line(self.solution)
            found["common_shape"] = checks.check_common_shape(self.solution, levels)
        return found

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons to doubt the fit."""
        spread = self.solution.distribution.spread
        meanings = {
            "cramer_von_mises": f"The scatter does not follow the {self.distribution} distribution",
            "bend": f"The life line bends away from {self.model}, so extrapolation is unsafe",
            "common_shape": f"The {spread} changes with stress, which hints at a change of "
            "mechanism and distorts the low percentiles",
        }
        failed = [
            f"{meanings[name]} (p = {check.p_value:.2g})."
            for name, check in self.checks.items()
            if check.failed
        ]
        return [
            *_about_parameters(self.solution, self.parameters),
            *_about_data(self.solution),
            *failed,
        ]


def complete_conditions(solution: Solution, conditions: Mapping[str, float]) -> dict[str, float]:
    """Checked conditions for the model. One that never varied in the test may be left out."""
    model = solution.space.model
    if unused := [name for name in conditions if name not in model.stresses]:
        raise ModelError(f"{model.name} does not depend on {' or '.join(unused)}")
    complete = {}
    for name in model.stresses:
        tested = solution.specimens.stresses[name]
        if name not in conditions and name in solution.specimens.varying:
            raise ModelError(f"life under {model.name} depends on {name}; give its value")
        complete[name] = float(conditions.get(name, tested[0]))
        check_condition(name, complete[name])
    return complete


def _without_ageing(
    solution: Solution, percent: float, conditions: Mapping[str, float]
) -> Estimate:
    note = "there is no ageing below the fitted threshold"
    if not solution.choices.profile:
        note += "; profile bounds show whether the data rule a finite life out"
        return Estimate(math.inf, note=note)
    low = solution.least_percentile(percent, conditions)
    doubt = (
        "and the profile finds no finite life"
        if low is None
        else "but the data allow a finite life"
    )
    return Estimate(math.inf, low, note=f"{note}, {doubt}")


def _extrapolation(solution: Solution, conditions: Mapping[str, float]) -> str | None:
    """Far means further out than the failures span, or ten times longer than at any failure."""
    failures = solution.specimens.failures.stresses
    ratio = np.exp(solution.log_life(conditions)[0] - solution.log_life(failures).max())
    for name, value in conditions.items():
        low, high = failures[name].min(), failures[name].max()
        ends = np.array([low, high, value])
        if STRESSES[name].logarithmic and ends.all():
            ends = np.log(ends)
        beyond = max(ends[0] - ends[2], ends[2] - ends[1])
        if beyond > ends[1] - ends[0] or (beyond > 0 and ratio > _FAR_LIFE_RATIO):
            return (
                f"a far extrapolation from failures at {name} {low:g} to {high:g}, which holds "
                "only if the model does"
            )
    return None


def _vagueness(axis: Axis, estimate: Estimate, variance: float) -> str | None:
    if estimate.low is None or estimate.high is None:
        return "are open"
    if axis.low == -math.inf:
        return "include 0" if estimate.low < 0 < estimate.high else None
    return "are very wide" if variance > _VAGUE_STANDARD_ERROR**2 else None


def _about_parameters(solution: Solution, parameters: Mapping[str, Estimate]) -> list[str]:
    found = [
        f"The data cannot identify {name}: it rests at {parameters[name].value:g}, the end of its "
        "range, and the other bounds take that as known."
        for name in solution.resting
    ]
    if solution.covariance is None:
        return found
    variances = np.diag(solution.covariance)
    for axis, variance in zip(solution.space.axes, variances, strict=False):
        if reason := _vagueness(axis, parameters[axis.name], variance):
            found.append(f"The data hardly identify {axis.name}: its bounds {reason}.")
    return found


def _about_data(solution: Solution) -> list[str]:
    specimens, model = solution.specimens, solution.space.model
    found = [
        f"{name} varies in the data, but {model.name} ignores it."
        for name in sorted(specimens.varying - set(model.stresses))
    ]
    failures = specimens.failures
    for name in model.stresses:
        middle = {other: np.median(values) for other, values in failures.stresses.items()}
        ends = np.array([failures.stresses[name].min(), failures.stresses[name].max()])
        mild, harsh = solution.log_life({**middle, name: ends})
        if harsh > mild:
            found.append(f"The fitted life grows with {name}; check the columns.")
    normal_bounds = solution.covariance is not None and not solution.choices.profile
    if normal_bounds and len(failures) < _FAILURES_PER_PARAMETER * solution.free_parameters:
        found.append(
            f"With so few failures ({len(failures)}) these bounds are too narrow; "
            "profile-likelihood bounds are better."
        )
    return found
