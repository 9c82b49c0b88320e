"""The best point of a model, by variable projection.

Only the curved parameters are searched for, from many starts. At each trial the linear ones
follow exactly, so they need no starting values.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from prognosis.arrays import BoolArray, FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.glossary import PARAMETERS, describe
from prognosis.lifetest.likelihood import LinearFit, UndeterminedError
from prognosis.lifetest.space import Space
from prognosis.lifetest.specimens import Specimens

LinearFitter = Callable[[Specimens, FloatArray, FloatArray], LinearFit]
"""Fits specimens, given the design and the offset of their log life."""

_STARTS_PER_AXIS = 40
_NO_WORSE = 1e-4
_IMPOSSIBLE = 1e300


@dataclass(frozen=True)
class Optimum:
    """`resting` names the parameters that ended at a limit, and are now given in `space`."""

    space: Space
    point: FloatArray
    sigma: float
    score: float
    resting: tuple[str, ...] = ()


def undetermined(space: Space, columns: BoolArray) -> ModelError:
    """The error for parameters that can change without changing the fit."""
    names = [axis.name for axis, free in zip(space.axes, columns, strict=True) if free]
    return ModelError(
        f"{space.model.name} has no finite fit: these data cannot identify {' or '.join(names)}. "
        "It needs failures at more levels, a given value, or a simpler model"
    )


class NoLifeError(ModelError):
    """Under these parameters some specimen could not have failed."""


def linear_part(
    space: Space, specimens: Specimens, curved: FloatArray
) -> tuple[Specimens, FloatArray, FloatArray]:
    """The specimens that age at these curved coordinates, with their design and offset."""
    specimens, design, offset = specimens.ageing(*space.linear_form(curved, specimens.stresses))
    usable = np.abs(offset) + np.abs(design).sum(axis=1) < 1e12
    if not usable.all():
        where = {name: specimens.stresses[name][usable.argmin()] for name in space.model.stresses}
        raise NoLifeError(
            f"{space.model.name} gives no finite life at {describe(where)}, where specimens were "
            "tested; check the stresses and the given parameters"
        )
    return specimens, design, offset


def project(
    space: Space, specimens: Specimens, fit_line: LinearFitter, curved: FloatArray
) -> Optimum:
    """The best point that has these curved coordinates."""
    linear = ~space.curved
    try:
        line = fit_line(*linear_part(space, specimens, curved))
    except UndeterminedError as error:
        linear[linear] = error.columns
        raise undetermined(space, linear) from error
    point = np.empty(len(space.axes))
    point[space.curved], point[linear] = curved, line.coefficients
    return Optimum(space, point, line.sigma, line.score)


def scattered_starts(reach: FloatArray, per_axis: int) -> FloatArray:
    """Points about the typical values; always the same ones."""
    draws = np.random.default_rng(0).normal(0, 1.7, (per_axis * reach.size, reach.size))
    return np.clip(draws, -reach, reach)


def descend(
    cost: Callable[[FloatArray], float], start: FloatArray, reach: FloatArray, *, tolerance: float
) -> tuple[FloatArray, bool]:
    """The lowest point found, and whether the search settled.

    Nelder and Mead's simplex copes with the kinks and walls of threshold models.
    """
    from scipy.optimize import minimize

    inwards = np.diag(np.where(start > 0, -0.5, 0.5))
    result = minimize(
        cost,
        start,
        method="Nelder-Mead",
        bounds=list(zip(-reach, reach, strict=True)),
        options={
            "initial_simplex": np.vstack([start, start + inwards]),
            "adaptive": start.size > 2,
            "xatol": 10 * tolerance**0.75,
            "fatol": tolerance,
            "maxfev": -40 * np.log10(tolerance) * start.size,
        },
    )
    return result.x, bool(result.success)


def _limit_reached(
    space: Space, cost: Callable[[FloatArray], float], best: FloatArray
) -> tuple[str, float] | None:
    """A parameter that fits best at a limit where it may rest. Raises if it may not."""
    resting = None
    for i, axis in enumerate(axis for axis in space.axes if axis.curved):
        edges = [np.where(np.arange(best.size) == i, s * axis.reach, best) for s in (-1, 1)]
        ends = [end for end in (0, 1) if cost(edges[end]) < cost(best) + _NO_WORSE]
        if len(ends) == 2:
            raise undetermined(space, np.array([other is axis for other in space.axes]))
        for end in ends:
            limit = (axis.low, axis.high)[end]
            if end not in PARAMETERS[axis.name].resting:
                raise ModelError(
                    f"{space.model.name} has no finite fit: it keeps improving as {axis.name} "
                    f"runs to {limit:g}. Give {axis.name} a value, or choose a simpler model"
                )
            resting = axis.name, limit
    return resting


def search(space: Space, specimens: Specimens, fit_line: LinearFitter) -> Optimum:
    """The best point. Raises if there is none, or if the search does not settle."""
    reach = np.array([axis.reach for axis in space.axes if axis.curved])
    if not reach.size:
        return project(space, specimens, fit_line, reach)

    def cost(curved: FloatArray) -> float:
        try:
            return -project(space, specimens, fit_line, curved).score
        except ModelError as error:
            return _IMPOSSIBLE * (2 if isinstance(error, NoLifeError) else 1)

    # The more parameters are searched for, the more false summits the likelihood has.
    followed = min(max(reach.size**2, 3), 16)
    starts = sorted(scattered_starts(reach, _STARTS_PER_AXIS), key=cost)[:followed]
    project(space, specimens, fit_line, starts[0])  # If even this fails, its reason is the answer.
    rough = min((descend(cost, start, reach, tolerance=1e-2)[0] for start in starts), key=cost)
    best, settled = descend(cost, rough, reach, tolerance=1e-8)
    if limit := _limit_reached(space, cost, best):
        name, value = limit
        held = search(space.holding(name, value), specimens, fit_line)
        return replace(held, resting=(name, *held.resting))
    if not settled:
        names = ", ".join(axis.name for axis in space.axes if axis.curved)
        raise ModelError(
            f"the fit of {space.model.name} did not converge; give values for some of {names}"
        )
    return project(space, specimens, fit_line, best)
