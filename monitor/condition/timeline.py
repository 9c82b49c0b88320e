"""One life of an asset: when it was energised, and which of its blocks can be judged."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from adapters.columns import Table, between, column, size
from adapters.messages import Event
from adapters.quantities.timestamps import NS_PER_H
from adapters.quantities.units import mv_to_decibels
from monitor.condition.series.blocks import OPEN_NS
from monitor.condition.series.sectors import ENOUGH_PULSES
from monitor.config.assets import AssetSettings
from monitor.features.columns import WORDS
from monitor.records.acts import Act
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.trend.growth import longest_delay_h
from prognosis.trend.windows import (
    changed,
    filled,
    held,
    last_where,
    lasted_h,
    longest_before,
    prevailed_h,
    previous,
    window_mean,
)

DAY_H = 26.0
"""Long enough to hold the next daily peak."""
# A longer silence is more likely a clock that was never set than time in service.
LONGEST_GAP_H = 5 * 8766.0
# Holidays make gaps of a week, or of ten intervals, in any history. A longer one is believed up to
# the hours so far for each of at most 100 acquisitions, or if one within a factor of 4 came before.
_HOLIDAY_H, _INTERVALS_IN_A_GAP, _MOST_VOUCHING, _RECURRING_RATIO = 7 * 24.0, 10, 100, 4.0
# Under this share of the usual voltage there is only pick-up.
_PICK_UP = 0.1
# Pulses follow the voltage if their Σ v·q is so many standard deviations from chance.
_LOCKED_SIGMAS = 4.0
# Up to this value, a monitor's reading may be its own noise, and its last digit may never move.
LOW_READING = 20.0
# A held value is frozen once the asset's own repeats make it so unlikely, and after so many hours:
# twice the longest for which a monitor is known to hold one.
_FROZEN_CHANCE, _FROZEN_H = 1e-7, 2.5
STRAY_PULSES = 2
"""No more clear pulses than this in an acquisition are no discharges."""
FOREIGN_SHARE = 0.05
"""Corona or interference is there from this share of the pulses."""
_MISSED_BLOCKS = 3
FULL_VOLTAGE = 0.9
"""Below this share of their usual voltage, discharges may stop."""
LONGER = 3.0
"""A pause is unlike the asset's own once it is so many times as long as any before."""


class Series(NamedTuple):
    """All that is known of an asset, with its events in order."""

    asset: str
    blocks: Table
    settings: AssetSettings
    events: Sequence[Event] = ()
    acts: Sequence[Act] = ()


def origins_ns(first_ns: int, events: Sequence[Event]) -> list[int]:
    """When a watch began."""
    anew = ("replaced", "sensor_changed")
    return sorted([first_ns, *(event.time_ns for event in events if event.event in anew)])


def marks_ns(events: Sequence[Event], acts: Sequence[Act]) -> list[int]:
    """The times from which acquisitions must not share a block with earlier ones."""
    marks = [event.time_ns + (event.event in ("breakdown", "retired")) for event in events]
    marks += [act.time_ns + (act.kind == "dismiss") for act in acts]
    return sorted(marks + [act.until_ns + 1 for act in acts if act.kind == "exclude"])


def hours_to_breakdown(energised_ns: int, breakdown_ns: int) -> float:
    """The hours that an asset, last seen energised at `energised_ns`, aged until it broke down."""
    hours = (breakdown_ns - energised_ns) / NS_PER_H
    return hours if 0 < hours <= LONGEST_GAP_H else 0.0


def lives_of(series: Series) -> list["Timeline"]:
    """An acquisition at the moment of a replacement is the new life's."""
    starts_ns = [0, *(event.time_ns for event in series.events if event.event == "replaced")]
    first_ns = series.blocks["time_ns"][:3]
    if len(first_ns) == 3:
        # The first interval has no history before it, so only the second can put it in doubt.
        first_h, second_h = np.diff(first_ns) / NS_PER_H
        if first_h > max(_HOLIDAY_H, _MOST_VOUCHING * second_h):
            starts_ns.append(int(first_ns[2]))
    spans = pairwise([*sorted(set(starts_ns)), OPEN_NS])
    parts = ((between(series.blocks, start, end - 1), start, end) for start, end in spans)
    return [Timeline(series, *part) for part in parts if size(part[0])]


class Timeline:
    """Columns over the blocks of a life that lasts from `start_ns` to before `end_ns`.

    A block is `on` if it is valid and the asset was energised, and `usable` unless it is frozen
    too. Of the energised `hours` that it adds, `lead_h` came before its first acquisition.
    """

    def __init__(self, series: Series, blocks: Table, start_ns: int, end_ns: int) -> None:
        self.asset, self.settings, self.blocks = series.asset, series.settings, blocks
        self.start_ns, self.end_ns, self.size = start_ns, end_ns, size(blocks)
        self.time_ns: IntArray = blocks["time_ns"]
        self.judged_ns: IntArray = blocks["judged_ns"]
        self.acts, self._columns = series.acts, dict[str, FloatArray]()
        self.events = [each for each in series.events if start_ns < each.time_ns <= end_ns]
        is_first = not any(e.event == "replaced" and e.time_ns <= start_ns for e in series.events)
        self.prior_age_h = series.settings.prior_age_h if is_first else 0.0
        self.began_astray = is_first and start_ns > 0
        self.ending = next((e for e in self.events if e.event in ("breakdown", "retired")), None)
        self.ended: BoolArray = self.time_ns > (self.ending.time_ns if self.ending else OPEN_NS)

        self.excluded = np.zeros(self.size, bool)
        for act in series.acts:
            if act.kind == "exclude":
                self.excluded |= (self.time_ns >= act.time_ns) & (
                    blocks["first_ns"] <= act.until_ns
                )
        self.valid: BoolArray = (blocks["valid"] > 0) & ~self.excluded
        self.pulsed: BoolArray = blocks["pulsed"] > 0
        self.on, self.dead_voltage = self._energised()
        self._count_hours()
        self.frozen = self.stuck(self["repeated"] * (self["peak_activity"] > 0))
        self.usable: BoolArray = self.on & ~self.frozen

    def __getitem__(self, name: str) -> FloatArray:
        if name not in self._columns:
            self._columns[name] = column(self.blocks, name)
        return self._columns[name]

    def so_far(self, values: FloatArray) -> FloatArray:
        """The geometric mean of the values above zero, up to each block."""
        logs = np.log(np.where(values > 0, values, np.nan))
        return np.exp(window_mean(logs, np.ones(self.size), np.zeros(self.size, np.int64)))

    def confirmed(
        self, condition: BoolArray, wait_h: FloatArray | float, among: BoolArray | None = None
    ) -> BoolArray:
        """Where a condition has prevailed for longer than the wait, in the blocks that can tell."""
        among = self.usable if among is None else among
        if not (condition := condition & among).any():
            return condition
        return condition & (self.prevailed_h(condition, among) > wait_h)

    def prevailed_h(self, condition: BoolArray, among: BoolArray) -> FloatArray:
        """For how long a condition has prevailed, in the blocks that can tell."""
        prevailed = np.zeros(self.size)
        prevailed[among] = prevailed_h(condition[among], self.hours[among], self.lead_h[among])
        return prevailed

    def wait_h(self, longest_h: float) -> FloatArray:
        """These hours, or fewer while the watch is short."""
        return np.minimum(longest_delay_h(self.at_h), longest_h)

    def dismissed_ns(self, rule: str) -> list[int]:
        """When a rule's alert was ended by an operator, or by the asset's retirement."""
        times_ns = [act.time_ns for act in self.acts if (act.kind, act.rule) == ("dismiss", rule)]
        times_ns += [event.time_ns for event in self.events if event.event == "retired"]
        return sorted(each for each in times_ns if self.start_ns <= each < self.end_ns)

    def dismissals(self, rule: str) -> IntArray:
        """For each block, how many of those lie before it."""
        return np.searchsorted(self.dismissed_ns(rule), self.time_ns)

    def epochs(self, chosen: BoolArray, rule: str = "") -> Iterator[IntArray]:
        """The chosen blocks, in groups that were measured alike and share a baseline."""
        (rows,) = chosen.nonzero()
        epoch = self.epoch[rows]
        if dismissed_ns := self.dismissed_ns(rule):
            epoch += 2 * np.searchsorted(dismissed_ns, self.time_ns[rows])
        for each in np.bincount(epoch).nonzero()[0]:
            yield rows[epoch == each]

    @cached_property
    def measured_anew(self) -> BoolArray:
        """The blocks from which the sensor or the settings that shape the features are others."""
        sensors_ns = [event.time_ns for event in self.events if event.event == "sensor_changed"]
        anew = changed(np.searchsorted(sensors_ns, self.time_ns, "right"))
        for kind in (self.pulsed, ~self.pulsed):
            anew[np.flatnonzero(kind)[1:]] |= changed(self["measured_with"][kind])[1:]
        return anew

    @cached_property
    def epoch(self) -> IntArray:
        anew = self.measured_anew | changed(self.ended) | (self.doubted_h > 0)
        return np.asarray(2 * anew.cumsum() + self["q_unit"].astype(np.int64))

    def units(self, block: int) -> tuple[str, str | None]:
        """That of the magnitudes, and the monitor's own if it reports decibels."""
        unit, decibels = (
            WORDS[key][int(self.blocks[key][block])] for key in ("q_unit", "decibel_unit")
        )
        return str(unit), decibels

    @cached_property
    def limits(self) -> FloatArray:
        """Those of a warning and of a critical alert, in each block's linear unit, or NaN."""
        table = np.array([self.settings.alerts.limits(unit) for unit in WORDS["decibel_unit"]])
        return np.asarray(table[self["decibel_unit"].astype(int)].T)

    def foreign_share(self, source: str) -> FloatArray:
        """Corona's or interference's share of the pulses that are clear of the noise."""
        count = self[f"{source}_share"] * self["pulses"]
        return count / np.maximum(count + self["clear_pulses"], STRAY_PULSES)

    @cached_property
    def corona(self) -> tuple[BoolArray, BoolArray]:
        """The blocks that show corona, and those that do or in which it may have been missed."""
        seen = self.foreign_share("corona") >= FOREIGN_SHARE
        last = last_where(seen)
        return seen, (last >= 0) & (np.arange(self.size) - last <= _MISSED_BLOCKS)

    @cached_property
    def is_low(self) -> BoolArray:
        """Readings so small and round that they may stay the same for months."""
        shown = self["peak_activity"].copy()
        for code, unit in enumerate(WORDS["decibel_unit"]):
            if unit and (chosen := self["decibel_unit"] == code).any():
                shown[chosen] = np.maximum(mv_to_decibels(shown[chosen], unit), -200)
        return ~self.pulsed & (shown <= LOW_READING) & (np.abs(shown - shown.round(1)) < 1e-6)

    def _energised(self) -> tuple[BoolArray, BoolArray]:
        """Clear discharges prove a voltage, whatever is reported."""
        said = self.valid & (self["energised"] > 0)
        voltage_kv = np.where(self["nominal_voltage"] > 0, np.nan, self["voltage_rms_kv"])
        said &= ~(voltage_kv < _PICK_UP * self.so_far(np.where(said, voltage_kv, np.nan)))
        if (said == self.valid).all():
            return said, np.zeros(self.size, bool)
        activity, pulses = self["activity"], self["clear_pulses"]
        usual = self.so_far(np.where(said, activity, np.nan))
        locked = (np.abs(self["agreement"]) >= _LOCKED_SIGMAS) & (pulses >= ENOUGH_PULSES)
        stands_out = (activity > LOW_READING) | (activity > LONGER * usual) | (self["load_pct"] > 5)
        grown = activity > LONGER * np.fmax(self.so_far(activity), LOW_READING)
        like_usual = np.where(np.isnan(usual), self.pulsed | grown, activity >= usual / 2)
        live = self.valid & ~said & like_usual & np.where(self.pulsed, locked, stands_out)
        # A machine may be energised at no load, but this one has never shown any.
        return said | live, live & (~np.isnan(voltage_kv) | np.isnan(usual) & ~self.pulsed)

    def _count_hours(self) -> None:
        """The asset is energised between two energised blocks, unless the gap is not believed.

        An outage gives back one usual interval, for the halves at its two ends.
        """
        first_ns, rows, on = self.blocks["first_ns"], self["rows"], self.on
        before = previous(np.maximum.accumulate(np.where(self.valid, np.arange(self.size), -1)), -1)
        gap_h = np.where(before < 0, 0, np.maximum(first_ns - self.time_ns[before], 0)) / NS_PER_H
        steady = on & on[before]
        usual_h = filled(previous(self.so_far(gap_h * steady), np.nan))
        span_h = on * (self.time_ns - first_ns) / NS_PER_H
        lead_h = on * np.where(steady, gap_h, np.minimum(gap_h, usual_h))
        is_gap = (gap_h > np.maximum(_INTERVALS_IN_A_GAP * usual_h, 1.0)) & (usual_h > 0)
        self.doubted_h = np.zeros(self.size)
        last, unbelieved_h = 0, 0.0
        for block in np.flatnonzero(
            (is_gap & steady & (gap_h > _HOLIDAY_H)) | (gap_h > LONGEST_GAP_H)
        ):
            vouched_h = (lead_h + span_h)[:block].sum() * min(rows[:block].sum(), _MOST_VOUCHING)
            recurs = 1 / _RECURRING_RATIO < gap_h[last] / gap_h[block] < _RECURRING_RATIO
            if gap_h[block] > LONGEST_GAP_H or (gap_h[block] > vouched_h and not recurs):
                self.doubted_h[block], lead_h[block], unbelieved_h = gap_h[block], 0.0, gap_h[block]
            elif recurs and unbelieved_h:
                self.doubted_h[block] = -unbelieved_h
                lead_h[block], unbelieved_h = lead_h[block] + unbelieved_h, 0.0
            last = int(block)
        self.lead_h: FloatArray = np.asarray(lead_h)
        self.hours: FloatArray = lead_h + span_h
        self.at_h: FloatArray = self.hours.cumsum()
        self.gap_h: FloatArray = (lead_h * is_gap).cumsum()
        # No block stands for a gap in a mean, and the first stands for a moment.
        self.weight_h: FloatArray = span_h + np.where(is_gap, usual_h, lead_h) + 1e-9

    def stuck(self, repeated: FloatArray) -> BoolArray:
        """Where a value is frozen, from each block's share of rows that equal the one before."""
        same = repeated == 1
        if not (same & self.on).any():
            return np.zeros(self.size, bool)
        same = held(1.0 * same, self.on, 0.0) > 0
        held_h = lasted_h(same, self.at_h) + same * self.hours
        rows = (self["rows"] * self.on).cumsum()
        repeats = (filled(repeated) * self["rows"] * self.on).cumsum()
        share = held((repeats + 1) / (rows + 2), ~same, 0.5)
        unlikely = share ** (rows - held(rows, ~same, 0.0)) < _FROZEN_CHANCE
        # Until a value has been seen to change, it may be a monitor's daily one.
        has_moved = (self.on & ~same).cumsum() > 1
        needed_h = np.maximum(
            LONGER * longest_before(held_h), np.where(has_moved, _FROZEN_H, DAY_H)
        )
        return np.asarray(same & ~self.is_low & (held_h > needed_h) & unlikely)
