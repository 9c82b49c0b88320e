"""The specimens of a life test: when each failed, as far as is known, and under what stress."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prognosis.arrays import BoolArray, FloatArray
from prognosis.errors import ModelError
from prognosis.lifetest.glossary import STRESSES

Rows = BoolArray | NDArray[np.intp] | slice


class RowError(ModelError):
    """One specimen's values are wrong. `index` counts from 0, the message from 1."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(f"row {index + 1}: {problem}")
        self.index = index
        self.problem = problem


@dataclass(frozen=True)
class Specimens:
    """Each specimen failed between `lower` and `upper`.

    The two are equal for a known time; `lower` is 0 if it had failed when first inspected, and
    `upper` infinite if it survived. It is on record only because it reached the age `entry`, which
    is 0 if it was watched from new.
    """

    lower: FloatArray
    upper: FloatArray
    entry: FloatArray
    stresses: Mapping[str, FloatArray]

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Rows) -> Self:
        stresses = {name: values[rows] for name, values in self.stresses.items()}
        return type(self)(self.lower[rows], self.upper[rows], self.entry[rows], stresses)

    @cached_property
    def exact(self) -> BoolArray:
        return np.equal(self.lower, self.upper)

    @cached_property
    def failed(self) -> BoolArray:
        return np.isfinite(self.upper)

    @cached_property
    def inspected(self) -> bool:
        """Whether some failure is known only to lie in an interval."""
        return bool(np.any(self.failed & ~self.exact))

    @cached_property
    def late(self) -> BoolArray:
        """The specimens that are left-truncated."""
        return np.greater(self.entry, 0)

    @cached_property
    def truncated(self) -> bool:
        return bool(self.late.any())

    @cached_property
    def varying(self) -> set[str]:
        """The stresses that are not the same for all specimens."""
        return {name for name, values in self.stresses.items() if np.ptp(values) > 0}

    @cached_property
    def log_entry_share(self) -> FloatArray:
        """How far the entry lies below `log_time`: at most 0, and −∞ if watched from new."""
        with np.errstate(divide="ignore"):
            return np.log(self.entry) - self.log_time

    @cached_property
    def log_time(self) -> FloatArray:
        """ln of `lower`, or of `upper` where that is all there is."""
        return np.log(np.where(self.lower > 0, self.lower, self.upper))

    @cached_property
    def log_width(self) -> FloatArray:
        """How far an interval reaches above `log_time`; 0 if it is open or a point."""
        return np.where(self.failed, np.log(self.upper) - self.log_time, 0)

    @cached_property
    def failures(self) -> Self:
        return self[self.failed]

    def ageing(
        self, design: FloatArray, log_life: FloatArray
    ) -> tuple[Self, FloatArray, FloatArray]:
        """Specimens, design and log life, less the survivors below a threshold."""
        if log_life.size != len(self):
            design, log_life = design.repeat(len(self), axis=0), log_life.repeat(len(self))
        kept = self.failed | (log_life != np.inf)
        return (
            (self, design, log_life) if kept.all() else (self[kept], design[kept], log_life[kept])
        )

    def by_level(self, names: tuple[str, ...]) -> list[NDArray[np.intp]]:
        """The rows at each distinct combination of these stresses, in rising order."""
        keys = np.array([np.zeros(len(self)), *(self.stresses[name] for name in names)])
        order = np.lexsort(keys[::-1])
        return np.split(order, np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1)


def _column(name: str, values: ArrayLike, size: int | None = None) -> FloatArray:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} must hold numbers: {error}") from error
    if size is not None and array.ndim == 0:
        return np.full(size, array)
    if array.ndim != 1 or size not in (None, array.size):
        raise ModelError(f"{name} must have one value for each specimen")
    return array


def _refuse(wrong: BoolArray, name: str, values: FloatArray, rule: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        found = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
        raise RowError(row, f"{name} is {found}; it must be {rule}")


def _check_stress(name: str, values: FloatArray) -> None:
    """Raise unless this is a known kind of stress, with possible values."""
    if name not in STRESSES:
        raise ModelError(f"{name!r} is not a stress; the models know {', '.join(STRESSES)}")
    low, inclusive = STRESSES[name].low, STRESSES[name].inclusive
    possible = np.isfinite(values) & (values >= low if inclusive else values > low)
    _refuse(~possible, name, values, f"{'at least' if inclusive else 'above'} {low:g}")


def check_condition(name: str, value: float) -> None:
    """The same for a single value."""
    try:
        _check_stress(name, np.array([value]))
    except RowError as error:
        raise ModelError(error.problem) from None


def gather(
    time: ArrayLike,
    failed: ArrayLike | None,
    after: ArrayLike | None,
    entry: ArrayLike | None,
    stresses: Mapping[str, ArrayLike],
) -> Specimens:
    """Check the columns of a life test, as `fit` takes them."""
    upper = lower = _column("time", time)
    flags = _column("failed", 1 if failed is None else failed, upper.size)
    _refuse((flags != 0) & (flags != 1), "failed", flags, "true or false, 1 or 0")
    last_seen = upper
    if after is not None:
        lower = _column("after", after, upper.size)
        lower = np.where(np.isnan(lower), 0, lower)
        wrong = (lower < 0) | np.isinf(lower) | ((lower > upper) & (upper > 0))
        _refuse(
            wrong & (lower != upper), "the start of the interval", lower, "between 0 and the time"
        )
        open_ended = (np.isnan(upper) | (upper == np.inf)) & (lower > 0)
        last_seen = np.where(open_ended, lower, upper)
        flags = np.where(open_ended, 0, flags)
    _refuse(~np.isfinite(last_seen) | (last_seen <= 0), "the time", last_seen, "above 0")
    entries = _column("entry", 0 if entry is None else entry, upper.size)
    wrong = ~((entries >= 0) & (entries <= last_seen))
    _refuse(wrong, "the entry age", entries, "between 0 and the time, both counted from new")
    if not flags.any():
        raise ModelError("no specimen failed, so there is no finite fit")
    columns = {name: _column(name, values, upper.size) for name, values in stresses.items()}
    for name, values in columns.items():
        _check_stress(name, values)
    lower = np.where(flags, np.maximum(lower, entries), last_seen)
    return Specimens(lower, np.where(flags, upper, np.inf), entries, columns)
