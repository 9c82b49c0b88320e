"""`pdlife alerts`."""

from typing import Annotated

import typer
from rich.text import Text

from adapters.fields import switch
from monitor.cli.output import console, print_json, print_table, printable
from monitor.cli.store_output import Store, coloured, print_alerts, print_heading
from monitor.records.wording import counted, minute
from monitor.store.views import Json, Views, by_severity, open_views

_RESOLVED_SHOWN = 10


def alerts(
    store: Store,
    asset: Annotated[str | None, typer.Argument(help="Only this asset.")] = None,
    active: bool = switch("Leave out resolved alerts."),
    history: bool = switch("List every change and action, oldest first."),
) -> None:
    """List the active alerts, the worst first, and then the resolved ones. Times are UTC."""
    if active and history:
        raise typer.BadParameter("give --active or --history, not both")
    with open_views(store.folder) as views:
        if asset is not None:
            views.known_asset(asset)
        if history:
            _show_history(views.alert_history(asset)[::-1], store.as_json)
            return
        firing = sorted(views.alerts(asset, active=True), key=by_severity)
        if store.as_json:
            print_json(*firing, *([] if active else views.alerts(asset, active=False)))
            return
        print_heading(counted(len(firing), "active alert") if firing else "No active alerts")
        print_alerts(firing)
        if not active:
            _show_resolved(views, asset)


def _show_resolved(views: Views, asset: str | None) -> None:
    if total := views.count_alerts(asset, active=False):
        console().print()
        cut = f", the last {_RESOLVED_SHOWN} (--history lists all)" * (total > _RESOLVED_SHOWN)
        print_heading(counted(total, "resolved alert") + cut)
        print_alerts(views.alerts(asset, active=False, limit=_RESOLVED_SHOWN))


def _show_history(entries: list[Json], json: bool) -> None:
    if json:
        print_json(*entries)
    elif not entries:
        print_heading("No alerts so far")
    else:
        print_table(("Time (UTC)", "Asset", "Rule", "Action", "Severity"), map(_cells, entries))
        if any(entry["simulated"] for entry in entries):
            console().print("* simulated data")


def _cells(entry: Json) -> list[str | Text]:
    action = entry["action"] + " (superseded)" * entry["superseded"]
    action += f": {printable(entry['note'])}" if entry["note"] else ""
    asset = printable(entry["asset"]) + "*" * entry["simulated"]
    return [minute(entry["time"]), asset, entry["rule"], action, coloured(entry["severity"])]
