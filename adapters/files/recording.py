"""What every format of recording offers."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from adapters.files.options import ReadOptions
from adapters.messages import Message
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


@dataclass(frozen=True)
class Recording(ABC):
    """One file, or the files of one set or of one capture's numbered parts."""

    paths: tuple[Path, ...]
    options: ReadOptions

    @property
    def path(self) -> Path:
        """The file that stands for the recording in messages."""
        return self.paths[0]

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

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Piece]:
        """Parts of about this size, whose messages in order are those of the recording."""
        yield self

    def __iter__(self) -> Iterator[Message]:
        return self.messages()

    def _log_doubts(self) -> None:
        for doubt in self.describe().doubts:
            log.warning("%s: %s", self.path, doubt)
