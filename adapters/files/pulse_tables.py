"""Pulse tables: a row for each pulse, in one file or in numbered parts."""

import math
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from functools import cached_property, partial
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
from adapters.files.windows import Extent, Grid, Pulses, lay_grid, whole_cycles_s
from adapters.messages import Acquisition, Message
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
        names, name = [*pulses], str(next(self._count))
        try:
            with Path(self._folder, name).open("wb") as file:
                file.writelines(np.ascontiguousarray(one).data for one in pulses.values())
        except OSError as error:
            raise ServiceError(
                f"{tempfile.gettempdir()}: {error.strerror}; a large pulse table needs room for "
                "temporary files, so free some or set TMPDIR"
            ) from error
        return partial(self._fetch, name, names)

    def _fetch(self, name: str, columns: list[str]) -> Pulses:
        values = np.fromfile(Path(self._folder, name)).reshape(len(columns), -1)
        return dict(zip(columns, values, strict=True))


class _Block(NamedTuple):
    """`shift_s` is still to be added to the pulses' times, and is part of the `extent`."""

    group: Group
    fetch: Callable[[], Pulses]
    extent: Extent
    shift_s: float = 0

    def pulses(self) -> Pulses:
        pulses = self.fetch()
        return pulses | {"time_s": pulses["time_s"] + self.shift_s} if self.shift_s else pulses


class PulseTable(CheckedRecording):
    """The windows of each asset and channel, merged by time. Parsing is half of the progress."""

    is_capture = True

    def _read(self, progress: Progress | None) -> tuple[Description, Iterator[Message]]:
        advance, left_bytes = progress or (lambda _size_bytes: None), self.size_bytes

        def halved(size_bytes: int) -> None:
            nonlocal left_bytes
            left_bytes -= size_bytes // 2
            advance(size_bytes // 2)

        description, columns, frequency_hz, blocks = self._survey(halved)
        groups = dict.fromkeys(block.group for block in blocks)
        if not groups:
            raise InputError(f"{self.path}: there are no pulses; check that it was saved whole")
        if len(groups) > _MOST_GROUPS:
            raise InputError(
                f"{self.path}: the table has pulses of {len(groups)} assets or channels, "
                f"and may have {_MOST_GROUPS}; save a file for each"
            )

        def windows(left_bytes: int) -> Iterator[Message]:
            left = sum(block.extent.pulses for block in blocks)
            each = (self._windows(group, columns, frequency_hz, blocks) for group in groups)
            for window in merge_by_time(each):
                advance(share := left_bytes * len(window.q) // left if left else left_bytes)
                left, left_bytes = left - len(window.q), left_bytes - share
                yield window

        return description, windows(left_bytes)

    def _survey(self, progress: Progress) -> tuple[Description, PulseColumns, float, list[_Block]]:
        """Parse and check all parts. The columns and the frequency are those of the first."""
        shelf, blocks, so_far, doubts = _Shelf(), list[_Block](), Extent(), list[str]()
        first = None
        for path in self.paths:
            tables = read_blocks(path, self.options, progress, has_unit)
            columns = PulseColumns.of(head := next(tables), self.options, first)
            if first is None:
                first, frequency_hz = columns, self._frequency_hz(head, columns, doubts)
                description = Description(f"pulse table ({head.format})", first.uses(head), doubts)
            found, notes = [], head.notes
            for table in chain([head], tables):
                for group, pulses in columns.by_group(table).items():
                    found.append(_Block(group, shelf.put(pulses), Extent.of(pulses["time_s"])))
                    if (pulses["time_s"][1:] < pulses["time_s"][:-1]).any():
                        table.note(_UNSORTED)
            doubts += [f"in {path.name}, {note}" if path != self.path else note for note in notes]
            part, shift_s = Extent.around([block.extent for block in found]), 0.0
            is_relative = part.first_s < ABSOLUTE_FROM_S and not part.is_folded(frequency_hz)
            if is_relative and not runs_on(so_far, part):
                shift_s = whole_cycles_s(so_far.last_s, frequency_hz)
                doubts.append(f"the times of {path.name} start again; it is put at {shift_s:g} s")
            elif self.options.window_s < (pause_s := part.first_s - so_far.last_s) < math.inf:
                doubts.append(
                    f"the {pause_s:g} s before {path.name} count as measured and quiet; "
                    "if the instrument was off, read the files one at a time"
                )
            blocks += [b._replace(extent=b.extent.shifted(shift_s), shift_s=shift_s) for b in found]
            so_far = Extent.around([so_far, part.shifted(shift_s)])
        assert first is not None
        if not ABSOLUTE_FROM_S <= so_far.first_s < math.inf:
            doubts += start_doubts(self.stem, self.options)
        return description, first, frequency_hz, blocks

    def _frequency_hz(self, table: Table, columns: PulseColumns, doubts: list[str]) -> float:
        pulses = columns.pulses(table.head(_ROWS_FOR_FREQUENCY))
        if self.options.frequency_hz is None and len(pulses.get("frequency_hz", ())):
            return float(np.median(pulses["frequency_hz"]))
        with naming(self.path):
            return find_frequency(pulses, self.options, doubts)

    def _windows(
        self, group: Group, columns: PulseColumns, frequency_hz: float, blocks: list[_Block]
    ) -> Iterator[Acquisition]:
        options, has_names = self.options, "asset" in columns.roles
        own = [block for block in blocks if block.group == group]
        if "time_s" not in columns.roles and options.duration_s:
            grid = Grid(0, options.duration_s, 1, options.duration_s, is_timed=False)
        else:
            # The channels of one asset were measured together, so they share their windows.
            extents = [one.extent for one in blocks if one.group[:has_names] == group[:has_names]]
            with naming(self.path):
                grid = lay_grid(Extent.around(extents), frequency_hz, options)
        if len(own) == len(blocks):
            asset = options.asset or (group[0] if has_names else self.asset)
        else:
            asset = "-".join(filter(None, (options.asset if has_names else self.asset, *group)))
        by_clock = "time_s" not in columns.units and grid.origin_s < ABSOLUTE_FROM_S
        origin = origin_ns(self.stem, grid, options, by_clock=by_clock)
        capture = Capture(asset, origin, frequency_hz, columns.units["q"], grid, options)
        extents = [block.extent for block in own]
        yield from capture.acquisitions(map(_Block.pulses, own), extents, self.path)
