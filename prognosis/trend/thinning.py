"""Fewer rows for a chart, with every peak and trough that it could show."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prognosis.arrays import FloatArray

_GAP_STEPS = 8
_GAP_SHARE = 0.02


class Series(NamedTuple):
    """Rising times, and columns in which NaN stands for no value."""

    time_ns: NDArray[np.int64]
    values: dict[str, FloatArray]

    def rows(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        """Only the chosen rows."""
        values = {name: column[chosen] for name, column in self.values.items()}
        return Series(self.time_ns[chosen], values)

    def followed_by(self, later: "Series") -> "Series":
        """These rows, and then those of `later`."""
        values = {name: np.append(own, later.values[name]) for name, own in self.values.items()}
        return Series(np.append(self.time_ns, later.time_ns), values)


def peak_rows(series: Series, columns: Iterable[str], start_ns: int, bucket_ns: int) -> Series:
    """The first and last row of each bucket of time, and those with the extremes of `columns`.

    Rows are kept whole, so every value keeps its own time. Thinning them again, in buckets that
    are a multiple as long, gives what thinning all rows in those buckets would.
    """
    starts, sizes = _buckets(series, start_ns, bucket_ns)
    found = (_extremes(series.values[name], starts, sizes).ravel() for name in columns)
    return series.rows(np.unique(np.concatenate([starts, starts + sizes - 1, *found])))


def thin(series: Series, start_ns: int, bucket_ns: int) -> Series:
    """At most two rows for each bucket of time, at the times of its first and its last row.

    They hold each column's least and greatest value, in the order in which those came. So a
    value's time is known only to within its bucket.
    """
    starts, sizes = _buckets(series, start_ns, bucket_ns)
    kept = np.column_stack((sizes > 0, sizes > 1))
    rows = np.column_stack((starts, starts + sizes - 1))[kept]
    values = {
        name: column[_extremes(column, starts, sizes)[kept]]
        for name, column in series.values.items()
    }
    return Series(series.time_ns[rows], values)


def _buckets(
    series: Series, start_ns: int, bucket_ns: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each bucket that has any, and how many it has."""
    bucket = (series.time_ns - start_ns) // bucket_ns
    starts = np.flatnonzero(np.diff(bucket, prepend=-1))
    return starts, np.diff(starts, append=len(bucket))


def _extremes(
    column: FloatArray, starts: NDArray[np.intp], sizes: NDArray[np.intp]
) -> NDArray[np.intp]:
    """For each bucket, the rows of its two extremes in order; its first row if it has no value."""
    found = []
    for extreme in (np.fmin, np.fmax):
        hits = column == np.repeat(extreme.reduceat(column, starts), sizes)
        last_hit = np.maximum.reduceat(np.arange(len(column)) * hits, starts)
        found.append(np.maximum(starts, last_hit))
    return np.sort(np.column_stack(found))


def break_at_gaps(series: Series, usual_ns: int = 0) -> Series:
    """With a row of NaN in each long pause, so that no line is drawn where nothing was measured.

    A step of `usual_ns` is never a pause.
    """
    steps_ns = np.diff(series.time_ns)
    if steps_ns.size == 0:
        return series
    longest_ns = max(
        _GAP_STEPS * float(np.median(steps_ns)), _GAP_SHARE * float(steps_ns.sum()), usual_ns
    )
    before = np.flatnonzero(steps_ns > longest_ns)
    time_ns = np.insert(series.time_ns, before + 1, series.time_ns[before] + steps_ns[before] // 2)
    values = {name: np.insert(column, before + 1, np.nan) for name, column in series.values.items()}
    return Series(time_ns, values)
