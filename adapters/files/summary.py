"""What a recording holds, added up over its messages."""

from dataclasses import dataclass, field

import numpy as np

from adapters.messages import (
    MAGNITUDE_KEYS,
    READING_KEYS,
    READING_NUMBERS,
    SIZE_KEYS,
    Acquisition,
    Conditions,
    Event,
    Message,
    PulseArray,
    Reading,
    ReadingTable,
)
from adapters.quantities.timestamps import NS_PER_S


@dataclass
class Summary:
    """`assets` gives the time of each one's latest measurement. `ranges` holds the least and the
    greatest value of each quantity, under its key in a message.
    """

    assets: dict[str, int] = field(default_factory=dict)
    start_ns: int | None = None
    end_ns: int | None = None
    acquisitions: int = 0
    quiet_acquisitions: int = 0
    readings: int = 0
    invalid_readings: int = 0
    conditions: int = 0
    out_of_order: int = 0
    events: int = 0
    pulses: float = 0
    simulated: bool = False
    reading_units: set[str] = field(default_factory=set)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)

    def add(self, message: Message | ReadingTable) -> None:
        """Take in the next message or table."""
        self.assets.setdefault(message.asset, -1)
        match message:
            case ReadingTable():
                self._add_table(message)
                return
            case Acquisition():
                self._add_acquisition(message)
            case Reading():
                self._add_reading(message)
            case Conditions():
                self.conditions += 1
            case Event():
                self.events += 1
        if getattr(message, "valid", True):
            for key in (*READING_NUMBERS, "phase_deg", "v_kv"):
                self._widen(key, getattr(message, key, None))
        duration_ns = round((getattr(message, "duration_s", 0) or 0) * NS_PER_S)
        self._reach(message.time_ns, message.time_ns + duration_ns)

    def _reach(self, start_ns: int, end_ns: int) -> None:
        self.start_ns = start_ns if self.start_ns is None else min(self.start_ns, start_ns)
        self.end_ns = max(self.end_ns or 0, end_ns)

    def _add_table(self, table: ReadingTable) -> None:
        """A log's rows may come in any order, so only those that repeat a time are out of order."""
        is_reading = table.reports(*READING_KEYS)
        times_ns = np.sort(table.time_ns[is_reading])
        self.assets[table.asset] = int(times_ns.max(initial=self.assets[table.asset]))
        self.out_of_order += int((np.diff(times_ns) == 0).sum())
        self.readings += len(times_ns)
        self.conditions += len(table) - len(times_ns)
        self.invalid_readings += int((is_reading & ~table.valid).sum())
        self.simulated |= table.simulated
        if table.reports(*SIZE_KEYS).any():
            self.reading_units.add(table.q_unit)
        for key, values in table.values.items():
            self._widen(key, values[table.valid & ~np.isnan(values)])
        durations_ns = np.nan_to_num(table.values.get("duration_s", 0)) * NS_PER_S
        ends_ns = table.time_ns + np.round(durations_ns).astype(np.int64)
        self._reach(int(table.time_ns.min()), int(ends_ns.max()))

    def _add_measurement(self, message: Acquisition | Reading) -> None:
        latest_ns = self.assets[message.asset]
        self.assets[message.asset] = max(latest_ns, message.time_ns)
        self.out_of_order += message.time_ns <= latest_ns
        self.simulated |= message.simulated

    def _add_reading(self, reading: Reading) -> None:
        self._add_measurement(reading)
        self.readings += 1
        self.invalid_readings += not reading.valid
        if any(getattr(reading, key) is not None for key in SIZE_KEYS):
            self.reading_units.add(reading.q_unit)

    def _add_acquisition(self, acquisition: Acquisition) -> None:
        self._add_measurement(acquisition)
        self.acquisitions += 1
        self.quiet_acquisitions += not len(acquisition.q)
        weights = acquisition.weights
        self.pulses += len(acquisition.q) if weights is None else weights.sum(dtype=float).item()
        self._widen(MAGNITUDE_KEYS[acquisition.q_unit], acquisition.q)

    def _widen(self, key: str, values: PulseArray | float | None) -> None:
        if isinstance(values, float):
            low = high = values
        elif isinstance(values, np.ndarray) and len(values):
            low, high = float(values.min()), float(values.max())
        else:
            return
        least, most = self.ranges.get(key, (low, high))
        self.ranges[key] = min(least, low), max(most, high)
