"""The period of a report, and what has changed in it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from adapters.quantities.timestamps import LATEST_NS, parse_time
from monitor.records import RANK
from monitor.report.plain import RULE_TITLES
from monitor.store.past import findings, standing_at
from monitor.store.views import ENDED, Json, Views

_EVENTS = {
    "breakdown": "Broke down",
    "retired": "Retired",
    "replaced": "Replaced",
    "sensor_changed": "Sensor changed",
}
_ACTS = {
    "dismiss": "Alert dismissed",
    "exclude": "Data left out",
    "shelve": "Notices held back",
    "note": "Note",
    "rename": "Renamed",
}
_SEVERITIES = {"info": "notice", "warning": "warning", "critical": "critical"}


class Period(NamedTuple):
    """Both ends are included."""

    start_ns: int = 0
    end_ns: int = LATEST_NS

    def touches(self, item: Json) -> bool:
        """Whether something that has a `time`, and perhaps an `until`, reaches into it."""
        first, last = item["time"], item.get("until") or item["time"]
        return parse_time(first) <= self.end_ns and parse_time(last) >= self.start_ns


class Entry(NamedTuple):
    """Something that happened to an asset. `severity` is that of an alert that it raised."""

    day: str
    text: str
    severity: str | None = None


class Changes(NamedTuple):
    """The assets to which the same things happened, and how many assets had each outcome."""

    stories: dict[tuple[Entry, ...], list[Json]]
    outcomes: Counter[str]


def read_changes(views: Views, assets: list[Json], period: Period) -> Changes:
    """Of the assets as they stood at the period's end, in their order."""
    changes = Changes(defaultdict(list), Counter())
    for asset in assets:
        name = asset["asset"]
        found = findings(views, name, period.start_ns)
        events = list(filter(period.touches, views.events(name)))
        entries = [*_alert_entries(found, period)]
        raised = any(RANK[entry.severity] >= RANK["warning"] for _, entry in entries)
        entries += [(e["time"], Entry(e["time"][:10], _EVENTS[e["event"]])) for e in events]
        entries += [(a["time"], _act_entry(a)) for a in views.acts(name) if period.touches(a)]
        if entries:
            entries.sort(key=lambda each: parse_time(each[0]))
            changes.stories[tuple(entry for _, entry in entries)].append(asset)
        before, after = _worst(standing_at(found, period.start_ns - 1)), _worst(asset["alerts"])
        if ends := {_EVENTS[e["event"]].lower() for e in events if e["event"] != "sensor_changed"}:
            changes.outcomes.update(sorted(ends))
        elif after != before and asset["state"] not in ENDED:
            changes.outcomes["got worse" if after > before else "improved"] += 1
        elif raised and not after:
            changes.outcomes["had a warning that ended"] += 1
    return changes


def _worst(alerts: list[Json]) -> int:
    """A notice counts as no alert."""
    return max((RANK[each["severity"]] - RANK["info"] for each in alerts), default=0)


def _alert_entries(found: list[Json], period: Period) -> Iterator[tuple[str, Entry]]:
    severities: dict[str, str | None] = {}
    for finding in found:
        rule, time = finding["rule"], finding["time"]
        severity = finding["severity"] if finding["state"] == "firing" else None
        if severity != severities.get(rule) and period.touches(finding):
            outcome = _SEVERITIES[severity] if severity else "ended"
            yield time, Entry(time[:10], f"{RULE_TITLES[rule]}: {outcome}", severity)
        severities[rule] = severity


def _act_entry(act: Json) -> Entry:
    text = _ACTS[act["kind"]]
    if act["until"]:
        text += f" until {act['until'][:10]}"
    if act["old_name"]:
        text += f" from {act['old_name']}"
    return Entry(act["time"][:10], f"{text}: “{act['note']}”" if act["note"] else text)
