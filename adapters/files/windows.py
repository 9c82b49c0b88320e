"""Cut a long capture into windows, whatever the order of its pulses.

A first pass notes the earliest and latest time in each block. The second can then let a window
go as soon as no later block reaches back into it, so a nearly sorted file needs little memory.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.files.options import ReadOptions

Floats = NDArray[np.float64]
# Equally long arrays, one of them "time_s".
Pulses = dict[str, Floats]

_MOST_QUIET_WINDOWS = 1_000_000
# One burst may hold a few pulses.
_FEWEST_FOLDED = 8


class Extent(NamedTuple):
    """How many pulses a block has, and between which times."""

    pulses: int = 0
    first_s: float = math.inf
    last_s: float = -math.inf

    @classmethod
    def of(cls, time_s: Floats) -> Self:
        return cls(len(time_s), float(time_s.min()), float(time_s.max())) if len(time_s) else cls()

    @classmethod
    def around(cls, extents: Sequence["Extent"]) -> Self:
        counts, firsts, lasts = zip(cls(), *extents, strict=True)
        return cls(sum(counts), min(firsts), max(lasts))

    def is_folded(self, frequency_hz: float) -> bool:
        """Whether the times are those within the cycle, as on the time axis of a PRPD pattern."""
        cycles = max(self.last_s, self.last_s - self.first_s, -self.first_s) * frequency_hz
        return self.pulses >= _FEWEST_FOLDED and cycles <= 1.05

    def runs_on_into(self, after: "Extent") -> bool:
        """Whether times go on from one part into the next, where they might have started again."""
        overlaps = self.last_s - after.first_s > 0.1 * (self.last_s - self.first_s)
        return not (self.pulses and after.pulses) or (after.first_s > self.first_s and not overlaps)

    def shifted(self, by_s: float) -> "Extent":
        return Extent(self.pulses, self.first_s + by_s, self.last_s + by_s)


class Grid(NamedTuple):
    """So many `windows` from `origin_s` on. Only the last may be shorter than `window_s`.

    Unless it `is_timed`, it is one window, and nothing says when in it the pulses came.
    """

    frequency_hz: float
    origin_s: float
    window_s: float
    windows: int
    last_duration_s: float
    is_timed: bool = True


def whole_cycles_s(span_s: float, frequency_hz: float) -> float:
    """A span rounded up to whole cycles, and at least one."""
    return max(1, math.ceil(span_s * frequency_hz - 1e-4)) / frequency_hz


def lay_grid(extent: Extent, frequency_hz: float, options: ReadOptions) -> Grid:
    """The windows of a capture that is known to have run through `extent`."""
    window_s, duration_s = options.window_s, options.duration_s
    if duration_s is None and extent.first_s > extent.last_s:
        raise InputError("there are no pulses; if the capture was quiet, give its --duration")
    if extent.is_folded(frequency_hz):
        if duration_s is None:
            raise InputError(
                f"all {extent.pulses:,} pulses lie within one cycle, so their times seem to be "
                "folded into it; give --duration, the seconds over which they were gathered"
            )
        return Grid(frequency_hz, 0, duration_s, 1, duration_s, is_timed=False)
    is_short = duration_s is None and extent.last_s - extent.first_s <= window_s
    starts_at_zero = duration_s is not None and 0 <= extent.first_s <= extent.last_s <= duration_s
    origin_s = 0.0 if starts_at_zero else _origin_s(extent, window_s, is_short)
    if is_short:
        last_s = whole_cycles_s(extent.last_s - extent.first_s, frequency_hz)
        return Grid(frequency_hz, origin_s, window_s, 1, last_s)
    span_s = extent.last_s - origin_s
    if duration_s is not None and span_s > duration_s + 1 / frequency_hz:
        raise InputError(f"the pulses span {span_s:g} s, more than --duration; correct it")
    if (duration_s or span_s) / window_s > extent.pulses + _MOST_QUIET_WINDOWS:
        raise InputError(
            f"the times run from {extent.first_s:g} to {extent.last_s:g} s, which is over "
            f"{_MOST_QUIET_WINDOWS:,} empty windows; check the times and their unit, "
            "and only if they are right, give a longer --window"
        )
    if duration_s is not None:
        whole = max(0, math.ceil(duration_s / window_s - 1e-9) - 1)
        last_s = round(duration_s - whole * window_s, 9)
    else:
        whole = math.floor(span_s / window_s + 1e-9)
        # The capture ran on after its last pulse. One stray pulse in a window of one cycle would
        # be a burst, so the last window lasts at least the mean time between pulses.
        rest_s = max(span_s - whole * window_s, span_s / max(1, extent.pulses))
        last_s = min(window_s, whole_cycles_s(rest_s, frequency_hz))
    return Grid(frequency_hz, origin_s, window_s, whole + 1, last_s)


def _origin_s(extent: Extent, window_s: float, is_short: bool) -> float:
    """Zero if the first pulse comes within a window of it, else that pulse's whole second."""
    if extent.first_s < 0:
        return extent.first_s
    if extent.first_s == math.inf or (extent.first_s < window_s and not is_short):
        return 0.0
    step_s = min(window_s, 1.0)
    return math.floor(extent.first_s / step_s + 1e-9) * step_s


def cut(blocks: Iterable[Pulses], extents: Sequence[Extent], grid: Grid) -> Iterator[Pulses]:
    """The pulses of each window in time order, from at least one block with `extents`."""
    # Binary rounding must not put 0.3 s into the window before it.
    slack_s = 4 * math.ulp(abs(grid.origin_s) + grid.windows * grid.window_s)
    edges_s = grid.origin_s - slack_s + np.arange(grid.windows + 1) * grid.window_s
    edges_s[[0, -1]] = -np.inf, np.inf
    earliest_after = np.minimum.accumulate([np.inf, *(one.first_s for one in extents[:0:-1])])[::-1]
    done, held = 0, []
    for block, stop in zip(blocks, edges_s[1:].searchsorted(earliest_after, "right"), strict=True):
        held.append(dict(block))
        if stop > done:
            pulses = _in_time_order(held)
            bounds = pulses["time_s"].searchsorted(edges_s[done : stop + 1])
            for start, end in pairwise(bounds):
                yield {name: values[start:end] for name, values in pulses.items()}
            done, held = stop, [{name: pulses.pop(name)[bounds[-1] :].copy() for name in [*pulses]}]


def _in_time_order(blocks: Sequence[Pulses]) -> Pulses:
    """The blocks are emptied as they are joined, so that a dense window is not held twice."""
    pulses = {name: np.concatenate([one.pop(name) for one in blocks]) for name in [*blocks[0]]}
    if (pulses["time_s"][1:] < pulses["time_s"][:-1]).any():
        order = np.argsort(pulses["time_s"], kind="stable")
        return {name: values[order] for name, values in pulses.items()}
    return pulses
