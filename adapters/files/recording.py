"""What every format of recording offers."""

import logging
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self, cast

from adapters.errors import InputError
from adapters.files.options import ReadOptions
from adapters.messages import Message, ReadingTable
from adapters.streams import Progress, naming

Batch = Message | ReadingTable

PIECE_BYTES = 24_000_000

# Doubts and skipped files are warnings here; the command line shows them as notes.
log = logging.getLogger("adapters.files")


class NoRecordingError(InputError):
    """A table, such as a life test, can be described but holds no messages."""


class ColumnUse(NamedTuple):
    """A column or file, what it was taken for (None if nothing), and in which unit."""

    column: str
    role: str | None = None
    unit: str | None = None


@dataclass
class Description:
    """How a recording was understood. It is filled in while that is read."""

    format: str = ""
    columns: Sequence[ColumnUse] = ()
    doubts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Recording(ABC):
    """One file, or the files of one set or of one capture's numbered parts.

    `stem` is what their names share: the name of the asset, unless the path `named` another.
    """

    stem: str
    paths: tuple[Path, ...]
    options: ReadOptions
    named: str | None = None
    description: Description = field(default_factory=Description, init=False, compare=False)

    @property
    def path(self) -> Path:
        """The file that stands for the recording in messages."""
        return self.paths[0]

    @property
    def asset(self) -> str:
        """The asset of whatever names none itself. Accents are joined, which macOS keeps apart."""
        if self.options.asset_pattern and not (self.options.asset or self.named):
            raise InputError(
                f"--asset-pattern '{self.options.asset_pattern}' finds no asset in this path; "
                "correct the pattern, or leave the file out"
            )
        return self.options.asset or unicodedata.normalize("NFC", self.named or self.stem)

    @cached_property
    def size_bytes(self) -> int:
        """The total that `progress` counts up to."""
        return sum(path.stat().st_size for path in self.paths)

    def among(self, recordings: Sequence["Recording"]) -> Self:
        """This recording, knowing all those that are read with it."""
        return self

    def batches(self, progress: Progress | None = None) -> Iterator[Batch]:
        """Stream the messages, or a log's rows as tables, telling `progress` each step in bytes."""
        left_bytes = 0

        def advance(size_bytes: int) -> None:
            nonlocal left_bytes
            left_bytes -= (step := min(size_bytes, left_bytes))
            if progress:
                progress(step)

        with naming(*self.paths):
            left_bytes = self.size_bytes
            yield from self._read(advance)
        advance(left_bytes)

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        """Like `batches`, but with a message for each row of a log."""
        return cast(Iterator[Message], self.batches(progress))

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Self]:
        """Parts of about this size for workers, whose messages in order are the recording's."""
        yield self

    def __iter__(self) -> Iterator[Message]:
        return self.messages()

    def __getstate__(self) -> dict[str, object]:
        """A worker may have another working directory."""
        state = {one.name: getattr(self, one.name) for one in fields(self)}
        return state | {"paths": tuple(map(Path.absolute, self.paths))}

    @abstractmethod
    def _read(self, progress: Progress) -> Iterable[Batch]:
        """Errors need not name the file, and progress need not reach its end."""

    def _describe(self, format: str, columns: Iterable[ColumnUse] = ()) -> None:
        self.description.format, self.description.columns = format, [*columns]

    def _note(self, *doubts: str) -> None:
        for doubt in doubts:
            if doubt not in self.description.doubts:
                self.description.doubts.append(doubt)
                log.warning("%s: %s", self.path, doubt)
