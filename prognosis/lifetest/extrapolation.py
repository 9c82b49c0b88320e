"""What follows from a fit beyond its own percentiles."""

import math
from collections.abc import Mapping

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.lifetest.likelihood import UndeterminedError, orthogonalise
from prognosis.lifetest.ranks import median_ranks
from prognosis.lifetest.solution import Estimate, Solution

THERMAL_INDICES = ("temperature_index_c", "halving_interval_k")
_INDEX_LIFE_H = 20_000
_SEARCHED_C = (-150.0, 1500.0)


def distribution_free_life(
    solution: Solution, percent: float, conditions: Mapping[str, float]
) -> Estimate:
    """A percentile read off each level's own failures, and regressed on stress.

    It takes the form of the life line from the model, but neither the distribution nor a common
    shape. After "Insulation Aging Models", on eq. 50, with the observed percentiles in place of
    that equation's series. The bounds come from the scatter of the levels about the line.
    """
    from scipy.special import stdtrit

    specimens, design, log_scale = solution.linearised
    if specimens.inspected:
        return Estimate(None, note="it needs exact failure times")
    levels, residuals = [], []
    for rows in specimens.by_level(solution.space.model.stresses):
        failed, entry = specimens.failed[rows], specimens.entry[rows]
        positions = np.sort(median_ranks(specimens.lower[rows], failed, entry)[failed])
        from_new = failed.any() and not entry.all()
        if from_new and positions[0] - 1e-9 <= percent / 100 <= positions[-1] + 1e-9:
            log_times = np.sort(specimens.log_time[rows][failed])
            levels.append(rows[0])
            residuals.append(np.interp(percent / 100, positions, log_times) - log_scale[rows[0]])
    also = ", and specimens watched from new" if specimens.truncated else ""
    too_few = Estimate(
        None, note=f"too few levels have failures on both sides of {percent:g} %{also}"
    )
    if not levels:
        return too_few
    try:
        basis, to_design = orthogonalise(design[levels])
    except UndeterminedError:
        return too_few
    (row,), (log_life,) = solution.space.tangent(solution.state[:-1], conditions)
    weights = basis @ (row @ to_design) / len(levels)
    centre, spare = log_life + weights @ residuals, len(levels) - row.size
    if not spare or centre == math.inf:
        return Estimate(float(np.exp(centre)), note="there are no bounds on it")
    misfit = residuals - basis @ (basis.T @ residuals) / len(levels)
    error = math.sqrt(misfit @ misfit / spare * (weights @ weights))
    margin = stdtrit(spare, (1 + solution.choices.confidence) / 2) * error
    with np.errstate(over="ignore"):
        return Estimate(*np.exp([centre, centre - margin, centre + margin]).tolist())


def thermal_endurance(solution: Solution, time_unit_h: float) -> dict[str, Estimate]:
    """The temperature index and the halving interval of IEC 60216, for a model of temperature.

    The index is the temperature at which the median life is 20,000 h, and the interval the
    further rise that halves it.
    """
    life = _INDEX_LIFE_H / time_unit_h
    index, halved = _temperature_for(solution, life), _temperature_for(solution, life / 2)
    if index is None or halved is None:
        return dict.fromkeys(
            THERMAL_INDICES, Estimate(None, note="life never falls through 20,000 h")
        )
    interval = solution.estimate(halved[0] - index[0], halved[1] - index[1])
    return dict(zip(THERMAL_INDICES, (solution.estimate(*index), interval), strict=True))


def _temperature_for(solution: Solution, life: float) -> tuple[float, FloatArray] | None:
    """The °C at which the median is `life`, and its derivatives by the state."""
    from scipy.optimize import brentq

    median = solution.z_at(50)

    def excess(temperature_c: float) -> float:
        log_life = solution.log_percentile(median, {"temperature_c": temperature_c})[0]
        return min(log_life - math.log(life), 1e3)

    if not excess(_SEARCHED_C[0]) > 0 > excess(_SEARCHED_C[1]):
        return None
    found = brentq(excess, *_SEARCHED_C)
    per_kelvin = (excess(found + 1e-4) - excess(found)) / 1e-4
    return found, -solution.log_percentile(median, {"temperature_c": found})[1] / per_kelvin
