"""The `sensor_silent` rule, the only one that looks at the clock.

An asset is watched once a daemon has heard it. It is silent when its limit has passed since then,
and daemons have been listening for a fifth of that: a usual pause, in which it should have spoken.
"""

import numpy as np

from adapters.columns import size
from adapters.quantities.timestamps import NS_PER_H, NS_PER_S, format_time
from adapters.store import alerts, assets
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.condition.timeline import Series
from monitor.pipeline.alert_book import record_change, standing
from monitor.records import AlertChange
from monitor.records.wording import hours, number
from monitor.store.settings import Routes

RULE = "sensor_silent"

_PAUSES_TOLERATED = 5
_SHORTEST_NS, _WHILE_UNKNOWN_NS = NS_PER_H // 4, 25 * NS_PER_H
# The usual pause is the second longest before so many blocks, so one outage does not count, and
# the pause between an analyser's bursts does.
_BLOCKS_REMEMBERED = 128
_IS_SILENT = f"heard_ns + silence_ns <= ?1 AND listened_ns + silence_ns / {_PAUSES_TOLERATED} <= ?2"


def silence_ns(series: Series) -> int | None:
    """How long the asset may be quiet. None if no data are awaited."""
    settings, blocks = series.settings.alerts, series.blocks
    last = next((e for e in reversed(series.events) if e.event != "sensor_changed"), None)
    if RULE in settings.disabled or (last and last.event != "replaced"):
        return None
    if settings.silent_after_s:
        return round(settings.silent_after_s * NS_PER_S)
    if size(blocks) < 2:
        return _WHILE_UNKNOWN_NS
    pauses_ns = np.sort((blocks["first_ns"][1:] - blocks["time_ns"][:-1])[-_BLOCKS_REMEMBERED:])
    limit_ns = max(_PAUSES_TOLERATED * int(pauses_ns[-2:][0]), _SHORTEST_NS)
    return limit_ns if len(pauses_ns) > 1 else min(limit_ns, _WHILE_UNKNOWN_NS)


def find_silent(
    database: Database, routes: Routes, now_ns: int, listened_ns: int
) -> list[AlertChange]:
    """Store and give the alerts of the assets that have fallen silent."""
    known = {each.asset for each in alerts.listed(database, active=True) if each.rule == RULE}
    silent = assets.where(database, f"{_IS_SILENT} AND stale_ns IS NULL", now_ns, listened_ns)
    changes = [_firing(asset, now_ns) for asset in silent if asset.name not in known]
    for change in changes:
        record_change(database, routes, change)
    return changes


def end_silence(
    database: Database, routes: Routes, asset: AssetRow, disabled: bool
) -> list[AlertChange]:
    """Store and give the end of an asset's alert, if it has just been heard or is not awaited."""
    alert = standing(database, asset.name, RULE)
    if alert is None:
        return []
    if asset.silence_ns is None:
        why = (
            "The rule was disabled."
            if disabled
            else "No data are awaited of an asset out of service."
        )
    elif (asset.heard_ns or 0) > alert.fired_ns:
        why = "Acquisitions are arriving again."
    else:
        return []
    time_ns = max(asset.heard_ns or 0, alert.fired_ns + NS_PER_S)
    change = AlertChange(
        asset=asset.name,
        time_ns=time_ns,
        rule=RULE,
        state="resolved",
        severity="warning",
        message=why,
    )
    record_change(database, routes, change)
    return [change]


def _firing(asset: AssetRow, now_ns: int) -> AlertChange:
    limit_s = (asset.silence_ns or 0) / NS_PER_S
    span = f"{number(limit_s)} s" if limit_s < 60 else f"{number(limit_s / 60, 2)} min"
    return AlertChange(
        asset=asset.name,
        time_ns=now_ns,
        rule=RULE,
        state="firing",
        severity="warning",
        message=f"No new acquisition for {span if limit_s < 3600 else hours(limit_s / 3600)}; the "
        f"last is of {format_time(asset.last_time_ns or 0)}. Check the instrument, "
        "its clock and its link.",
    )
