"""Two-dimensional arrays as fields of an acquisition: counts, or amplitudes for each cycle."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.limits import PLAUSIBLE
from adapters.messages import PulseArray
from adapters.quantities.units import Unit

MatrixCells = Literal["counts", "amplitudes"]
MatrixRows = Literal["phase", "magnitude", "cycle"]

# A value that fills this share of an array was written for "nothing", and not measured.
_FILLER_SHARE = 0.1
# How often an array of pure normal noise may show a pulse.
_FALSE_PULSE_CHANCE = 0.001


def counted_pulses(by_phase: PulseArray, q_range: Sequence[float], unit: Unit) -> dict[str, Any]:
    """A weighted pulse for each occupied cell of a PRPD matrix, whose rows divide 0 to 360° evenly.

    The columns divide `q_range` evenly in `unit`, also in decibels: it gives the outer edges of the
    first column and of the last.
    """
    if len(q_range) != 2:
        raise InputError("the magnitude range should be two numbers: the outer edges of its bins")
    first, last = q_range if unit.decibels else map(unit.to_base, q_range)
    if first == last or not np.isfinite(last - first):
        raise InputError(
            f"the magnitude range is {first:g} to {last:g}; give two different numbers"
        )
    plausible = PLAUSIBLE["weights"]
    if len(wrong := by_phase[~((plausible.low <= by_phase) & (by_phase <= plausible.high))]):
        raise InputError(f"a count is {wrong[0]:g}; a PRPD matrix holds counts from {plausible}")
    (phase_bins, magnitude_bins), (rows, columns) = by_phase.shape, np.nonzero(by_phase)
    q = first + (columns + 0.5) / magnitude_bins * (last - first)
    return {
        "q": unit.to_base(q) if unit.decibels else q,
        "phase_deg": (rows + 0.5) * 360 / phase_bins,
        "weights": by_phase[rows, columns],
        "cell_deg": 360 / phase_bins,
        "cell_q": None if unit.decibels else abs(last - first) / magnitude_bins,
    }


def amplitude_pulses(by_cycle: PulseArray, unit: Unit, floor: float | None) -> dict[str, Any]:
    """A pulse for each cell of a cycle-by-phase array that is above `floor`, and not 0.

    The columns divide 0 to 360° evenly. In a linear unit, a negative cell counts by its size.
    """
    by_cycle = by_cycle.astype(np.float64, copy=False)
    _check_finite(by_cycle)
    sizes = by_cycle if unit.decibels else np.abs(by_cycle)
    cycles, columns = np.nonzero((by_cycle != 0) & (sizes > (-np.inf if floor is None else floor)))
    cell_deg = 360 / by_cycle.shape[1]
    return {
        "q": unit.to_base(by_cycle[cycles, columns]),
        "phase_deg": (columns + 0.5) * cell_deg,
        "cell_deg": cell_deg,
    }


def noise_level(by_cycle: PulseArray, unit: Unit) -> float | None:
    """The level up to which an array's cells hold no pulse, or None if 0 marks those.

    Unless the least value is a filler, most cells are noise. Its spread is taken from the cells
    below the median, which pulses do not reach, and the level lies where normal noise stays below.
    """
    _check_finite(by_cycle)
    cells = by_cycle.astype(np.float64).ravel()
    values, counts = np.unique(cells, return_counts=True)
    commonest = values[counts.argmax()]
    is_signed = not unit.decibels and values[0] < 0
    if counts.max() >= _FILLER_SHARE * len(cells) and not _is_in_a_band(values, counts):
        if commonest == 0:
            return None
        if commonest == values[0] and not is_signed:
            return float(commonest)
    cells = cells[cells != 0] if unit.decibels else cells
    median = np.median(cells)
    if is_signed:
        # The median absolute deviation of normal noise is 0.6745 σ.
        spread = np.median(np.abs(cells - median)) / 0.6745
    else:
        spread = np.sqrt(2 * np.mean(np.minimum(cells - median, 0) ** 2))
    reach = spread * np.sqrt(2 * np.log(len(cells) / _FALSE_PULSE_CHANCE))
    return float((abs(median) if is_signed else median) + reach)


def _is_in_a_band(values: PulseArray, counts: NDArray[np.intp]) -> bool:
    """Whether the commonest value is one step of coarse noise, with a like step just above it."""
    at = int(counts.argmax())
    gaps = np.diff(values[at : at + 3])
    return len(gaps) == 2 and bool(2 * counts[at + 1] >= counts[at] and gaps[0] < 1.5 * gaps[1])


def _check_finite(by_cycle: PulseArray) -> None:
    if not (np.abs(by_cycle) < 1e30).all():
        raise InputError("an amplitude is not a usable number; write 0 where there was no pulse")
