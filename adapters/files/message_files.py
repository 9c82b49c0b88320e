"""Files of our own messages: JSON Lines, a JSON document, or a MessagePack stream."""

import json
import math
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from io import BufferedIOBase, TextIOWrapper
from typing import Any, BinaryIO, ClassVar, Self, cast

import msgspec

from adapters.codec.decoding import build_message, kind_of, without_nulls
from adapters.codec.messagepack import frames, parse_frame
from adapters.codec.syntax import Document, parse_document
from adapters.errors import InputError
from adapters.files.recording import PIECE_BYTES, Recording
from adapters.limits import MAX_MESSAGE_BYTES
from adapters.messages import Conditions, Message
from adapters.streams import Progress, is_gzip, naming, open_binary, read_head
from adapters.tables.text import decode_text

_READ_BYTES = 2**18


@dataclass(frozen=True)
class MessageFile(Recording):
    """Records that are each a message or blank: those that begin in a `span` of bytes, or all.

    `before` counts the records above the span. Several files are the daemon's raw archive, whose
    order of arrival is kept.
    """

    format: ClassVar[str]
    record_word: ClassVar[str] = "message"

    span: range | None = None
    before: int = 0

    @abstractmethod
    def _records(self, stream: BufferedIOBase) -> Iterator[Any]: ...

    def _parsed(self, record: Any) -> Document | None:
        return None if record.isspace() or record == b"\x1a" else parse_document(record)

    def _can_be_cut(self) -> bool:
        """Whether the records are the very bytes on the disk."""
        return not is_gzip(self.path)

    @cached_property
    def size_bytes(self) -> int:
        return len(self.span) if self.span else super().size_bytes

    def _read(self, progress: Progress) -> Iterator[Message]:
        self._describe(self.format)
        asset = self.options.asset or self.named
        given: dict[str, Any] = self.options.conditions() | ({"asset": asset} if asset else {})
        for path in self.paths:
            number, left = self.before + 1, len(self.span) if self.span else math.inf
            stream = open_binary(path, start=self.span.start if self.span else 0, progress=progress)
            records = self._records(stream)
            try:
                for record in records:
                    if (document := self._parsed(record)) is not None:
                        yield _message(document, given)
                    number, left = number + 1, left - len(record)
                    if left <= 0:
                        return
            except Exception:
                with naming(f"{path}, {self.record_word} {number}"):
                    raise

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Self]:
        if len(self.paths) > 1:
            yield from (replace(self, paths=(path,)) for path in self.paths)
            return
        before, start, end = 0, 0, 0
        # The last piece takes in any damage, and reports it after the messages before it.
        with naming(self.path), suppress(InputError):
            is_cut = self.size_bytes > size_bytes and self._can_be_cut()
            records = self._records(open_binary(self.path)) if is_cut else ()
            for number, record in enumerate(records):
                if end - start >= size_bytes:
                    yield replace(self, span=range(start, end), before=before)
                    before, start = number, end
                end += len(record)
        yield replace(self, span=range(start, self.size_bytes), before=before) if start else self


def _message(document: Document, given: dict[str, Any]) -> Message:
    """With the `given` values for keys that the document lacks."""
    kind = kind_of(without_nulls(document)) if given else None
    for key, value in given.items():
        if document.get(key) is None and (key == "asset" or kind is not Conditions):
            document[key] = value
    if document.get("asset") is None:
        raise InputError("asset is missing; add it, or give --asset")
    return build_message(document, expected=kind)


class JsonLines(MessageFile):
    """A message on each line."""

    format, record_word = "JSON Lines", "line"

    def _records(self, stream: BufferedIOBase) -> Iterator[bytes]:
        if (encoding := self._encoding()) == "utf-8":
            yield from iter(partial(stream.readline, MAX_MESSAGE_BYTES + 1), b"")
            return
        text = TextIOWrapper(cast(BinaryIO, stream), encoding, errors="surrogateescape")
        try:
            while line := text.readline(MAX_MESSAGE_BYTES + 1):
                yield line.encode(errors="surrogateescape")
        except UnicodeError:
            raise InputError(f"this is not valid {encoding}; save it as UTF-8") from None

    def _can_be_cut(self) -> bool:
        return super()._can_be_cut() and self._encoding() == "utf-8"

    def _encoding(self) -> str:
        found = json.detect_encoding(read_head(self.path, 4))
        return self.options.encoding or found.removesuffix("-sig")


class MessagePackStream(MessageFile):
    """Compact messages, one straight after another."""

    format = "MessagePack"

    def _records(self, stream: BufferedIOBase) -> Iterator[memoryview]:
        # One read at a time, so that a truncated gzip file gives all that it has.
        return frames(iter(partial(stream.read1, _READ_BYTES), b""))

    def _parsed(self, record: memoryview) -> Document:
        return cast(Document, parse_frame(record))


class JsonDocument(MessageFile):
    """One message, or a list of them, laid out in any way. It is read whole."""

    format = "JSON"

    def _records(self, stream: BufferedIOBase) -> Iterator[bytes]:
        text = decode_text(stream.read()).strip()
        try:
            listed = text if text[:1] == "[" else f"[{text}]"
            return map(bytes, msgspec.json.decode(listed, type=list[msgspec.Raw]))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{error}; write a message, or a list of messages") from None

    def _can_be_cut(self) -> bool:
        return False
