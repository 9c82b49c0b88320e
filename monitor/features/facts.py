"""From messages to the facts of each asset, which is what a store takes in."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from adapters.columns import Table, merged, objects, size
from adapters.messages import (
    OPERATING_KEYS,
    Acquisition,
    Conditions,
    Event,
    Message,
    Reading,
    ReadingTable,
)
from monitor.config.root import Config
from monitor.features.columns import OBJECTS, features_of, numbers_of, table_of
from monitor.features.completion import completed
from monitor.features.extract import extract_together
from monitor.features.readings import extract_readings, tables_of
from monitor.records import Features

Input = Message | ReadingTable | Features
# More than these no longer fit the processor's cache.
_TOGETHER, _PULSES_TOGETHER = 128, 80_000


class Facts(NamedTuple):
    """What one `source` said of one asset. The tables are in order of time, and may repeat one."""

    asset: str
    source: str
    rows: Table
    conditions: Table
    events: list[Event]


def facts_of(inputs: Iterable[Input], config: Config, source: str = "") -> list[Facts]:
    """The pulses of each acquisition are let go once it has its features."""
    parts: dict[str, dict[type, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for each in all_extracted(inputs, config):
        for kind in Features, Reading, ReadingTable, Conditions, Event:
            if isinstance(each, kind):
                parts[each.asset][kind].append(each)
                break
    found = []
    for asset, own in parts.items():
        logs = *own[ReadingTable], *tables_of(own[Reading])
        pairs = [extract_readings(log, config.settings_for(asset)) for log in logs]
        rows, conditions = [each for each, _ in pairs], [each for _, each in pairs]
        if own[Features]:
            rows.append(table_of(own[Features]))
        if own[Conditions]:
            conditions.append(numbers_of(own[Conditions], OPERATING_KEYS))
        found.append(Facts(asset, source, merged(rows), merged(conditions), own[Event]))
    return found


def features_in(inputs: Iterable[Input], config: Config) -> list[Features | Event]:
    """The events, and the features with their conditions, by time."""
    return items_in(facts_of(inputs, config), config, OBJECTS)


def items_in(
    all_facts: Iterable[Facts], config: Config, kept: Collection[str] = ("distribution", "sectors")
) -> list[Features | Event]:
    """The same from facts, with those of the `OBJECTS` that are `kept`."""
    items: list[Features | Event] = []
    for asset, rows, events in _by_asset(all_facts, config, kept):
        items += [*features_of(asset, rows), *events]
    return sorted(items, key=_place)


def table_in(all_facts: Iterable[Facts], config: Config, kept: Collection[str] = ()) -> Table:
    """Those features as one table, with a column `asset`."""
    found = _by_asset(all_facts, config, kept)
    return merged(rows | {"asset": objects([name]).repeat(size(rows))} for name, rows, _ in found)


def _by_asset(
    all_facts: Iterable[Facts], config: Config, kept: Collection[str]
) -> Iterator[tuple[str, Table, list[Event]]]:
    """The rows are completed. Objects take most of the memory, so they go as soon as they come."""
    parts: dict[str, list[Facts]] = defaultdict(list)
    for facts in all_facts:
        has_cavity = config.settings_for(facts.asset).cavity
        for name in set(OBJECTS).difference(kept, ["distribution"] if has_cavity else []):
            facts.rows.pop(name, None)
        parts[facts.asset].append(facts)
    for asset in list(parts):
        _, _, rows, conditions, events = zip(*parts.pop(asset), strict=True)
        whole = completed(merged(rows), merged(conditions), config.settings_for(asset))
        yield asset, whole, list(chain(*events))


def all_extracted(inputs: Iterable[Input], config: Config) -> Iterator[Input]:
    """Acquisitions become features, in their order. Other messages pass, and may overtake them."""
    waiting, pulses = [], 0
    for each in inputs:
        if not isinstance(each, Acquisition):
            yield each
            continue
        waiting.append((each, config.settings_for(each.asset)))
        pulses += len(each.q)
        if len(waiting) == _TOGETHER or pulses >= _PULSES_TOGETHER:
            yield from extract_together(waiting)
            waiting, pulses = [], 0
    yield from extract_together(waiting)


def _place(item: Features | Event) -> tuple[int, int]:
    """An acquisition comes before a breakdown of the same time, and after a replacement."""
    if isinstance(item, Features):
        return item.time_ns, 1
    return item.time_ns, 2 if item.event in ("breakdown", "retired") else 0
