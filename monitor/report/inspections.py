"""What to inspect, why and by when: one piece of advice for each asset."""

import re
from collections.abc import Container
from typing import NamedTuple

from adapters.quantities.timestamps import NS_PER_H, format_time, parse_time
from monitor.report.plain import RULE_TITLES, life_range, span, statements
from monitor.store.views import ENDED, Json, by_severity

# Rules of thumb for a warning, in hours: a month if the level is seen to move slowly, or a week.
_WEEK_H, _MONTH_H = 7 * 24, 30 * 24
# Factors that are beyond a level's ordinary scatter.
_CLIMBING, _RAISED = 2**0.25, 2**0.5
_OF_THE_MEASUREMENT = ("sensor_silent", "data_quality")
_UNSEEN_IN_THE_LEVEL = ("negative_decline", *_OF_THE_MEASUREMENT)
_LOOK_FOR = {
    "internal": "locate the source inside the insulation",
    "surface": "look for dirt, damp or burn marks on its surfaces",
    "corona": "look for a sharp point",
    "floating": "look for a loose or unearthed metal part",
    "particle": "listen for a loose particle",
}


class Inspection(NamedTuple):
    """`by` is a date, or empty if it cannot wait."""

    when: str
    by: str
    why: str
    advice: str


def inspection_of(asset: Json, now_ns: int, warned: Container[str] = ()) -> Inspection | None:
    """Of an asset in service with a warning or worse. A louder `warned` neighbour goes first."""
    alerts = [each for each in in_order(asset["alerts"]) if each["severity"] != "info"]
    if asset["state"] in ENDED or not alerts:
        return None
    deadline = _deadline(asset, alerts, now_ns)
    is_level = all(each["rule"] in ("pd_growth", "pd_level") for each in alerts)
    if is_level and (source := asset["louder"]) in warned:
        why = f"The discharges are high here too, but loudest on {source}, the likely source."
        return Inspection(*deadline, why, f"Inspect it after {source}.")
    why = " ".join(finding_of(asset, alert) for alert in alerts)
    # Several alerts may end with the same words on the pattern or the neighbours.
    why = " ".join(dict.fromkeys(re.split(r"(?<=\.) ", why)))
    why += " The alert is in doubt, but stands until it is reviewed." * alerts[0]["in_doubt"]
    return Inspection(*deadline, why, _advice(asset, alerts[0]))


def in_order(alerts: list[Json]) -> list[Json]:
    """The worst first, and then those of the insulation before those of its measurement."""
    return sorted(alerts, key=lambda each: (by_severity(each), [*RULE_TITLES].index(each["rule"])))


def finding_of(asset: Json, alert: Json) -> str:
    """What an alert has found, without advice."""
    life_h = (asset["assessment"] or {}).get("remaining_life_h")
    if alert["rule"] == "remaining_life" and life_h:
        return f"It has about {span(life_h['p50'])} of life left ({life_range(life_h)})."
    if alert["rule"] == "sensor_silent":
        return f"No data have arrived since {(asset['time'] or alert['fired'])[:10]}."
    return (
        statements(alert["message"].partition(" This alert is in doubt")[0])
        or f"{RULE_TITLES[alert['rule']]}."
    )


def course_of(asset: Json) -> str | None:
    """In a word, how the level stands against its baseline, if that can be judged."""
    if asset["unknown"] or asset["state"] in ENDED or not (rise := asset["rise"]):
        return None
    if rise >= _RAISED:
        return "rising fast" if asset["pace"] >= _CLIMBING else "raised"
    return "lower" if rise <= 1 / _RAISED else "steady"


def _deadline(asset: Json, alerts: list[Json], now_ns: int) -> tuple[str, str]:
    """Never later than the short end of the life, as if the asset stayed energised."""
    level_tells = all(each["rule"] not in _UNSEEN_IN_THE_LEVEL for each in alerts)
    can_wait = level_tells and course_of(asset) in ("raised", "steady")
    when, wait_h = ("Within a month", _MONTH_H) if can_wait else ("Within a week", _WEEK_H)
    by_ns = now_ns + wait_h * NS_PER_H
    life_h = (asset["assessment"] or {}).get("remaining_life_h")
    if life_h and (end_ns := parse_time(asset["time"]) + round(life_h["p05"] * NS_PER_H)) < by_ns:
        when, by_ns = f"Within {(end_ns - now_ns) // (24 * NS_PER_H)} days", end_ns
    if alerts[0]["severity"] == "critical" or by_ns - now_ns < 48 * NS_PER_H:
        return "At once", ""
    return when, format_time(by_ns)[:10]


def _advice(asset: Json, alert: Json) -> str:
    if alert["rule"] in _OF_THE_MEASUREMENT:
        return "Have its sensor and monitor checked."
    if alert["rule"] == "breakdown_suspected":
        return "Test it before it is energised again."
    if alert["rule"] in ("remaining_life", "negative_decline"):
        return "Test it off line, or replace it."
    source = ((asset["assessment"] or {}).get("diagnosis") or {}).get("source", "")
    return f"Inspect it, and {_LOOK_FOR.get(source, 'locate the source')}."
