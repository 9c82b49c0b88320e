"""What every format of recording offers."""

import logging
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar, NamedTuple, Protocol, Self

from adapters.errors import InputError
from adapters.files.asset_names import without_date
from adapters.files.options import ReadOptions
from adapters.messages import Message, ReadingTable
from adapters.streams import Progress

PIECE_BYTES = 24_000_000

# Doubts and skipped files are warnings here; the command line shows them as notes.
log = logging.getLogger("adapters.files")


class Piece(Protocol):
    """A part of a recording that is small to send to a worker, and reads its own bytes."""

    @property
    def size_bytes(self) -> int: ...

    def messages(self) -> Iterator[Message]: ...


class ColumnUse(NamedTuple):
    """A column or file, what it was taken for (None if nothing), and in which unit."""

    column: str
    role: str | None
    unit: str | None


@dataclass(frozen=True)
class Description:
    """How a recording was understood."""

    format: str
    columns: Sequence[ColumnUse] = ()
    doubts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Recording(ABC):
    """One file, or the files of one set or of one capture's numbered parts.

    `stem` is what their names share: the name of the asset, unless the path `named` another.
    """

    # Whether the format holds the pulses of one measurement, and seldom says of which asset.
    is_capture: ClassVar[bool] = False

    stem: str
    paths: tuple[Path, ...]
    options: ReadOptions
    named: str | None = None

    @property
    def path(self) -> Path:
        """The file that stands for the recording in messages."""
        return self.paths[0]

    @property
    def asset(self) -> str:
        """The asset of whatever names none itself. Accents are joined, which macOS keeps apart."""
        if self.options.asset_pattern and not (self.options.asset or self.named):
            raise InputError(
                f"{self.path}: --asset-pattern '{self.options.asset_pattern}' finds no asset in "
                "this path; correct the pattern, or leave the file out"
            )
        return self.options.asset or unicodedata.normalize("NFC", self.named or self.stem)

    def among(self, recordings: Sequence["Recording"]) -> Self:
        """This recording, knowing all those that are read with it."""
        return self

    def undated(self) -> Self:
        """With no date in the asset's name. If that is all of it, the folder's name counts."""
        if self.named or self.options.asset_pattern:
            return self
        return replace(self, named=without_date(self.stem) or self.path.resolve().parent.name)

    @property
    def has_messages(self) -> bool:
        """False for a table that can only be described."""
        return True

    @cached_property
    def size_bytes(self) -> int:
        """The total that `progress` counts up to."""
        return sum(path.stat().st_size for path in self.paths)

    @abstractmethod
    def describe(self) -> Description:
        """The format, the columns and the doubts."""

    @abstractmethod
    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        """Stream the messages, telling `progress` the bytes done since it was last told."""

    def batches(self, progress: Progress | None = None) -> Iterator[Message | ReadingTable]:
        """Like `messages`, but a trend log's rows come as tables, and in the file's order."""
        return self.messages(progress)

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Piece]:
        """Parts of about this size, whose messages in order are those of the recording."""
        yield self

    def __iter__(self) -> Iterator[Message]:
        return self.messages()

    def __getstate__(self) -> dict[str, object]:
        """A worker may have another working directory."""
        state = {one.name: getattr(self, one.name) for one in fields(self)}
        return state | {"paths": tuple(map(Path.absolute, self.paths))}

    def _read_whole(self, progress: Progress | None) -> None:
        if progress:
            progress(self.size_bytes)

    def _log(self, doubts: list[str]) -> None:
        for doubt in doubts:
            log.warning("%s: %s", self.path, doubt)


@dataclass(frozen=True)
class CheckedRecording(Recording):
    """A recording that is read and checked to its end before it gives a message."""

    _described: list[Description] = field(default_factory=list, init=False, compare=False)

    @abstractmethod
    def _read(self, progress: Progress | None) -> tuple[Description, Iterable[Message]]: ...

    def describe(self) -> Description:
        return self._described[0] if self._described else self._read(None)[0]

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        description, messages = self._read(progress)
        self._tell(description)
        yield from messages

    def _tell(self, description: Description) -> None:
        if not self._described:
            self._log(description.doubts)
        self._described[:] = [description]
