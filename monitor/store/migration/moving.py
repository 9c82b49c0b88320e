"""One asset's acquisitions, conditions and days into the new tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from adapters.columns import Table, column, merged, size, take
from adapters.quantities.timestamps import LATEST_NS
from adapters.store import chunks, events, outbox, patterns
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.condition.life.class_model import ClassModel
from monitor.condition.timeline import Series
from monitor.config.root import Config
from monitor.store.days import DAY_NS, FIELDS, days_of
from monitor.store.migration import old
from monitor.store.migration.carried import Remains, carried_blocks
from monitor.store.migration.features import upgraded
from monitor.store.rows import add_rows, pack_pattern
from monitor.store.series import class_model
from prognosis.trend.windows import changed

_ROWS_AT_ONCE = 4000
# So many of the first retained rows stand in where nothing is left of the earlier ones.
_FIRST_ROWS = 200
_WEEK_S = 7 * 86_400


def move_asset(database: Database, config: Config, asset: AssetRow, lessons: old.Lessons) -> None:
    settings = config.settings_for(asset.name)
    asset.insulation = settings.insulation or None
    if first_ns := old.whole_from_ns(database, asset):
        series = Series(asset.name, {}, settings, events.listed(database, asset.name))
        model = class_model(database, config, asset.insulation)
        _carry(database, asset, series, model, first_ns, lessons)
    while found := old.rows(database, asset, first_ns, LATEST_NS, _ROWS_AT_ONCE):
        rows = upgraded([each.features(filled=False) for each in found], settings)
        # The rows of a run expire together, so a run holds what was stored within a week.
        stored_s = np.maximum.accumulate([each.stored_s for each in found])
        for part in np.split(np.arange(len(found)), changed(stored_s // _WEEK_S).nonzero()[0][1:]):
            so_far = replace(asset, last_time_ns=first_ns - 1)
            add_rows(database, so_far, take(rows, part), int(stored_s[part[-1]]))
            first_ns = found[part[-1]].time_ns + 1
    chunks.add(database, asset.id, "conditions", old.conditions(database, asset))
    old.forget_rows(database, asset)


def _carry(
    database: Database,
    asset: AssetRow,
    series: Series,
    model: ClassModel,
    whole_ns: int,
    lessons: old.Lessons,
) -> None:
    """Store what is left of the time before `whole_ns`, and the blocks that stand for it."""
    spared = old.rows(database, asset, 0, whole_ns - 1)
    known = spared + old.rows(database, asset, whole_ns, LATEST_NS, _FIRST_ROWS)
    rows = upgraded([each.features(filled=True) for each in known], series.settings)
    days = old.days(database, asset, whole_ns)
    assessments = {each.time_ns: each.assessment() for each in known}
    remains = Remains(
        asset.first_time_ns or 0,
        whole_ns,
        rows,
        assessments,
        days,
        lessons,
        _decline(database, asset, series, whole_ns),
    )
    blocks = carried_blocks(remains, series, model)
    chunks.add(database, asset.id, "blocks", blocks)
    before_ns = (each.time_ns for each in spared[-1:])
    asset.dropped_ns = int(max([-1, *before_ns, *blocks["time_ns"][-1:], *days["time_ns"][-1:]]))

    samples = take(rows, slice(len(spared)))
    own = zip(samples["time_ns"].tolist(), samples.pop("pattern"), strict=True)
    patterns.add(database, asset.id, ((t, None, pack_pattern(each)) for t, each in own if each))
    chunks.add(database, asset.id, "samples", samples)
    unsent_ns = outbox.first_unsent_ns(database, asset.name)
    if unsent_ns is not None:
        chunks.add(
            database, asset.id, "acquisitions", take(samples, samples["time_ns"] >= unsent_ns)
        )
    unsummed = ~np.isin(samples["time_ns"] // DAY_NS, days["time_ns"] // DAY_NS)
    trends = merged([_trends(days, rows), days_of(take(samples, unsummed))])
    chunks.add(database, asset.id, "days", trends)


def _decline(database: Database, asset: AssetRow, series: Series, whole_ns: int) -> dict[str, Any]:
    renewed = any(e.event == "replaced" and e.time_ns > whole_ns for e in series.events)
    last = old.rows(database, asset, asset.last_time_ns or 0)
    decline = last[-1].assessment().get("decline", {}) if last else {}
    needed = ("onset_age_h", "baseline_rate_pos_hz", "baseline_rate_neg_hz")
    return decline if not renewed and all(map(decline.get, needed)) else {}


def _trends(days: Table, rows: Table) -> Table:
    """The old summaries did not note their unit, so they take that of the nearest later row."""
    later = rows["time_ns"].searchsorted(days["time_ns"])
    kept = {name: days[name] for name in ("time_ns", "count", *FIELDS) if name in days}
    return kept | {"valid": np.ones(size(days)), "q_unit": column(rows, "q_unit", 0)[later]}
