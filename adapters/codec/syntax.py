"""From bytes to plain values. The limits are checked before anything is built."""

import codecs
import re
import struct
from typing import Any

import msgspec
import numpy as np

from adapters.codec.messagepack import MAP_CODES, frames, parse_frame
from adapters.errors import InputError
from adapters.limits import (
    MAX_MATRIX_BINS,
    MAX_MESSAGE_BYTES,
    MAX_NESTING,
    MAX_PULSES,
    MAX_VALUES,
    TOO_LARGE,
    check_structure,
)
from adapters.messages import PulseArray

Document = dict[Any, Any]

_FLOAT32 = np.dtype("<f4")
_JSON = msgspec.json.Decoder()
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_NOT_FINITE = re.compile(rb"[:,\[]\s*-?(NaN|Infinity|nan|inf)\s*[,\]}]")


def parse_document(payload: bytes) -> Document:
    """The keys and values of a JSON object or a MessagePack map; the first byte says which."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(TOO_LARGE)
    if payload and payload[0] in MAP_CODES:
        try:
            document: Document = parse_frame(memoryview(payload))
        except InputError:
            # Finding the end takes a large buffer, and tells better what is wrong.
            if len(next(frames([payload]))) == len(payload):
                raise
            raise InputError(
                "more bytes follow the MessagePack message; send one at a time"
            ) from None
        return document
    text = payload.removeprefix(codecs.BOM_UTF8).lstrip()
    if text[:1] != b"{":
        found = f"starts with {payload[:20]!r}" if text else "is empty"
        raise InputError(f"the message {found}; it should be a JSON object or a MessagePack map")
    return _parse_json(text)


def _parse_json(text: bytes) -> Document:
    _check_json_structure(text)
    try:
        document: Document = _JSON.decode(text)
    except ValueError as error:
        if "utf-8" in str(error).lower():
            raise InputError("the text is not UTF-8; write JSON in UTF-8") from None
        if found := _NOT_FINITE.search(text):
            raise InputError(
                f"{found[1].decode()} is not a number in JSON; leave out what was not measured"
            ) from None
        cause = str(error).removeprefix("JSON is malformed: ")
        raise InputError(f"this is not valid JSON ({cause}); write one whole object") from None
    return document


def _check_json_structure(text: bytes) -> None:
    if len(text) > MAX_VALUES:
        check_structure(values=sum(map(text.count, b",:[{")))
    # Most messages have too few brackets to pass a limit. `replace` is quicker than `count`.
    if len(text) - len(text.replace(b"[", b"").replace(b"{", b"")) <= MAX_NESTING:
        return
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(text.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    # A depth that passes the limit shows long before it overflows.
    depth = np.cumsum(opens.view(np.int8) * 2 - 1, dtype=np.int8).max()
    check_structure(containers=int(np.count_nonzero(opens)), depth=int(depth))


def number_array(name: str, values: object) -> PulseArray:
    """A list of numbers, or a `bin` of little-endian float32, as an array."""
    if isinstance(values, np.ndarray):
        return values
    if isinstance(values, bytes):
        if len(values) % 4:
            raise InputError(f"{name} has {len(values):,} bytes; give 4 for each float32")
        check_pulse_count(name, len(values) // 4)
        return np.frombuffer(values, _FLOAT32)
    if not isinstance(values, list):
        raise InputError(f"{name} is {values!r:.40}; give a list of numbers")
    check_pulse_count(name, len(values))
    try:
        numbers = msgspec.convert(values, list[float])
    except msgspec.ValidationError as error:
        cause = str(error).replace("`$", f"`{name}").replace("`", "")
        raise InputError(f"{name} should hold only numbers ({cause})") from None
    # Packing is twice as quick as any of NumPy's own ways to read a list.
    return np.frombuffer(struct.Struct(f"{len(numbers)}d").pack(*numbers))


def number_matrix(name: str, rows: object, longest: int = MAX_MATRIX_BINS) -> PulseArray:
    """A list of equally long rows of numbers, as a two-dimensional array."""
    if isinstance(rows, np.ndarray):
        return rows
    if not (isinstance(rows, list) and rows and isinstance(rows[0], list | bytes) and rows[0]):
        raise InputError(f"{name} is {rows!r:.40}; give a list of rows of numbers")
    width = len(number_array(f"{name}[0]", rows[0]))
    if max(len(rows), width) > longest or len(rows) * width > MAX_MATRIX_BINS**2:
        raise InputError(
            f"{name} has more than {longest:,} rows or columns, or {MAX_MATRIX_BINS**2:,} cells; "
            "send a smaller array"
        )
    matrix = np.empty((len(rows), width))
    for index, row in enumerate(rows):
        values = number_array(f"{name}[{index}]", row)
        if len(values) != width:
            raise InputError(
                f"{name}[{index}] has {len(values)} values and {name}[0] has {width}; "
                "make the rows equally long"
            )
        with np.errstate(invalid="ignore"):
            matrix[index] = values
    return matrix


def check_pulse_count(name: str, count: int) -> None:
    """Refuse an array that is too long for one message."""
    if count > MAX_PULSES:
        raise InputError(
            f"{name} has {count:,} values, and a message may hold {MAX_PULSES:,} pulses; "
            "use shorter windows"
        )
