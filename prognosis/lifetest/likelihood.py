"""Maximum likelihood where log life is linear in its coefficients.

The log-likelihood is concave in (coefficients / σ, 1 / σ) under every kind of censoring, so
Newton's method finds the one maximum, or shows that there is none. Left truncation divides each
specimen's likelihood by its chance of reaching its entry age, which can spoil the concavity.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from prognosis.arrays import BoolArray, FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.distributions import Distribution, log_survival
from prognosis.lifetest.model import Values
from prognosis.lifetest.specimens import Specimens

_ITERATIONS = 100
_HALVINGS = 40
_SETTLED = 1e-13
_NO_INFORMATION = 1e-7
_SMALLEST_SIGMA = 1e-6


class UndeterminedError(ModelError):
    """The data leave some coefficients free; `columns` marks them in the design."""

    def __init__(self, columns: BoolArray) -> None:
        super().__init__("the data do not determine every parameter")
        self.columns = columns


@dataclass(frozen=True)
class LinearFit:
    """A linear fit, and the `score` that it maximises."""

    coefficients: FloatArray
    sigma: float
    score: float


def _no_scatter() -> ModelError:
    return ModelError(
        "there is no finite fit: the likelihood keeps rising as the scatter of life shrinks or "
        "grows, as when all failures lie on the life line and no survivor outlasts it. It needs "
        "more failures, or a given shape (sigma, if lognormal)"
    )


def _undetermined(direction: FloatArray) -> UndeterminedError:
    return UndeterminedError(np.abs(direction) > 0.02 * np.abs(direction).max())


def orthogonalise(design: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A basis of the design with columns of unit mean square, and the matrix that gives it."""
    rows, columns = design.shape
    if rows < columns:
        raise UndeterminedError(np.ones(columns, dtype=bool))
    basis, sizes, directions = np.linalg.svd(design / np.sqrt(rows), full_matrices=False)
    if columns and sizes[-1] < max(_NO_INFORMATION, 1e-12 * sizes[0]):
        raise _undetermined(directions[-1])
    return basis * np.sqrt(rows), directions.T / sizes


def _derivatives(
    distribution: Distribution,
    specimens: Specimens,
    rows: FloatArray,
    point: FloatArray,
    shift: Values = 0.0,
) -> tuple[float, FloatArray, FloatArray]:
    """Log-likelihood, gradient and information at z = rows · point + shift; point ends in 1/σ."""
    z, precision = rows @ point + shift, point[-1]
    (vague,) = np.nonzero(~specimens.exact)
    count = z.size - vague.size
    value, slope, curve = distribution.log_density(z)
    gradient, hessian = np.zeros(point.size), np.zeros((point.size, point.size))
    if vague.size:
        start, width = z[vague], specimens.log_width[vague]
        end = start + precision * width
        started, failed = specimens.lower[vague] > 0, specimens.failed[vague]
        log_p = distribution.log_between(
            np.where(started, start, -np.inf), np.where(failed, end, np.inf)
        )
        end_value, end_slope, _ = distribution.log_density(end)
        at_start = np.where(started, np.exp(value[vague] - log_p), 0)
        at_end = np.where(failed, np.exp(end_value - log_p), 0)
        pull = at_end - at_start
        curve[vague] = at_end * end_slope - at_start * slope[vague] - pull**2
        value[vague], slope[vague] = log_p, pull
        gradient[-1] = at_end @ width
        hessian[-1] = (at_end * (end_slope - pull) * width) @ rows[vague]
        hessian = hessian + hessian.T
        hessian[-1, -1] += (at_end * (end_slope - at_end)) @ width**2
    gradient += slope @ rows
    gradient[-1] += count / precision
    hessian += (rows.T * curve) @ rows
    hessian[-1, -1] -= count / precision**2
    total = value.sum() + count * np.log(precision) - specimens.log_time @ specimens.exact
    if specimens.truncated:
        below = specimens.log_entry_share[specimens.late]
        z, rows = z[specimens.late] + precision * below, rows[specimens.late]
        rows[:, -1] += below
        value, slope, _ = distribution.log_density(z)
        reached = log_survival(distribution, z)
        hazard = np.exp(value - reached)
        total -= reached.sum()
        gradient += hazard @ rows
        hessian += (rows.T * hazard * (slope + hazard)) @ rows
    return float(total), gradient, -hessian


def _check_information(information: FloatArray, to_design: FloatArray) -> None:
    """Raise if the likelihood is flat in some direction, as it is on the way to infinity."""
    sizes, directions = np.linalg.eigh(information)
    if sizes.size and not sizes[0] > _NO_INFORMATION:
        direction = directions[: len(to_design), 0]
        if direction @ direction < 0.99 or sizes[-1] < _NO_INFORMATION:
            raise _no_scatter()
        raise _undetermined(to_design @ direction)


def _climb(
    derivatives: Callable[[FloatArray], tuple[float, FloatArray, FloatArray]],
    point: FloatArray,
    free: int,
    tolerance: float,
    *,
    concave: bool,
) -> tuple[FloatArray, float, FloatArray]:
    """Newton's method with step halving, in the first `free` coordinates."""
    value, gradient, information = derivatives(point)
    step, damping = np.zeros(point.size), 1e-14 * np.eye(free)
    for _ in range(_ITERATIONS):
        if not np.isfinite(information).all() or point[-1] * _SMALLEST_SIGMA > 1:
            break
        try:
            curvature = information[:free, :free]
            if not concave:
                # With every curvature taken as downward, each step leads uphill.
                sizes, directions = np.linalg.eigh(curvature)
                curvature = directions * np.abs(sizes) @ directions.T
            step[:free] = np.linalg.solve(curvature + damping, gradient[:free])
        except np.linalg.LinAlgError:
            break
        if gradient @ step < tolerance:
            return point, value, information
        for _ in range(_HALVINGS):
            trial = derivatives(point + step)
            if point[-1] + step[-1] > 0 and value - 1e-14 * abs(value) <= trial[0] < np.inf:
                break
            step /= 2
        else:
            return point, value, information
        point, (value, gradient, information) = point + step, trial
        if point[-1] < _SMALLEST_SIGMA:
            break
    raise _no_scatter()


def maximise(
    distribution: Distribution,
    specimens: Specimens,
    design: FloatArray,
    offset: FloatArray,
    sigma: float | None = None,
    shift: Values = 0.0,
) -> LinearFit:
    """Fit ln(scale) = offset + design · coefficients − shift · σ, and σ unless it is given."""
    basis, to_design = orthogonalise(design)
    middle = specimens.log_time + specimens.log_width / 2 - offset
    start = middle @ basis / len(basis)
    residuals = middle - basis @ start
    point = np.zeros(start.size + 1)
    point[-1] = 1 / (sigma or max(np.abs(residuals).max() / 3, specimens.log_width.mean(), 1e-3))
    if sigma:
        # Starting above every time keeps the exponential tail from swamping the first steps.
        point[:-1] = basis.mean(axis=0) * residuals.max() / sigma
    # With each column in one piece, the products over many specimens are quicker.
    rows = np.array([*-basis.T, residuals - specimens.log_width / 2]).T
    free = start.size + (sigma is None)
    derivatives = partial(_derivatives, distribution, specimens, rows, shift=shift)
    with np.errstate(all="ignore"):
        point, value, information = _climb(
            derivatives, point, free, _SETTLED * len(rows), concave=not specimens.truncated
        )
    to_logarithm = np.eye(point.size)
    to_logarithm[:, -1] = point
    _check_information((to_logarithm.T @ information @ to_logarithm)[:free, :free], to_design)
    return LinearFit(to_design @ (start + point[:-1] / point[-1]), float(1 / point[-1]), value)


def log_likelihood(
    distribution: Distribution, specimens: Specimens, log_scale: FloatArray, sigma: float
) -> float:
    """On the scale of time."""
    rows = (specimens.log_time - log_scale)[:, None]
    with np.errstate(all="ignore"):
        return _derivatives(distribution, specimens, rows, np.array([1 / sigma]))[0]


def covariance(
    distribution: Distribution,
    specimens: Specimens,
    design: FloatArray,
    log_scale: FloatArray,
    sigma: float,
    *,
    sigma_given: bool,
) -> FloatArray:
    """Of the coefficients and ln σ at the maximum: the inverse of the observed information."""
    basis, to_design = orthogonalise(design)
    size = len(to_design)
    rows = np.column_stack([-basis, specimens.log_time - log_scale])
    with np.errstate(all="ignore"):
        point = np.append(np.zeros(size), 1 / sigma)
        information = _derivatives(distribution, specimens, rows, point)[2]
    information[-1] /= sigma
    information[:, -1] /= sigma
    free = size + (not sigma_given)
    _check_information(information[:free, :free], to_design)
    back = -np.eye(size + 1)
    back[:size, :size] = sigma * to_design
    return back[:, :free] @ np.linalg.inv(information[:free, :free]) @ back[:, :free].T
