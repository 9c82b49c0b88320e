"""OMICRON MPD export sets, memory-mapped.

The layout follows OMICRON's note on exports for third parties. Little-endian is an inference.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, starmap
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.files.capture import ABSOLUTE_FROM_S, Capture, find_frequency, origin_ns, start_doubts
from adapters.files.omicron_voltage import SAMPLE_PERIOD_S, FourierBlocks, Samples, mapped
from adapters.files.recording import PIECE_BYTES, ColumnUse, Description, Piece, Recording
from adapters.files.windows import Extent, Floats, Pulses, cut, lay_grid
from adapters.messages import Message
from adapters.quantities.units import Unit, parse_unit
from adapters.streams import Progress, naming

MEMBER = re.compile(r"(?P<stem>.+)\.(?P<tag>PD|Q|PH|AC|V|TM)", re.IGNORECASE)

BLOCK_PULSES = 65_536

_RECORD = np.dtype([("q", "<f4"), ("time_s", "<f8")])
# No discharge is this large in coulombs, and any sensor's signal is in volts.
_LARGEST_COULOMBS = 1e-4
_VOLTAGE_OVERRUN_S = 0.75
_EXPORT_AGAIN = "export or copy the set again"


@dataclass(frozen=True)
class _Windows:
    """Some windows of a set, with the blocks of records that reach into them."""

    path: Path
    phases: Path | None
    crossings: Path | None
    voltage: FourierBlocks | Samples | None
    capture: Capture
    blocks: dict[int, Extent]
    windows: range
    size_bytes: int

    def messages(self) -> Iterator[Message]:
        with naming(self.path), np.errstate(invalid="ignore", over="ignore"):
            blocks = map(self._block, self.blocks)
            windows = cut(blocks, [*self.blocks.values()], self.capture.grid, self.windows)
            yield from starmap(self._acquisition, windows)

    def _acquisition(self, index: int, pulses: Pulses) -> Message:
        grid = self.capture.grid
        start_s, time_s = grid.start_s(index), pulses["time_s"]
        end_s, conditions = start_s + grid.duration_s(index), {}
        if self.crossings and not self.phases:
            pulses["phase_deg"] = _phase_between(mapped(self.crossings, "<f8"), time_s)
        if self.voltage:
            voltage = self.voltage.between(start_s, end_s)
            pulses["v_kv"] = voltage.at(time_s)
            conditions = voltage.conditions(start_s, end_s)
            if "phase_deg" not in pulses and isinstance(voltage, FourierBlocks):
                pulses["phase_deg"] = voltage.phase_deg(time_s)
        return self.capture.acquisition(index, pulses, **conditions)

    def _block(self, number: int) -> Pulses:
        return _pulses(self.path, self.phases, self.capture.q_unit, number)


def _pulses(path: Path, phases: Path | None, q_unit: Unit, block: int) -> Pulses:
    part = slice(block * BLOCK_PULSES, (block + 1) * BLOCK_PULSES)
    records = mapped(path, _RECORD)[part]
    pulses = {
        "time_s": records["time_s"].astype(np.float64),
        "q": q_unit.to_base(records["q"].astype(np.float64)),
    }
    if phases:
        pulses["phase_deg"] = mapped(phases, "<f8")[part] * 360
    return pulses


def _phase_between(crossings_s: Floats, time_s: Floats) -> Floats:
    before = (np.searchsorted(crossings_s, time_s, side="right") - 1).clip(0, len(crossings_s) - 2)
    period_s = crossings_s[before + 1] - crossings_s[before]
    return np.asarray((time_s - crossings_s[before]) / period_s % 1 * 360)


@dataclass(frozen=True)
class OmicronSet(Recording):
    """Pulses in `.PD` or `.Q`, phases in `.PH`, voltage in `.AC` or `.V`, crossings in `.TM`."""

    is_capture = True

    def describe(self) -> Description:
        return self._understood[1]

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        for piece in self.pieces():
            yield from piece.messages()
            if progress:
                progress(piece.size_bytes)

    def pieces(self, size_bytes: int = PIECE_BYTES) -> Iterator[Piece]:
        whole, description = self._understood
        self._log(description.doubts)
        grid = whole.capture.grid
        counts, firsts_s, lasts_s = np.array([*whole.blocks.values()]).T
        firsts, lasts = grid.window_of(firsts_s), grid.window_of(lasts_s)
        blocks_in_piece = max(1, round(size_bytes / self.size_bytes * len(counts)))
        starts = sorted({0, *firsts[blocks_in_piece::blocks_in_piece].tolist()})
        for number, (start, stop) in enumerate(pairwise([*starts, grid.count])):
            reaching = np.flatnonzero((firsts < stop) & (lasts >= start)).tolist() or [0]
            done, done_after = (self.size_bytes * n // len(starts) for n in (number, number + 1))
            span_s = grid.start_s(start), grid.start_s(stop - 1) + grid.duration_s(stop - 1)
            yield replace(
                whole,
                voltage=whole.voltage and whole.voltage.between(*span_s),
                blocks={block: whole.blocks[block] for block in reaching},
                windows=range(start, stop),
                size_bytes=done_after - done,
            )

    def _member(self, *suffixes: str) -> Path | None:
        found = {path.suffix.upper(): path.absolute() for path in self.paths}
        return next((found[suffix] for suffix in suffixes if suffix in found), None)

    @cached_property
    def _understood(self) -> tuple[_Windows, Description]:
        with naming(self.path), np.errstate(invalid="ignore", over="ignore"):
            return self._survey()

    def _survey(self) -> tuple[_Windows, Description]:
        options, doubts = self.options, start_doubts(self.stem, self.options)
        if (path := self._member(".PD", ".Q")) is None:
            raise InputError(f"the set lacks its pulses; put {self.stem}.PD in the same folder")
        phases, q_unit = self._member(".PH"), parse_unit("magnitude", options.q_unit or "C")
        extents = _checked_extents(path, phases, in_coulombs=options.q_unit is None)
        extent = Extent.around(extents)
        if options.q_unit is None:
            doubts.append("the magnitudes are taken as coulombs; for volts, give --q-unit V")
        voltage, from_s, until_s = self._voltage(extent.last_s, doubts)
        crossings = self._crossings(None if phases else extent.last_s)
        if not phases:
            source = ".TM" if crossings else ".AC" if isinstance(voltage, FourierBlocks) else "time"
            doubts.append(f"the set has no .PH file, so the phases come from {source}")
        frequency_hz = (
            options.frequency_hz
            or _recorded_frequency(voltage, crossings)
            or find_frequency(_pulses(path, phases, q_unit, 0), options, doubts)
        )
        grid = lay_grid(_measured(extent, from_s, until_s, options.window_s), frequency_hz, options)
        origin = origin_ns(self.stem, grid, options)
        capture = Capture(self.asset, origin, frequency_hz, q_unit, grid, options)
        blocks, windows = dict(enumerate(extents)), range(grid.count)
        whole = _Windows(
            path, phases, crossings, voltage, capture, blocks, windows, self.size_bytes
        )
        uses = {path: ("magnitude and time", f"{q_unit.symbol}, s"), phases: ("phase", "cycles")}
        uses[crossings] = ("zero crossings", "s")
        if voltage:
            uses[voltage.path] = ("voltage", voltage.unit.symbol)
        columns = [
            ColumnUse(member.suffix, *uses.get(member.absolute(), (None, None)))
            for member in self.paths
        ]
        return whole, Description("OMICRON MPD export", columns, doubts)

    def _voltage(
        self, last_pulse_s: float, doubts: list[str]
    ) -> tuple[FourierBlocks | Samples | None, float, float]:
        """The voltage, and the times between which it shows that the measurement ran."""
        v_unit = self.options.v_unit
        if path := self._member(".AC"):
            voltage, starts_s = FourierBlocks.index(path, parse_unit("voltage", v_unit or "V"))
            if len(starts_s) > 1:
                _check_covers(path, starts_s[-1] + 3 * np.diff(starts_s).max(), last_pulse_s)
            elif last_pulse_s > 1:
                doubts.append(f"{path.name} may be truncated: it has {len(starts_s)} of its blocks")
            if len(voltage.blocks):
                return voltage, max(0, float(starts_s[0])), float(starts_s[-1])
        if path := self._member(".V"):
            until_s = (len(mapped(path, "<f4")) - 1) * SAMPLE_PERIOD_S
            _check_covers(path, until_s + 2 * SAMPLE_PERIOD_S, last_pulse_s)
            if v_unit and until_s > 0:
                return Samples(path, parse_unit("voltage", v_unit)), 0, until_s
            doubts.append(f"{path.name} does not state its unit and is not used; give --v-unit")
        elif self.options.voltage_rms_kv is None:
            doubts.append("the set holds no voltage; for energy, give --voltage-rms-kv")
        return None, 0, -np.inf

    def _crossings(self, needed_until_s: float | None) -> Path | None:
        path = self._member(".TM")
        if path is None or len(crossings_s := mapped(path, "<f8")) < 2:
            return None
        if not (crossings_s[1:] > crossings_s[:-1]).all():
            raise InputError(f"{path.name} does not hold rising times; {_EXPORT_AGAIN}")
        if needed_until_s is not None:
            _check_covers(path, 3 * crossings_s[-1] - 2 * crossings_s[-2], needed_until_s)
        return path


def _measured(pulses: Extent, from_s: float, until_s: float, window_s: float) -> Extent:
    """Silence is real wherever the voltage was recorded, but its last moments make no window."""
    if until_s > window_s and until_s % window_s < _VOLTAGE_OVERRUN_S:
        until_s -= until_s % window_s + SAMPLE_PERIOD_S
    elif until_s - pulses.last_s < _VOLTAGE_OVERRUN_S:
        until_s = pulses.last_s
    return Extent(pulses.pulses, min(from_s, pulses.first_s), max(pulses.last_s, until_s))


def _checked_extents(path: Path, phases: Path | None, *, in_coulombs: bool) -> list[Extent]:
    records = mapped(path, _RECORD)
    turns = mapped(phases, "<f8") if phases else np.empty(0)
    if phases and len(turns) != len(records):
        raise InputError(
            f"the set is truncated or mismatched: {path.name} has {len(records):,} pulses and "
            f"{phases.name} has {len(turns):,} phases; {_EXPORT_AGAIN}"
        )
    extents = []
    for start in range(0, len(records), BLOCK_PULSES):
        part = slice(start, start + BLOCK_PULSES)
        time_s, size = records["time_s"][part].copy(), np.abs(records["q"][part])
        for valid, what in (
            ((time_s >= 0) & (time_s < ABSOLUTE_FROM_S), f"time in {path.name} is impossible"),
            (size < np.inf, f"magnitude in {path.name} is not a number"),
            (np.abs(turns[part] - 0.5) < 0.51, "phase in the .PH file is outside 0 to 1"),
        ):
            if not valid.all():
                raise InputError(
                    f"the set is damaged or mismatched: at pulse {start + valid.argmin() + 1:,} "
                    f"the {what}; {_EXPORT_AGAIN}"
                )
        if in_coulombs and size.max() > _LARGEST_COULOMBS:
            raise InputError(
                f"a magnitude of {size.max():.3g} is too large for coulombs; "
                "if the instrument measured volts, give --q-unit V"
            )
        extents.append(Extent.of(time_s))
    return extents or [Extent()]


def _check_covers(path: Path, until_s: float, last_pulse_s: float) -> None:
    if last_pulse_s > until_s:
        raise InputError(
            f"the set is truncated or mismatched: {path.name} ends before the last pulse, "
            f"at {last_pulse_s:g} s; {_EXPORT_AGAIN}"
        )


def _recorded_frequency(voltage: FourierBlocks | Samples | None, crossings: Path | None) -> float:
    """The median frequency that the voltage or its crossings show, or 0."""
    if isinstance(voltage, FourierBlocks):
        return float(np.median(voltage.blocks[:, 1]))
    if crossings:
        return round(1 / float(np.median(np.diff(mapped(crossings, "<f8")[:BLOCK_PULSES]))), 6)
    return 0
