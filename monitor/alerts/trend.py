"""The recent level of a quantity against its past, in a fixed amount of memory."""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import msgspec

from adapters.timestamps import NS_PER_H

_RECENT = 5
_MOST_BLOCKS = 16
_BASELINE_BLOCKS = 5
_FEWEST_BLOCKS = 3


class Block(msgspec.Struct, frozen=True, array_like=True):
    """A stretch of the past: the mean of `weight` medians of five acquisitions."""

    start_ns: int
    end_ns: int
    weight: int
    level: float


class Rise(NamedTuple):
    """The level now, the oldest level remembered, and the middle one of all that is remembered."""

    level: float
    baseline: float
    usual: float
    elapsed_h: float

    @property
    def factor(self) -> float:
        if self.baseline == 0:
            return math.inf if self.level else 1.0
        return self.level / self.baseline

    @property
    def doubling_time_h(self) -> float:
        return self.elapsed_h / math.log2(self.factor) if self.factor > 1 else math.inf


class Trend(msgspec.Struct, frozen=True, array_like=True):
    """Blocks that tile the remembered time about evenly, oldest first."""

    seen: int = 0
    recent: tuple[float, ...] = ()
    blocks: tuple[Block, ...] = ()

    def added(self, value: float, time_ns: int, reach_h: float) -> "Trend":
        """With one more value. The baseline is kept about `reach_h` in the past at most."""
        seen, recent, blocks = self.seen + 1, (*self.recent[1 - _RECENT :], value), self.blocks
        if seen % _RECENT == 0:
            blocks = (*blocks, Block(time_ns, time_ns, 1, median(recent)))
            if len(blocks) > _MOST_BLOCKS:
                blocks = _merge_closest(blocks)
            while (
                len(blocks) > _BASELINE_BLOCKS
                and time_ns - blocks[_BASELINE_BLOCKS // 2 + 1].end_ns > reach_h * NS_PER_H
            ):
                blocks = blocks[1:]
        return Trend(seen, recent, blocks)

    def rise(self, time_ns: int) -> Rise | None:
        """None until there is a baseline."""
        if len(self.blocks) < _FEWEST_BLOCKS:
            return None
        levels = [block.level for block in self.blocks]
        oldest = levels[:_BASELINE_BLOCKS]
        middle = self.blocks[len(oldest) // 2]
        elapsed_h = (time_ns - (middle.start_ns + middle.end_ns) // 2) / NS_PER_H
        return Rise(median(self.recent), median(oldest), median(levels), elapsed_h)


def _merge_closest(blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    spans_ns = [second.end_ns - first.start_ns for first, second in pairwise(blocks)]
    at = spans_ns.index(min(spans_ns))
    first, second = blocks[at : at + 2]
    weight = first.weight + second.weight
    level = (first.level * first.weight + second.level * second.weight) / weight
    return (*blocks[:at], Block(first.start_ns, second.end_ns, weight, level), *blocks[at + 2 :])
