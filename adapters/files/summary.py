"""What a recording holds, added up over its messages."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from adapters.files.recording import Batch
from adapters.limits import PLAUSIBLE
from adapters.messages import (
    CELL_KEYS,
    MAGNITUDE_KEYS,
    READING_KEYS,
    SIZE_KEYS,
    Acquisition,
    ReadingTable,
)
from adapters.quantities.timestamps import LATEST_NS, NS_PER_S


@dataclass
class Summary:
    """`assets` gives the time of each one's latest measurement. `counts` has the messages by
    their type's name. `ranges` holds the least and the greatest value under each key of a message.
    """

    assets: dict[str, int] = field(default_factory=dict)
    start_ns: int = LATEST_NS
    end_ns: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    quiet: int = 0
    invalid: int = 0
    out_of_order: int = 0
    pulses: float = 0
    simulated: bool = False
    reading_units: set[str] = field(default_factory=set)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)

    def add(self, batch: Batch) -> None:
        """Take in the next message or table."""
        self.assets.setdefault(batch.asset, -1)
        self.simulated |= getattr(batch, "simulated", False)
        if isinstance(batch, ReadingTable):
            self._add_table(batch)
            return
        values = {key: one for key in PLAUSIBLE if (one := getattr(batch, key, None)) is not None}
        self.counts[type(batch).__name__] += 1
        self._reach(batch.time_ns, batch.time_ns + round(values.get("duration_s", 0) * NS_PER_S))
        if hasattr(batch, "q_unit"):
            self.out_of_order += batch.time_ns <= self.assets[batch.asset]
            self.assets[batch.asset] = max(self.assets[batch.asset], batch.time_ns)
            self.reading_units.update(batch.q_unit for _ in values.keys() & SIZE_KEYS)
        if isinstance(batch, Acquisition):
            self.quiet += not len(batch.q)
            self.pulses += float(values.pop("weights", np.array(len(batch.q))).sum(dtype=float))
            values[MAGNITUDE_KEYS[batch.q_unit]] = batch.q
        if getattr(batch, "valid", True):
            self._widen({key: one for key, one in values.items() if key not in CELL_KEYS})
        else:
            self.invalid += 1

    def _add_table(self, table: ReadingTable) -> None:
        """A log's rows may come in any order, so only those that repeat a time are out of order."""
        is_reading = table.reports(*READING_KEYS)
        times_ns = np.sort(table.time_ns[is_reading], kind="stable")
        self.assets[table.asset] = int(times_ns.max(initial=self.assets[table.asset]))
        self.out_of_order += int((np.diff(times_ns) == 0).sum())
        self.counts.update(Reading=len(times_ns), Conditions=len(table) - len(times_ns))
        self.invalid += int((is_reading & ~table.valid).sum())
        self.reading_units.update(table.q_unit for _ in table.values.keys() & SIZE_KEYS)
        rows = slice(None) if table.valid.all() else table.valid
        self._widen({key: values[rows] for key, values in table.values.items()})
        durations_ns = np.rint(np.nan_to_num(table.values.get("duration_s", 0)) * NS_PER_S)
        self._reach(int(table.time_ns.min()), int((table.time_ns + durations_ns.astype(int)).max()))

    def _reach(self, start_ns: int, end_ns: int) -> None:
        self.start_ns, self.end_ns = min(self.start_ns, start_ns), max(self.end_ns, end_ns)

    def _widen(self, values: dict[str, Any]) -> None:
        for key, low in values.items():
            if isinstance(high := low, np.ndarray):
                low, high = (float(end.reduce(low, initial=np.nan)) for end in (np.fmin, np.fmax))
            if low <= high:
                least, most = self.ranges.get(key, (low, high))
                self.ranges[key] = min(least, low), max(most, high)
