"""Merge streams by time."""

import heapq
from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

from adapters.errors import InputError

_KEPT_OPEN = 32
_ERRORS_SHOWN = 10


class _Timed(Protocol):
    @property
    def time_ns(self) -> int: ...


T = TypeVar("T", bound=_Timed)


def merge_by_time(streams: Iterable[Iterable[T]], *, keep_going: bool = False) -> Iterator[T]:
    """The items of all streams, earliest first. Each stream keeps its order; ties go to the first.

    Of many streams, one that can be iterated again is closed after a look at its first item, and
    costs no memory until its turn comes. The InputErrors of all streams that fail at their first
    item are raised together: at once, or with `keep_going` after the other streams' items.
    """
    waiting: list[tuple[int, int, T | None, Iterable[T]]] = []
    errors: list[str] = []
    for order, stream in enumerate(streams):
        items = iter(stream)
        try:
            first = next(items, None)
        except InputError as error:
            errors.append(str(error))
            continue
        if first is not None:
            if order >= _KEPT_OPEN and items is not stream:
                waiting.append((first.time_ns, order, None, stream))
            else:
                waiting.append((first.time_ns, order, first, items))
    if keep_going or not errors:
        heapq.heapify(waiting)
        yield from _drain(waiting)
    if len(errors) > _ERRORS_SHOWN:
        errors[_ERRORS_SHOWN:] = [f"and {len(errors) - _ERRORS_SHOWN} more cannot be read"]
    if errors:
        raise InputError("\n".join(errors))


def _drain(heap: list[tuple[int, int, T | None, Iterable[T]]]) -> Iterator[T]:
    while heap:
        _, order, item, rest = heap[0]
        if item is not None:
            yield item
        items = iter(rest)
        if (following := next(items, None)) is None:
            heapq.heappop(heap)
        else:
            heapq.heapreplace(heap, (following.time_ns, order, following, items))
