"""The commands with which operators act on alerts, events and assets, and `pdlife acts`."""

import sys
from time import time_ns
from typing import Annotated, get_args

import typer

from adapters.errors import InputError
from adapters.fields import about, switch
from adapters.messages import Event, EventKind
from adapters.quantities.timestamps import NS_PER_S, format_time, parse_end, parse_typed
from monitor.cli.options import FromOption, ToOption
from monitor.cli.output import console, print_json, print_note, print_notes, print_table, printable
from monitor.cli.replay_sending import export_if_possible
from monitor.cli.store_output import Store, print_alerts
from monitor.config.loading import load_config
from monitor.pipeline import corrections, operator_actions, renaming
from monitor.records import Severity
from monitor.records.wording import minute
from monitor.store.views import Json, open_views

AssetArgument = Annotated[str, typer.Argument(help="The asset's name.")]
AssetsArgument = Annotated[str, typer.Argument(help="A name, a glob in quotes, or an equipment.")]
RuleArgument = Annotated[str, typer.Argument(help="The alert's rule, such as pd_growth.")]
NoteOption = Annotated[str | None, typer.Option("--note", help="A remark for the history.")]
TimeOption = Annotated[
    str | None, typer.Option("--time", help="When. Default: now, or the latest for --undo.")
]
UndoOption = Annotated[bool, typer.Option("--undo", help="Take it back.")]
SeenOption = Annotated[
    Severity | None,
    typer.Option("--severity", help="As you saw it. Refused if the alert has become worse."),
]

_WORDS = {
    "dismiss": "{rule} dismissed as of {time}",
    "exclude": "data excluded from {time} to {until}",
    "shelve": "{rule} shelved from {time} to {until}",
    "note": "note at {time}",
    "rename": "renamed from {old_name}",
    "delete": "deleted",
}


def acknowledge(
    store: Store,
    asset: AssetArgument,
    rule: RuleArgument,
    note: NoteOption = None,
    severity: SeenOption = None,
) -> None:
    """Note that you have seen an alert. It stays active until its cause has gone."""
    _print_alert(operator_actions.acknowledge(store.folder, asset, rule, note, severity), store)


def shelve(
    store: Store,
    assets: AssetsArgument,
    rule: Annotated[str, typer.Argument(help="A rule, such as sensor_silent, or all.")],
    hours: float | None = about("For how long; 0 ends the shelf."),
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="When it begins. Default: now.")
    ] = None,
    note: NoteOption = None,
    severity: SeenOption = None,
    undo: UndoOption = False,
) -> None:
    """Hold back notices for a time. The alerts are still recorded.

    A critical alert breaks through, unless you shelve that very alert by its asset and rule, or it
    is sensor_silent or data_quality.
    """
    if (hours := 0 if undo else hours) is None:
        raise typer.BadParameter("give --hours")
    done = operator_actions.plan_shelves(
        store.folder, assets, rule, hours, from_ns=_typed(start), note=note, seen=severity
    )
    with open_views(store.folder) as views:
        named = [alert for alert in views.alerts(assets) if alert["rule"] == rule and not start]
    if named:
        _print_alert(min(named, key=lambda alert: alert["state"]), store)
    elif done or store.as_json:
        _print_acts(done, store, undone=not hours)
    else:
        console().print("Nothing was shelved.")


def event(
    store: Store,
    asset: AssetArgument,
    kind: Annotated[EventKind, typer.Argument(metavar="|".join(get_args(EventKind)))],
    time: TimeOption = None,
    undo: bool = switch("Take the event back, and all that followed from it."),
) -> None:
    """Record the end of an asset's life, the start of a new one, or a change of its sensor."""
    when_ns = _typed(time)
    if undo:
        subject, applied = operator_actions.undo_event(store.folder, asset, kind, when_ns)
    else:
        when_ns = time_ns() // NS_PER_S * NS_PER_S if when_ns is None else when_ns
        subject = Event(asset=asset, time_ns=when_ns, event=kind)
        applied = operator_actions.record_event(store.folder, subject)
    when = format_time(subject.time_ns)
    facts = {"asset": asset, "time": when, "event": kind, "pending": not applied}
    waiting = "" if applied else " The running pdlife applies it in a moment."
    verb, undone = ("Undone", {"undone": True}) if undo else ("Recorded", {})
    store.say(facts | undone, f"{verb} for {asset}: {kind} at {when}.{waiting}")
    if applied:
        _export(store)


def dismiss(
    store: Store,
    assets: AssetsArgument,
    rule: RuleArgument,
    note: str | None = about("Why. Needed unless --undo."),
    severity: SeenOption = None,
    undo: UndoOption = False,
) -> None:
    """End an alert. The present level is the new baseline, and growth beyond it warns again."""
    if undo:
        done = corrections.undo_latest(store.folder, assets, "dismiss", rule=rule)
    elif note is None:
        raise typer.BadParameter("say with --note why the alert is dismissed")
    else:
        done = corrections.dismiss(store.folder, assets, rule, note, severity)
    _finish(done, store, undo)


def exclude(
    store: Store,
    assets: AssetsArgument,
    start: FromOption = None,
    end: ToOption = None,
    note: NoteOption = None,
    undo: UndoOption = False,
) -> None:
    """Keep the data of a period, and judge nothing by them."""
    first_ns, last_ns = _typed(start), parse_end(end) if end else None
    if undo:
        done = corrections.undo_latest(
            store.folder, assets, "exclude", time_ns=first_ns, until_ns=last_ns
        )
    elif first_ns is None or last_ns is None:
        raise typer.BadParameter("give the period with --from and --to")
    else:
        done = corrections.exclude(store.folder, assets, first_ns, last_ns, note)
    _finish(done, store, undo)


def note(
    store: Store,
    asset: AssetsArgument,
    text: Annotated[str | None, typer.Argument(help="The remark, in quotes.")] = None,
    time: TimeOption = None,
    undo: UndoOption = False,
) -> None:
    """Put a remark into an asset's history. It is marked on the trends."""
    if undo:
        done = corrections.undo_latest(store.folder, asset, "note", note=text, time_ns=_typed(time))
    else:
        done = corrections.add_note(store.folder, asset, text or "", _typed(time))
    _print_acts(done, store, undone=undo)


def rename(
    store: Store,
    old: AssetArgument,
    new: Annotated[str, typer.Argument(help="Its new name.")],
    note: NoteOption = None,
    undo: UndoOption = False,
) -> None:
    """Rename an asset. If the new name exists, the two histories are joined.

    Data that still come under the old name make that asset anew, so rename it at its source too.
    """
    if undo:
        _finish(corrections.undo_latest(store.folder, new, "rename", rule=old), store, undo)
        return
    with open_views(store.folder) as views:
        settings, joins = views.settings(), views.asset(new) is not None
    _finish(renaming.rename(store.folder, old, new, note), store, undo)
    if joins:
        print_notes(f"{new!r} existed, so the two histories were joined")
    before, after = (settings.settings_for(name).model_dump() for name in (old, new))
    if others := [key for key in before if before[key] != after[key]]:
        print_notes(
            f"the configuration gives {new!r} other settings than {old!r} "
            f"({', '.join(others)}); if it should keep them, rename its section in [assets] too"
        )


def delete(
    store: Store, asset: AssetArgument, yes: bool = switch("Do not ask."), note: NoteOption = None
) -> None:
    """Remove an asset with all its data, alerts and events. This cannot be undone."""
    print_note(printable(renaming.what_would_go(store.folder, asset)["summary"]))
    if not yes:
        print("Delete it? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("nothing was deleted; answer y, or give --yes")
    store.say(renaming.delete(store.folder, asset, note), f"Deleted {asset}.")
    _export(store)


def acts(
    store: Store, asset: Annotated[str | None, typer.Argument(help="Only this asset.")] = None
) -> None:
    """List the dismissals, exclusions, shelves, notes, renames and deletions. Times are UTC."""
    with open_views(store.folder) as views:
        if not (done := views.acts(asset)) and asset is not None:
            views.known_asset(asset)
    if store.as_json:
        print_json(*done)
    elif done:
        done.sort(key=lambda act: act["id"])
        rows = ((minute(a["recorded"]), a["asset"], _described(a), a["note"] or "") for a in done)
        print_table(("Done (UTC)", "Asset", "Act", "Note"), (list(map(printable, r)) for r in rows))
    else:
        console().print("No acts so far")


def _print_acts(done: list[Json], store: Store, *, undone: bool = False) -> None:
    """A line for each."""
    for act in done:
        verb = ("Ended" if act["kind"] == "shelve" else "Undone") if undone else "Recorded"
        facts = act | {"undone": True} if undone else act
        store.say(facts, f"{verb} for {act['asset']}: {_described(act, ' UTC')}.")
    if not store.as_json and any(act["pending"] for act in done):
        console().print("The running pdlife applies it in a moment.")


def _described(act: Json, zone: str = "") -> str:
    times = {key: minute(act[key]) for key in ("time", "until") if act[key]}
    words = _WORDS[act["kind"]].format_map(act | times).replace("all shelved", "all rules shelved")
    return words if act["kind"] in ("rename", "delete") else words + zone


def _finish(done: list[Json], store: Store, undone: bool) -> None:
    _print_acts(done, store, undone=undone)
    if not any(act["pending"] for act in done):
        _export(store)


def _export(store: Store) -> None:
    if store.config:
        export_if_possible(load_config(store.config), store.folder)


def _print_alert(alert: Json, store: Store) -> None:
    if store.as_json:
        print_json(alert)
    else:
        print_alerts([alert])


def _typed(time: str | None) -> int | None:
    return None if time is None else parse_typed(time)
