"""What a replay found, for people: its alerts, and each asset as it was left."""

from pathlib import Path

from rich.text import Text

from adapters.quantities.timestamps import parse_time
from monitor.cli.output import console, print_table
from monitor.cli.store_output import coloured, print_heading, print_indented, print_reasons
from monitor.pipeline import Pipeline
from monitor.records import AlertChange, as_json
from monitor.records.wording import ABSENT, counted, hours, hours_between, minute, number
from monitor.report import facts
from monitor.report.fleet import read_fleet
from monitor.store.views import ENDED, Json, Views

_COLUMNS = [
    "asset",
    "state",
    ">level",
    ">rise",
    ">age",
    ">m (mW)",
    ">damage",
    "negative PD",
    ">life left",
    "90 % interval",
]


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
    title = f"At the last acquisition{f' ({simulated} simulated)' if simulated else ''}"
    rows = [dict(zip(_COLUMNS, _row(asset), strict=False)) for asset in assets]
    columns = [name for name in _COLUMNS if any(row.get(name, ABSENT) != ABSENT for row in rows)]
    print_table(columns, ([row.get(name, "") for name in columns] for row in rows), title=title)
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


def _row(asset: Json) -> list[str | Text]:
    row: list[str | Text] = [asset["asset"], coloured(asset["state"])]
    if not (assessment := asset["assessment"]):
        return row
    power_w, life = assessment["power_coefficient_w"], assessment["remaining_life_h"]
    decline = assessment["decline"]["state"]
    row += [facts.level_text(asset) or ABSENT, facts.rise_text(asset) or ABSENT]
    row += [hours(assessment["age_h"]), number(power_w and power_w * 1e3)]
    row += [number(assessment["damage"], 2), ABSENT if decline == "unavailable" else decline]
    if life and asset["state"] not in ENDED:
        return [*row, hours(life["p50"]), hours_between(life["p05"], life["p95"])]
    return [*row, ABSENT]
