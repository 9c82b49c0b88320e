"""Cut a stream of MessagePack into messages, and read one within the limits."""

from collections.abc import Iterable, Iterator, Sized
from typing import Any

import msgpack
import msgspec

from adapters.errors import InputError
from adapters.limits import (
    MAX_CONTAINERS,
    MAX_MESSAGE_BYTES,
    MAX_NESTING,
    MAX_VALUES,
    TOO_LARGE,
    check_structure,
)

# The first bytes of a map: MessagePack specification, "Formats".
MAP_CODES = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))

_DECODER = msgspec.msgpack.Decoder()
_CONTAINERS = frozenset((list, dict))


def frames(chunks: Iterable[bytes]) -> Iterator[memoryview]:
    """The bytes of each value in a stream. Nothing is built to find where it ends."""
    unpacker = msgpack.Unpacker(max_buffer_size=2 * MAX_MESSAGE_BYTES)
    held: list[bytes | memoryview] = []
    start = fed = 0
    for chunk in chunks:
        unpacker.feed(chunk)
        view, offset, fed = memoryview(chunk), fed, fed + len(chunk)
        while True:
            try:
                unpacker.skip()
            except msgpack.OutOfData:
                break
            except msgpack.StackError:
                check_structure(depth=MAX_NESTING + 1)
            except ValueError:
                raise InputError("a byte is not MessagePack; the data is damaged") from None
            end = unpacker.tell()
            frame = view[max(0, start - offset) : end - offset]
            yield memoryview(b"".join([*held, frame])) if held else frame
            held, start = [], end
        if fed - start > MAX_MESSAGE_BYTES:
            raise InputError(TOO_LARGE)
        if start < fed:
            held.append(view[max(0, start - offset) :])
    if held:
        raise InputError("the MessagePack message is cut short or truncated; send or copy it whole")


def parse_frame(frame: memoryview) -> Any:
    """The value in one of `frames`."""
    try:
        # Each value takes a byte, so fewer bytes than this cannot hold too many.
        if len(frame) > MAX_CONTAINERS:
            _check_counts(frame)
        document = _DECODER.decode(frame)
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"this is not valid MessagePack ({error}); check its writer") from None
    if type(document) is not dict:
        raise InputError("this is not a MessagePack map; write each message as one")
    if not _CONTAINERS.isdisjoint(map(type, document.values())):
        check_structure(depth=_depth(document))
    return document


def _check_counts(frame: memoryview) -> None:
    """Each list and map is counted and dropped as soon as it is whole."""
    values = containers = 0

    def count(container: Sized) -> None:
        nonlocal values, containers
        values, containers = values + len(container), containers + 1
        check_structure(values, containers)

    if len(frame) > MAX_MESSAGE_BYTES:
        raise InputError(TOO_LARGE)
    try:
        msgpack.unpackb(
            frame,
            list_hook=count,
            object_pairs_hook=lambda pairs: count(2 * pairs),
            strict_map_key=False,
            raw=True,
            max_array_len=MAX_VALUES,
            max_map_len=MAX_CONTAINERS,
        )
    except ValueError as error:
        if "exceeds max_" in str(error):
            check_structure(values=MAX_VALUES + 1)
        raise


def _depth(document: Any) -> int:
    level, depth = [document], 0
    while level and depth <= MAX_NESTING:
        members = (one.values() if type(one) is dict else one for one in level)
        nesting = (those for those in members if not _CONTAINERS.isdisjoint(map(type, those)))
        level = [one for those in nesting for one in those if type(one) in _CONTAINERS]
        depth += 1
    return depth
