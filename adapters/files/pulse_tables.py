"""Pulse tables: a row for each pulse, in one file or in numbered parts."""

import math
import shutil
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.errors import InputError, ServiceError
from adapters.files.capture import (
    ABSOLUTE_FROM_S,
    Capture,
    find_frequency,
    origin_ns,
    start_doubts,
)
from adapters.files.merging import merge_by_time
from adapters.files.pulse_columns import PulseColumns
from adapters.files.recording import CheckedRecording, Description
from adapters.files.roles import has_unit
from adapters.files.windows import Extent, Grid, Pulses, cut, lay_grid, whole_cycles_s
from adapters.messages import OPERATING_KEYS, Acquisition, Message
from adapters.streams import Progress, naming
from adapters.tables.reading import read_blocks
from adapters.tables.table import Table

Group = tuple[str, ...]

_MOST_GROUPS = 64
_HELD_BYTES = 10_000_000
_ROWS_FOR_FREQUENCY = 5000
_UNSORTED = "the times go back, so the rows are sorted; if this is several captures, split the file"


def runs_on(before: Extent, after: Extent) -> bool:
    """Whether times go on from one part into the next, where they might have started again."""
    if not (before.pulses and after.pulses):
        return True
    overlap_s = before.last_s - after.first_s
    return after.first_s > before.first_s and overlap_s <= 0.1 * (before.last_s - before.first_s)


class _Shelf:
    """Keeps blocks of pulses until their windows are known: all but the first on the disk."""

    def __init__(self) -> None:
        self._held_bytes, self._count = 0, count()

    @cached_property
    def _folder(self) -> str:
        folder = tempfile.mkdtemp(prefix="pdlife-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    def put(self, pulses: Pulses) -> Callable[[], Pulses]:
        """Gives the function that fetches the block."""
        self._held_bytes += sum(values.nbytes for values in pulses.values())
        if self._held_bytes <= _HELD_BYTES:
            return lambda: pulses
        names = [*pulses]
        try:
            with (path := Path(self._folder, str(next(self._count)))).open("wb") as file:
                file.writelines(np.ascontiguousarray(one).data for one in pulses.values())
        except OSError as error:
            raise ServiceError(
                f"{tempfile.gettempdir()}: {error.strerror}; a large pulse table needs room for "
                "temporary files, so free some or set TMPDIR"
            ) from error
        return lambda: dict(zip(names, np.fromfile(path).reshape(len(names), -1), strict=True))


class _Block(NamedTuple):
    """`shift_s` is still to be added to the pulses' times, and is part of the `extent`."""

    fetch: Callable[[], Pulses]
    extent: Extent
    shift_s: float


@dataclass
class _Survey:
    """What reading finds. `columns` are those of the first part."""

    description: Description
    frequency_hz: float
    columns: PulseColumns
    shelf: _Shelf = field(default_factory=_Shelf)
    blocks: dict[Group, list[_Block]] = field(default_factory=lambda: defaultdict(list))


class PulseTable(CheckedRecording):
    """The windows of each asset and channel, merged by time. Parsing is half of the progress."""

    is_capture = True

    def _read(self, progress: Progress | None) -> tuple[Description, Iterator[Message]]:
        told = 0

        def halved(size_bytes: int) -> None:
            nonlocal told
            told += size_bytes // 2
            if progress:
                progress(size_bytes // 2)

        survey = self._survey(halved)
        return survey.description, self._merged(survey, self.size_bytes - told, progress)

    def _merged(
        self, survey: _Survey, left_bytes: int, progress: Progress | None
    ) -> Iterator[Message]:
        left = sum(block.extent.pulses for blocks in survey.blocks.values() for block in blocks)
        for window in merge_by_time(self._windows(survey, group) for group in survey.blocks):
            share = left_bytes * len(window.q) // left if left else left_bytes
            left, left_bytes = left - len(window.q), left_bytes - share
            if progress:
                progress(share)
            yield window

    def _survey(self, progress: Progress) -> _Survey:
        survey, so_far = None, Extent()
        for path in self.paths:
            tables = read_blocks(path, self.options, progress, has_unit)
            first = next(tables)
            columns, notes = self._columns(first, survey), first.notes
            survey = survey or self._begin_survey(first, columns)
            found = []
            for table in chain([first], tables):
                for group, pulses in columns.by_group(table).items():
                    found.append((group, survey.shelf.put(pulses), Extent.of(pulses["time_s"])))
                    if (pulses["time_s"][1:] < pulses["time_s"][:-1]).any():
                        table.note(_UNSORTED)
            doubts = survey.description.doubts
            doubts += [f"in {path.name}, {note}" if path != self.path else note for note in notes]
            part, shift_s = Extent.around([extent for *_, extent in found]), 0.0
            is_relative = part.first_s < ABSOLUTE_FROM_S and not part.is_folded(survey.frequency_hz)
            if is_relative and not runs_on(so_far, part):
                shift_s = whole_cycles_s(so_far.last_s, survey.frequency_hz)
                doubts.append(f"the times of {path.name} start again; it is put at {shift_s:g} s")
            elif self.options.window_s < (pause_s := part.first_s - so_far.last_s) < math.inf:
                doubts.append(
                    f"the {pause_s:g} s before {path.name} count as measured and quiet; "
                    "if the instrument was off, read the files one at a time"
                )
            for group, fetch, extent in found:
                survey.blocks[group].append(_Block(fetch, extent.shifted(shift_s), shift_s))
            so_far = Extent.around([so_far, part.shifted(shift_s)])
        assert survey is not None
        if not survey.blocks:
            raise InputError(f"{self.path}: there are no pulses; check that it was saved whole")
        if len(survey.blocks) > _MOST_GROUPS:
            raise InputError(
                f"{self.path}: the table has pulses of {len(survey.blocks)} assets or channels, "
                f"and may have {_MOST_GROUPS}; save a file for each"
            )
        if not ABSOLUTE_FROM_S <= so_far.first_s < math.inf:
            survey.description.doubts.extend(start_doubts(self.stem, self.options))
        return survey

    def _columns(self, table: Table, survey: _Survey | None) -> PulseColumns:
        if survey is None:
            return PulseColumns.of(table, self.options)
        first = survey.columns
        columns = PulseColumns.of(table, self.options, first)
        if (columns.roles.keys(), columns.units["q"].base) != (
            first.roles.keys(),
            first.units["q"].base,
        ):
            raise InputError(
                f"{table.path}: this part's columns differ from those of {self.path.name}; "
                "export the parts alike, or read them one at a time"
            )
        return columns

    def _begin_survey(self, table: Table, columns: PulseColumns) -> _Survey:
        description = Description(f"pulse table ({table.format})", columns.uses(table))
        pulses = columns.pulses(table.head(_ROWS_FOR_FREQUENCY))
        if self.options.frequency_hz is None and len(pulses.get("frequency_hz", ())):
            return _Survey(description, float(np.median(pulses["frequency_hz"])), columns)
        with naming(self.path):
            frequency_hz = find_frequency(pulses, self.options, description.doubts)
        return _Survey(description, frequency_hz, columns)

    def _windows(self, survey: _Survey, group: Group) -> Iterator[Acquisition]:
        columns, extents = survey.columns, [block.extent for block in survey.blocks[group]]
        blocks = map(_fetched, survey.blocks[group])
        with naming(self.path):
            grid = self._grid(survey, group)
        by_clock = "time_s" not in columns.units and grid.origin_s < ABSOLUTE_FROM_S
        origin = origin_ns(self.stem, grid, self.options, by_clock=by_clock)
        asset = self._asset(survey, group)
        capture = Capture(
            asset, origin, survey.frequency_hz, columns.units["q"], grid, self.options
        )
        # A quiet window has no rows to give its conditions, so the last ones known stand.
        conditions: dict[str, float] = {}
        for index, pulses in cut(blocks, extents, grid, range(grid.count)):
            for name in ("frequency_hz", *OPERATING_KEYS):
                if name in pulses and len(known := pulses[name][~np.isnan(pulses[name])]):
                    conditions[name] = float(np.median(known))
            with naming(self.path):
                yield capture.acquisition(index, pulses, **conditions)

    def _grid(self, survey: _Survey, group: Group) -> Grid:
        """The channels of one asset were measured together, so they share their windows."""
        roles = survey.columns.roles
        if "time_s" not in roles and (duration_s := self.options.duration_s):
            return Grid(0, duration_s, 1, duration_s, is_timed=False)
        asset = slice("asset" in roles)
        extents = [
            block.extent
            for other, blocks in survey.blocks.items()
            for block in blocks
            if other[asset] == group[asset]
        ]
        return lay_grid(Extent.around(extents), survey.frequency_hz, self.options)

    def _asset(self, survey: _Survey, group: Group) -> str:
        has_names = "asset" in survey.columns.roles
        if len(survey.blocks) == 1:
            return self.options.asset or (group[0] if has_names else self.asset)
        prefix = self.options.asset if has_names else self.asset
        return "-".join(filter(None, (prefix, *group)))


def _fetched(block: _Block) -> Pulses:
    pulses = block.fetch()
    return pulses | {"time_s": pulses["time_s"] + block.shift_s} if block.shift_s else pulses
