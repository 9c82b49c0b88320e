"""Files of our own messages: JSON Lines, a JSON document, or a MessagePack stream."""

import io
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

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


def _message(document: Document, given: dict[str, object]) -> Message:
    """`given` has the values for keys that the document lacks."""
    kind = kind_of(document) if given else None
    for key, value in given.items():
        if document.get(key) is None and (key == "asset" or kind is not Conditions):
            document[key] = value
    if document.get("asset") is None:
        raise InputError("asset is missing; add it, or give --asset")
    return build_message(document, expected=kind)


class _MessageFile(Recording):
    @property
    def _given(self) -> dict[str, object]:
        given = {key: getattr(self.options, key) for key in CONDITION_KEYS}
        given["asset"] = self.options.asset or self.named
        return {key: value for key, value in given.items() if value is not None}


@dataclass(frozen=True)
class _Lines:
    """The lines that start in a range of bytes, or all lines."""

    path: Path
    given: dict[str, object]
    encoding: str = "utf-8"
    start: int = 0
    size_bytes: int = 2**63

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        with naming(self.path):
            for index, line in enumerate(self._lines(progress)):
                if line.isspace() or line == b"\x1a":
                    continue
                try:
                    yield _message(parse_document(line), self.given)
                except InputError as error:
                    number = self._lines_before() + index + 1
                    raise InputError(f"{self.path}, line {number}: {error}") from None

    def _lines(self, progress: Progress | None) -> Iterator[bytes]:
        with open_binary(self.path, start=self.start, progress=progress) as stream:
            if self.encoding != "utf-8":
                text = io.TextIOWrapper(stream, self.encoding, errors="surrogateescape")
                try:
                    while line := text.readline(MAX_MESSAGE_BYTES + 1):
                        yield line.encode(errors="surrogateescape")
                except UnicodeError:
                    raise InputError(
                        f"this is not valid {self.encoding}; save it as UTF-8"
                    ) from None
                return
            left = self.size_bytes
            while left > 0 and (raw_line := stream.readline(MAX_MESSAGE_BYTES + 1)):
                left -= len(raw_line)
                yield raw_line

    def _lines_before(self) -> int:
        with self.path.open("rb") as file:
            starts = range(0, self.start, _READ_BYTES)
            return sum(file.read(min(_READ_BYTES, self.start - at)).count(b"\n") for at in starts)


class JsonLines(_MessageFile):
    """A message on each line."""

    def describe(self) -> Description:
        return Description("JSON Lines")

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        yield from _Lines(self.path, self._given, self._encoding()).messages(progress)

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Piece]:
        if self._encoding() != "utf-8" or self.size_bytes <= size_bytes or is_gzip(self.path):
            yield self
            return
        start = 0
        while start < self.size_bytes:
            with naming(self.path), self.path.open("rb") as file:
                file.seek(start + size_bytes - 1)
                file.readline(MAX_MESSAGE_BYTES + 1)
                size = min(file.tell(), self.size_bytes) - start
            yield _Lines(self.path.absolute(), self._given, start=start, size_bytes=size)
            start += size

    def _encoding(self) -> str:
        with naming(self.path):
            found = json.detect_encoding(read_head(self.path, 4))
        return self.options.encoding or found.removesuffix("-sig")


class JsonDocument(_MessageFile):
    """One message, or a list of them, laid out in any way. It is read whole."""

    def describe(self) -> Description:
        return Description("JSON")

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
                yield _message(parse_document(bytes(payload)), self._given)


@dataclass(frozen=True)
class _Frames:
    """The MessagePack messages that start in a range of bytes, or all of them."""

    path: Path
    given: dict[str, object]
    first_number: int = 1
    start: int = 0
    size_bytes: int = 2**63

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        number = self.first_number
        try:
            for frame in self.frames(progress):
                yield _message(parse_frame(frame), self.given)
                number += 1
        except Exception:
            with naming(f"{self.path}, message {number}"):
                raise

    def frames(self, progress: Progress | None = None) -> Iterator[memoryview]:
        left = self.size_bytes
        with open_binary(self.path, start=self.start, progress=progress) as stream:
            # One read at a time, so that a truncated gzip file gives all that it has.
            for frame in frames(iter(partial(stream.read1, _READ_BYTES), b"")):
                yield frame
                if (left := left - len(frame)) <= 0:
                    return


class MessagePackStream(_MessageFile):
    """Compact messages, one straight after another."""

    def describe(self) -> Description:
        return Description("MessagePack")

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        return _Frames(self.path, self._given).messages(progress)

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Piece]:
        with naming(self.path):
            unsplittable = self.size_bytes <= size_bytes or is_gzip(self.path)
        if unsplittable:
            yield self
            return
        piece = partial(_Frames, self.path.absolute(), self._given)
        first_number, start, end = 1, 0, 0
        # The last piece takes in any damage, and reports it after the messages before it.
        with suppress(InputError):
            for number, frame in enumerate(piece().frames(), 1):
                if end - start >= size_bytes:
                    yield piece(first_number, start, end - start)
                    first_number, start = number, end
                end += len(frame)
        yield piece(first_number, start, self.size_bytes - start)


class Archive(_MessageFile):
    """The daemon's raw archive. Its numbered files are in order of arrival, which is kept."""

    def describe(self) -> Description:
        return Description("MessagePack archive")

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        for path in self.paths:
            yield from _Frames(path, self._given).messages(progress)

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Piece]:
        return (
            MessagePackStream(self.stem, (path,), self.options, self.named) for path in self.paths
        )
