"""From messages to the facts of each asset, which is what a store takes in."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from adapters.columns import Table, between, empty, merged
from adapters.errors import InputError
from adapters.messages import Acquisition, Conditions, Event, Message, Reading, ReadingTable
from adapters.quantities.timestamps import LATEST_NS
from monitor.config.root import Config
from monitor.features.columns import conditions_table, features_of, table_of
from monitor.features.completion import HOLD_NS, completed
from monitor.features.extract import extract
from monitor.features.readings import extract_readings, tables_of
from monitor.records import Features

Input = Message | ReadingTable | Features
_BATCH = 2000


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


def features_in(inputs: Iterable[Input], config: Config) -> Iterator[Features | Event]:
    """The events, and the features with their conditions, of messages in order of time."""
    known = defaultdict[str, Table](empty)
    for batch in _batches(extracted(each, config) for each in inputs):
        waiting = {each.asset for each in batch if not isinstance(each, Features | Event)}
        waiting.update(known)
        found = [each for each in batch if isinstance(each, Features) and each.asset not in waiting]
        for facts in facts_of((each for each in batch if each.asset in waiting), config):
            conditions = merged([known[facts.asset], facts.conditions])
            rows = completed(facts.rows, conditions, config.settings_for(facts.asset))
            found += features_of(facts.asset, rows)
            since_ns = conditions["time_ns"].max(initial=0) - HOLD_NS
            known[facts.asset] = between(conditions, since_ns, LATEST_NS)
        items: list[Features | Event] = [each for each in batch if isinstance(each, Event)]
        yield from sorted(items + found, key=_place)


def extracted(message: Input, config: Config) -> Input:
    """An acquisition's features, which are small enough to gather. Anything else passes."""
    if isinstance(message, Acquisition):
        return extract(message, config.settings_for(message.asset))
    return message


def _batches(inputs: Iterable[Input]) -> Iterator[list[Input]]:
    """What precedes an InputError is given before that is raised."""
    batch: list[Input] = []
    try:
        for each in inputs:
            batch.append(each)
            if len(batch) == _BATCH:
                yield batch
                batch = []
    except InputError:
        yield batch
        raise
    yield batch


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
