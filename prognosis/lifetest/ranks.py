"""Plotting positions, and rank regression on them."""

import numpy as np

from prognosis.arrays import BoolArray, FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.distributions import Distribution
from prognosis.lifetest.likelihood import LinearFit, orthogonalise
from prognosis.lifetest.specimens import Specimens


def median_ranks(
    time: FloatArray, failed: BoolArray, entry: FloatArray | None = None
) -> FloatArray:
    """Benard's (i − 0.3) / (n + 0.4) for each specimen, with Johnson's ranks after survivors.

    A survivor has the position of the last failure before it. A specimen is at risk only from its
    `entry`, so the positions are then shares of those that reach the earliest entry.
    """
    order = np.lexsort((~failed, time))
    count = time.size
    remaining = np.arange(count, 0, -1)
    if entry is not None:
        remaining -= count - np.searchsorted(np.sort(entry), time[order], side="right")
    ranks = np.empty(count)
    ranks[order] = (count + 1) * (1 - np.cumprod(1 - failed[order] / (remaining + 1)))
    return (ranks - 0.3) / (count + 0.4)


def regress(
    distribution: Distribution,
    stresses: tuple[str, ...],
    specimens: Specimens,
    design: FloatArray,
    offset: FloatArray,
    sigma: float | None = None,
) -> LinearFit:
    """Least squares of log time on the design and on each failure's position within its level."""
    positions = np.empty(len(specimens))
    for rows in specimens.by_level(stresses):
        positions[rows] = median_ranks(specimens.lower[rows], specimens.failed[rows])
    failed = specimens.failed
    basis, to_design = orthogonalise(design[failed])
    columns = np.column_stack(
        [(specimens.log_time - offset)[failed], distribution.quantile(positions[failed])]
    )
    explained = basis.T @ columns / len(basis)
    time, position = (columns - basis @ explained).T
    if sigma is None:
        if time @ position < 1e-9:
            raise ModelError("rank regression needs several different failure times at one level")
        sigma = float(time @ position / (position @ position))
    # As a normal log-likelihood, so that the search's tolerances mean the same for both methods.
    score = -time.size / 2 * np.log(np.sum((time - sigma * position) ** 2) + 1e-20)
    return LinearFit(to_design @ explained @ [1, -sigma], sigma, float(score))
