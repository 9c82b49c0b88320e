"""A table of assets that fits the terminal, for `status` and `replay`."""

from collections.abc import Sequence

from monitor.cli.output import console, print_table, printable
from monitor.cli.store_output import coloured
from monitor.records.wording import ABSENT, hours, life_text, minute, number
from monitor.report import facts
from monitor.report.fleet import measured
from monitor.store.views import ENDED, Json

LIFE = "Life left (5 to 95 %)"
_FOLDED_WIDTH = 40


def print_fleet(
    assets: list[Json], wanted: Sequence[str], spared: Sequence[str], *, marked: bool
) -> list[str]:
    """Gives the columns shown: those with values, less the first `spared` if room is short.

    If `marked`, a simulated asset has an asterisk.
    """
    rows = [_cells(asset, marked) for asset in assets]
    widths = {
        name: 1 + min(_FOLDED_WIDTH, max(len(name), *(len(row[name] or "") for row in rows)))
        for name in wanted
        if any(row[name] for row in rows)
    }
    for name in spared:
        if sum(widths.values()) + len(widths) > console().width:
            widths.pop(name, None)
    cells = ([ABSENT if row[name] is None else row[name] for name in widths] for row in rows)
    print_table(list(widths), cells)
    return list(widths)


def _cells(asset: Json, marked: bool) -> Json:
    """An asset's row, with None for what it does not have."""
    features, assessment = measured(asset) or {}, asset["assessment"] or {}
    damage, decline = assessment.get("damage"), assessment.get("decline", {}).get("state")
    life = None if asset["state"] in ENDED else assessment.get("remaining_life_h")
    name = printable(asset["asset"]) + "*" * (marked and asset["simulated"])
    return {
        "Asset": name,
        "Equipment": printable(asset["equipment"] or ""),
        "Phase": printable(asset["phase"] or ""),
        "State": coloured(asset["state"]),
        LIFE: life and life_text(life),
        ">Age": hours(assessment["age_h"]) if assessment else None,
        ">Damage": None if damage is None else f"{damage:.2f}",
        ">Level": facts.level_text(asset),
        ">Rise": facts.rise_text(asset),
        ">Peers": facts.rank_text(asset),
        ">Power": _milliwatts(features.get("power_w")),
        ">m": _milliwatts(assessment.get("power_coefficient_w")),
        "Negative PD": None if decline == "unavailable" else decline,
        "Source": (assessment.get("diagnosis") or {}).get("source"),
        "Last data (UTC)": minute(asset["time"]),
    }


def _milliwatts(power_w: float | None) -> str | None:
    return None if power_w is None else f"{number(power_w * 1e3)} mW"
