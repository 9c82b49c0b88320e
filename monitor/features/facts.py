"""From messages to the facts of each asset, which is what a store takes in."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from adapters.columns import Table, empty, merged
from adapters.messages import Acquisition, Conditions, Event, Message, Reading, ReadingTable
from monitor.config.root import Config
from monitor.features.columns import conditions_table, table_of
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
    for each in inputs:
        own = parts[each.asset]
        if isinstance(each, Acquisition):
            own.features.append(extract(each, config.settings_for(each.asset)))
        elif isinstance(each, Reading):
            own.readings.append(each)
        elif isinstance(each, Features):
            own.features.append(each)
        elif isinstance(each, ReadingTable):
            own.logs.append(each)
        elif isinstance(each, Conditions):
            own.conditions.append(each)
        else:
            own.events.append(each)
    return [own.facts(asset, source, config) for asset, own in parts.items()]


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
