"""Tell pulse tables, matrices, trend logs and other tables apart, and join numbered parts."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from adapters.errors import InputError
from adapters.files.asset_names import DATE_IN_NAME, asset_in
from adapters.files.capture import ABSOLUTE_FROM_S
from adapters.files.event_tables import EventTable, is_of_events
from adapters.files.lookalikes import refuse_lookalikes
from adapters.files.matrices import Matrix
from adapters.files.options import ReadOptions
from adapters.files.pulse_columns import PulseColumns
from adapters.files.pulse_tables import PulseTable
from adapters.files.recording import ColumnUse, NoRecordingError, Recording, log
from adapters.files.roles import FEWEST_BINS, WIDE, candidates, find_roles, has_unit, no_magnitudes
from adapters.files.trend_logs import TrendLog, is_trend_log
from adapters.files.windows import Extent
from adapters.messages import Message
from adapters.streams import Progress, naming, plain_name, read_head
from adapters.tables.reading import read_blocks, read_table

_NUMBERED = re.compile(
    r"(?P<stem>.*?)[\W_]*(?P<word>(?<![a-z])(?:part|pt|chunk|segment|teil))?[\W_]*"
    r"(?P<number>\d+)(?:[\W_]*of[\W_]*(?P<total>\d+))?\)?",
    re.IGNORECASE,
)
# Before a number, these name a thing and not a part of a capture.
_THINGS = re.compile(
    r"(?<![a-z])(asset|cell|ch|channel|sensor|sample|specimen|phase|l|unit|motor|cable)$",
    re.IGNORECASE,
)
# The longest pause between two dated parts is the length of the first, kept within these bounds.
_SHORT_PAUSE_S, _LONG_PAUSE_S = 120, 3600


class OtherTable(Recording):
    """A table without magnitudes, such as a life test. It can be described, but not replayed."""

    def _read(self, progress: Progress) -> Iterator[Message]:
        table = read_table(self.path, self.options)
        columns = (ColumnUse(column.header, None, column.unit) for column in table.columns)
        self._describe(f"table of {len(table):,} rows ({table.format})", columns)
        self.description.doubts += table.notes
        raise NoRecordingError(no_magnitudes(table.columns))


class _Part(NamedTuple):
    """A file whose name ends in a number."""

    number: int
    path: Path
    name: re.Match[str]


def table_recordings(files: Mapping[Path, bool], options: ReadOptions) -> Iterator[Recording]:
    """The recordings among tables, each of which was either named or found in a folder."""
    kinds = {path: _kind(path, options, was_named) for path, was_named in files.items()}
    of_pulses = [path for path in files if kinds[path] in (PulseTable, OtherTable)]
    for parts in _numbered_series(of_pulses, options):
        _warn_of_next_part(parts[-1], files)
        for run in _runs(parts, options):
            if len(run) > 1 and kinds[(first := run[0]).path] is PulseTable:
                _check_complete(run)
                stem = first.path.name[: first.name.end("stem")] or first.path.resolve().parent.name
                yield PulseTable(stem, tuple(part.path for part in run), options)
                for part in run:
                    del kinds[part.path]
    for path, kind in kinds.items():
        if files[path] or kind is not OtherTable:
            yield kind(plain_name(path).stem, (path,), options)
        else:
            log.warning("%s: skipped, as no column of discharges was found; see --q-column", path)


def _numbered_series(paths: Iterable[Path], options: ReadOptions) -> list[list[_Part]]:
    series = defaultdict(list)
    for path in paths:
        name = plain_name(path)
        undated = DATE_IN_NAME.sub(lambda date: "x" * len(date[0]), name.stem)
        if found := _NUMBERED.fullmatch(undated):
            asset = asset_in(path, options.asset_pattern)
            key = (path.parent, asset, name.stem[: found.start("number")], name.suffix)
            series[key].append(_Part(int(found["number"]), path, found))
    return [sorted(parts) for parts in series.values()]


def _kind(path: Path, options: ReadOptions, was_named: bool) -> type[Recording]:
    """A table that cannot be read counts as pulses, to be reported in turn, unless it is prose."""
    try:
        table = next(read_blocks(path, options))
        if is_of_events(table, options):
            return EventTable
        if is_trend_log(table, options, was_named=was_named):
            return TrendLog
        alike = max(len(candidates(key, table, options)) for key in ("q", "phase_deg"))
        if options.matrix_cells and (len(table.columns) >= WIDE or alike >= FEWEST_BINS):
            return Matrix
        roles = find_roles(table.columns, options)
        is_bare = len(table.columns) >= FEWEST_BINS and not table.has_header
        has_cells = is_bare or options.q_range or options.matrix_cells
        if has_cells and "q" not in roles and len(table) > 1:
            return Matrix
        if was_named:
            refuse_lookalikes(table, roles, options)
    except InputError:
        return OtherTable if _is_prose(path) else PulseTable
    return PulseTable if "q" in roles else OtherTable


def _is_prose(path: Path) -> bool:
    with naming(path):
        head = read_head(path, 4096).replace(b"\0", b"")
    letters, digits = (len(re.findall(kind, head)) for kind in (rb"[A-Za-z]", rb"\d"))
    return letters > len(head) / 2 and letters > 5 * digits


def _runs(parts: list[_Part], options: ReadOptions) -> list[list[_Part]]:
    """Files called parts are one capture. Others are, as far as their times run on."""
    name = parts[0].name
    if name["word"] or name["total"]:
        return [parts]
    if len(parts) == 1 or (_THINGS.search(name["stem"]) and not _is_counter(name)):
        return []
    runs, before, columns = list[list[_Part]](), None, None
    for part in parts:
        extent, columns = _glance(part.path, columns, options)
        if not (before and extent and _follows(before, extent)):
            runs.append([])
        runs[-1].append(part)
        before = before if len(runs[-1]) > 1 and extent == Extent() else extent
    return runs


def _is_counter(name: re.Match[str]) -> bool:
    """Instruments count their files like 001; people number their cells like 1."""
    return len(name["number"]) > 2 and name["number"].startswith("0")


def _warn_of_next_part(last: _Part, files: Mapping[Path, bool]) -> None:
    start, end = last.name.span("number")
    name = last.path.name
    following = last.path.with_name(f"{name[:start]}{last.number + 1:0{end - start}}{name[end:]}")
    is_part = last.name["word"] or last.name["total"] or _is_counter(last.name)
    if is_part and following not in files and following.exists():
        log.warning("%s: is not read; if it is a further part, name it too", following)


def _glance(
    path: Path, inherited: PulseColumns | None, options: ReadOptions
) -> tuple[Extent | None, PulseColumns | None]:
    """The extent of the first block, or of all where times are absolute and may pause for days."""
    with suppress(InputError):
        tables = read_blocks(path, options, numeric=has_unit)
        columns = PulseColumns.of(table := next(tables), options, inherited)
        extents = [Extent.of(columns.pulses(table)["time_s"])]
        for table in islice(tables, None if extents[0].first_s >= ABSOLUTE_FROM_S else 0):
            extents.append(Extent.of(columns.pulses(table)["time_s"]))
        return Extent.around(extents), columns
    return None, None


def _follows(before: Extent, after: Extent) -> bool:
    """Dated files that lie far apart for their length are snapshots, with no silence between."""
    is_absolute = after.pulses and before.pulses and after.first_s >= ABSOLUTE_FROM_S
    longest_s = min(max(before.last_s - before.first_s, _SHORT_PAUSE_S), _LONG_PAUSE_S)
    paused = is_absolute and after.first_s - before.last_s > longest_s
    return before.runs_on_into(after) and not paused


def _check_complete(run: Sequence[_Part]) -> None:
    for before, after in pairwise(run):
        if after.number != before.number + 1:
            problem = "comes twice" if after.number == before.number else "follows a missing part"
            raise InputError(
                f"{after.path}: this part {problem}, where part {before.number + 1} should be; "
                "give each part once, or read the files one at a time"
            )
