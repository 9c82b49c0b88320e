"""Dropping old rows, a little at a time so that intake never waits for long.

A row is old when both its storing is long ago by the clock, and its own time lies as far behind
its asset's newest acquisition. So neither a replay of old recordings nor a clock that jumps ahead
empties a store, and an asset that failed keeps the end of its life. Its block stays for ever.
"""

from collections.abc import Iterator

import numpy as np

from adapters.columns import take
from adapters.quantities.timestamps import LATEST_NS, NS_PER_H, NS_PER_S
from adapters.store import alerts, assets, chunks, events, outbox, patterns
from adapters.store.assets import AssetRow
from adapters.store.chunks import Run
from adapters.store.database import Database
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.config.store import StoreSettings
from monitor.features.completion import HOLD_NS
from monitor.store.days import DAY_NS, days_of
from monitor.store.rows import baseline_ns, read_rows, strides
from prognosis.trend.windows import changed

_WEEK_NS = 7 * DAY_NS
_PATTERNS_AT_ONCE = 2000


def sweep(database: Database, config: Config, now_ns: int) -> Iterator[None]:
    """Yields between steps, where the transaction may end."""
    store = config.store or StoreSettings()
    keep_ns, thin_ns = (round(days * DAY_NS) for days in (store.retention_days, store.pattern_days))
    # Under a clock that has just been set back, every row would seem wrongly stamped.
    now_ns = max(now_ns, chunks.last_stored_s(database) * NS_PER_S)
    for name in assets.load_all(database):
        yield
        while (asset := assets.find(database, name)) and asset.stale_ns is None:
            settings = config.settings_for(name)
            if not (
                _expire(database, asset, settings, now_ns, keep_ns)
                or _thin(database, asset, settings, now_ns, thin_ns)
            ):
                break
            yield
    alerts.expire(database, (now_ns - keep_ns) // NS_PER_S)


def _expire(
    database: Database, asset: AssetRow, settings: AssetSettings, now_ns: int, keep_ns: int
) -> bool:
    """Drop the oldest whole days that are due, and say whether there were any."""
    conditions = chunks.runs(database, asset.id, "conditions")
    newest_ns = max([asset.last_time_ns or 0, *(run.last_ns for run in conditions[-1:])])
    end_ns = min(asset.last_time_ns or newest_ns, newest_ns) - keep_ns
    runs = chunks.runs(database, asset.id, "acquisitions", 0, end_ns)
    unsent_ns = outbox.first_unsent_ns(database, asset.name)
    end_ns = min(
        end_ns,
        _first_recent_ns(runs, now_ns, keep_ns),
        LATEST_NS if unsent_ns is None else unsent_ns,
    )
    first_ns = min((run.first_ns for run in runs), default=LATEST_NS)
    if first_ns < end_ns - end_ns % DAY_NS - DAY_NS // 2:
        _, stride_ns = next(strides(database, asset, 0, end_ns - end_ns % DAY_NS))
        blocks = chunks.read(database, asset.id, "blocks", first_ns, stride_ns + 3 * NS_PER_H, ())
        whole_ns = blocks["time_ns"][
            (blocks.get("judged_ns") == blocks["time_ns"]) & (blocks["time_ns"] < end_ns)
        ]
        if whole_ns.size:
            _drop(database, asset, settings, int(whole_ns[-1]))
            return True
    # Conditions go once no kept acquisition can need them.
    kept_ns = min(
        [
            newest_ns - keep_ns,
            *(run.first_ns for run in chunks.runs(database, asset.id, "acquisitions")[:1]),
            first_ns,
        ]
    )
    old_ns = min(kept_ns - HOLD_NS, _first_recent_ns(conditions, now_ns, keep_ns)) - 1
    if asset.last_time_ns is not None and newest_ns - keep_ns > asset.last_time_ns + DAY_NS:
        unused = (
            asset.last_time_ns + 1,
            min(newest_ns - keep_ns, _first_recent_ns(conditions, now_ns, keep_ns)) - 1,
        )
        chunks.drop(database, asset.id, "conditions", *unused)
    if conditions and min(run.first_ns for run in conditions) < old_ns - DAY_NS:
        chunks.drop(database, asset.id, "conditions", 0, old_ns)
    return False


def _first_recent_ns(runs: list[Run], now_ns: int, keep_ns: int) -> int:
    """A run that was stored while the clock ran ahead must not be kept for ever."""
    recent = (
        run
        for run in runs
        if now_ns - keep_ns <= run.stored_s * NS_PER_S <= now_ns + keep_ns + DAY_NS
    )
    return min((run.first_ns for run in recent), default=LATEST_NS)


def _drop(database: Database, asset: AssetRow, settings: AssetSettings, last_ns: int) -> None:
    """Keep each day's extremes, each week's first pattern, and those that show how a life began."""
    rows = read_rows(database, asset, settings, 0, last_ns)
    first_ns = int(rows["time_ns"][0])
    stored_ns = np.array(
        patterns.times_ns(database, asset.id, first_ns - first_ns % _WEEK_NS, last_ns), np.int64
    )
    spared_ns = [
        *stored_ns[changed(stored_ns // _WEEK_NS)].tolist(),
        *_baselines_ns(database, asset, settings),
    ]
    spared = np.isin(rows["time_ns"], spared_ns)
    chunks.add(database, asset.id, "samples", take(rows, spared))
    chunks.add(database, asset.id, "days", days_of(rows))
    patterns.drop(database, asset.id, rows["time_ns"][~spared].tolist())
    chunks.drop(database, asset.id, "acquisitions", 0, last_ns)
    for kind in ("samples", "days"):
        chunks.compact(database, asset.id, kind)
    asset.dropped_ns = max(asset.dropped_ns, last_ns)
    assets.save(database, [asset])


def _thin(
    database: Database, asset: AssetRow, settings: AssetSettings, now_ns: int, keep_ns: int
) -> bool:
    """Leave one old pattern for each hour, and say whether any went."""
    before_ns, before_s = (asset.last_time_ns or 0) - keep_ns, (now_ns - keep_ns) // NS_PER_S
    passing = set(patterns.passing_ns(database, asset.id, before_ns, before_s, _PATTERNS_AT_ONCE))
    if passing:
        spared = passing.intersection(_baselines_ns(database, asset, settings))
        patterns.keep(database, asset.id, spared)
        patterns.drop(database, asset.id, passing - spared)
    return bool(passing)


def _baselines_ns(database: Database, asset: AssetRow, settings: AssetSettings) -> list[int]:
    births_ns = events.fresh_starts_ns(database, asset.name)
    return [
        each for born_ns in births_ns for each in baseline_ns(database, asset, settings, born_ns)
    ]
