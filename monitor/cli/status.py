"""`pdlife status`."""

import time
from collections import Counter
from typing import Annotated

import typer

from adapters.quantities.timestamps import format_time
from monitor.cli.asset_status import print_asset
from monitor.cli.fleet_table import LIFE, print_fleet
from monitor.cli.output import console, print_json, printable
from monitor.cli.store_output import (
    Store,
    print_alerts,
    print_heading,
    print_indented,
    print_reasons,
)
from monitor.records.wording import counted, hours, minute, number
from monitor.report.fleet import read_asset, read_fleet
from monitor.report.freshness import Mode, store_mode
from monitor.store.views import ENDED, Json, open_views

_COLUMNS = (
    *("Asset", "Equipment", "Phase", "State", LIFE, ">Age", ">Damage", ">Level", ">Rise"),
    *(">Peers", ">Power", "Source", "Last data (UTC)"),
)
_SPARED_FIRST = (">Power", ">Damage", ">Age", ">Peers", "Last data (UTC)", "Phase", "Equipment")


def status(
    store: Store,
    asset: Annotated[str | None, typer.Argument(help="Show this asset in full.")] = None,
) -> None:
    """Show the condition of each asset, the most urgent first. Times are UTC."""
    with open_views(store.folder) as views:
        if asset is not None:
            summary = read_asset(views, asset) | {"events": views.events(asset)}
        else:
            mode, daemon_ns = store_mode(views, time.time_ns())[0], views.daemon_time_ns()
            summary = {
                "assets": read_fleet(views),
                "classes": views.classes(),
                "outbox": views.outbox(),
                "rejects": len(views.rejects()),
                "daemon_time": None if daemon_ns is None else format_time(daemon_ns),
            }
    if store.as_json:
        print_json(summary)
    elif asset is not None:
        print_asset(summary)
    else:
        _print_assets(summary["assets"])
        _print_active_alerts(summary["assets"])
        _print_classes(summary["classes"])
        _print_store(summary, mode)


def _print_assets(assets: list[Json]) -> None:
    if not assets:
        print_heading("No assets yet")
        return
    states = Counter(asset["state"] for asset in assets)
    all_simulated = all(asset["simulated"] for asset in assets)
    print_heading(
        f"{counted(len(assets), 'simulated asset' if all_simulated else 'asset')}: "
        + ", ".join(f"{count} {state}" for state, count in states.items())
    )
    columns = print_fleet(assets, _COLUMNS, _SPARED_FIRST, marked=not all_simulated)
    notes = []
    if not all_simulated and any(asset["simulated"] for asset in assets):
        notes.append("* simulated data")
    if ">Rise" in columns:
        notes.append("Rise: the recent level over its baseline, in the measure that has risen most")
    if ">Peers" in columns:
        notes.append("Peers: the rank of its level in its peer group, counted from the highest")
    if invalid := [a["asset"] for a in assets if a["features"] and not a["features"]["valid"]]:
        notes.append(f"An invalid latest reading is not shown: {', '.join(invalid)}")
    if behind := [asset["asset"] for asset in assets if asset["reassessing"]]:
        notes.append(f"Yet to be worked out again after a change: {', '.join(behind)}")
    for note in notes:
        print_indented(note)
    if notes:
        console().print()
    if unjudged := [(asset["unknown"], asset) for asset in assets if asset["unknown"]]:
        print_heading(f"{counted(len(unjudged), 'asset')} cannot be judged")
        print_reasons("", unjudged)
        console().print()


def _print_active_alerts(assets: list[Json]) -> None:
    live = [a for asset in assets if asset["state"] not in ENDED for a in asset["alerts"]]
    left = sum(len(asset["alerts"]) for asset in assets) - len(live)
    if assets:
        heading = counted(len(live), "active alert") if live else "No active alerts"
        if not live and (unjudged := sum(bool(asset["unknown"]) for asset in assets)):
            heading += f", but {counted(unjudged, 'asset')} cannot be judged"
        print_heading(heading + f" (and {left} on assets out of service)" * bool(left))
        print_alerts(live)
        console().print()


def _print_classes(classes: list[Json]) -> None:
    for insulation in classes:
        print_heading(f"Insulation class {printable(insulation['name'])}")
        for name, law in insulation["laws"].items():
            print_indented(f"{name}: {_law_text(law)}")
        if not insulation["laws"]:
            print_indented("no life law")
        console().print()


def _law_text(law: Json) -> str:
    text = f"Weibull shape {number(law['weibull_shape'])}"
    if "exponent" in law:
        power_w, voltage_kv = law.get("at_power_w"), law.get("at_voltage_rms_kv")
        stress = f"{number(power_w * 1e3)} mW" if power_w else f"{number(voltage_kv)} kV"
        text = f"{hours(law['life_h'])} at {stress}, exponent {number(law['exponent'])}, {text}"
    if not law["failures"] and not law["survivors"]:
        return f"{text}; as configured"
    return (
        f"{text}; {number(law['life_factor'], 2)} times the configured life, learned from "
        f"{counted(law['failures'], 'breakdown')} and {counted(law['survivors'], 'survivor')}"
    )


def _print_store(summary: Json, mode: Mode) -> None:
    if summary["daemon_time"] is None:
        lines = ["No daemon is running on this store."]
    elif mode == "live":
        lines = ["The daemon is running."]
    else:
        lines = [f"The daemon has not been heard since {minute(summary['daemon_time'])} UTC."]
    lines += [
        f"{counted(depth, 'record')} not yet sent to {name}."
        for name, depth in summary["outbox"].items()
    ]
    if summary["rejects"]:
        lines.append(f"{counted(summary['rejects'], 'reject')}: see `pdlife rejects`.")
    console().print(" ".join(lines))
