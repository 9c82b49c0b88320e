"""OMICRON MPD export sets, memory-mapped.

The layout follows OMICRON's note on exports for third parties. Little-endian is an inference.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.files.capture import ABSOLUTE_FROM_S, Capture
from adapters.files.omicron_voltage import (
    EXPORT_AGAIN,
    SAMPLE_PERIOD_S,
    FourierBlocks,
    Samples,
    mapped,
)
from adapters.files.recording import ColumnUse
from adapters.files.windows import Extent, Floats, Pulses, lay_grid
from adapters.messages import Acquisition
from adapters.quantities.units import parse_unit
from adapters.streams import Progress

BLOCK_PULSES = 65_536

_RECORD = np.dtype([("q", "<f4"), ("time_s", "<f8")])
# No discharge is this large in coulombs, and any sensor's signal is in volts.
_LARGEST_COULOMBS = 1e-4
_VOLTAGE_OVERRUN_S = 0.75


class OmicronSet(Capture):
    """Pulses in `.PD` or `.Q`, phases in `.PH`, voltage in `.AC` or `.V`, crossings in `.TM`."""

    @np.errstate(invalid="ignore", over="ignore")
    def _read(self, progress: Progress) -> Iterator[Acquisition]:
        options, files = self.options, {path.suffix.upper(): path for path in self.paths}
        if (path := files.get(".PD") or files.get(".Q")) is None:
            raise InputError(f"the set lacks its pulses; put {self.stem}.PD in the same folder")
        phases, unit = files.get(".PH"), parse_unit("magnitude", options.q_unit or "C")
        extents = _checked_extents(path, phases, in_coulombs=options.q_unit is None)
        extent = Extent.around(extents)
        if options.q_unit is None:
            self._note("the magnitudes are taken as coulombs; for volts, give --q-unit V")
        voltage, from_s, until_s = self._voltage(files, extent.last_s)
        crossings_s = _crossings_s(files.get(".TM"), -np.inf if phases else extent.last_s)
        if not phases:
            has_blocks = isinstance(voltage, FourierBlocks)
            source = ".TM" if len(crossings_s) else ".AC" if has_blocks else "time"
            self._note(f"the set has no .PH file, so the phases come from {source}")
        uses = {path.suffix.upper(): ("magnitude and time", f"{unit.symbol}, s")}
        uses |= {".PH": ("phase", "cycles"), ".TM": ("zero crossings", "s")}
        if voltage:
            uses[".V" if isinstance(voltage, Samples) else ".AC"] = ("voltage", voltage.unit.symbol)
        columns = (ColumnUse(one.suffix, *uses.get(tag, ())) for tag, one in files.items())
        self._describe("OMICRON MPD export", columns)

        @np.errstate(invalid="ignore", over="ignore")
        def block(number: int) -> Pulses:
            part = slice(number * BLOCK_PULSES, (number + 1) * BLOCK_PULSES)
            records = mapped(path, _RECORD)[part]
            time_s, q = (records[name].astype(np.float64) for name in ("time_s", "q"))
            pulses = {"time_s": time_s, "q": unit.to_base(q)}
            if phases:
                pulses["phase_deg"] = mapped(phases, "<f8")[part] * 360
            elif len(crossings_s):
                pulses["phase_deg"] = _phase_between(crossings_s, time_s)
            elif isinstance(voltage, FourierBlocks):
                pulses["phase_deg"] = voltage.phase_deg(time_s)
            progress(self.size_bytes // (len(extents) + 1))
            return pulses | {"v_kv": voltage.at(time_s)} if voltage else pulses

        if isinstance(voltage, FourierBlocks):
            frequency_hz = float(np.median(voltage.frequency_hz))
        elif len(crossings_s):
            frequency_hz = round(1 / float(np.median(np.diff(crossings_s[:BLOCK_PULSES]))), 6)
        else:
            frequency_hz = 0
        frequency_hz = options.frequency_hz or frequency_hz or self._frequency_hz(block(0))
        grid = lay_grid(_measured(extent, from_s, until_s, options.window_s), frequency_hz, options)
        blocks, measured = map(block, range(len(extents))), voltage.conditions if voltage else None
        return self._windows(blocks, extents, grid, unit, measured=measured)

    def _voltage(
        self, files: dict[str, Path], last_pulse_s: float
    ) -> tuple[FourierBlocks | Samples | None, float, float]:
        """The voltage, and the times between which it shows that the measurement ran."""
        v_unit = self.options.v_unit
        if path := files.get(".AC"):
            voltage = FourierBlocks(path, parse_unit("voltage", v_unit or "V"))
            if len(starts_s := voltage.recorded_s) > 1:
                _check_covers(path, starts_s[-1] + 3 * np.diff(starts_s).max(), last_pulse_s)
            elif last_pulse_s > 1:
                self._note(f"{path.name} may be truncated: it has {len(starts_s)} of its blocks")
            if len(voltage.start_s):
                return voltage, max(0, float(starts_s[0])), float(starts_s[-1])
        if path := files.get(".V"):
            until_s = (len(mapped(path, "<f4")) - 1) * SAMPLE_PERIOD_S
            _check_covers(path, until_s + 2 * SAMPLE_PERIOD_S, last_pulse_s)
            if v_unit and until_s > 0:
                return Samples(path, parse_unit("voltage", v_unit)), 0, until_s
            self._note(f"{path.name} does not state its unit and is not used; give --v-unit")
        elif self.options.voltage_rms_kv is None:
            self._note("the set holds no voltage; for energy, give --voltage-rms-kv")
        return None, 0, -np.inf


def _crossings_s(path: Path | None, needed_until_s: float) -> Floats:
    """The times of the rising zero crossings: at least two, or none."""
    if path is None or len(crossings_s := mapped(path, "<f8")) < 2:
        return np.empty(0)
    if not (crossings_s[1:] > crossings_s[:-1]).all():
        raise InputError(f"{path.name} does not hold rising times; {EXPORT_AGAIN}")
    _check_covers(path, 3 * crossings_s[-1] - 2 * crossings_s[-2], needed_until_s)
    return crossings_s


def _phase_between(crossings_s: Floats, time_s: Floats) -> Floats:
    before = (np.searchsorted(crossings_s, time_s, side="right") - 1).clip(0, len(crossings_s) - 2)
    period_s = crossings_s[before + 1] - crossings_s[before]
    return np.asarray((time_s - crossings_s[before]) / period_s % 1 * 360)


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
            f"{phases.name} has {len(turns):,} phases; {EXPORT_AGAIN}"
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
                    f"the {what}; {EXPORT_AGAIN}"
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
            f"at {last_pulse_s:g} s; {EXPORT_AGAIN}"
        )
