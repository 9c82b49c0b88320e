"""`reassess` from any process: as the store's writer, or by asking the one that is running."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, cast

from adapters.cluster import Engine
from adapters.errors import InputError
from adapters.store import alerts, assets, values
from adapters.store.alerts import AlertRow
from adapters.store.assets import EVERY_RULE
from adapters.store.database import Database
from adapters.store.lock import StoreInUseError
from monitor.config.root import Config
from monitor.pipeline.desk import chosen_assets
from monitor.pipeline.settings import foresee
from monitor.pipeline.writer import open_pipeline
from monitor.records import AlertChange, Severity
from monitor.store.opening import open_to_change, open_to_read
from monitor.store.settings import Routes, stored_routes


class Reassessed(NamedTuple):
    """`revised` counts the acquisitions of assets whose figures changed.

    `told` are the standing alerts that changed.
    """

    assets: list[str]
    acquisitions: int
    revised: int
    told: list[AlertChange]
    by_another: bool


def reassess(
    folder: Path,
    names: Sequence[str],
    config: Config | None,
    advance: Callable[[float], None],
    note: Callable[[str], None],
    engine: Engine | None = None,
) -> Reassessed:
    """Work out these assets again, or all. What the facts do not support is taken back.

    `advance` is given each further share of the work that is done.
    """
    with open_to_change(folder) as database:
        chosen = {each.name for choice in names for each in chosen_assets(database, choice)}
        names, routes = sorted(chosen or assets.load_all(database)), stored_routes(database)
        statuses, standing = _snapshot(database, names)
    if config:
        exported = {*routes.exported, *Routes.of(config, notify=False).exported}
        routes = Routes(tuple(sorted(exported)), routes.notified)
    asked, left, share = False, len(names), 1 / (len(names) or 1)
    while True:
        with suppress(StoreInUseError), open_pipeline(config, folder, routes) as pipeline:
            for sentence in pipeline.notices:
                note(sentence)
            if not asked:
                mark_all(pipeline.database, names)
            for _ in pipeline.catch_up(engine):
                advance(share)
            asked = False
            break
        if not asked:
            _ask(folder, names, config)
            asked = True
        # Trying the writer's lock has taken a second.
        with open_to_read(folder) as database:
            stale = {each.name for each in assets.where(database, "stale_ns = 0")} & set(names)
        advance(share * (left - len(stale)))
        if not (left := len(stale)):
            break
    with open_to_read(folder) as database:
        new_statuses, new_standing = _snapshot(database, names)
        counts = {name: asset.acquisitions for name, asset in assets.load_all(database).items()}
        moved = sorted({key for key, _ in standing.items() ^ new_standing.items()})
        told = [_change(key, alerts.newest(database, *key), standing.get(key)) for key in moved]
    revised = sum(counts[name] for name in names if statuses[name] != new_statuses[name])
    return Reassessed(list(names), sum(counts[name] for name in names), revised, told, asked)


def _ask(folder: Path, names: Sequence[str], config: Config | None) -> None:
    if config and (changes := foresee(config, folder)):
        raise InputError(
            f"store {folder} is in use under other settings. {changes[0]} Send SIGHUP to "
            "`pdlife run` so that it reads this configuration, or leave out --config"
        )
    with open_to_change(folder) as database:
        mark_all(database, names)


def mark_all(database: Database, names: Sequence[str]) -> None:
    """Have the whole history of these assets worked out again."""
    with values.revising(database):
        known = assets.load_all(database)
        for asset in map(known.__getitem__, names):
            asset.mark(0, revising=EVERY_RULE)
            asset.behind_ns = None
            assets.save(database, [asset])


def _snapshot(
    database: Database, names: Sequence[str]
) -> tuple[dict[str, bytes | None], dict[tuple[str, str], str]]:
    """The assets' latest figures, and the severity of every standing alert."""
    known = assets.load_all(database)
    statuses = {name: assets.concluded(database, known[name], "status") for name in names}
    return statuses, {(a.asset, a.rule): a.severity for a in alerts.listed(database, active=True)}


def _change(key: tuple[str, str], now: AlertRow | None, severity: str | None) -> AlertChange:
    return AlertChange(
        asset=key[0],
        rule=key[1],
        time_ns=now.changed_ns if now else 0,
        state="firing" if now and now.state == "firing" else "resolved",
        severity=cast(Severity, now.severity if now and now.state == "firing" else severity),
        message=now.message if now else "Withdrawn: the facts do not support this alert.",
    )
