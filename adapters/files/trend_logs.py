"""Trend logs: the readings and conditions that an installed monitor exports, a row at a time."""

from collections import defaultdict
from collections.abc import Container, Iterator
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from adapters.columns import merged, size, take
from adapters.errors import InputError
from adapters.files.log_columns import LogColumns
from adapters.files.log_headers import PART, PLAIN_MAGNITUDE, PULSE_COUNT, UNSIGNED_QM, understand
from adapters.files.log_rows import Rows, has_any, joined
from adapters.files.log_values import Parts, Series, choose_series, find_series, parts_of, values_of
from adapters.files.merging import merge_by_time
from adapters.files.options import ReadOptions
from adapters.files.recording import ColumnUse, Recording
from adapters.files.roles import candidates, has_unit, note_unused
from adapters.files.windows import Floats
from adapters.messages import (
    CONDITION_KEYS,
    OPERATING_KEYS,
    READING_KEYS,
    READING_NUMBERS,
    MagnitudeUnit,
    Message,
    ReadingTable,
)
from adapters.quantities.timestamps import NS_PER_S, format_time
from adapters.quantities.units import DECIBEL_UNITS, parse_unit
from adapters.streams import Progress, naming
from adapters.tables.columns import Column, listed, simplified
from adapters.tables.reading import read_table
from adapters.tables.table import LINE, Table

# Summer time repeats an hour a year. Where more rows than this clash, they are of several assets.
_SHARE_OF_CLASHES = 0.1
# A row's "unit" is an index into these, or NaN if the row has no magnitude.
_UNITS = ("pC", "mV", *DECIBEL_UNITS)


def is_trend_log(table: Table, options: ReadOptions, *, was_named: bool) -> bool:
    """Whether a table has the headers of a log, and times that are too coarse for pulses.

    Qm+ or Qm− settles it. Otherwise it takes two of three signs: a header that no pulse table has,
    dates, and no phase angles.
    """
    if not table.has_header:
        return False
    columns = LogColumns.of(table, options)
    series = find_series(table, columns, parts_of(table, columns))
    values = {one.heading.value for one in series if one.heading.key in (*READING_KEYS, "nqn")}
    others = {*columns.names, *(one.column for one in series)}
    has_phases = any(one not in others for one in candidates("phase_deg", table, options))
    # A column that a pulse table would take must not turn a row a day into a pulse a day.
    if not values and {*candidates("q", table, options)} - others:
        values = {PLAIN_MAGNITUDE}
    if has_phases and PLAIN_MAGNITUDE in values:
        return False
    if any(one.heading.value is UNSIGNED_QM and one.heading.key != "q_max" for one in series):
        return True
    # In a folder, a table of dates and temperatures or counts may be about anything.
    is_vague = values <= {PULSE_COUNT} and not (was_named or columns.names_asset)
    if not ((series or values) and columns.times) or is_vague:
        return False
    is_telling, is_dated = any(value.telling for value in values), columns.is_dated(table)
    if is_telling + is_dated + (not has_phases) < 2:
        return False
    try:
        times_ns = np.sort(columns.times_ns(table))
    except InputError:
        return is_dated
    steps_s = np.sort(np.diff(times_ns)) / NS_PER_S
    if not len(steps_s := steps_s[steps_s > 0]):
        return not has_phases and not (times_ns % NS_PER_S).any()
    step_s = steps_s[len(steps_s) // 2]
    if has_phases or (options.frequency_hz and not is_telling):
        return bool(step_s >= 60)
    # A meter reports by its clock, where pulses come at random.
    is_clocked = len(steps_s) >= 8 and np.mean(np.abs(steps_s / step_s - 1) < 0.1) >= 0.9
    return bool(step_s >= (0.1 if is_clocked else 1))


class _Log(NamedTuple):
    """`assets` has the rows of each. `unit` is that of a row with no magnitude before or after."""

    columns: LogColumns
    assets: dict[str, Rows]
    unit: str


class TrendLog(Recording):
    """The values are held whole, since those of one reading may lie anywhere in a long log."""

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        with naming(self.path):
            log = self._load(progress)
            in_order = {name: merged([log.assets[name]]) for name in sorted(log.assets)}
            yield from merge_by_time(table.messages() for table in self._tables(log, in_order))

    def batches_from(
        self, line: int, *, changing: bool, finished: bool
    ) -> tuple[list[ReadingTable], int | None]:
        """Of a log that grows: the rows from a line on, and the line from which they must wait."""
        with naming(self.path):
            log = self._load(None)
            held = None if finished else _unfinished(log, changing=changing)
            held = held and max(held, line)
            new = {
                asset: take(rows, (rows[LINE] >= line) & (rows[LINE] < (held or np.inf)))
                for asset, rows in log.assets.items()
            }
            return [*self._tables(log, new)], held

    def _read(self, progress: Progress) -> Iterator[ReadingTable]:
        return self._tables(log := self._load(progress), log.assets)

    def _load(self, progress: Progress | None) -> _Log:
        table = read_table(self.path, self.options, progress, self._is_numeric)
        if not len(table):
            raise InputError("the log has a header and no rows; check that it was saved whole")
        columns = LogColumns.of(table, self.options)
        if not columns.times:
            raise InputError("this trend log has no column of dates; name it with --time-column")
        # The whole log shows the order of day and month better than a part of it does.
        kept = table.cells.with_columns(time_ns=columns.times_ns(table))
        parts = parts_of(table.with_cells(kept), columns)
        series, uses = _understood(table, columns, parts)
        assets = _joined(table, _sources(parts, columns, series))
        self._describe(f"trend log ({table.format})", uses)
        self._note(*table.notes)
        return _Log(
            columns,
            assets,
            next((one.reading_unit for one in series if one.size_unit), None) or "pC",
        )

    def _is_numeric(self, column: Column) -> bool:
        is_value = column.name.lower() == "value" or understand(column.header) is not None
        return has_unit(column) or (is_value and not self.options.asset_column)

    def _tables(self, log: _Log, assets: dict[str, Rows]) -> Iterator[ReadingTable]:
        """A table for each asset, and for each unit and `simulated` flag if those change."""
        given = {key: getattr(self.options, key) for key in (*CONDITION_KEYS, "duration_s")}
        names = self._names(log)
        for asset, rows in assets.items():
            for key in (key for key in given if given[key] is not None):
                default = np.where(has_any(rows, READING_KEYS), given[key], np.nan)
                own = rows.get(key, default)
                rows = rows | {key: np.where(np.isnan(own), default, own)}
            kinds = 2 * _units(rows, log.unit) + rows["simulated"]
            keys = [key for key in READING_NUMBERS if key in rows]
            is_mixed = (kinds != kinds[:1]).any()
            for kind in dict.fromkeys(kinds.tolist()) if is_mixed else kinds[:1].tolist():
                part = take(rows, kinds == kind) if is_mixed else rows
                unit = parse_unit("magnitude", _UNITS[kind // 2])
                yield ReadingTable(
                    asset=names[asset],
                    time_ns=part["time_ns"],
                    q_unit=cast(MagnitudeUnit, unit.base),
                    decibel_unit=unit.decibel_unit,
                    values={key: part[key] for key in keys if not np.isnan(part[key]).all()},
                    valid=part["valid"],
                    simulated=bool(kind % 2),
                )

    def _names(self, log: _Log) -> dict[str, str]:
        """The asset's name for what the rows and headers call it. They may name only its part."""
        named, names_asset = self.options.asset, log.columns.names_asset
        if len(log.assets) == 1:
            return {own: named or (own if names_asset else self.asset) for own in log.assets}
        prefix = self.asset if not names_asset and any(map(PART.fullmatch, log.assets)) else named
        return {own: "-".join(filter(None, (prefix, own))) for own in log.assets}


def _units(rows: Rows, usual: str) -> NDArray[np.int64]:
    """A row with no magnitude must not look like a change of unit, so it takes the one before."""
    units = rows.get("unit", np.full(size(rows), np.nan))
    if (is_known := ~np.isnan(units)).all():
        return units.astype(np.int64)
    known = units[is_known] if is_known.any() else np.array([_UNITS.index(usual)])
    return np.asarray(known[np.maximum(is_known.cumsum() - 1, 0)], np.int64)


def _unfinished(log: _Log, *, changing: bool) -> int | None:
    """The first line of the last time, if more of that time's values may follow.

    A long log gives a reading in several rows, and a lone phase may be the first of three.
    """
    is_long, has_parts = log.columns.is_long, log.columns.names and not log.columns.names_asset
    if not (is_long or has_parts) or not log.assets:
        return None
    rows = merged(log.assets.values())
    rows = take(rows, rows[LINE].argsort())
    values = np.sum([has_any(rows, [key]) for key in READING_NUMBERS], axis=0)
    starts = np.flatnonzero(np.diff(rows["time_ns"], prepend=-1))
    line, (*before, count) = int(rows[LINE][starts[-1]]), np.add.reduceat(values, starts)[-2:]
    if before:
        return line if is_long and count < before[0] else None
    return line if changing or (size(rows) == 1 and (has_parts or count == 1)) else None


def _understood(
    table: Table, columns: LogColumns, parts: Parts
) -> tuple[list[Series], list[ColumnUse]]:
    """The series that are read, and what each column is taken for. The rest is noted."""
    found = find_series(table, columns, parts)
    series = choose_series(table, found, columns.options)
    no_discharges = (
        f"no column of discharges was found among {listed(table.columns)}; "
        "if there is one, name it with --q-column"
    )
    if not series:
        raise InputError("; ".join([no_discharges, *table.notes]))
    if not any(one.heading.key in READING_KEYS for one in series):
        table.note(f"only operating conditions are read, as {no_discharges}")
    uses = {column: ColumnUse(column.header, use, None) for column, use in columns.uses().items()}
    for column, _, title, heading in series:
        use = heading.key + f" of {heading.label}" * bool(heading.label)
        uses.setdefault(column, ColumnUse(title, use, heading.unit and heading.unit.symbol))
    labels = {simplified(one.heading.label) for one in series}
    for column, _, label in columns.statuses:
        if label and simplified(label) in labels:
            uses[column] = ColumnUse(column.header, f"status of {label}")
    cure = "a log's values are headed like Qm+ (mV), NQN- or Load (%)"
    note_unused(table, {*uses, *(one.column for one in found)}, cure)
    if unknown := sorted({tag for tag, *_ in parts if tag} - {one.title for one in found}):
        table.note(f"the rows of {', '.join(map(repr, unknown[:8]))} are not used")
    _note_possible_assets(table, columns, uses.keys())
    return series, [uses.get(one, ColumnUse(one.header)) for one in table.columns]


def _sources(parts: Parts, columns: LogColumns, series: list[Series]) -> dict[str, list[Rows]]:
    """For each asset, the rows in which each part of the log says something of it."""
    labels = sorted({one.heading.label for one in series if one.heading.key in READING_KEYS})
    by_part, sources = defaultdict(list), defaultdict(list)
    for one in series:
        by_part[one.qualifiers].append(one)
    for qualifiers, those in by_part.items():
        part = parts[qualifiers].with_small_numbers(one.column for one in those if _is_small(one))
        common = {name: part.cells[name].to_numpy() for name in ("time_ns", LINE)}
        common["simulated"], groups = columns.simulated(part), part.named_groups(columns.names)
        for label in labels or [""]:
            rows = common | _values(part, those, label, columns)
            # A bad condition does not spoil a reading.
            is_kept = has_any(rows, READING_KEYS) | (has_any(rows, READING_NUMBERS) & rows["valid"])
            places, numbers = [*groups.values()], np.arange(len(part))
            places = places if is_kept.all() else [numbers[at][is_kept[at]] for at in places]
            # A column at a time, which stays in the processor's cache.
            split = zip(*([values[at] for at in places] for values in rows.values()), strict=True)
            for names, arrays in zip(groups, split, strict=True):
                if size(own := dict(zip(rows, arrays, strict=True))):
                    sources["-".join(filter(None, (*names, label)))].append(own)
    return sources


def _is_small(series: Series) -> bool:
    """Whether it is a temperature or a percentage."""
    unit = series.heading.unit
    return unit is not None and unit.symbol in ("C", "F", "K", "%") and not series.size_unit


def _values(table: Table, those: list[Series], label: str, columns: LogColumns) -> Rows:
    """The values of one asset. Its own conditions come after, and so replace, the common ones."""
    own = [one for one in those if one.heading.label == label]
    common = [one for one in those if not one.heading.label and one.heading.key not in READING_KEYS]
    rows: Rows = {"valid": columns.valid(table, label)}
    durations_s: Floats | float = columns.options.duration_s or np.nan
    for series in sorted(dict.fromkeys(common + own), key=lambda s: s.heading.value is PULSE_COUNT):
        key = series.heading.key
        rows[key] = values_of(table, series, durations_s, rows["valid"], columns.options)
        if key == "duration_s":
            durations_s = np.where(np.isnan(rows[key]), durations_s, rows[key])
        if series.reading_unit and "unit" not in rows:
            rows["unit"] = np.full(len(table), _UNITS.index(series.reading_unit), np.float32)
    return rows


def _joined(table: Table, sources: dict[str, list[Rows]]) -> dict[str, Rows]:
    """The rows of each asset, unless so many clash that they cannot be of one asset."""
    if not sources:
        raise InputError("the log has no values; check that it was saved whole")
    assets, clashes_ns, times = {}, list[int](), 0
    for asset, those in sources.items():
        rows, distinct, clashing_ns = joined(those)
        clashes_ns, times = clashes_ns + clashing_ns, times + distinct
        if (is_kept := has_any(rows, READING_KEYS + OPERATING_KEYS)).any():
            assets[asset] = rows if is_kept.all() else take(rows, is_kept)
    if clashes_ns:
        several = f"several rows have the time {format_time(min(clashes_ns))}"
        if len(clashes_ns) > max(2, _SHARE_OF_CLASHES * times) or len(clashes_ns) == times:
            raise InputError(
                f"{several} and different values; if they are of several assets, name that "
                "column with --asset-column, and else give each row its time of day"
            )
        table.note(f"{several}, as when summer time ends; see --time-zone")
    return assets


def _note_possible_assets(table: Table, columns: LogColumns, used: Container[Column]) -> None:
    """Rows of several assets that are read as one would look like wild swings."""
    if columns.names or columns.options.asset_column:
        return
    texts = [
        column
        for column in table.columns
        if column not in used and not table.holds_numbers(column)
        if not (cells := table.series(column)).has_nulls()
        and 1 < cells.n_unique() <= len(table) / 2
    ]
    if texts:
        table.note(
            f"all rows are read as one asset; if {listed(texts)} tells assets apart, "
            "give it as --asset-column"
        )
