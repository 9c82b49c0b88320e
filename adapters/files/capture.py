"""Captures: the pulses of one measurement, which seldom state their start or their frequency."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, time
from typing import Any

import numpy as np

from adapters.errors import InputError
from adapters.files.asset_names import DATE_IN_NAME
from adapters.files.options import ReadOptions
from adapters.files.recording import Recording
from adapters.files.windows import Extent, Floats, Grid, Pulses, cut
from adapters.messages import OPERATING_KEYS, Acquisition
from adapters.quantities.timestamps import NS_PER_S, format_time, parse_time
from adapters.quantities.units import Unit
from adapters.quantities.zones import in_zone

ASSUMED_FREQUENCY_HZ = 50.0
FREQUENCY_DOUBT = f"the frequency is assumed to be {ASSUMED_FREQUENCY_HZ:g} Hz; give --frequency"

# Over three years: times as large as this count from 1970, and not from a capture's start.
ABSOLUTE_FROM_S = 1e8

_MAINS_HZ = (50.0, 60.0)
_PULSES_FOR_FREQUENCY = 5000
_PULSES_FOR_ANY_FREQUENCY = 30


def start_of(stem: str, options: ReadOptions, note: Callable[[str], object] = str) -> str:
    """When a capture began, in ISO 8601: as given, or at the date in its name, or in 1970."""
    zone = options.time_zone or "UTC"
    if options.start is not None:
        return in_zone(options.start, zone)
    for found in DATE_IN_NAME.finditer(stem):
        year, _, month, day, hour, _, minute, second = found.groups("00")
        start = in_zone(f"{year}-{month}-{day}T{hour}:{minute}:{second}", zone)
        with suppress(InputError):
            in_utc = format_time(parse_time(start))
            note(f"the start, {in_utc}, is taken from the name; --start changes it")
            return start
    note("the start is not known, so times count from 1970; give --start")
    return format_time(0)


class Capture(Recording):
    """Each format finds its pulses, and this makes acquisitions of them."""

    def _acquisition(self, unit: Unit, **fields: Any) -> Acquisition:
        """The options override the conditions in `fields`."""
        fields |= {"q_unit": unit.base, "decibel_unit": unit.decibel_unit}
        fields |= self.options.conditions()
        return Acquisition(**fields)

    def _start_ns(self) -> int:
        return parse_time(start_of(self.stem, self.options, self._note))

    def _origin_ns(self, grid: Grid, by_clock: bool) -> int:
        """The time of the first window. A start that is given moves absolute times too.

        Times `by_clock` count from midnight, unless the start has a time of day of its own.
        """
        from_zero_ns = round(grid.origin_s * 1e6) * 1000
        if grid.origin_s >= ABSOLUTE_FROM_S:
            return self._start_ns() if self.options.start else from_zero_ns
        start = datetime.fromisoformat(start_of(self.stem, self.options).strip().upper())
        is_moved = not by_clock or start.time() == time()
        return self._start_ns() + max(0, from_zero_ns) * is_moved

    def _windows(
        self,
        blocks: Iterable[Pulses],
        extents: Sequence[Extent],
        grid: Grid,
        unit: Unit,
        *,
        asset: str | None = None,
        by_clock: bool = False,
        measured: Callable[[float, float], dict[str, float]] | None = None,
    ) -> Iterator[Acquisition]:
        """Every window. A quiet one has no rows to give its conditions, so the last known stand.

        `measured` gives the conditions between two times, where the pulses do not carry them.
        """
        origin_ns, conditions = self._origin_ns(grid, by_clock), {"frequency_hz": grid.frequency_hz}
        for index, pulses in enumerate(cut(blocks, extents, grid)):
            start_s = grid.origin_s + index * grid.window_s
            duration_s = grid.window_s if index < grid.windows - 1 else grid.last_duration_s
            for name in pulses.keys() & ("frequency_hz", *OPERATING_KEYS):
                if len(known := (values := pulses.pop(name))[~np.isnan(values)]):
                    conditions[name] = float(np.median(known))
            conditions |= measured(start_s, start_s + duration_s) if measured else {}
            time_s = pulses.pop("time_s")
            if "phase_deg" not in pulses:
                zero_s = grid.origin_s * (grid.origin_s >= ABSOLUTE_FROM_S)
                pulses["phase_deg"] = (time_s - zero_s) * grid.frequency_hz % 1 * 360
            yield self._acquisition(
                unit,
                asset=asset or self.asset,
                time_ns=origin_ns + index * round(grid.window_s * NS_PER_S),
                duration_s=duration_s,
                offset_s=time_s - start_s if grid.is_timed else None,
                **pulses,
                **conditions,
            )

    def _frequency_hz(self, pulses: Pulses) -> float:
        """As given, or as the pulses state it, or as their times and phases show it, or assumed."""
        first = {name: values[:_PULSES_FOR_FREQUENCY] for name, values in pulses.items()}
        if self.options.frequency_hz or len(first.get("frequency_hz", ())):
            return self.options.frequency_hz or float(np.median(first["frequency_hz"]))
        if "phase_deg" not in pulses:
            raise InputError(
                "there are no phases; name their column with --phase-column, or, only if the times "
                "count from a rising zero crossing of a steady voltage, give its --frequency"
            )
        order = np.argsort(first["time_s"], kind="stable")
        frequency_hz = _shown_frequency(first["time_s"][order], first["phase_deg"][order] / 360)
        if frequency_hz is None:
            self._note(FREQUENCY_DOUBT)
        elif frequency_hz not in _MAINS_HZ:
            self._note(f"times and phases show {frequency_hz:g} Hz; --frequency changes it")
        return frequency_hz or ASSUMED_FREQUENCY_HZ


def _shown_frequency(time_s: Floats, turns: Floats) -> float | None:
    """The frequency that carries each pulse's phase on to that of a later pulse."""
    gaps_s = np.diff(time_s)
    if len(gaps_s) < 2 or not (gaps_s > 0).any():
        return None
    # Between close pulses the phase has not gone round, so its speed gives the frequency.
    close = (gaps_s > 0) & (gaps_s <= np.median(gaps_s[gaps_s > 0]))
    speed_hz = np.median(np.diff(turns)[close] % 1 / gaps_s[close])
    # A few pulses agree with some frequency by chance.
    others_hz = [float(f"{speed_hz:.3g}")] if len(time_s) >= _PULSES_FOR_ANY_FREQUENCY else []
    for frequency_hz in (*_MAINS_HZ, *others_hz):
        if frequency_hz > 0 and _keeps_phase(time_s, turns, frequency_hz):
            return frequency_hz
    return None


def _keeps_phase(time_s: Floats, turns: Floats, frequency_hz: float) -> bool:
    """Each pulse is compared with the first that comes over a quarter of a cycle after it."""
    later = np.searchsorted(time_s, time_s + 0.25 / frequency_hz, side="right")
    earlier = np.flatnonzero(later < len(time_s))
    if len(earlier) < 2:
        return False
    later = later[earlier]
    advance = (time_s[later] - time_s[earlier]) * frequency_hz
    miss = np.abs((turns[later] - turns[earlier] - advance + 0.5) % 1 - 0.5)
    # Mains drifts by a few parts in a thousand, and phases may be rounded to a few degrees.
    return bool(np.mean(miss < np.minimum(0.01 + 0.004 * advance, 0.05)) >= 0.8)
