"""What is new in a file of a watched folder, which its writer may not have finished."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from adapters.codec.messagepack import frames
from adapters.columns import merged
from adapters.errors import InputError
from adapters.files.asset_names import asset_in, without_date, without_part
from adapters.files.capture import Capture
from adapters.files.discovery import open_recordings
from adapters.files.event_tables import EventTable
from adapters.files.excerpts import STRIDE_BYTES, Excerpt, fingerprint
from adapters.files.log_columns import LogColumns
from adapters.files.log_rows import Rows, has_any
from adapters.files.matrices import Matrix
from adapters.files.message_files import JsonLines, MessagePackStream
from adapters.files.options import ReadOptions, as_keys
from adapters.files.pulse_tables import PulseTable
from adapters.files.recording import Batch, Description, Recording
from adapters.files.table_files import OtherTable
from adapters.files.trend_logs import TrendLog
from adapters.messages import READING_NUMBERS
from adapters.streams import is_gzip, plain_name
from adapters.tables.reading import is_text, read_blocks
from adapters.tables.table import LINE

_TABLES = (TrendLog, EventTable, PulseTable, Matrix, OtherTable)
_MOST_BAD_LINES, _MOST_PASSES = 50, 500
# A writer's buffer is a multiple of this, and is written out wherever in a row it fills.
_SECTOR_BYTES = 512
_END_BYTES = 2**16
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
    batches: Iterable[Batch] = ()
    description: Description | None = None
    bad_lines: list[tuple[bytes, str]] = field(default_factory=list)
    more: bool = False
    waits: bool = False
    is_whole: bool = False
    replaces: bool = False


@dataclass(frozen=True)
class GrowingFile:
    """`paths` are the files of one recording. The first is open as `file`.

    `origin` is the path that names the asset, and `copy` one of that name in an empty folder.
    """

    paths: Sequence[Path]
    file: BinaryIO
    origin: Path
    copy: Path
    options: ReadOptions
    position: Position
    rest: Rest

    def news(self) -> News:
        """Raises InputError for a file that cannot be read."""
        first, *_ = recordings = open_recordings(self.paths, self.options)
        is_plain = len(self.paths) == 1 and not is_gzip(first.path)
        if is_plain and isinstance(first, MessagePackStream):
            return self._frames(first)
        has_lines = is_plain and (isinstance(first, JsonLines) or _text_tables(recordings))
        return (self._lines(first) if has_lines else None) or self._whole(recordings)

    def placed(self, error: str) -> str:
        """An error that names the file and keys, where it named the copy and flags."""
        return as_keys(error.replace(str(self.copy), str(self.paths[0])))

    def _named(self, recording: Recording) -> Recording:
        """As if it lay at the origin, and with no date or part number in its asset."""
        stem = recording.stem
        if len(recording.paths) == 1 and stem == plain_name(recording.path).stem:
            stem = plain_name(self.origin).stem
            stem = without_part(stem) if isinstance(recording, PulseTable) else stem
        named = asset_in(self.origin, self.options.asset_pattern)
        if not self.options.asset_pattern:
            named = without_date(stem) or self.origin.resolve().parent.name
        return replace(recording, stem=stem, named=named)

    def _whole(self, recordings: list[Recording]) -> News:
        if self.rest == Rest.CHANGING:
            return News(self.position, waits=True)
        for path in _text_tables(recordings):
            with path.open("rb") as file:
                end = Excerpt(file, max(file.seek(0, 2) - _END_BYTES, 0), 0, with_context=False)
                if end.rest and not end.rest_is_whole():
                    if self.rest < Rest.FINISHED:
                        return News(self.position, waits=True)
                    if not self._may_lack_line_end(file):
                        raise InputError(f"{path}: {_CUT_SHORT}")
        size, named = self.file.seek(0, 2), [*map(self._named, recordings)]
        return News(
            Position(size, 0, fingerprint(self.file, size), ends_lines=True),
            chain.from_iterable(one.batches() for one in named),
            named[0].description,
            is_whole=True,
            replaces=isinstance(named[0], Capture) and self.position.offset > 0,
        )

    def _may_lack_line_end(self, file: BinaryIO) -> bool:
        """Whether the writer may be one that never ends its last line."""
        return not self.position.ends_lines and file.seek(0, 2) % _SECTOR_BYTES > 0

    def _frames(self, whole: Recording) -> News:
        """The messages up to the first that is cut short or damaged."""
        end = self.file.seek(self.position.offset)
        with self.copy.open("wb") as copy, suppress(InputError):
            for frame in frames([self.file.read(STRIDE_BYTES)]):
                end += copy.write(frame)
        has_new, has_rest = end > self.position.offset, end < self.file.seek(0, 2)
        position = Position(end, 0, fingerprint(self.file, end))
        news = News(position, more=has_new and has_rest, waits=has_rest)
        if has_new:
            recording = replace(self._named(whole), paths=(self.copy,))
            news.batches, news.description = recording.batches(), recording.description
        elif has_rest and self.rest == Rest.FINISHED:
            raise InputError(f"{self.paths[0]}: the data are cut short or damaged at byte {end:,}")
        return news

    def _lines(self, whole: Recording) -> News | None:
        """None for a table that is no log, and so cannot be read a part at a time."""
        position, is_json = self.position, isinstance(whole, JsonLines)
        excerpt = Excerpt(self.file, position.offset, position.lines, with_context=not is_json)
        is_last = self.file.seek(0, 2) <= position.offset + STRIDE_BYTES
        rest, ended = self.rest if is_last else Rest.CHANGING, len(excerpt.new)
        is_trusted = rest > Rest.CHANGING and self._may_lack_line_end(self.file)
        is_whole = (is_json or is_trusted) and excerpt.rest_is_whole()
        if excerpt.rest and (is_whole or (is_trusted and rest == Rest.FINISHED)):
            excerpt.new, excerpt.rest = [*excerpt.new, excerpt.rest], b""
        news = News(position)
        if (lines := self._read_lines(whole, excerpt, rest, news) if excerpt.new else 0) is None:
            return None
        if excerpt.rest and rest == Rest.FINISHED:
            number = position.lines + ended + 1
            news.bad_lines.append((excerpt.rest, f"{self.paths[0]}, line {number}: {_CUT_SHORT}"))
        # A last line with no end is read again if the file grows, as it may have grown too.
        news.waits = lines < len(excerpt.new) or bool(excerpt.rest)
        ends_lines = position.ends_lines or (0 < ended == len(excerpt.new) and not excerpt.rest)
        end = position.offset + excerpt.size_bytes(lines := min(lines, ended))
        checksum = fingerprint(self.file, end)
        news.position = Position(end, position.lines + lines, checksum, ends_lines)
        news.more = not is_last and lines > 0
        return news

    def _read_lines(self, whole: Recording, excerpt: Excerpt, rest: Rest, news: News) -> int | None:
        """How many of the new lines are dealt with. A few bad ones hold up no other."""
        errors: list[str] = []
        while len(news.bad_lines) <= _MOST_BAD_LINES and len(errors) <= _MOST_PASSES:
            excerpt.write(self.copy)
            try:
                lines = self._read_copy(whole, excerpt, rest, news)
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

    def _read_copy(self, whole: Recording, excerpt: Excerpt, rest: Rest, news: News) -> int | None:
        lines = range(excerpt.first_new, excerpt.first_new + len(excerpt.new))

        def finished_lines(columns: LogColumns, assets: list[Rows]) -> range:
            nonlocal lines
            return (lines := range(lines.start, _unfinished(columns, assets, rest) or lines.stop))

        if isinstance(whole, JsonLines):
            recording = replace(self._named(whole), paths=(self.copy,))
        else:
            table = next(read_blocks(self.copy, self.options))
            if not len(table) and len(table.columns) > 1:
                return 0
            recording = self._named(*open_recordings(self.copy, self.options))
        if isinstance(recording, TrendLog):
            recording = replace(recording, wanted=finished_lines)
        elif not isinstance(recording, JsonLines | EventTable):
            return None
        news.batches, news.description = list(recording.batches()), recording.description
        return len(lines)


def _text_tables(recordings: list[Recording]) -> list[Path]:
    paths = (path for one in recordings if isinstance(one, _TABLES) for path in one.paths)
    return [path for path in paths if is_text(path) and not is_gzip(path)]


def _unfinished(columns: LogColumns, assets: list[Rows], rest: Rest) -> int | None:
    """The first line of a log's last time, if more of that time's values may follow.

    A long log gives a reading in several rows, and a lone phase may be the first of three.
    """
    has_parts = columns.names and not columns.names_asset
    if rest == Rest.FINISHED or not assets or not (columns.is_long or has_parts):
        return None
    order = (rows := merged(assets))[LINE].argsort()
    values = np.sum([has_any(rows, [key]) for key in READING_NUMBERS], axis=0)[order]
    starts = np.flatnonzero(np.diff(rows["time_ns"][order], prepend=-1))
    *before, count = np.add.reduceat(values, starts)[-2:]
    if before:
        waits = columns.is_long and count < before[0]
    else:
        waits = rest == Rest.CHANGING or (len(order) == 1 and (has_parts or count == 1))
    return int(rows[LINE][order[starts[-1]]]) if waits else None
