"""One asset in full, for `pdlife status ASSET`."""

from collections.abc import Iterator

from rich.table import Table
from rich.text import Text

from monitor.cli.output import console, printable
from monitor.cli.store_output import coloured, print_alerts, print_heading, print_indented
from monitor.records.wording import counted, hours, life_text, minute, number
from monitor.report import facts
from monitor.report.facts import Fact
from monitor.report.fleet import measured
from monitor.store.views import ENDED, Json


def print_asset(asset: Json) -> None:
    """Its latest figures, the reason for each that is missing, and its active alerts."""
    origin = "  simulated data" * asset["simulated"]
    name = (printable(asset["asset"]), "bold")
    console().print(Text.assemble(name, "  ", coloured(asset["state"]), origin), "")
    for note in facts.notes(asset):
        print_indented(Text(note, style="yellow"))
    features = measured(asset)
    rows = [*_record_facts(asset)]
    if features:
        rows += facts.levels(features)
        if features["power_w"] is None and features["pulses"] is not None:
            rows.append(("Discharge power", _figure(features, "power_w", "")))
        if rise := facts.rise_text(asset):
            rows.append(("Rise", f"{rise} its baseline, in the measure that has risen most"))
        rows += facts.context(asset)
    if asset["assessment"]:
        rows += _diagnosis_facts(asset["assessment"]["diagnosis"])
        rows += _assessment_facts(asset, features or asset["features"])
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in rows:
        table.add_row(label, printable(text))
    console().print(table)
    console().print()
    alerts = asset["alerts"]
    none = "No active alerts" + ", but it cannot be judged" * bool(asset["unknown"])
    print_heading(counted(len(alerts), "active alert") if alerts else none)
    print_alerts(alerts)


def _record_facts(asset: Json) -> Iterator[Fact]:
    span = f", {minute(asset['first_time'])} to {minute(asset['time'])} UTC" * bool(asset["time"])
    yield "Data", facts.data_count(asset) + span
    for key in ("equipment", "phase"):
        if asset[key]:
            yield key.capitalize(), asset[key]
    yield "Insulation", asset["insulation"] or "no class"
    for event in asset["events"]:
        pending = ", not yet applied" * event["pending"]
        yield "Event", f"{event['event']}, {minute(event['time'])} UTC{pending}"


def _diagnosis_facts(diagnosis: Json | None) -> Iterator[Fact]:
    if diagnosis:
        yield "Diagnosis", facts.source_text(diagnosis)
        for label, text in (
            ("  evidence", " ".join(diagnosis["evidence"])),
            ("  also possible", facts.alternatives_text(diagnosis)),
            ("  advice", diagnosis["advice"]),
        ):
            if text:
                yield label, text


def _assessment_facts(asset: Json, features: Json) -> Iterator[Fact]:
    """What a monitor's readings can never give is not listed as missing."""
    assessment, of_pulses = asset["assessment"], features["pulses"] is not None
    decline, life_h = assessment["decline"], assessment["remaining_life_h"]
    yield "Energised age", hours(assessment["age_h"])
    if of_pulses or assessment["cumulative_energy_j"] is not None:
        yield "Energy so far", _figure(assessment, "cumulative_energy_j", "J")
    if facts.has_both_rates(features):
        onset_h = decline["onset_age_h"]
        since = "" if onset_h is None else f" since an age of {hours(onset_h)}"
        yield "Negative rate", decline["state"] + since
    if of_pulses or assessment["damage"] is not None:
        yield "Damage", _figure(assessment, "damage", "")
    if life_h is None:
        yield "Life left", _figure(assessment, "remaining_life_h", "")
        if assessment["basis"]:
            yield "Basis", " ".join(assessment["basis"])
        return
    label = "Last estimate" if asset["state"] in ENDED else "Life left"
    yield label, f"{life_text(life_h)}, median and 5 to 95 %"
    for name, estimate in assessment["estimators"].items():
        if all(estimate.get(percentile) is not None for percentile in life_h):
            yield f"  by {name}", life_text(estimate)
    yield "Basis", " ".join(assessment["basis"])
    if (probability := assessment["failure_probability"]) is not None:
        yield "Risk", f"{probability:.1%} of breakdown within {hours(assessment['horizon_h'])}"


def _figure(record: Json, name: str, unit: str) -> str:
    if record[name] is None:
        return f"unknown: {reason}" if (reason := record["reasons"].get(name)) else "unknown"
    return f"{number(record[name])} {unit}".rstrip()
