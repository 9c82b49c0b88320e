"""Each day of an asset's life as two rows, with the least and greatest value of each trend.

The summaries outlast the acquisitions, and a trend of decades is read from them in a moment.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from adapters.messages import OPERATING_KEYS
from adapters.quantities.timestamps import LATEST_NS, NS_PER_H
from adapters.store import acquisitions, days
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from adapters.store.days import DayRow
from adapters.store.packing import pack, unpack
from monitor.store.history import History, read_history
from prognosis.trend.thinning import Series, thin

DAY_NS = 24 * NS_PER_H
_LEVELS = (
    *("qm_pos", "qm_neg", "q_max", "nqn_pos", "nqn_neg"),
    *("rate_hz", "discharge_current", "power_w"),
)
# A summary's columns are in this order, so a new field goes last.
FIELDS = (
    *("age_h", "damage", "cumulative_energy_j", "decline.drop"),
    *("remaining_life_h.p05", "remaining_life_h.p50", "remaining_life_h.p95"),
    *("rate_pos_hz", "rate_neg_hz", "clear_rate_pos_hz", "clear_rate_neg_hz"),
    *("noise_floor_pos", "noise_floor_neg", "npd_alpha"),
    *_LEVELS,
    *OPERATING_KEYS,
    *("usual.activity.measured", "usual.negative_ratio.measured"),
    *(f"usual.{name}.expected" for name in ("activity", "negative_ratio", *_LEVELS)),
)
_ROWS_AT_ONCE = 2000


def day_of(time_ns: int) -> int:
    """The start of the day, in UTC."""
    return time_ns - time_ns % DAY_NS


def summarise(database: Database, asset: AssetRow) -> Iterator[None]:
    """Store the days before the newest acquisition's that are not yet. Yields between steps."""
    while asset.summarised_ns < (end_ns := day_of(asset.last_time_ns or 0)):
        end_ns = min(end_ns, end_of_run(database, asset.id, asset.summarised_ns))
        for day in _from_rows(database, asset, asset.summarised_ns, end_ns):
            days.save(database, asset.id, day)
        asset.summarised_ns = end_ns
        yield


def end_of_run(database: Database, asset_id: int, start_ns: int) -> int:
    """Where a run of whole days ends that is short enough to be handled in one step."""
    time_ns = acquisitions.time_of(database, asset_id, start_ns, skipped=_ROWS_AT_ONCE)
    return day_of(LATEST_NS if time_ns is None else time_ns) + DAY_NS


def read_days(
    database: Database, asset: AssetRow, fields: Sequence[str], start_ns: int, end_ns: int
) -> tuple[History, int]:
    """The days that touch a span, and how many acquisitions they stand for."""
    start_ns, end_ns = (day_of(min(max(ns, 0), LATEST_NS)) for ns in (start_ns, end_ns))
    found = {day.day_ns: day for day in days.between(database, asset.id, start_ns, end_ns)}
    start_ns = max(start_ns, asset.summarised_ns)
    while start_ns <= end_ns:
        until_ns = min(end_ns + DAY_NS, end_of_run(database, asset.id, start_ns))
        found |= {day.day_ns: day for day in _from_rows(database, asset, start_ns, until_ns)}
        start_ns = until_ns
    series = _decoded([found[day_ns] for day_ns in sorted(found)])
    missing = np.full(len(series.time_ns), np.nan)
    columns = {field: series.values.get(field, missing) for field in fields}
    return (series.time_ns, columns), sum(day.acquisitions for day in found.values())


def _from_rows(database: Database, asset: AssetRow, start_ns: int, end_ns: int) -> Iterator[DayRow]:
    rows = Series(*read_history(database, asset.id, (*FIELDS, "valid"), start_ns, end_ns - 1, None))
    rows = rows.rows(rows.values.pop("valid") != 0)
    if not len(rows.time_ns):
        return
    counts = np.unique(rows.time_ns // DAY_NS, return_counts=True)
    table = _table(thin(rows, 0, DAY_NS))
    ends = np.cumsum(np.minimum(counts[1], 2))
    for number, count, part in zip(*counts, np.split(table, ends[:-1]), strict=False):
        day = _encoded(int(number) * DAY_NS, int(count), part)
        # Of a day whose acquisitions were dropped, the rows now stored are only a few.
        dropped = day.day_ns < asset.dropped_ns
        before = days.between(database, asset.id, day.day_ns, day.day_ns) if dropped else []
        yield _merged(before[0], day) if before else day


def _merged(one: DayRow, other: DayRow) -> DayRow:
    both = _decoded([one, other])
    order = np.argsort(both.time_ns, kind="stable")
    both = Series(both.time_ns[order], {name: each[order] for name, each in both.values.items()})
    count = max(one.acquisitions, other.acquisitions)
    return _encoded(one.day_ns, count, _table(thin(both, 0, DAY_NS)))


def _table(series: Series) -> np.ndarray:
    """The first column is the time of day, which a float holds exactly."""
    return np.column_stack([series.time_ns % DAY_NS, *series.values.values()]).astype("<f8")


def _encoded(day_ns: int, count: int, table: np.ndarray) -> DayRow:
    return DayRow(day_ns, count, pack(bytes([len(table)]) + table.tobytes()))


def _decoded(found: list[DayRow]) -> Series:
    table = np.full((2 * len(found), 1 + len(FIELDS)), np.nan)
    starts_ns: list[int] = []
    for day in found:
        data = unpack(day.summary)
        part = np.frombuffer(data, "<f8", offset=1).reshape(data[0], -1)[:, : table.shape[1]]
        table[len(starts_ns) : len(starts_ns) + len(part), : part.shape[1]] = part
        starts_ns += [day.day_ns] * len(part)
    times, *columns = table[: len(starts_ns)].T
    times_ns = np.array(starts_ns, np.int64) + times.astype(np.int64)
    return Series(times_ns, dict(zip(FIELDS, columns, strict=True)))
