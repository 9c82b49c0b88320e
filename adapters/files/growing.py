"""What is new in a file of a watched folder, which its writer may not have finished."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO, NamedTuple

from adapters.errors import InputError
from adapters.files.asset_names import asset_in, without_date, without_part
from adapters.files.capture import Capture
from adapters.files.discovery import open_recordings
from adapters.files.event_tables import EventTable
from adapters.files.excerpts import (
    STRIDE_BYTES,
    Excerpt,
    fingerprint,
    may_end_within_a_row,
    whole_frames,
)
from adapters.files.matrices import Matrix
from adapters.files.message_files import JsonLines, MessagePackStream
from adapters.files.options import ReadOptions, as_keys
from adapters.files.pulse_tables import PulseTable
from adapters.files.recording import Description, Recording
from adapters.files.table_files import OtherTable
from adapters.files.trend_logs import TrendLog
from adapters.messages import Message, ReadingTable
from adapters.streams import is_gzip, plain_name
from adapters.tables.reading import is_text, read_blocks

_TABLES = (TrendLog, EventTable, PulseTable, Matrix, OtherTable)
_MOST_BAD_LINES, _MOST_PASSES = 50, 500
# A writer's buffer is a multiple of this, and is written out wherever in a row it fills.
_SECTOR_BYTES = 512
_CUT_SHORT = "the last line has no line end, and may be cut short; if it is whole, end it"


class Rest(IntEnum):
    """How long a file has been unchanged."""

    CHANGING = 0
    RESTING = 1
    FINISHED = 2


class Position(NamedTuple):
    """How far a file has been read. `ends_lines` says that its writer was seen to end a line."""

    offset: int = 0
    lines: int = 0
    fingerprint: int = 0
    ends_lines: bool = False


@dataclass
class News:
    """What follows a position, up to the next one.

    The file has `more` to read at once, or a rest that `waits` until it has been unchanged for
    longer. What `is_whole` was read from its start, and is of no use if the file changed meanwhile.
    A capture that has grown `replaces` its own last window.
    """

    position: Position
    batches: Iterable[Message | ReadingTable] = ()
    description: Description | None = None
    bad_lines: list[tuple[bytes, str]] = field(default_factory=list)
    more: bool = False
    waits: bool = False
    is_whole: bool = False
    replaces: bool = False


@dataclass(frozen=True)
class GrowingFile:
    """`paths` are the files of one recording, and `origin` is the path that names its asset.

    `scratch` is an empty folder for copies.
    """

    paths: Sequence[Path]
    origin: Path
    options: ReadOptions
    scratch: Path

    def news(self, file: BinaryIO, position: Position, rest: Rest) -> News:
        """`file` is the first of the paths. Raises InputError for a file that cannot be read."""
        recordings = open_recordings(self.paths, self.options)
        first = recordings[0]
        if len(self.paths) == 1 and not is_gzip(first.path):
            if isinstance(first, MessagePackStream):
                return self._frames(file, position, rest)
            is_table = isinstance(first, _TABLES) and is_text(first.path)
            if is_table or isinstance(first, JsonLines):
                kind = None if is_table else JsonLines
                if news := self._lines(file, position, rest, kind):
                    return news
        return self._whole(recordings, position, rest)

    def _named(self, recording: Recording) -> Recording:
        """As if it lay at the origin, and with no date or part number in its asset."""
        stem = recording.stem
        if len(recording.paths) == 1 and recording.stem == _stem(recording.path):
            stem = _stem(self.origin)
            stem = without_part(stem) if isinstance(recording, PulseTable) else stem
        named = asset_in(self.origin, self.options.asset_pattern)
        if not self.options.asset_pattern:
            named = without_date(stem) or self.origin.resolve().parent.name
        return replace(recording, stem=stem, named=named)

    @property
    def _copy(self) -> Path:
        return self.scratch / self.origin.name

    def _whole(self, recordings: list[Recording], position: Position, rest: Rest) -> News:
        if rest == Rest.CHANGING:
            return News(position, waits=True)
        for path in (p for one in recordings if isinstance(one, _TABLES) for p in one.paths):
            with path.open("rb") as file:
                size = path.stat().st_size
                if is_text(path) and not is_gzip(path) and may_end_within_a_row(file, size):
                    if rest < Rest.FINISHED:
                        return News(position, waits=True)
                    if position.ends_lines or not size % _SECTOR_BYTES:
                        raise InputError(f"{path}: {_CUT_SHORT}")
        with self.paths[0].open("rb") as file:
            size = self.paths[0].stat().st_size
            read = Position(size, 0, fingerprint(file, size), ends_lines=True)
        named = [self._named(one) for one in recordings]
        news = News(
            read, is_whole=True, replaces=isinstance(named[0], Capture) and position.offset > 0
        )

        def batches() -> Iterable[Message | ReadingTable]:
            for recording in named:
                yield from recording.batches()
            news.description = named[0].description

        news.batches = batches()
        return news

    def _frames(self, file: BinaryIO, position: Position, rest: Rest) -> News:
        data = whole_frames(file, position.offset)
        end = position.offset + len(data)
        left = file.seek(0, 2) - end
        news = News(Position(end, 0, fingerprint(file, end)), more=bool(data and left))
        if data:
            self._copy.write_bytes(data)
            recording = self._named(
                MessagePackStream(_stem(self._copy), (self._copy,), self.options)
            )
            news.batches, news.description = recording.batches(), recording.description
        elif left and rest == Rest.FINISHED:
            raise InputError(f"{self.paths[0]}: the data are cut short or damaged at byte {end:,}")
        news.waits = bool(left)
        return news

    def _lines(
        self, file: BinaryIO, position: Position, rest: Rest, kind: type[Recording] | None
    ) -> News | None:
        """None for a table that is no log, and so cannot be read a part at a time."""
        excerpt = Excerpt.of(file, position.offset, position.lines, with_context=not kind)
        size = file.seek(0, 2)
        is_last = size <= position.offset + STRIDE_BYTES
        rest, ended = rest if is_last else Rest.CHANGING, len(excerpt.new)
        is_trusted = not position.ends_lines and size % _SECTOR_BYTES
        if excerpt.rest and (
            ((kind or (is_trusted and rest)) and excerpt.rest_is_whole())
            or (is_trusted and rest == Rest.FINISHED)
        ):
            excerpt.new, excerpt.rest = [*excerpt.new, excerpt.rest], b""
        news = News(position)
        lines = self._read_lines(excerpt, rest, kind, news) if excerpt.new else 0
        if lines is None:
            return None
        if excerpt.rest and rest == Rest.FINISHED:
            number = position.lines + ended + 1
            news.bad_lines.append((excerpt.rest, f"{self.paths[0]}, line {number}: {_CUT_SHORT}"))
        # A last line with no end is read again if the file grows, as it may have grown too.
        news.waits = lines < len(excerpt.new) or bool(excerpt.rest)
        ends_lines = position.ends_lines or (0 < ended == len(excerpt.new) and not excerpt.rest)
        end = position.offset + excerpt.size_bytes(lines := min(lines, ended))
        news.position = Position(end, position.lines + lines, fingerprint(file, end), ends_lines)
        news.more = not is_last and lines > 0
        return news

    def _read_lines(
        self, excerpt: Excerpt, rest: Rest, kind: type[Recording] | None, news: News
    ) -> int | None:
        """How many of the new lines are dealt with. A few bad ones hold up no other."""
        errors: list[str] = []
        while len(news.bad_lines) <= _MOST_BAD_LINES and len(errors) <= _MOST_PASSES:
            excerpt.write(self._copy)
            try:
                lines = self._read_copy(excerpt, rest, kind, news)
            except InputError as error:
                errors.append(excerpt.renumbered(self.placed(str(error))))
                with suppress(LookupError):
                    if line := excerpt.leave_out(str(error)):
                        news.bad_lines.append((line, errors[-1]))
                    continue
                break
            if errors and not excerpt.lines_before and not news.batches:
                break
            return lines
        raise InputError(news.bad_lines[0][1] if news.bad_lines else errors[0])

    def _read_copy(
        self, excerpt: Excerpt, rest: Rest, kind: type[Recording] | None, news: News
    ) -> int | None:
        if kind:
            recording = kind(_stem(self._copy), (self._copy,), self.options)
        else:
            table = next(read_blocks(self._copy, self.options))
            if not len(table) and len(table.columns) > 1:
                return 0
            (recording,) = open_recordings(self._copy, self.options)
        recording, lines = self._named(recording), len(excerpt.new)
        if isinstance(recording, TrendLog):
            news.batches, held = recording.batches_from(
                excerpt.first_new, changing=rest == Rest.CHANGING, finished=rest == Rest.FINISHED
            )
            lines = lines if held is None else held - excerpt.first_new
        elif isinstance(recording, JsonLines | EventTable):
            news.batches = list(recording.batches())
        else:
            return None
        news.description = recording.description
        return lines

    def placed(self, error: str) -> str:
        """An error that names the file and keys, where it named the copy and flags."""
        return as_keys(error.replace(str(self._copy), str(self.paths[0])))


def _stem(path: Path) -> str:
    return plain_name(path).stem
