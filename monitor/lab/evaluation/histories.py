"""The recorded history of each life, and the checks that it says how long that life was."""

import difflib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter
from statistics import median_low
from typing import Literal, NamedTuple, get_args

from msgspec.structs import replace

from adapters.errors import InputError
from adapters.messages import Event
from adapters.quantities.timestamps import NS_PER_H
from monitor.config.root import Config
from monitor.records import Features
from monitor.records.wording import counted, hours, minute

Item = Features | Event
Gaps = Literal["energised", "off"]

# Daily rounds that miss a long weekend are still a rhythm.
_INTERVALS_IN_A_GAP = 6
# Gaps matter once they lengthen a life by more than a forecast may miss it under the α-λ score.
_MOST_LENGTHENING = 0.2
_MOMENT_NS = 1000
_time_ns = attrgetter("time_ns")


@dataclass(slots=True)
class History:
    """The acquisitions of one life in order of time, and the event that ended it.

    `discharging_after_end` counts the later acquisitions that speak against that event's time.
    """

    asset: str
    is_first: bool
    features: list[Features] = field(default_factory=list)
    end: Event | None = None
    discharging_after_end: int = 0


class Gap(NamedTuple):
    """A time with no data, after an energised acquisition and beyond the usual interval."""

    start_ns: int
    end_ns: int

    @property
    def hours(self) -> float:
        return (self.end_ns - self.start_ns) / NS_PER_H


def in_order(items: Iterable[Item]) -> list[Item]:
    """By time, with no repeats, and without the PRPD patterns, which take most of the memory."""
    kept: dict[object, Item] = {}
    for item in items:
        if isinstance(item, Event):
            kept[item] = item
            continue
        first = kept.setdefault((item.asset, item.time_ns), replace(item, pattern=None))
        if isinstance(first, Features) and first.digest != item.digest:
            raise InputError(
                f"{item.asset} has different values at {_minute(item.time_ns)}. If these are "
                "different specimens, tell them apart with --asset-pattern; otherwise leave one out"
            )
    return sorted(kept.values(), key=_time_ns)


def histories(items: Iterable[Item]) -> list[History]:
    """The lives of items that are in order of time. A replacement starts a new one."""
    found: dict[str, list[History]] = {}
    for item in items:
        lives = found.get(item.asset) or found.setdefault(item.asset, [History(item.asset, True)])
        life = lives[-1]
        if isinstance(item, Features):
            if life.end is None:
                life.features.append(item)
            elif item.energised and item.time_ns > life.end.time_ns and item.pulses != 0:
                life.discharging_after_end += 1
        elif item.event != "sensor_changed":
            life.end = life.end or item
            if item.event == "replaced":
                lives.append(History(item.asset, False))
    return [life for asset in sorted(found) for life in found[asset]]


def settled(
    items: Iterable[Item], config: Config, gaps: Gaps | None
) -> tuple[list[Item], list[str]]:
    """The items in order, once they leave no doubt of each life's length, and notes on that.

    `gaps` says whether assets were energised or off while nothing was recorded.
    """
    if gaps not in (None, *get_args(Gaps)):
        raise InputError(f'gaps is {gaps!r:.40}; give "energised" or "off"')
    ordered = in_order(items)
    lives = histories(ordered)
    _check_events(ordered, lives)
    notes = [
        f"{counted(life.discharging_after_end, 'energised acquisition')} came after "
        f"{_told(life.end)}, and count for nothing; check its time."
        for life in lives
        if life.end and life.discharging_after_end
    ]
    found = [(life, own) for life in lives if (own := _gaps(life))]
    if not found:
        return ordered, notes
    if gaps is None:
        _ask_where_gaps_matter(found, config)
    total_h = sum(gap.hours for _, own in found for gap in own)
    assets = counted(len({life.asset for life, _ in found}), "asset")
    note = f"Gaps in the data of {assets}, {hours(total_h)} in all, count as"
    if gaps == "off":
        stops = (stop for life, own in found for stop in _switched_off(life, own))
        return in_order([*ordered, *stops]), [*notes, f"{note} switched off."]
    return ordered, [*notes, f"{note} energised{'.' if gaps else '; --gaps off leaves them out.'}"]


def _gaps(life: History) -> list[Gap]:
    """Pauses far beyond the life's own rhythm of measuring, up to its breakdown."""
    spans = list(_energised_spans(life))
    if not spans:
        return []
    # The windows of one capture are one visit, so the rhythm is taken on a coarser clock.
    tick_ns = max(1, min(NS_PER_H, sum(end - start for start, end in spans) // 100))
    between_visits = [end - start for start, end in spans if end // tick_ns > start // tick_ns]
    usual_ns = median_low(between_visits)
    longest_ns = _INTERVALS_IN_A_GAP * max(usual_ns, tick_ns)
    return [Gap(start + usual_ns, end) for start, end in spans if end - start > longest_ns]


def _energised_spans(life: History) -> Iterator[tuple[int, int]]:
    points = [(each.time_ns, each.energised) for each in life.features]
    if life.end and life.end.event == "breakdown":
        # It aged until the event, or until it was first seen dead.
        dead_ns = life.end.time_ns
        while points and not points[-1][1]:
            dead_ns, _ = points.pop()
        points.append((dead_ns, True))
    for (start_ns, was_on), (end_ns, is_on) in pairwise(points):
        if was_on and is_on and end_ns > start_ns:
            yield start_ns, end_ns


def _ask_where_gaps_matter(found: Sequence[tuple[History, list[Gap]]], config: Config) -> None:
    doubts = []
    for life, gaps in found:
        prior_h = config.settings_for(life.asset).prior_age_h * life.is_first
        whole_h = prior_h + sum(end - start for start, end in _energised_spans(life)) / NS_PER_H
        seen_h = whole_h - sum(gap.hours for gap in gaps)
        if whole_h > (1 + _MOST_LENGTHENING) * seen_h:
            doubts.append((life.asset, seen_h, whole_h, max(gaps, key=attrgetter("hours"))))
    if not doubts:
        return
    asset, seen_h, whole_h, longest = max(doubts, key=lambda doubt: doubt[2] / doubt[1])
    others = f" The gaps of {counted(len(doubts) - 1, 'other asset')} matter too."
    raise InputError(
        f"was {asset} energised during the gap of {hours(longest.hours)} in its data from "
        f"{_minute(longest.start_ns)}? Its age is {hours(whole_h)} if its gaps were ageing, and "
        f"{hours(seen_h)} if they were stops.{others * (len(doubts) > 1)} Answer with "
        "--gaps energised or --gaps off. If only some were stops, put an acquisition at 0 kV "
        "into each of those, and give --gaps energised"
    )


def _switched_off(life: History, gaps: Iterable[Gap]) -> Iterator[Features]:
    """The last acquisition holds up to each gap, and the voltage is 0 at both of its ends."""
    for gap in gaps:
        last = life.features[bisect_left(life.features, gap.start_ns, key=_time_ns) - 1]
        yield replace(last, time_ns=gap.start_ns)
        for time_ns in (gap.start_ns + _MOMENT_NS, gap.end_ns - _MOMENT_NS):
            yield Features(
                asset=life.asset,
                time_ns=time_ns,
                duration_s=None,
                frequency_hz=None,
                voltage_rms_kv=0.0,
                energised=False,
                simulated=last.simulated,
                q_unit=last.q_unit,
            )


def _check_events(items: Sequence[Item], lives: Sequence[History]) -> None:
    """A mistyped name or date would turn a specimen that failed into a survivor, or lose it."""
    measured = {item.asset for item in items if isinstance(item, Features)}
    for event in items:
        if isinstance(event, Event) and event.asset not in measured:
            names = {name.casefold(): name for name in measured}
            nearest = difflib.get_close_matches(event.asset.casefold(), names, n=1)
            cure = "correct the name, add its recordings, or leave the event out"
            raise InputError(
                f"{_told(event)} is for an asset with no data; "
                + (f"did you mean {names[nearest[0]]!r}?" if nearest else cure)
            )
    for life in lives:
        if life.end and life.end.event != "replaced" and not life.features:
            raise InputError(
                f"{_told(life.end)} comes before any data of that life; "
                "correct its time or the recordings' times, or leave the event out"
            )


def _told(event: Event) -> str:
    return f"the event {event.event!r} of {event.asset!r} at {_minute(event.time_ns)}"


def _minute(time_ns: int) -> str:
    return f"{minute(time_ns)} UTC"
