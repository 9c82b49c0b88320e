"""Tables of events: when each asset broke down, was replaced or retired, or got another sensor."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from adapters.errors import InputError
from adapters.files.capture import start_of
from adapters.files.log_columns import FALSE_WORDS, TRUE_WORDS, LogColumns, time_columns
from adapters.files.log_values import find_series
from adapters.files.options import ReadOptions
from adapters.files.recording import ColumnUse, NoRecordingError, Recording
from adapters.messages import Event, EventKind
from adapters.quantities.timestamps import NS_PER_S, parse_time
from adapters.streams import Progress, naming
from adapters.tables.columns import Column, simplified
from adapters.tables.moments import holds_dates
from adapters.tables.reading import read_table
from adapters.tables.table import Table

# What a cell may say, without case and gaps. An asset that still runs has no event.
_WORDS: dict[EventKind | None, str] = {
    "breakdown": "breakdown brokedown brokendown bd failed failure fail f puncture punctured "
    "durchschlag ausfall",
    "retired": "retired censored suspended survived removed stopped withdrawn s c",
    "replaced": "replaced replacement renewed rewound",
    "sensor_changed": "sensorchanged sensorchange sensorreplaced newsensor",
    None: "running stillrunning inservice ongoing intact",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_ASSET = re.compile(r"(asset|specimen|sample|probe|cell|unit|bar|coil|id)(id|name|no|nr|number)?")
_STATUS = re.compile(r"^(event|status|state|outcome|result|ereignis)(type|kind)?$|censor|suspen")
_FAILED = re.compile(r"breakdown|fail|durchschlag|^t?(tf|bd)$")
_END = re.compile(r"^(end|stop|removal)|hours|life|duration")


class EventColumns(NamedTuple):
    """Without a column of `events`, each time is that of a breakdown."""

    log: LogColumns
    events: Column | None

    @classmethod
    def of(cls, table: Table, options: ReadOptions) -> Self | None:
        """Understand a table, if it is one of events. The options for columns are the captures'."""
        for_captures = ("time_column", "time_unit", "asset_column")
        options = options.model_copy(update=dict.fromkeys(for_captures))
        names = {one: simplified(one.name) for one in table.columns if table.series(one).count()}
        events = next((one for one in names if _tells_events(table, one)), None)
        ends = [one for one in names if one != events and _FAILED.search(names[one])]
        if not (events or ends):
            return None
        log = LogColumns.of(table, options)
        assets = [one for one in names if _ASSET.fullmatch(names[one])]
        if assets and not log.names_asset:
            log = replace(log, names=[min(assets, key=lambda one: names[one] == "id")])
        ends += [one for one in names if events and _END.search(names[one])]
        ends.sort(key=lambda one: not holds_dates(table, one))
        timed = (
            replace(log, times=time_columns(table, [one], [one, *ends], options)) for one in ends
        )
        found = next((one for one in timed if one.is_dated(table) or one.seconds_in_unit()), None)
        if events is None:
            # A column of statuses that we cannot read may say that some rows are no breakdowns.
            status = next((one for one in names if _STATUS.search(names[one])), None)
            return cls(found, status) if found else None
        # A status that is given again and again is an operating state, and not how a life ended.
        lives = len(table.named_groups(log.names))
        is_outcome = names[events].startswith(("event", "ereignis")) or lives == len(table)
        return cls(found or log, events) if is_outcome and (found or log.times) else None


def is_of_events(table: Table, options: ReadOptions) -> bool:
    """Hours that belong to no asset are a life test, and a table with discharges is a log."""
    if (columns := EventColumns.of(table, options)) is None:
        return False
    log = columns.log
    if any(one.is_reading and one.column not in log.times for one in find_series(table, log)):
        return False
    return bool(log.names or options.asset or options.asset_pattern or log.is_dated(table))


def _tells_events(table: Table, column: Column) -> bool:
    name = simplified(column.name)
    if not (_STATUS.search(name) or _FAILED.search(name)):
        return False
    kinds, words = _kinds_by_word(column), [*map(simplified, table.head(1000).texts(column))]
    is_flag = _FAILED.search(name) and not {*words} <= {"", *kinds}
    return not is_flag and any(map(kinds.get, words)) and 2 * words.count("") <= len(words)


def _kinds_by_word(column: Column) -> dict[str, EventKind | None]:
    """Under a header such as `Failed` or `Censored`, yes and no tell too."""
    name = simplified(column.name)
    failed, survived = ({*words.split()} for words in (TRUE_WORDS, FALSE_WORDS))
    if "censor" in name or "suspen" in name:
        failed, survived = survived, failed
    elif not _FAILED.search(name):
        return _KINDS
    flags: dict[str, EventKind | None] = dict.fromkeys(failed, "breakdown")
    return _KINDS | flags | dict.fromkeys(survived, "retired")


@dataclass(frozen=True)
class EventTable(Recording):
    """Times that are no dates count from each asset's first message among the `measured`."""

    measured: tuple[Recording, ...] = ()

    def among(self, recordings: Sequence[Recording]) -> Self:
        return replace(
            self, measured=tuple(one for one in recordings if type(one) is not EventTable)
        )

    def _read(self, progress: Progress) -> list[Event]:
        table = read_table(self.path, self.options)
        if (columns := EventColumns.of(table, self.options)) is None:
            raise InputError("this is not a table of events throughout; check its end")
        log, events = columns.log, []
        uses = dict.fromkeys(log.names, "asset") | dict.fromkeys(log.times, "time")
        uses |= {columns.events: "event"} if columns.events else {}
        described = (ColumnUse(one.header, uses.get(one)) for one in table.columns)
        self._describe(f"table of events ({table.format})", described)
        is_dated, (table, kinds) = log.is_dated(table), _rows_with_events(table, columns)
        assets, groups = np.empty(len(table), object), table.named_groups(log.names)
        for names, rows in groups.items():
            given = self.options.asset if len(groups) == 1 else None
            assets[rows] = given or "-".join(names) or self.asset
        times_ns = log.times_ns(table) if is_dated else self._aged(table, log, [*assets])
        for row, (asset, time_ns, kind) in enumerate(zip(assets, times_ns, kinds, strict=True)):
            if time_ns is not None:
                with naming(table.place(row)):
                    events.append(Event(asset=asset, time_ns=time_ns, event=kind))
        self._note(*table.notes)
        return sorted(events, key=lambda event: event.time_ns)

    def _aged(self, table: Table, log: LogColumns, assets: list[str]) -> list[int | None]:
        starts_ns: dict[str, int] = {}
        for recording in self.measured:
            with suppress(NoRecordingError):
                for batch in recording.batches():
                    first_ns = int(np.min(batch.time_ns))
                    starts_ns[batch.asset] = min(starts_ns.get(batch.asset, first_ns), first_ns)
        if not (starts_ns or self.options.start):
            raise NoRecordingError(
                "this table of lives has no dates and no column of discharges; "
                "read it together with the specimens' recordings, or give it to pdlife fit"
            )
        ages_s = log.elapsed_s(table)
        table.refuse_first(log.times[0], (ages_s < 0) | (ages_s > 1e10), "which is no age")
        if self.options.start:
            starts_ns = dict.fromkeys(assets, parse_time(start_of(self.stem, self.options)))
        elif starts_ns.keys() & assets:
            table.note(
                f"{log.times[0].header!r} is counted from each asset's first measurement; "
                "if the stress began earlier, write dates instead"
            )
        if unknown := sorted({*assets} - starts_ns.keys()):
            table.note(
                f"the rows of {', '.join(map(repr, unknown[:8]))} are not used, as they have no "
                "date and no recording names those assets; read the table with their recordings"
            )
        return [
            starts_ns[asset] + round(age_s * NS_PER_S) if asset in starts_ns else None
            for asset, age_s in zip(assets, ages_s, strict=True)
        ]


def _rows_with_events(table: Table, columns: EventColumns) -> tuple[Table, list[EventKind]]:
    kinds: list[EventKind | None]
    if column := columns.events:
        known, words = _kinds_by_word(column), [*map(simplified, table.texts(column))]
        unknown = np.array([bool(word) and word not in known for word in words])
        why = "which is no event; write breakdown, retired, replaced, sensor_changed or running"
        table.refuse_first(column, unknown, why)
        kinds = [known.get(word) for word in words]
    else:
        times = map(simplified, table.texts(columns.log.times[0]))
        kinds = [None if time in ("", "na") else "breakdown" for time in times]
    kept = table.cells.filter(pl.Series([kind is not None for kind in kinds], dtype=pl.Boolean))
    return table.with_cells(kept), [kind for kind in kinds if kind]
