"""Files of our own messages: JSON Lines, a JSON document, or a MessagePack stream."""

import json
import math
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from io import BufferedIOBase, TextIOWrapper
from typing import Any, BinaryIO, ClassVar, cast

import msgspec

from adapters.codec.decoding import build_message, kind_of
from adapters.codec.messagepack import frames, parse_frame
from adapters.codec.syntax import Document, parse_document
from adapters.errors import InputError
from adapters.files.recording import PIECE_BYTES, Description, Piece, Recording
from adapters.limits import MAX_MESSAGE_BYTES
from adapters.messages import CONDITION_KEYS, Conditions, Message
from adapters.streams import Progress, is_gzip, naming, open_binary, read_head
from adapters.tables.text import decode_text

_READ_BYTES = 2**18


@dataclass(frozen=True)
class _MessageFile(Recording):
    """The messages that begin in a `span` of bytes, or all. `before` counts those above it."""

    format: ClassVar[str]

    span: range | None = None
    before: int = 0

    @cached_property
    def size_bytes(self) -> int:
        return len(self.span) if self.span else sum(path.stat().st_size for path in self.paths)

    def describe(self) -> Description:
        return Description(self.format)

    @cached_property
    def _given(self) -> dict[str, object]:
        """The values for keys that a message lacks."""
        given = {key: getattr(self.options, key) for key in CONDITION_KEYS}
        given["asset"] = self.options.asset or self.named
        return {key: value for key, value in given.items() if value is not None}

    def _message(self, document: Document) -> Message:
        kind = kind_of(document) if self._given else None
        for key, value in self._given.items():
            if document.get(key) is None and (key == "asset" or kind is not Conditions):
                document[key] = value
        if document.get("asset") is None:
            raise InputError("asset is missing; add it, or give --asset")
        return build_message(document, expected=kind)


class _Stream(_MessageFile):
    """A file of records, each a message or blank, that can be cut between any two of them."""

    record_word: ClassVar[str]

    @abstractmethod
    def _records(self, stream: BufferedIOBase) -> Iterator[Any]: ...

    @abstractmethod
    def _parsed(self, record: Any) -> Document | None: ...

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        number, left = self.before + 1, len(self.span) if self.span else math.inf
        with naming(self.path):
            stream = open_binary(self.path, start=(self.span or [0])[0], progress=progress)
        try:
            for record in self._records(stream):
                if (document := self._parsed(record)) is not None:
                    yield self._message(document)
                number, left = number + 1, left - len(record)
                if left <= 0:
                    return
        except Exception:
            with naming(f"{self.path}, {self.record_word} {number}"):
                raise

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Piece]:
        before, start, end = 0, 0, 0
        # The last piece takes in any damage, and reports it after the messages before it.
        with naming(self.path), suppress(InputError):
            is_cut = self.size_bytes > size_bytes and self._is_plain()
            for number, record in enumerate(
                self._records(open_binary(self.path)) if is_cut else ()
            ):
                if end - start >= size_bytes:
                    yield replace(self, span=range(start, end), before=before)
                    before, start = number, end
                end += len(record)
        yield replace(self, span=range(start, self.size_bytes), before=before) if start else self

    def _is_plain(self) -> bool:
        """Whether the records are the very bytes on the disk."""
        return not is_gzip(self.path)


class JsonLines(_Stream):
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

    def _parsed(self, record: bytes) -> Document | None:
        return None if record.isspace() or record == b"\x1a" else parse_document(record)

    def _is_plain(self) -> bool:
        return super()._is_plain() and self._encoding() == "utf-8"

    def _encoding(self) -> str:
        found = json.detect_encoding(read_head(self.path, 4))
        return self.options.encoding or found.removesuffix("-sig")


class MessagePackStream(_Stream):
    """Compact messages, one straight after another."""

    format, record_word = "MessagePack", "message"

    def _records(self, stream: BufferedIOBase) -> Iterator[memoryview]:
        # One read at a time, so that a truncated gzip file gives all that it has.
        return frames(iter(partial(stream.read1, _READ_BYTES), b""))

    def _parsed(self, record: memoryview) -> Document:
        return cast(Document, parse_frame(record))


class JsonDocument(_MessageFile):
    """One message, or a list of them, laid out in any way. It is read whole."""

    format = "JSON"

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        with naming(self.path), open_binary(self.path, progress=progress) as stream:
            text = decode_text(stream.read()).strip()
            try:
                listed = text if text[:1] == "[" else f"[{text}]"
                payloads = msgspec.json.decode(listed, type=list[msgspec.Raw])
            except (ValueError, RecursionError) as error:
                raise InputError(f"{error}; write a message, or a list of messages") from None
        for number, payload in enumerate(payloads, 1):
            with naming(f"{self.path}, message {number}"):
                yield self._message(parse_document(bytes(payload)))


class Archive(_MessageFile):
    """The daemon's raw archive. Its numbered files are in order of arrival, which is kept."""

    format = "MessagePack archive"

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        for piece in self.pieces():
            yield from piece.messages(progress)

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[MessagePackStream]:
        for path in self.paths:
            yield MessagePackStream(self.stem, (path,), self.options, self.named)
