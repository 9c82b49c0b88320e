"""From messages to the facts of each asset, which is what a store takes in."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from adapters.columns import Table, empty, merged, objects, size
from adapters.messages import Acquisition, Conditions, Event, Message, Reading, ReadingTable
from monitor.config.root import Config
from monitor.features.columns import OBJECTS, conditions_table, features_of, table_of
from monitor.features.completion import completed
from monitor.features.extract import extract
from monitor.features.readings import extract_readings, tables_of
from monitor.records import Features

Input = Message | ReadingTable | Features


class Facts(NamedTuple):
    """What one `source` said of one asset. The tables are in order of time, and may repeat one."""

    asset: str
    source: str
    rows: Table
    conditions: Table
    events: list[Event]


def facts_of(inputs: Iterable[Input], config: Config, source: str = "") -> list[Facts]:
    """The pulses of each acquisition are let go as soon as it has its features."""
    parts: dict[str, _Parts] = defaultdict(_Parts)
    for message in inputs:
        own, each = parts[message.asset], extracted(message, config)
        if isinstance(each, Features):
            own.features.append(each)
        elif isinstance(each, Reading):
            own.readings.append(each)
        elif isinstance(each, ReadingTable):
            own.logs.append(each)
        elif isinstance(each, Conditions):
            own.conditions.append(each)
        elif isinstance(each, Event):
            own.events.append(each)
    return [own.facts(asset, source, config) for asset, own in parts.items()]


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


def extracted(message: Input, config: Config) -> Input:
    """An acquisition's features, which are small enough to gather. Anything else passes."""
    if isinstance(message, Acquisition):
        return extract(message, config.settings_for(message.asset))
    return message


def _place(item: Features | Event) -> tuple[int, int]:
    """An acquisition comes before a breakdown of the same time, and after a replacement."""
    if isinstance(item, Features):
        return item.time_ns, 1
    return item.time_ns, 2 if item.event in ("breakdown", "retired") else 0


class _Parts:
    def __init__(self) -> None:
        self.features: list[Features] = []
        self.readings: list[Reading] = []
        self.logs: list[ReadingTable] = []
        self.conditions: list[Conditions] = []
        self.events: list[Event] = []

    def facts(self, asset: str, source: str, config: Config) -> Facts:
        settings = config.settings_for(asset)
        pairs = [extract_readings(log, settings) for log in (*self.logs, *tables_of(self.readings))]
        pairs.append(
            (
                table_of(self.features) if self.features else empty(),
                conditions_table(self.conditions) if self.conditions else empty(),
            )
        )
        rows, conditions = map(merged, zip(*pairs, strict=True))
        return Facts(asset, source, rows, conditions, self.events)
