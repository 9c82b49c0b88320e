"""Trend logs: the readings and conditions that an installed monitor exports, a row at a time."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.files.log_columns import LogColumns
from adapters.files.log_headers import PART, PLAIN_MAGNITUDE, PULSE_COUNT, UNSIGNED_QM
from adapters.files.log_values import (
    Series,
    choose_series,
    filled_in,
    find_series,
    qualifiers_in,
    values_of,
)
from adapters.files.merging import merge_by_time
from adapters.files.options import ReadOptions
from adapters.files.recording import CheckedRecording, ColumnUse, Description
from adapters.files.roles import candidates, note_unused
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
from adapters.quantities.units import parse_unit
from adapters.streams import Progress, naming
from adapters.tables.columns import Column, listed, simplified
from adapters.tables.reading import read_blocks
from adapters.tables.table import LINE, Table

_ROWS_LOOKED_AT = 5000
# Summer time repeats an hour a year. Where more rows than this clash, they are of several assets.
_SHARE_OF_CLASHES = 0.1
_IDENTITY = ["time_ns", "asset"]


def is_trend_log(table: Table, options: ReadOptions, *, was_named: bool) -> bool:
    """Whether a table has the headers of a log, and times that are too coarse for pulses.

    Qm+ or Qm− settles it. Otherwise it takes two of three signs: a header that no pulse table has,
    dates, and no phase angles.
    """
    if not table.has_header:
        return False
    columns = LogColumns.of(table, options)
    series = find_series(table, columns, filled_in([table.head(_ROWS_LOOKED_AT)], columns))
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
        times_ns = np.unique(columns.times_ns(table))
    except InputError:
        return is_dated
    if len(times_ns) == 1:
        return not has_phases and not times_ns[0] % NS_PER_S
    steps_s = np.diff(times_ns) / NS_PER_S
    step_s = np.median(steps_s)
    if has_phases or (options.frequency_hz and not is_telling):
        return bool(step_s >= 60)
    # A meter reports by its clock, where pulses come at random.
    is_clocked = len(steps_s) >= 8 and np.mean(np.abs(steps_s / step_s - 1) < 0.1) >= 0.9
    return bool(step_s >= (0.1 if is_clocked else 1))


@dataclass
class _Survey:
    """How a log is understood."""

    description: Description
    columns: LogColumns
    series: list[Series]


class TrendLog(CheckedRecording):
    """The values are held whole, since those of one reading may lie anywhere in a long log."""

    def batches(self, progress: Progress | None = None) -> Iterator[ReadingTable]:
        rows, survey = self._all_rows(progress)
        self._tell(survey.description)
        yield from self._tables(rows, survey)

    def batches_from(
        self, line: int, *, changing: bool, finished: bool
    ) -> tuple[list[ReadingTable], int | None]:
        """Of a log that grows: the rows from a line on, and the line from which they must wait."""
        rows, survey = self._all_rows(None)
        self._tell(survey.description)
        held = None if finished else _unfinished(rows, survey.columns, changing=changing)
        held = held and max(held, line)
        is_wanted = pl.col(LINE).is_between(line, held or 2**32 - 1, closed="left")
        is_any = rows.select(is_wanted.any()).item()
        return list(self._tables(rows, survey, is_wanted)) if is_any else [], held

    def _read(self, progress: Progress | None) -> tuple[Description, Iterator[Message]]:
        rows, survey = self._all_rows(progress)
        tables = self._tables(rows.sort("asset", "time_ns", maintain_order=True), survey)
        return survey.description, merge_by_time(table.messages() for table in tables)

    def _tables(
        self, rows: pl.DataFrame, survey: _Survey, only: pl.Expr | None = None
    ) -> Iterator[ReadingTable]:
        names = self._names(set(rows["asset"].unique()), survey.columns)
        rows = rows if only is None else rows.filter(only)
        is_reading = _has_any(rows, READING_KEYS)
        for key in (*CONDITION_KEYS, "duration_s"):
            if (value := getattr(self.options, key)) is not None:
                given = pl.when(is_reading).then(float(value))
                rows = rows.with_columns(pl.coalesce(pl.col(f"^{key}$"), given).alias(key))
        arrays = {key: rows[key].to_numpy() for key in READING_NUMBERS if key in rows}
        time_ns, valid = rows["time_ns"].to_numpy(), rows["valid"].to_numpy()
        for (asset, symbol, simulated), at in _groups(rows, ["asset", "unit", "simulated"]):
            unit = parse_unit("magnitude", symbol)
            values = {key: array[at] for key, array in arrays.items()}
            with naming(self.path):
                yield ReadingTable(
                    asset=names[asset],
                    time_ns=time_ns[at],
                    q_unit=cast(MagnitudeUnit, unit.base),
                    decibel_unit=unit.decibel_unit,
                    values={key: one for key, one in values.items() if not np.isnan(one).all()},
                    valid=valid[at],
                    simulated=simulated,
                )

    def _all_rows(self, progress: Progress | None) -> tuple[pl.DataFrame, _Survey]:
        with naming(self.path):
            tables = read_blocks(self.path, self.options, progress)
            if not len(first := next(tables)):
                raise InputError("the log has a header and no rows; check that it was saved whole")
            survey = self._begin_survey(first)
            rows = pl.concat(_rows(table, survey) for table in chain([first], tables))
            if not len(rows):
                raise InputError("the log has no values; check that it was saved whole")
            rows = _joined(first, rows)
        survey.description.doubts.extend(first.notes)
        # A row with no magnitude must not look like a change of unit.
        unit = pl.col("unit").forward_fill().backward_fill().over("asset")
        if rows["unit"].has_nulls():
            lead = next((one.reading_unit for one in survey.series if one.size_unit), "pC")
            rows = rows.with_columns(unit.fill_null(lead))
        return rows.filter(_has_any(rows, (*READING_KEYS, *OPERATING_KEYS))), survey

    def _begin_survey(self, table: Table) -> _Survey:
        columns = LogColumns.of(table, self.options)
        if not columns.times:
            raise InputError("this trend log has no column of dates; name it with --time-column")
        # A long log may name a value for the first time in its last row.
        tables = read_blocks(self.path, self.options) if columns.is_long else [table]
        seen = filled_in(tables, columns)
        found = find_series(table, columns, seen)
        series = choose_series(table, found, self.options)
        if not series:
            raise InputError("; ".join([_no_discharges(table), *table.notes]))
        if not any(one.heading.key in READING_KEYS for one in series):
            table.note(f"only operating conditions are read, as {_no_discharges(table)}")
        uses = {
            column: ColumnUse(column.header, use, None) for column, use in columns.uses().items()
        }
        for one in series:
            heading = one.heading
            if one.column not in uses:
                use = heading.key + f" of {heading.label}" * bool(heading.label)
                uses[one.column] = ColumnUse(one.title, use, heading.unit and heading.unit.symbol)
        labels = {simplified(one.heading.label) for one in series}
        for column, _, label in columns.statuses:
            if label and simplified(label) in labels:
                uses[column] = ColumnUse(column.header, f"status of {label}", None)
        note_unused(
            table,
            {*uses, *(one.column for one in found)},
            "a log's values are headed like Qm+ (mV), NQN- or Load (%)",
        )
        if unknown := sorted({tag for tag, *_ in seen if tag} - {one.title for one in found}):
            table.note(f"the rows of {', '.join(map(repr, unknown[:8]))} are not used")
        _note_possible_assets(table, columns, uses.keys())
        described = [uses.get(one, ColumnUse(one.header, None, None)) for one in table.columns]
        return _Survey(Description(f"trend log ({table.format})", described), columns, series)

    def _names(self, assets: set[str], columns: LogColumns) -> dict[str, str]:
        """The asset's name for what the rows and headers call it. They may name only its part."""
        named = self.options.asset
        if len(assets) == 1:
            (own,) = assets
            return {own: named or (own if columns.names_asset else self.asset)}
        are_parts = not columns.names_asset and any(map(PART.fullmatch, assets))
        prefix = self.asset if are_parts else named
        return {own: "-".join(filter(None, (prefix, own))) for own in assets}


def _unfinished(rows: pl.DataFrame, columns: LogColumns, *, changing: bool) -> int | None:
    """The first line of the last time, if more of that time's values may follow.

    A long log gives a reading in several rows, and a lone phase may be the first of three.
    """
    has_parts = columns.names and not columns.names_asset
    if not (columns.is_long or has_parts) or not len(rows):
        return None
    values = pl.sum_horizontal(pl.col(k).is_not_null() for k in READING_NUMBERS if k in rows)
    runs = rows.sort(LINE).group_by(pl.col("time_ns").rle_id(), maintain_order=True)
    *before, (_, line, count) = runs.agg(pl.col(LINE).min(), count=values.sum()).tail(2).rows()
    if before:
        return line if columns.is_long and count < before[0][2] else None
    return line if changing or (len(rows) == 1 and (has_parts or count == 1)) else None


def _groups(rows: pl.DataFrame, keys: list[str]) -> Iterator[tuple[tuple[Any, ...], NDArray[Any]]]:
    """Each combination of these columns' values, with the numbers of its rows."""
    varying = [key for key in keys if not (rows[key] == rows[key].first()).all()] or keys[-1:]
    groups = rows.select(keys).with_row_index().group_by(varying, maintain_order=True)
    found = groups.agg("index", pl.exclude("index").first())
    return zip(found.select(keys).rows(), map(pl.Series.to_numpy, found["index"]), strict=True)


def _no_discharges(table: Table) -> str:
    return (
        f"no column of discharges was found among {listed(table.columns)}; "
        "if there is one, name it with --q-column"
    )


def _rows(table: Table, survey: _Survey) -> pl.DataFrame:
    """A row for each asset that a row of the block says something of."""
    columns, keys = survey.columns, sorted({one.heading.key for one in survey.series})
    labels = sorted({one.heading.label for one in survey.series if one.heading.key in READING_KEYS})
    by_qualifiers = defaultdict(list)
    for series in survey.series:
        by_qualifiers[series.qualifiers].append(series)
    schema = {"time_ns": pl.Int64, "asset": pl.String, "unit": pl.String, "source": pl.String}
    schema |= {"valid": pl.Boolean, "simulated": pl.Boolean} | dict.fromkeys(keys, pl.Float64)
    frames = [pl.DataFrame(schema=schema)]
    # The whole block shows the order of day and month better than a part of it does.
    table = table.with_numbers("time_ns", columns.times_ns(table))
    if "tag" not in columns.roles:
        small = (one.column for one in survey.series if _is_small(one))
        table = table.with_small_numbers(small)
    for qualifiers, part in qualifiers_in(table, columns).items():
        if not (those := by_qualifiers[qualifiers]):
            continue
        common = part.cells.select("time_ns", LINE, simulated=pl.Series(columns.simulated(part)))
        common = common.with_columns(source=pl.lit(repr(qualifiers)))
        names = [part.names(column) for column in columns.names]
        for label in labels or [""]:
            valid = columns.valid(part, label)
            fields = _fields(part, those, label, valid, columns.options)
            if given := [pl.col(key).is_not_null() for key in fields if key != "unit"]:
                parts = [*names, pl.lit(label)] if label or not names else names
                fields |= {"asset": pl.concat_str(parts, separator="-"), "valid": pl.Series(valid)}
                frames.append(common.with_columns(**fields).filter(pl.any_horizontal(given)))
    return pl.concat(frames, how="diagonal")


def _is_small(series: Series) -> bool:
    """Whether it is a temperature or a percentage."""
    unit = series.heading.unit
    return unit is not None and unit.symbol in ("C", "F", "K", "%") and not series.size_unit


def _fields(
    table: Table, those: list[Series], label: str, valid: NDArray[np.bool_], options: ReadOptions
) -> dict[str, Any]:
    """The values of one asset. Its own conditions come after, and so replace, the common ones."""
    own = [one for one in those if one.heading.label == label]
    common = [one for one in those if not one.heading.label and one.heading.key not in READING_KEYS]
    fields: dict[str, Any] = {}
    durations_s = np.full(len(table), options.duration_s or np.nan)
    for series in sorted([*common, *own], key=lambda one: one.heading.value is PULSE_COUNT):
        values = values_of(table, series, durations_s, valid, options)
        fields[series.heading.key] = pl.Series(values, nan_to_null=True)
        if series.heading.key == "duration_s":
            durations_s = np.where(np.isnan(values), durations_s, values)
        if series.size_unit and "unit" not in fields:
            fields["unit"] = pl.lit(series.reading_unit)
    return fields


def _has_any(rows: pl.DataFrame, keys: tuple[str, ...]) -> pl.Expr:
    return pl.any_horizontal(False, *(pl.col(key).is_not_null() for key in keys if key in rows))


def _joined(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows that give different values of one reading become one. Repeated readings stay apart.

    A bad condition does not spoil a reading.
    """
    rows = rows.filter(_has_any(rows, READING_KEYS) | pl.col("valid"))
    is_rising = (np.diff(rows["time_ns"].to_numpy()) > 0).all()
    if is_rising or rows.select(pl.struct(_IDENTITY).hash().n_unique()).item() == len(rows):
        return rows
    _check_clashes(table, rows)
    keys = [key for key in READING_KEYS if key in rows] or [k for k in OPERATING_KEYS if k in rows]
    repeats = pl.any_horizontal(pl.col(key).count().over(_IDENTITY) > 1 for key in keys)
    turn = pl.when(repeats).then(pl.col("source").cum_count().over(*_IDENTITY, "source"))
    values = pl.exclude("valid").drop_nulls().first()
    readings = rows.with_columns(turn=turn).group_by(*_IDENTITY, "turn", maintain_order=True)
    return readings.agg(values, pl.col("valid").all())


def _check_clashes(table: Table, rows: pl.DataFrame) -> None:
    keys = [key for key in READING_KEYS if key in rows] or [k for k in OPERATING_KEYS if k in rows]
    differ = pl.any_horizontal(pl.lit(False), *(pl.col(k).min() != pl.col(k).max() for k in keys))
    times = rows.group_by(_IDENTITY).agg(differ.alias("clash"))
    clashes = times.filter("clash")["time_ns"].sort()
    if len(clashes) > max(2, _SHARE_OF_CLASHES * len(times)) or len(clashes) == len(times) > 0:
        raise InputError(
            f"several rows have the time {format_time(clashes[0])} and different values; if they "
            "are of several assets, name that column with --asset-column, and else give each row "
            "its time of day"
        )
    if len(clashes):
        table.note(
            f"several rows have the time {format_time(clashes[0])}, as when summer time ends; "
            "see --time-zone"
        )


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
