"""What a replay found, for people: its alerts, and each asset as it was left."""

from pathlib import Path

from rich.text import Text

from adapters.quantities.timestamps import parse_time
from monitor.cli.fleet_table import LIFE, print_fleet
from monitor.cli.output import console
from monitor.cli.store_output import coloured, print_heading, print_indented, print_reasons
from monitor.pipeline import Pipeline
from monitor.records import AlertChange, as_json
from monitor.records.wording import counted, minute
from monitor.report.fleet import read_fleet
from monitor.store.views import Json, Views

_COLUMNS = ("Asset", "State", ">Level", ">Rise", ">Age", ">m", ">Damage", "Negative PD", LIFE)


def print_summary(pipeline: Pipeline, changes: list[AlertChange], folder: Path | None) -> None:
    """Of the assets that the pipeline's last batch has touched."""
    views, touched, counts = Views(pipeline.database), pipeline.touched, pipeline.counts
    assets = [asset for asset in read_fleet(views) if asset["asset"] in touched]
    events = [
        e
        for e in views.events()
        if e["asset"] in touched and parse_time(e["time"]) >= touched[e["asset"]]
    ]
    if assets:
        _print_timeline([*map(as_json, changes), *events], assets)
        _print_assets(assets)
    kept = f"kept in {folder}" if folder else "nothing was kept (see --store)"
    console().print(f"Replayed {counted(counts.accepted + counts.late, 'new message')}; {kept}.")


def _print_timeline(entries: list[Json], assets: list[Json]) -> None:
    if entries:
        print_heading("Alerts and events (UTC)")
    elif any(asset["alerts"] for asset in assets):
        print_heading("No alert has changed; `pdlife alerts` lists those that stand.")
    elif unjudged := sum(bool(_why_unjudged(asset)) for asset in assets):
        print_heading(f"{counted(unjudged, 'asset')} of {len(assets):,} could not be judged.")
    else:
        print_heading("No alerts.")
    for entry in sorted(entries, key=lambda entry: parse_time(entry["time"])):
        head = Text.assemble(minute(entry["time"]), "  ", (entry["asset"], "bold"), "  ")
        if "event" in entry:
            print_indented(head + coloured(entry["event"]))
        elif entry["state"] == "resolved":
            print_indented(Text.assemble(head, f"{entry['rule']}  ", coloured(entry["state"])))
        else:
            print_indented(Text.assemble(head, f"{entry['rule']}  ", coloured(entry["severity"])))
            print_indented(entry["message"], depth=3)
    console().print()


def _print_assets(assets: list[Json]) -> None:
    simulated = sum(asset["simulated"] for asset in assets)
    print_heading(f"At the last acquisition{f' ({simulated} simulated)' if simulated else ''}")
    print_fleet(assets, _COLUMNS, [">Rise"], marked=False)
    print_reasons("Could not judge ", ((_why_unjudged(asset), asset) for asset in assets))
    assessed = [asset for asset in assets if asset["assessment"]]
    print_reasons(
        "No life figure for ",
        ((a["assessment"]["reasons"].get("remaining_life_h"), a) for a in assessed),
    )
    if any(asset["assessment"]["remaining_life_h"] for asset in assessed):
        console().print(
            "Ages and lives are energised time. A life figure holds under its class's model: "
            "--json gives its basis.",
            style="dim",
        )


def _why_unjudged(asset: Json) -> str | None:
    """Also of an asset whose life ended before it could be judged."""
    why: str | None = asset["assessment"] and asset["assessment"]["reasons"].get("state")
    return asset["unknown"] or why
