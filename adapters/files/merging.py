"""Merge streams by time."""

import heapq
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import TypeVar

from adapters.errors import InputError
from adapters.messages import Message

T = TypeVar("T", bound=Message)

_KEPT_OPEN = 32
_ERRORS_SHOWN = 10


def merge_by_time(streams: Iterable[Iterable[T]]) -> Iterator[T]:
    """The items of all streams, earliest first. Each stream keeps its order; ties go to the first.

    Of many streams, one that can be iterated again is closed after a look at its first item, and
    costs no memory until its turn comes. The InputErrors of all streams that fail at their first
    item are raised together.
    """
    started: list[Iterator[tuple[int, T | None]]] = []
    errors: list[str] = []
    for stream in streams:
        items = iter(stream)
        try:
            first = next(items, None)
        except InputError as error:
            errors.append(str(error))
            continue
        if first is not None:
            waits = len(started) >= _KEPT_OPEN and items is not stream
            rest = stream if waits else items
            started.append(_timed(first.time_ns, None if waits else first, rest))
    if len(errors) > _ERRORS_SHOWN:
        errors[_ERRORS_SHOWN:] = [f"and {len(errors) - _ERRORS_SHOWN} more cannot be read"]
    if errors:
        raise InputError("\n".join(errors))
    merged = heapq.merge(*started, key=itemgetter(0))
    yield from (item for _, item in merged if item is not None)


def _timed(time_ns: int, first: T | None, rest: Iterable[T]) -> Iterator[tuple[int, T | None]]:
    yield time_ns, first
    del first
    yield from ((item.time_ns, item) for item in rest)
