"""`pdlife acknowledge`, `pdlife shelve` and `pdlife event`."""

from time import time_ns
from typing import Annotated, get_args

import typer

from adapters.messages import Event, EventKind
from adapters.quantities.timestamps import NS_PER_S, format_time, parse_typed
from monitor.cli.acts import (
    AssetArgument,
    AssetsArgument,
    NoteOption,
    RuleArgument,
    SeenOption,
    UndoOption,
    print_acts,
)
from monitor.cli.options import ConfigOption, JsonOption, StoreOption
from monitor.cli.output import console, print_json
from monitor.cli.replay_sending import export_if_possible
from monitor.cli.store_output import find_store, print_alerts
from monitor.config.loading import load_config
from monitor.pipeline import operator_actions
from monitor.store.views import Json, open_views


def acknowledge(
    asset: AssetArgument,
    rule: RuleArgument,
    note: NoteOption = None,
    severity: SeenOption = None,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """Note that you have seen an alert. It stays active until its cause has gone."""
    _show(
        operator_actions.acknowledge(find_store(config, store), asset, rule, note, severity), json
    )


def shelve(
    assets: AssetsArgument,
    rule: Annotated[str, typer.Argument(help="A rule, such as sensor_silent, or all.")],
    hours: Annotated[
        float | None, typer.Option("--hours", help="For how long; 0 ends the shelf.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="When it begins. Default: now.")
    ] = None,
    note: NoteOption = None,
    severity: SeenOption = None,
    undo: UndoOption = False,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """Hold back notices for a time. The alerts are still recorded.

    A critical alert breaks through, unless you shelve that very alert by its asset and rule, or it
    is sensor_silent or data_quality.
    """
    if (hours := 0 if undo else hours) is None:
        raise typer.BadParameter("give --hours")
    folder, from_ns = find_store(config, store), None if start is None else parse_typed(start)
    done = operator_actions.plan_shelves(
        folder, assets, rule, hours, from_ns=from_ns, note=note, seen=severity
    )
    with open_views(folder) as views:
        named = [alert for alert in views.alerts(assets) if alert["rule"] == rule and not start]
    if named:
        _show(min(named, key=lambda alert: alert["state"]), json)
    elif done or json:
        print_acts(done, json, undone=not hours)
    else:
        console().print("Nothing was shelved.")


def event(
    asset: AssetArgument,
    kind: Annotated[EventKind, typer.Argument(metavar="|".join(get_args(EventKind)))],
    time: Annotated[
        str | None,
        typer.Option("--time", help="When. Default: now, or the latest for --undo."),
    ] = None,
    undo: Annotated[
        bool, typer.Option("--undo", help="Take the event back, and all that followed from it.")
    ] = False,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """Record the end of an asset's life, the start of a new one, or a change of its sensor."""
    folder, when_ns = find_store(config, store), None if time is None else parse_typed(time)
    if undo:
        subject, applied = operator_actions.undo_event(folder, asset, kind, when_ns)
    else:
        when_ns = time_ns() // NS_PER_S * NS_PER_S if when_ns is None else when_ns
        subject = Event(asset=asset, time_ns=when_ns, event=kind)
        applied = operator_actions.record_event(folder, subject)
    when = format_time(subject.time_ns)
    if json:
        shown = {"asset": asset, "time": when, "event": kind, "pending": not applied}
        print_json(shown | {"undone": True} if undo else shown)
    else:
        waiting = "" if applied else " The running pdlife applies it in a moment."
        console().print(
            f"{'Undone' if undo else 'Recorded'} for {asset}: {kind} at {when}.{waiting}"
        )
    if applied and config:
        export_if_possible(load_config(config), folder)


def _show(alert: Json, json: bool) -> None:
    if json:
        print_json(alert)
    else:
        print_alerts([alert])
