"""Pulse tables: a row for each pulse, in one file or in numbered parts."""

import math
import tempfile
from collections.abc import Iterator
from itertools import chain
from typing import IO, NamedTuple

import numpy as np

from adapters.errors import InputError, ServiceError
from adapters.files.capture import ABSOLUTE_FROM_S, Capture
from adapters.files.merging import merge_by_time
from adapters.files.pulse_columns import PulseColumns
from adapters.files.roles import has_unit
from adapters.files.windows import Extent, Grid, Pulses, lay_grid, whole_cycles_s
from adapters.messages import Acquisition
from adapters.streams import Progress
from adapters.tables.reading import read_blocks

_MOST_GROUPS = 64
_SAMPLED = 5000
_HELD_BYTES = 10_000_000
_UNSORTED = "the times go back, so the rows are sorted; if this is several captures, split the file"


class _Block(NamedTuple):
    """Pulses of one asset and channel, which wait in the `spool` until their windows are known.

    `shift_s` is still to be added to their times, and is part of the `extent`.
    """

    group: tuple[str, ...]
    spool: IO[bytes]
    offset: int
    keys: list[str]
    extent: Extent
    shift_s: float = 0

    @classmethod
    def of(cls, group: tuple[str, ...], pulses: Pulses, spool: IO[bytes]) -> "_Block":
        offset = spool.tell()
        try:
            spool.writelines(np.ascontiguousarray(values).data for values in pulses.values())
        except OSError as error:
            raise ServiceError(
                f"{tempfile.gettempdir()}: {error.strerror}; a large pulse table needs room for "
                "temporary files, so free some or set TMPDIR"
            ) from error
        return cls(group, spool, offset, [*pulses], Extent.of(pulses["time_s"]))

    def pulses(self, columns: PulseColumns) -> Pulses:
        self.spool.seek(self.offset)
        arrays = {key: np.frombuffer(self.spool.read(8 * self.extent.pulses)) for key in self.keys}
        pulses = columns.with_voltage_judged(arrays)
        return pulses | {"time_s": pulses["time_s"] + self.shift_s} if self.shift_s else pulses


class PulseTable(Capture):
    """The windows of each asset and channel, merged by time. Parsing is half of the progress."""

    def _read(self, progress: Progress) -> Iterator[Acquisition]:
        with tempfile.SpooledTemporaryFile(_HELD_BYTES, prefix="pdlife-") as spool:
            columns, frequency_hz, blocks = self._survey(spool, lambda size: progress(size // 2))
            groups = dict.fromkeys(block.group for block in blocks)
            if not groups:
                raise InputError("there are no pulses; check that it was saved whole")
            if len(groups) > _MOST_GROUPS:
                raise InputError(
                    f"the table has pulses of {len(groups)} assets or channels, "
                    f"and may have {_MOST_GROUPS}; save a file for each"
                )
            pulses = sum(block.extent.pulses for block in blocks)
            each = (self._of_group(group, columns, frequency_hz, blocks) for group in groups)
            for window in merge_by_time(each):
                progress(self.size_bytes * len(window.q) // (2 * pulses + 1))
                yield window

    def _survey(
        self, spool: IO[bytes], progress: Progress
    ) -> tuple[PulseColumns, float, list[_Block]]:
        """Parse and check all parts. The columns and the frequency are those of the first."""
        blocks, so_far, first, samples = list[_Block](), Extent(), None, list[Pulses]()
        for path in self.paths:
            tables = read_blocks(path, self.options, progress, has_unit)
            columns, found = PulseColumns.of(head := next(tables), self.options, first), []
            if first is None:
                first, sample = columns, columns.pulses(head.head(_SAMPLED))
                frequency_hz = self._frequency_hz(sample)
            for table in chain([head], tables):
                for group, pulses in columns.by_group(table).items():
                    found.append(_Block.of(group, pulses, spool))
                    step = len(pulses["q"]) // _SAMPLED + 1
                    samples.append({name: values[::step].copy() for name, values in pulses.items()})
                    if (pulses["time_s"][1:] < pulses["time_s"][:-1]).any():
                        table.note(_UNSORTED)
            self._note(*(f"in {path.name}, " * (path != self.path) + note for note in head.notes))
            part, shift_s = Extent.around([block.extent for block in found]), 0.0
            is_relative = part.first_s < ABSOLUTE_FROM_S and not part.is_folded(frequency_hz)
            if is_relative and not so_far.runs_on_into(part):
                shift_s = whole_cycles_s(so_far.last_s, frequency_hz)
                self._note(f"the times of {path.name} start again; it is put at {shift_s:g} s")
            elif self.options.window_s < (pause_s := part.first_s - so_far.last_s) < math.inf:
                self._note(
                    f"the {pause_s:g} s before {path.name} count as measured and quiet; "
                    "if the instrument was off, read the files one at a time"
                )
            blocks += [b._replace(extent=b.extent.shifted(shift_s), shift_s=shift_s) for b in found]
            so_far = Extent.around([so_far, part.shifted(shift_s)])
        assert first is not None
        self._note(*first.judge_voltage(samples, frequency_hz))
        self._describe(f"pulse table ({head.format})", first.uses())
        return first, frequency_hz, blocks

    def _of_group(
        self, group: tuple[str, ...], columns: PulseColumns, hz: float, blocks: list[_Block]
    ) -> Iterator[Acquisition]:
        options, has_names = self.options, "asset" in columns.roles
        own = [block for block in blocks if block.group == group]
        if "time_s" not in columns.roles and options.duration_s:
            grid = Grid(hz, 0, options.duration_s, 1, options.duration_s, is_timed=False)
        else:
            # The channels of one asset were measured together, so they share their windows.
            extents = [one.extent for one in blocks if one.group[:has_names] == group[:has_names]]
            grid = lay_grid(Extent.around(extents), hz, options)
        if len(own) == len(blocks):
            asset = options.asset or (group[0] if has_names else self.asset)
        else:
            asset = "-".join(filter(None, (options.asset if has_names else self.asset, *group)))
        pulses, extents = (one.pulses(columns) for one in own), [one.extent for one in own]
        unit, by_clock = columns.units["q"], "time_s" not in columns.units
        return self._windows(pulses, extents, grid, unit, asset=asset, by_clock=by_clock)
