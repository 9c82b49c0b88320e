"""`pdlife dismiss`, `exclude`, `note`, `rename`, `delete` and `acts`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError
from adapters.quantities.timestamps import parse_end, parse_typed
from monitor.cli.options import ConfigOption, JsonOption, StoreOption
from monitor.cli.output import console, print_json, print_note, print_table
from monitor.cli.replay_sending import export_if_possible
from monitor.cli.store_output import find_store, printable
from monitor.config.loading import load_config
from monitor.pipeline import corrections, renaming
from monitor.records import Severity
from monitor.records.wording import minute
from monitor.store.views import Json, open_views

AssetArgument = Annotated[str, typer.Argument(help="The asset's name.")]
AssetsArgument = Annotated[str, typer.Argument(help="A name, a glob in quotes, or an equipment.")]
RuleArgument = Annotated[str, typer.Argument(help="The alert's rule, such as pd_growth.")]
NoteOption = Annotated[str | None, typer.Option("--note", help="A remark for the history.")]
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


def dismiss(
    assets: AssetsArgument,
    rule: RuleArgument,
    note: Annotated[str | None, typer.Option("--note", help="Why. Needed unless --undo.")] = None,
    severity: SeenOption = None,
    undo: UndoOption = False,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """End an alert. The present level is the new baseline, and growth beyond it warns again."""
    folder = find_store(config, store)
    if undo:
        done = corrections.undo_latest(folder, assets, "dismiss", rule=rule)
    elif note is None:
        raise typer.BadParameter("say with --note why the alert is dismissed")
    else:
        done = corrections.dismiss(folder, assets, rule, note, severity)
    _finish(done, folder, config, json, undo)


def exclude(
    assets: AssetsArgument,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="UTC unless it has an offset.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="A bare date includes that day.")
    ] = None,
    note: NoteOption = None,
    undo: UndoOption = False,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """Keep the data of a period, and judge nothing by them."""
    folder = find_store(config, store)
    first_ns, last_ns = parse_typed(start) if start else None, parse_end(end) if end else None
    if undo:
        done = corrections.undo_latest(
            folder, assets, "exclude", time_ns=first_ns, until_ns=last_ns
        )
    elif first_ns is None or last_ns is None:
        raise typer.BadParameter("give the period with --from and --to")
    else:
        done = corrections.exclude(folder, assets, first_ns, last_ns, note)
    _finish(done, folder, config, json, undo)


def note(
    asset: AssetsArgument,
    text: Annotated[str | None, typer.Argument(help="The remark, in quotes.")] = None,
    time: Annotated[str | None, typer.Option("--time", help="When. Default: now.")] = None,
    undo: UndoOption = False,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """Put a remark into an asset's history. It is marked on the trends."""
    folder, time_ns = find_store(config, store), parse_typed(time) if time else None
    if undo:
        done = corrections.undo_latest(folder, asset, "note", note=text, time_ns=time_ns)
    else:
        done = corrections.add_note(folder, asset, text or "", time_ns)
    print_acts(done, json, undone=undo)


def rename(
    old: AssetArgument,
    new: Annotated[str, typer.Argument(help="Its new name.")],
    note: NoteOption = None,
    undo: UndoOption = False,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """Rename an asset. If the new name exists, the two histories are joined.

    Data that still come under the old name make that asset anew, so rename it at its source too.
    """
    folder = find_store(config, store)
    if undo:
        _finish(
            corrections.undo_latest(folder, new, "rename", rule=old), folder, config, json, undo
        )
        return
    with open_views(folder) as views:
        settings, joins = views.settings(), views.asset(new) is not None
    _finish(renaming.rename(folder, old, new, note), folder, config, json, undo)
    if joins:
        print_note(f"note: {new!r} existed, so the two histories were joined")
    before, after = (settings.settings_for(name).model_dump() for name in (old, new))
    if others := [key for key in before if before[key] != after[key]]:
        print_note(
            f"note: the configuration gives {new!r} other settings than {old!r} "
            f"({', '.join(others)}); if it should keep them, rename its section in [assets] too"
        )


def delete(
    asset: AssetArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    note: NoteOption = None,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """Remove an asset with all its data, alerts and events. This cannot be undone."""
    folder = find_store(config, store)
    print_note(printable(renaming.what_would_go(folder, asset)["summary"]))
    if not yes:
        print("Delete it? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("nothing was deleted; answer y, or give --yes")
    gone = renaming.delete(folder, asset, note)
    if json:
        print_json(gone)
    else:
        console().print(printable(f"Deleted {asset}."))
    if config:
        export_if_possible(load_config(config), folder)


def acts(
    asset: Annotated[str | None, typer.Argument(help="Only this asset.")] = None,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
) -> None:
    """List the dismissals, exclusions, shelves, notes, renames and deletions. Times are UTC."""
    with open_views(find_store(config, store)) as views:
        if not (done := views.acts(asset)) and asset is not None:
            views.known_asset(asset)
    if json:
        print_acts(done, json)
    elif done:
        done.sort(key=lambda act: act["id"])
        rows = ((minute(a["recorded"]), a["asset"], _described(a), a["note"] or "") for a in done)
        print_table(("Done (UTC)", "Asset", "Act", "Note"), (list(map(printable, r)) for r in rows))
    else:
        console().print("No acts so far")


def print_acts(done: list[Json], json: bool, *, undone: bool = False) -> None:
    """A line for each."""
    for act in done:
        if json:
            print_json(act | {"undone": True} if undone else act)
        else:
            verb = ("Ended" if act["kind"] == "shelve" else "Undone") if undone else "Recorded"
            console().print(printable(f"{verb} for {act['asset']}: {_described(act, ' UTC')}."))
    if not json and any(act["pending"] for act in done):
        console().print("The running pdlife applies it in a moment.")


def _described(act: Json, zone: str = "") -> str:
    times = {key: minute(act[key]) for key in ("time", "until") if act[key]}
    words = _WORDS[act["kind"]].format_map(act | times).replace("all shelved", "all rules shelved")
    return words if act["kind"] in ("rename", "delete") else words + zone


def _finish(done: list[Json], folder: Path, config: Path | None, json: bool, undone: bool) -> None:
    print_acts(done, json, undone=undone)
    if config and not any(act["pending"] for act in done):
        export_if_possible(load_config(config), folder)
