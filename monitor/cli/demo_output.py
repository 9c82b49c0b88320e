"""The story of `pdlife demo`, for people."""

from rich.text import Text

from monitor.cli.output import console, print_table
from monitor.lab.demo_story import RULE
from monitor.records.wording import counted, hours, life_text
from monitor.store.views import Json


def print_story(story: Json) -> None:
    """The story for people."""
    assets = story["assets"]
    eventful = [asset for asset in assets if asset["warning"] or asset["breakdown"]]
    others = [asset for asset in assets if asset not in eventful]
    console().print(
        f"Replayed {counted(story['acquisitions'], 'acquisition')} of {len(assets)} ",
        Text("simulated", style="bold"),
        " assets.\nBefore a breakdown the negative discharges decline, and the rule\n",
        f"{RULE} warns of that. Hours are energised hours.",
        sep="",
    )
    columns = ("asset", "warned", "life left (5 to 95 %)", "breakdown", "warned ahead by")
    print_table(columns, map(_row, eventful))
    for asset in (each for each in others if not each["louder"]):
        for warning in asset["other_warnings"]:
            when = (warning["time"][:10], "yellow")
            console().print(
                Text.assemble(f"{_named(asset)}: {warning['rule']} warned on ", when, ".")
            )
        if fainter := [each["asset"] for each in assets if each["louder"] == asset["asset"]]:
            console().print(
                f"  It is the loudest of {asset['equipment']}; {' and '.join(fainter)} hear it too."
            )
    quiet = [asset for asset in others if not asset["other_warnings"]]
    for asset in (each for each in quiet if each["unknown"]):
        console().print(f"{_named(asset)} is unknown: {asset['unknown']}.")
    sound = ", ".join(_named(asset) for asset in quiet if not asset["unknown"])
    console().print(f"No warning and no breakdown: {sound}.\n")


def _named(asset: Json) -> str:
    traits = {"readings": "only a monitor's readings", "load": "changing load", "noise": "noise"}
    traits["surveys"] = counted(asset["surveys"] or 0, "survey")
    words = ", ".join(text for key, text in traits.items() if asset[key])
    return f"{asset['asset']} ({words})" if words else str(asset["asset"])


def _row(asset: Json) -> list[str | Text]:
    warning, life, lead_h = asset["warning"], asset["remaining_life_h"], asset["lead_h"]
    return [
        asset["asset"],
        Text(warning["time"][:10], style="yellow") if warning else "never",
        life_text(life) if life else "none",
        Text(asset["breakdown"][:10], style="red") if asset["breakdown"] else "not yet",
        "" if lead_h is None else f"{hours(lead_h)}, {100 * lead_h / asset['age_h']:.0f} % of life",
    ]
