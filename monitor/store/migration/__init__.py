"""From store formats 1 and 2 to the present one. Nothing else in pdlife knows those formats.

The facts are copied, the series are built, and the classes learn. The alerts on record stay as they
are: the next writer compares them with what is found today, and ends none of them.
"""

import logging
from collections import defaultdict

import msgspec

from adapters.cluster import Engine
from adapters.store import alerts, assets, chunks, values
from adapters.store.assets import EVERY_RULE, AssetRow
from adapters.store.database import Database
from monitor.condition.assess import Judgement, exposure
from monitor.condition.present import message_at
from monitor.config.root import Config
from monitor.store.history import History, judge
from monitor.store.migration import old, tables
from monitor.store.migration.moving import move_asset
from monitor.store.series import build_series, class_model, read_series
from monitor.store.settings import stored_settings
from monitor.store.status import status_of

__all__ = ["migrate"]

log = logging.getLogger(__name__)
# Fewer acquisitions take some seconds at most.
_ANNOUNCED_FROM = 50_000


def migrate(database: Database) -> None:
    """Call it inside one transaction, so that a kill leaves the old store whole."""
    tables.lay_out_anew(database)
    config, known = stored_settings(database), list(assets.load_all(database).values())
    if sum(asset.acquisitions for asset in known) >= _ANNOUNCED_FROM:
        log.warning("Upgrading the store's format. This may take a while, and is safe to interrupt")
    ended = old.ended_lives(database)
    for asset in known:
        move_asset(database, config, asset, ended[asset.name])
        asset.changed_ns = 0
        build_series(database, asset, config.settings_for(asset.name), Engine())
        _mark(database, asset)
    assets.save(database, known)
    for name in config.insulation:
        _teach(database, config, name, [each for each in known if each.insulation == name])
    _conclude(database, config, known)
    tables.drop_old(database)


def _mark(database: Database, asset: AssetRow) -> None:
    """Only what the old release had not yet worked out may revise the alerts on record."""
    asset.judged_ns = -1 if asset.last_time_ns is None else asset.last_time_ns
    found = alerts.findings(database, asset.name)
    settled_ns = [each.time_ns for each in found if each.rule != "sensor_silent"]
    asset.mark(max([asset.judged_ns, *settled_ns]) + 1, changed=False)
    if (stale_ns := old.stale_ns(database, asset)) is not None:
        asset.mark(stale_ns, changed=False)
    for time_ns, replaced in old.pending_events(database, asset):
        asset.mark(time_ns, changed=False, revising=EVERY_RULE)
        if replaced:
            database.execute("DELETE FROM shelves WHERE asset = ?", (asset.name,))


def _teach(database: Database, config: Config, name: str, members: list[AssetRow]) -> None:
    model, exposures = class_model(database, config, name), []
    for asset in members:
        series = read_series(database, asset, config.settings_for(asset.name))
        exposures.append(exposure(series, model))
        assets.conclude(database, asset, "exposure", chunks.pack(exposures[-1]))
    posteriors, description = model.learn(exposures)
    values.put(database, "posteriors", {name: msgspec.msgpack.encode(posteriors)})
    values.put(database, "class", {name: msgspec.json.encode(description).decode()})


def _conclude(database: Database, config: Config, known: list[AssetRow]) -> None:
    """The latest figures, for the commands that read an upgraded copy with no writer."""
    groups = defaultdict(list)
    for asset in known:
        groups[config.settings_for(asset.name).equipment or asset.id].append(asset)
    for members in groups.values():
        for asset, judgement in zip(members, judge(database, config, members), strict=True):
            status = status_of(History(database, config, asset, judgement))
            assets.conclude(database, asset, "status", msgspec.msgpack.encode(status))
            _restate(database, asset, judgement)


def _restate(database: Database, asset: AssetRow, judgement: Judgement) -> None:
    """Standing alerts used to keep the figures with which they fired, and now show the latest."""
    latest = {change.rule: change for change in judgement.changes}
    for alert in alerts.listed(database, asset.name, active=True):
        found = latest.get(alert.rule)
        if found and (found.state, found.severity) == (alert.state, alert.severity):
            alert.message = message_at(judgement, alert.rule, asset.judged_ns) or alert.message
            alerts.save(database, alert)
