"""A Weibull inverse-power fit, with the doubt that few breakdowns leave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np

from monitor.lab.calibration.specimen import Equivalent
from prognosis.errors import ModelError
from prognosis.lifetest.fitting import fit

MOST_SHAPE = 20.0


@dataclass(frozen=True, slots=True, kw_only=True)
class PowerLawFit:
    """Weibull scale = life_h * (stress / at_stress) ** -exponent. What is given has an sd of 0."""

    life_h: float
    life_log_sd: float
    at_stress: float
    exponent: float
    exponent_sd: float
    shape: float
    shape_log_sd: float
    log_likelihood: float


def fit_line(
    lives: Sequence[Equivalent], exponent: float | None, shape: float | None
) -> PowerLawFit:
    """Fit what is None. Survivors are censored; those under no stress say nothing.

    An asset that was old when its recording began is there only because it had survived, so its
    life is left-truncated.

    `at_stress` is the middle of the failures, where life and exponent are nearly uncorrelated.
    Lives with hardly any scatter, for which the likelihood may have no top, get MOST_SHAPE.
    """
    if shape is None:
        try:
            line = _fit(lives, exponent, None)
            if line.shape < MOST_SHAPE:
                return line
        except ModelError:
            # Truncated lives may as well have too much scatter for a top.
            if any(life.entry_h for life in lives):
                raise
    return _fit(lives, exponent, shape or MOST_SHAPE)


def _fit(lives: Sequence[Equivalent], exponent: float | None, shape: float | None) -> PowerLawFit:
    age_h, failed, stress, entry_h = np.array([life for life in lives if life.stress]).T
    failures = stress[failed > 0]
    at_stress = float(f"{geometric_mean(failures):.3g}")
    known = {"at_stress": at_stress, "n": exponent, "shape": shape}
    given = {name: value for name, value in known.items() if value is not None}
    result = fit(
        age_h, failed=failed, entry=entry_h, stress=stress, model="inverse-power", given=given
    )
    solution, values = result.solution, result.values
    assert solution.covariance is not None
    free = [axis.name for axis in solution.space.axes]
    sd = dict(zip([*free, "shape"], np.sqrt(np.diag(solution.covariance)).tolist(), strict=True))
    shrinkage = 1.0 if shape else _shape_shrinkage(len(failures), len(free))
    return PowerLawFit(
        life_h=values["life"],
        life_log_sd=sd["life"] / shrinkage,
        at_stress=at_stress,
        exponent=values["n"],
        exponent_sd=sd.get("n", 0.0) / shrinkage,
        shape=values["shape"] * shrinkage,
        shape_log_sd=sd["shape"],
        log_likelihood=result.log_likelihood,
    )


def _shape_shrinkage(failures: int, line_parameters: int) -> float:
    """Maximum likelihood overrates the shape of a small sample, which would narrow every interval.

    The first factor is Ross's for one stress; the second allows for the slope's degree of freedom.
    """
    degrees_kept = (failures - line_parameters) / (failures - 1)
    return (failures - 2) / (failures - 0.68) * math.sqrt(degrees_kept)
