"""Delays, windows and runs along the last axis of a series whose rows are unevenly spaced."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from prognosis.arrays import BoolArray, FloatArray, IntArray

Column = TypeVar("Column", bound=NDArray[Any])

UNDONE = 2.0
"""An hour without a condition undoes so many with it, so it must hold two thirds of the time."""


def previous(values: Column, first: Any) -> Column:
    """Each row's predecessor, and `first` for the first row."""
    shifted = values.copy()
    shifted[..., 1:], shifted[..., :1] = values[..., :-1], first
    return shifted


def filled(values: FloatArray, default: float = 0.0) -> FloatArray:
    """With a number in place of NaN, at a tenth of the cost of `np.nan_to_num`."""
    return np.where(np.isnan(values), default, values)


def changed(values: NDArray[Any]) -> BoolArray:
    """The first row, and each that differs from its predecessor."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def last_where(condition: BoolArray) -> IntArray:
    """The latest row so far in which a condition held, or -1."""
    rows = np.where(condition, np.arange(condition.shape[-1]), -1)
    return np.maximum.accumulate(rows, axis=-1)


def held(values: NDArray[Any], at: BoolArray | None = None, first: float = np.nan) -> FloatArray:
    """The value of the latest row that is chosen, or else that is a number; `first` before any."""
    chosen = ~np.isnan(values) if at is None else at
    if chosen.all():
        return values.astype(np.float64)
    return np.asarray(np.concatenate(([first], values[chosen]))[chosen.cumsum()])


def latched(begin: BoolArray, end: BoolArray) -> BoolArray:
    """True from each beginning until the next end. A row that has both begins."""
    began = last_where(begin)
    return (began >= 0) & (began >= last_where(end))


def prevailed_h(condition: BoolArray, hours: FloatArray, lead_h: FloatArray) -> FloatArray:
    """For how long a condition has prevailed: an on-delay that a short break does not restart.

    Of a row's `hours`, `lead_h` passed before its first measurement. They count only if the
    condition held before them too, so that one measurement alone has prevailed for no time.
    """
    gained_h = hours - lead_h * ~previous(condition, False)
    return net_h(np.where(condition, gained_h, -UNDONE * hours))


def net_h(gained_h: FloatArray) -> FloatArray:
    """The sum of gains and losses so far, which never falls below zero."""
    total = gained_h.cumsum(axis=-1)
    return np.asarray(total - np.minimum.accumulate(np.minimum(total, 0), axis=-1))


def lasted_h(condition: BoolArray, at_h: FloatArray) -> FloatArray:
    """The hours since the first row of an unbroken run of a condition, and 0 outside one."""
    began = np.maximum(last_where(condition & ~previous(condition, False)), 0)
    return np.where(condition, at_h - at_h[began], 0.0)


def longest_before(durations_h: FloatArray) -> FloatArray:
    """The longest duration that has gone back to zero since."""
    return np.maximum.accumulate(
        np.where(durations_h > 0, 0.0, np.maximum.accumulate(durations_h, axis=-1)), axis=-1
    )


def window_sum(values: FloatArray, start: IntArray, end: IntArray | None = None) -> FloatArray:
    """The sums from the rows `start` to `end`, both included. By default each ends at itself."""
    total = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    values.cumsum(axis=-1, out=total[..., 1:])
    return np.asarray((total[..., 1:] if end is None else total[..., end + 1]) - total[..., start])


def window_mean(
    values: FloatArray, weights: FloatArray, start: IntArray, end: IntArray | None = None
) -> FloatArray:
    """The same for the weighted mean of those values that are numbers; NaN if there is none."""
    weights = np.where(np.isnan(values), 0.0, weights)
    weight = window_sum(weights, start, end)
    total = window_sum(np.where(weights > 0, values * weights, 0.0), start, end)
    return total / np.where(weight > 0, weight, np.nan)


def window_max(values: FloatArray, start: IntArray, end: IntArray | None = None) -> FloatArray:
    """The same for the largest, from a table of the maxima of 1, 2, 4 and more rows."""
    end = np.arange(len(values)) if end is None else end
    lengths = np.maximum(end - start + 1, 0)
    order = np.frexp(lengths)[1]
    # Row k has the maxima of 2 ** (k - 1) rows, and so row 0 those of none.
    table = np.full((order.max(initial=1) + 1, len(values) + 1), np.nan)
    table[1, :-1] = values
    for k, below in enumerate(table[1:-1]):
        np.fmax(below[: -(2**k)], below[2**k :], out=table[k + 2, : -(2**k)])
    return np.fmax(table[order, start], table[order, end + 1 - (1 << order) // 2])


def rows_back(count: int, rows: int) -> IntArray:
    """For each of `rows` rows, the start of the window of `count` that ends at it."""
    return np.maximum(np.arange(rows) - count + 1, 0)


def every_step(at_h: FloatArray, step: float) -> BoolArray:
    """The rows at which the hours have grown by another share `step`, for what is slow to move."""
    return changed(np.floor(np.log(np.maximum(at_h, 1e-9)) / step))
