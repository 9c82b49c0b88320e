"""What every format of recording offers."""

import logging
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

from adapters.files.options import ReadOptions
from adapters.messages import Acquisition, Message, ReadingTable
from adapters.streams import Progress

PIECE_BYTES = 8_000_000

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


@dataclass
class Survey:
    """What a first pass finds."""

    description: Description


S = TypeVar("S", bound=Survey)


@dataclass(frozen=True)
class Recording(ABC):
    """One file, or the files of one set or of one capture's numbered parts.

    `stem` is what their names share: the default name of the asset.
    """

    has_messages: ClassVar[bool] = True

    stem: str
    paths: tuple[Path, ...]
    options: ReadOptions

    @property
    def path(self) -> Path:
        """The file that stands for the recording in messages."""
        return self.paths[0]

    @property
    def asset(self) -> str:
        """The name that was given, or the stem with its accents joined, which macOS keeps apart."""
        return self.options.asset or unicodedata.normalize("NFC", self.stem)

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

    def __reduce__(self) -> tuple[type[Self], tuple[str, tuple[Path, ...], ReadOptions]]:
        """A worker may have another working directory."""
        return type(self), (self.stem, tuple(map(Path.absolute, self.paths)), self.options)

    def _log(self, doubts: list[str]) -> None:
        for doubt in doubts:
            log.warning("%s: %s", self.path, doubt)


class WholeRecording(Recording):
    """A file that is one acquisition, and is read whole."""

    @abstractmethod
    def load(self) -> tuple[Acquisition, Description]:
        """The acquisition, and how it was understood."""

    def describe(self) -> Description:
        return self.load()[1]

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        acquisition, description = self.load()
        self._log(description.doubts)
        yield acquisition
        if progress:
            progress(self.size_bytes)


@dataclass(frozen=True)
class SurveyedRecording(Recording, Generic[S]):
    """A table that is read twice: first to check it and to find its extent, then for messages."""

    _surveyed: list[S] = field(default_factory=list, init=False, compare=False, repr=False)

    @abstractmethod
    def _first_pass(self, progress: Progress | None) -> S: ...

    @abstractmethod
    def _second_pass(self, survey: S, meter: "Meter") -> Iterator[Message]: ...

    def describe(self) -> Description:
        return self._survey(None).description

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        meter = Meter(self.size_bytes, progress)
        survey = self._survey(meter.share(1 / 2))
        self._log(survey.description.doubts)
        yield from self._second_pass(survey, meter)
        meter.finish()

    def _survey(self, progress: Progress | None) -> S:
        if not self._surveyed:
            self._surveyed.append(self._first_pass(progress))
        return self._surveyed[0]


class Meter:
    """Reports work that is counted in other units as a recording's bytes, and never too many."""

    def __init__(self, size_bytes: int, progress: Progress | None) -> None:
        self._size_bytes, self._progress = size_bytes, progress
        self._done, self._reported = 0.0, 0

    def share(self, bytes_per_unit: float) -> Progress:
        """A progress callback for work of which each unit stands for this many bytes."""
        return lambda units: self._advance(units * bytes_per_unit)

    def finish(self) -> None:
        """Report whatever is left."""
        self._advance(self._size_bytes)

    def _advance(self, size_bytes: float) -> None:
        self._done = min(self._done + size_bytes, self._size_bytes)
        if self._progress:
            self._progress(int(self._done) - self._reported)
        self._reported = int(self._done)
