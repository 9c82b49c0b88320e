"""What turns the windows of a continuous capture into acquisitions: name, clock and frequency."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any, cast

import numpy as np

from adapters.errors import InputError
from adapters.files.asset_names import DATE_IN_NAME
from adapters.files.options import ReadOptions
from adapters.files.windows import Extent, Floats, Grid, Pulses, cut
from adapters.messages import CONDITION_KEYS, OPERATING_KEYS, Acquisition, MagnitudeUnit
from adapters.quantities.timestamps import NS_PER_S, format_time, parse_time
from adapters.quantities.units import Unit
from adapters.quantities.zones import in_zone
from adapters.streams import naming

ASSUMED_FREQUENCY_HZ = 50.0
FREQUENCY_DOUBT = f"the frequency is assumed to be {ASSUMED_FREQUENCY_HZ:g} Hz; give --frequency"

# Over three years: times as large as this count from 1970, and not from a capture's start.
ABSOLUTE_FROM_S = 1e8

_MAINS_HZ = (50.0, 60.0)
_PULSES_FOR_FREQUENCY = 5000
_PULSES_FOR_ANY_FREQUENCY = 30


@dataclass(frozen=True)
class Capture:
    """`origin_ns` is the time of the grid's origin."""

    asset: str
    origin_ns: int
    frequency_hz: float
    q_unit: Unit
    grid: Grid
    options: ReadOptions

    def acquisitions(
        self, blocks: Iterable[Pulses], extents: Sequence[Extent], place: object
    ) -> Iterator[Acquisition]:
        """Every window. A quiet one has no rows to give its conditions, so the last known stand."""
        conditions: dict[str, float] = {}
        for index, pulses in cut(blocks, extents, self.grid, range(self.grid.count)):
            for name in pulses.keys() & ("frequency_hz", *OPERATING_KEYS):
                if len(known := pulses[name][~np.isnan(pulses[name])]):
                    conditions[name] = float(np.median(known))
            with naming(place):
                yield self.acquisition(index, pulses, **conditions)

    def acquisition(self, index: int, pulses: Pulses, **measured: float | None) -> Acquisition:
        """A window as an acquisition. The options override the `measured` conditions."""
        given = {name: getattr(self.options, name) for name in CONDITION_KEYS}
        conditions: dict[str, Any] = measured | {k: v for k, v in given.items() if v is not None}
        conditions["frequency_hz"] = conditions.get("frequency_hz") or self.frequency_hz
        time_s = pulses["time_s"]
        phase_deg = pulses.get("phase_deg")
        if phase_deg is None:
            zero_s = self.grid.origin_s if self.grid.origin_s >= ABSOLUTE_FROM_S else 0
            phase_deg = (time_s - zero_s) * self.frequency_hz % 1 * 360
        return Acquisition(
            asset=self.asset,
            time_ns=self.origin_ns + index * round(self.grid.window_s * NS_PER_S),
            duration_s=self.grid.duration_s(index),
            q=pulses["q"],
            q_unit=cast(MagnitudeUnit, self.q_unit.base),
            decibel_unit=self.q_unit.decibel_unit,
            phase_deg=phase_deg,
            v_kv=pulses.get("v_kv"),
            weights=pulses.get("weights"),
            offset_s=time_s - self.grid.start_s(index) if self.grid.is_timed else None,
            **conditions,
        )


def given_conditions(options: ReadOptions) -> dict[str, Any]:
    """The conditions that the options give to a recording that states none."""
    return {"voltage_rms_kv": options.voltage_rms_kv, "temperature_c": options.temperature_c}


def start_ns(stem: str, options: ReadOptions) -> int:
    """When a capture began: as given, or at the date in its file's name, or in 1970."""
    return parse_time(_start(stem, options))


def _start(stem: str, options: ReadOptions) -> str:
    zone = options.time_zone or "UTC"
    if options.start is not None:
        return in_zone(options.start, zone)
    for found in DATE_IN_NAME.finditer(stem):
        year, _, month, day, hour, _, minute, second = found.groups("00")
        text = in_zone(f"{year}-{month}-{day}T{hour}:{minute}:{second}", zone)
        with suppress(InputError):
            parse_time(text)
            return text
    return format_time(0)


def origin_ns(stem: str, grid: Grid, options: ReadOptions, *, by_clock: bool = False) -> int:
    """The time of the first window. A start that is given moves absolute times too.

    Times `by_clock` count from midnight, unless the start has a time of day of its own.
    """
    if by_clock and datetime.fromisoformat(_start(stem, options).strip().upper()).time() != time():
        return start_ns(stem, options)
    from_zero_ns = round(grid.origin_s * 1e6) * 1000
    if grid.origin_s >= ABSOLUTE_FROM_S:
        return from_zero_ns if options.start is None else start_ns(stem, options)
    return start_ns(stem, options) + max(0, from_zero_ns)


def start_doubts(stem: str, options: ReadOptions) -> list[str]:
    """What to say about a capture whose times count from its start."""
    if options.start is not None:
        return []
    if time_ns := start_ns(stem, options):
        return [f"the start, {format_time(time_ns)}, is taken from the name; --start changes it"]
    return ["the start is not known, so times count from 1970; give --start"]


def find_frequency(pulses: Pulses, options: ReadOptions, doubts: list[str]) -> float:
    """The frequency as given, or as the pulses' times and phases show it, or else assumed."""
    if options.frequency_hz is not None:
        return options.frequency_hz
    if "phase_deg" not in pulses:
        raise InputError(
            "there are no phases; name their column with --phase-column, or, only if the times "
            "count from a rising zero crossing of a steady voltage, give its --frequency"
        )
    order = np.argsort(pulses["time_s"][:_PULSES_FOR_FREQUENCY], kind="stable")
    frequency_hz = _shown_frequency(pulses["time_s"][order], pulses["phase_deg"][order] / 360)
    if frequency_hz is None:
        doubts.append(FREQUENCY_DOUBT)
    elif frequency_hz not in _MAINS_HZ:
        doubts.append(f"times and phases show {frequency_hz:g} Hz; --frequency changes it")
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
