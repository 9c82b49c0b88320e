"""The free parameters of a model as coordinates that have no unit and no limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prognosis.arrays import BoolArray, FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.catalogue import check_values
from prognosis.lifetest.glossary import PARAMETERS, Levels
from prognosis.lifetest.model import Model, Values
from prognosis.lifetest.specimens import Specimens

_STEP = 1e-5


class MissingStressError(ModelError):
    """The model depends on the stresses `names`, and the specimens lack them."""

    def __init__(self, model: str, names: list[str]) -> None:
        super().__init__(f"{model} needs {' and '.join(names)}")
        self.names = names


@dataclass(frozen=True)
class Axis:
    """One parameter: itself over `unit`, its logarithm if it has a floor, its logit if a span."""

    name: str
    curved: bool
    low: float
    high: float
    unit: float

    @property
    def reach(self) -> float:
        """How far from 0 the search goes; a maximum out there is no finite answer."""
        if self.low == -math.inf:
            return 1000.0
        return 7.0 if self.high == math.inf else 14.0

    def value(self, coordinate: Values) -> Values:
        if self.low == -math.inf:
            return self.unit * coordinate
        with np.errstate(over="ignore"):
            if self.high == math.inf:
                above_low: Values = self.unit * np.exp(coordinate)
            else:
                above_low = (self.high - self.low) / (1 + np.exp(-coordinate))
        return self.low + above_low


def _axis(model: str, name: str, levels: Levels) -> Axis:
    parameter = PARAMETERS[name]
    low, high = parameter.span(levels) if parameter.span else (parameter.low, parameter.high)
    if not low < high:
        raise ModelError(f"too few stress levels have failures to fit the {name} of {model}")
    unit = parameter.typical
    powers = {"stress": parameter.stress_power, "mechanical": parameter.mechanical_power}
    for stress, power in powers.items():
        if power:
            unit *= (float(levels[stress][-1]) or 1.0) ** power
    return Axis(name, parameter.role == "curved", low, high, unit)


@dataclass(frozen=True)
class Space:
    """A model with some parameters given. A point holds a coordinate for each of the others."""

    model: Model
    given: Mapping[str, float]
    axes: tuple[Axis, ...]

    @cached_property
    def curved(self) -> BoolArray:
        return np.array([axis.curved for axis in self.axes], dtype=bool)

    def log_life(self, points: FloatArray, stresses: Mapping[str, Values]) -> FloatArray:
        """For one point or a row of points each; the last axis runs over the stresses."""
        values = {axis.name: axis.value(points[..., [i]]) for i, axis in enumerate(self.axes)}
        log_life = self.model.log_life({**self.given, **values}, stresses)
        size = max((np.size(column) for column in stresses.values()), default=1)
        return np.broadcast_to(log_life, (*points.shape[:-1], size))

    def holding(self, name: str, value: float) -> "Space":
        """The space that is left when one more parameter is given."""
        others = tuple(axis for axis in self.axes if axis.name != name)
        return Space(self.model, {**self.given, name: value}, others)

    def linear_form(
        self, curved: FloatArray, stresses: Mapping[str, Values]
    ) -> tuple[FloatArray, FloatArray]:
        """Design and offset of log life in the linear coordinates, at these curved ones."""
        point = np.zeros(len(self.axes))
        point[self.curved] = curved
        moved = point + np.eye(point.size)[~self.curved]
        log_life = self.log_life(np.vstack([point, moved]), stresses)
        with np.errstate(invalid="ignore"):
            return (log_life[1:] - log_life[0]).T, log_life[0]

    def tangent(
        self, point: FloatArray, stresses: Mapping[str, Values]
    ) -> tuple[FloatArray, FloatArray]:
        """The derivatives of log life, a column for each axis, and log life at the point."""
        steps = np.where(self.curved, _STEP, 1.0)
        moves = np.diag(steps)
        log_life = self.log_life(np.vstack([point, point + moves, point - moves]), stresses)
        with np.errstate(invalid="ignore"):
            change = log_life[1 : point.size + 1] - log_life[point.size + 1 :]
        return np.nan_to_num(change.T / (2 * steps), posinf=0, neginf=0), log_life[0]


def make_space(model: Model, given: Mapping[str, float], specimens: Specimens) -> Space:
    """The space of what is not given. References default to the highest level with a failure."""
    if missing := [name for name in model.stresses if name not in specimens.stresses]:
        raise MissingStressError(model.name, missing)
    check_values(model, given)
    levels = {
        name: np.unique(specimens.stresses[name][specimens.failed]) for name in model.stresses
    }
    highest = {f"at_{name}": float(values[-1]) for name, values in levels.items()}
    known = {**highest, **model.defaults, **given}
    free = [name for name in model.parameters if name not in known]
    for name in free:
        if PARAMETERS[name].role == "constant":
            raise ModelError(f"{model.name} needs a given {name} ({PARAMETERS[name].meaning})")
    fixed = {name: float(known[name]) for name in model.parameters if name in known}
    return Space(model, fixed, tuple(_axis(model.name, name, levels) for name in free))
