"""Trend logs: the readings and conditions that an installed monitor exports, a row at a time."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from adapters.columns import size, take
from adapters.errors import InputError
from adapters.files.log_columns import LogColumns
from adapters.files.log_headers import PART, PLAIN_MAGNITUDE, PULSE_COUNT, UNSIGNED_QM, understand
from adapters.files.log_rows import Rows, has_any, joined
from adapters.files.log_values import Series, choose_series, find_series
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
from adapters.streams import Progress
from adapters.tables.columns import Column, listed, simplified
from adapters.tables.reading import read_table
from adapters.tables.table import LINE, Table

# Summer time repeats an hour a year. Where more rows than this clash, they are of several assets.
_SHARE_OF_CLASHES = 0.1
# A value or two may be missed, as while a monitor restarts.
_MISSED_STEPS = 3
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
    series = find_series(table, columns)
    values = {one.value for one in series if one.key in (*READING_KEYS, "nqn")}
    others = {*columns.names, *(one.column for one in series)}
    has_phases = any(one not in others for one in candidates("phase_deg", table, options))
    # A column that a pulse table would take must not turn a row a day into a pulse a day.
    if not values and {*candidates("q", table, options)} - others:
        values = {PLAIN_MAGNITUDE}
    if has_phases and PLAIN_MAGNITUDE in values:
        return False
    if any(one.value is UNSIGNED_QM and one.key != "q_max" for one in series):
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


@dataclass(frozen=True)
class TrendLog(Recording):
    """The values are held whole, since those of one reading may lie anywhere in a long log.

    Of a log that grows, `wanted` gives the lines to read, from its columns and all rows.
    """

    wanted: Callable[[LogColumns, list[Rows]], range] | None = None

    def messages(self, progress: Progress | None = None) -> Iterator[Message]:
        tables = sorted(self.batches(progress), key=lambda table: table.asset)
        yield from merge_by_time(cast(ReadingTable, table).messages() for table in tables)

    def _read(self, progress: Progress) -> Iterator[ReadingTable]:
        table = read_table(self.path, self.options, progress, self._is_numeric)
        if not len(table):
            raise InputError("the log has a header and no rows; check that it was saved whole")
        columns = LogColumns.of(table, self.options)
        if not columns.times:
            raise InputError("this trend log has no column of dates; name it with --time-column")
        # The whole log shows the order of day and month better than a part of it does.
        read = {str(column.position): None for column in columns.times}
        table = table.with_cells(table.cells.with_columns(time_ns=columns.times_ns(table), **read))
        series, uses = _understood(table, columns)
        assets = _joined(table, _sources(columns, series))
        self._describe(f"trend log ({table.format})", uses)
        self._note(*table.notes)
        lines = self.wanted and self.wanted(columns, [*assets.values()])
        usual = next((one.size_unit for one in series if one.size_unit), "pC")
        # The rows and headers may name only a part of the asset.
        are_parts = not columns.names_asset and any(map(PART.fullmatch, assets))
        for own, rows in assets.items():
            if len(assets) == 1:
                name = self.options.asset or (own if columns.names_asset else self.asset)
            else:
                prefix = self.asset if are_parts else self.options.asset
                name = "-".join(filter(None, (prefix, own)))
            end_ns = rows["time_ns"].max() if columns.names else table.cells["time_ns"].max()
            self._note(*_ended_values(name, rows, cast(int, end_ns), series))
            if lines is not None:
                rows = take(rows, (rows[LINE] >= lines.start) & (rows[LINE] < lines.stop))
            yield from self._tables(name, rows, usual)

    def _is_numeric(self, column: Column) -> bool:
        is_value = column.name.lower() == "value" or understand(column.header) is not None
        return has_unit(column) or (is_value and not self.options.asset_column)

    def _tables(self, asset: str, rows: Rows, usual_unit: str) -> Iterator[ReadingTable]:
        """A table for each unit and `simulated` flag, with the options for what rows lack."""
        for key in (*CONDITION_KEYS, "duration_s"):
            if (given := getattr(self.options, key)) is not None:
                is_lacking = has_any(rows, READING_KEYS) & ~has_any(rows, [key])
                rows = rows | {key: np.where(is_lacking, given, rows.get(key, np.nan))}
        kinds = 2 * _units(rows, usual_unit) + rows["simulated"]
        is_mixed = (kinds != kinds[:1]).any()
        for kind in dict.fromkeys((kinds if is_mixed else kinds[:1]).tolist()):
            part = take(rows, kinds == kind) if is_mixed else rows
            unit = parse_unit("magnitude", _UNITS[kind // 2])
            numbers = ((key, part[key]) for key in READING_NUMBERS if key in part)
            yield ReadingTable(
                asset=asset,
                time_ns=part["time_ns"],
                q_unit=cast(MagnitudeUnit, unit.base),
                decibel_unit=unit.decibel_unit,
                values={key: values for key, values in numbers if not np.isnan(values).all()},
                valid=part["valid"],
                simulated=bool(kind % 2),
            )


def _units(rows: Rows, usual: str) -> NDArray[np.int64]:
    """A row with no magnitude must not look like a change of unit, so it takes the one before."""
    units = rows.get("unit", np.full(size(rows), np.nan))
    if (is_known := ~np.isnan(units)).all():
        return units.astype(np.int64)
    known = units[is_known] if is_known.any() else np.array([_UNITS.index(usual)])
    return np.asarray(known[np.maximum(is_known.cumsum() - 1, 0)], np.int64)


def _ended_values(asset: str, rows: Rows, end_ns: int, series: list[Series]) -> Iterator[str]:
    """Notes on discharges that go blank while the log goes on, which would pass for no change."""
    if any(one.is_reading for one in series) and not has_any(rows, READING_KEYS).any():
        yield f"the columns of discharges are empty for {asset}; check the sensor and the export"
    for key in (key for key in READING_KEYS if key in rows):
        if len(times_ns := rows["time_ns"][~np.isnan(rows[key])]):
            last_ns = int(times_ns.max())
            step_ns = (last_ns - times_ns.min()) / max(len(times_ns) - 1, 1)
            if end_ns - last_ns > _MISSED_STEPS * step_ns:
                yield (
                    f"{key} of {asset} has no value after {format_time(last_ns)}, though the log "
                    "goes on, so it says nothing of the time since; check the sensor"
                )


def _understood(table: Table, columns: LogColumns) -> tuple[list[Series], list[ColumnUse]]:
    """The series that are read, and what each column is taken for. The rest is noted."""
    found = find_series(table, columns)
    series = choose_series(table, found, columns.options)
    no_discharges = (
        f"no column of discharges was found among {listed(table.columns)}; "
        "if there is one, name it with --q-column"
    )
    if not series:
        raise InputError("; ".join([no_discharges, *table.notes]))
    if not any(one.is_reading for one in series):
        table.note(f"only operating conditions are read, as {no_discharges}")
    uses = {column: ColumnUse(column.header, use, None) for column, use in columns.uses().items()}
    for one in series:
        use = one.key + f" of {one.label}" * bool(one.label)
        uses.setdefault(one.column, ColumnUse(one.title, use, one.unit and one.unit.symbol))
    labels = {simplified(one.label) for one in series}
    for column, _, label in columns.statuses:
        if label and simplified(label) in labels:
            uses[column] = ColumnUse(column.header, f"status of {label}")
    cure = "a log's values are headed like Qm+ (mV), NQN- or Load (%)"
    note_unused(table, {*uses, *(one.column for one in found)}, cure)
    tags = table.series(tag).unique().drop_nulls() if (tag := columns.roles.get("tag")) else ()
    if unknown := sorted({*map(str, tags)} - {one.title for one in found}):
        table.note(f"the rows of {', '.join(map(repr, unknown[:8]))} are not used")
    _note_possible_assets(table, columns, uses.keys())
    return series, [uses.get(one, ColumnUse(one.header)) for one in table.columns]


def _sources(columns: LogColumns, series: list[Series]) -> dict[str, list[Rows]]:
    """For each asset, the rows in which each part of the log says something of it."""
    labels, sources = sorted({one.label for one in series if one.is_reading}), defaultdict(list)
    parts = defaultdict(list)
    for one in series:
        parts[one.rows].append(one)
    for part, those in parts.items():
        # A temperature or a percentage stays below 1,000.
        small = (s for s in those if s.unit and s.unit.base in ("C", "%") and s.unit.factor <= 1)
        part = part.with_small_numbers(one.column for one in small)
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


def _values(table: Table, those: list[Series], label: str, columns: LogColumns) -> Rows:
    """The values of one asset. Its own conditions come after, and so replace, the common ones."""
    own = [one for one in those if one.label == label or not (one.label or one.is_reading)]
    rows: Rows = {"valid": columns.valid(table, label)}
    durations_s: Floats | float = (options := columns.options).duration_s or np.nan
    for one in sorted(own, key=lambda one: (one.value is PULSE_COUNT, bool(one.label))):
        rows[one.key] = one.numbers(table, durations_s, rows["valid"], options.frequency_hz)
        if one.key == "duration_s":
            durations_s = np.where(np.isnan(rows[one.key]), durations_s, rows[one.key])
        if one.size_unit and "unit" not in rows:
            rows["unit"] = np.full(len(table), _UNITS.index(one.size_unit), np.float32)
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
