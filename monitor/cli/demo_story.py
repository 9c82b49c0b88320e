"""What `pdlife demo` tells: for each asset, the warning and what came after it."""

from collections.abc import Sequence

from rich.text import Text

from adapters.messages import Event
from adapters.timestamps import NS_PER_H, format_time
from monitor.assessment import Assessment
from monitor.cli.output import console, print_table
from monitor.config.root import Config
from monitor.pipeline import open_pipeline
from monitor.records import Features, as_json
from monitor.views import Json
from monitor.wording import counted, hours, hours_between

_RULE = "negative_decline"


def read_story(items: Sequence[Features | Event], config: Config) -> Json:
    """Replay the items, noting each asset's first warning and the forecast made with it."""
    with open_pipeline(config, None, notify=False) as pipeline:
        results = pipeline.process(items)
    latest: dict[str, Assessment] = {}
    warned: dict[str, tuple[Json, Assessment]] = {}
    for result in results:
        if isinstance(result, Assessment):
            latest[result.asset] = result
        elif result.rule == _RULE:
            warned.setdefault(result.asset, (as_json(result), latest[result.asset]))
    events = (item for item in items if isinstance(item, Event))
    breakdowns = {event.asset: event.time_ns for event in events if event.event == "breakdown"}
    assets = []
    for name in [*warned, *sorted(latest.keys() - warned.keys())]:
        warning, then = warned.get(name, (None, None))
        broken, last = name in breakdowns, latest[name]
        age_h = last.age_h + (breakdowns.get(name, last.time_ns) - last.time_ns) / NS_PER_H
        assets.append(
            {
                "asset": name,
                "age_h": age_h,
                "warning": warning,
                "remaining_life_h": then and as_json(then)["remaining_life_h"],
                "breakdown": format_time(breakdowns[name]) if broken else None,
                "lead_h": age_h - then.age_h if then and broken else None,
            }
        )
    acquisitions = sum(isinstance(item, Features) for item in items)
    return {"simulated": True, "acquisitions": acquisitions, "assets": assets}


def print_story(story: Json) -> None:
    """The story for people."""
    assets = story["assets"]
    eventful = [asset for asset in assets if asset["warning"] or asset["breakdown"]]
    quiet = [asset["asset"] for asset in assets if asset not in eventful]
    console().print(
        f"Replayed {counted(story['acquisitions'], 'acquisition')} of {len(assets)} ",
        Text("simulated", style="bold"),
        " assets.\nBefore a breakdown the negative discharges decline, and the rule\n",
        f"{_RULE} warns of that. Hours are energised hours.",
        sep="",
    )
    columns = ("asset", "warned", "forecast (5–95 %)", "breakdown", "warned ahead by")
    print_table(columns, map(_row, eventful))
    console().print(f"No decline and no breakdown: {', '.join(quiet)}.\n")


def _row(asset: Json) -> list[str | Text]:
    warning, life, lead_h = asset["warning"], asset["remaining_life_h"], asset["lead_h"]
    return [
        asset["asset"],
        Text(warning["time"][:10], style="yellow") if warning else "never",
        hours_between(life["p05"], life["p95"]) if life else "none",
        Text(asset["breakdown"][:10], style="red") if asset["breakdown"] else "not yet",
        "" if lead_h is None else f"{hours(lead_h)}, {100 * lead_h / asset['age_h']:.0f} % of life",
    ]
