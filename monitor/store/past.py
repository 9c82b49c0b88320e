"""Assets as they stood at an earlier time, by what is known of them today."""

from operator import itemgetter

from adapters.quantities.timestamps import LATEST_NS, format_time, parse_time
from adapters.store.alerts import FINDINGS
from monitor.condition.present import message_at
from monitor.records import as_json
from monitor.store.status import status_at
from monitor.store.views import ENDED, Json, Views, by_severity, ranked, state_of


def assets_at(views: Views, assets: list[Json], time_ns: int) -> list[Json]:
    """Those of `Views.assets` that had been measured by then, in the order of that time."""
    then = (_asset_at(views, asset, time_ns) for asset in assets if _began_ns(asset) <= time_ns)
    return ranked(list(then))


def findings(views: Views, asset: str, since_ns: int = LATEST_NS) -> list[Json]:
    """The changes of an asset's alerts that hold today, oldest first, each with its `time_ns`.

    Retention drops old alerts. They are found again if they matter from `since_ns` on.
    """
    entries = [
        entry
        for entry in reversed(views.alert_history(asset))
        if entry["action"] in FINDINGS and not entry["superseded"]
    ]
    if since_ns < (kept_ns := views.dropped_before_ns(asset)):
        changes = views.history_of(asset).judgement.changes
        entries = [
            *(as_json(change) for change in changes if change.time_ns < kept_ns),
            *(entry for entry in entries if parse_time(entry["time"]) >= kept_ns),
        ]
    return sorted(
        (entry | {"time_ns": parse_time(entry["time"])} for entry in entries),
        key=itemgetter("time_ns"),
    )


def standing_at(entries: list[Json], time_ns: int) -> list[Json]:
    """The last of the `findings` of each alert that stood then, the worst first."""
    standing: dict[str, Json] = {}
    for entry in entries:
        if entry["time_ns"] <= time_ns:
            fired = standing.pop(entry["rule"], {}).get("fired", entry["time"])
            if entry["state"] == "firing":
                standing[entry["rule"]] = entry | {"fired": fired}
    return sorted(standing.values(), key=by_severity)


def _began_ns(asset: Json) -> int:
    return parse_time(asset["first_time"]) if asset["first_time"] else 0


def _asset_at(views: Views, asset: Json, time_ns: int) -> Json:
    name = asset["asset"]
    entries = findings(views, name, time_ns)
    events = [each for each in views.events(name) if each["event"] != "sensor_changed"]
    if all(parse_time(e["time"]) <= time_ns for e in (asset, *entries, *events) if e["time"]):
        return asset
    history, found = views.history_of(name), views.acquisition(name, time_ns)
    status = status_at(history, found, time_ns)
    is_last_life = all(v.context.life.start_ns <= time_ns for v in history.judgement.verdicts)
    alerts = [
        alert
        | {
            "message": (is_last_life and message_at(history.judgement, alert["rule"], time_ns))
            or alert["message"],
            "in_doubt": False,
            "acknowledged": None,
        }
        for alert in standing_at(entries, time_ns)
    ]
    state, unknown = state_of(alerts, status.unknown)
    events = [each for each in events if parse_time(each["time"]) <= time_ns]
    if events and events[-1]["event"] in ENDED:
        state, unknown = events[-1]["event"], None
    return asset | {
        "state": state,
        "unknown": unknown,
        "rise": status.rise,
        "pace": status.pace,
        "louder": status.louder,
        "time": found and format_time(found[0].time_ns),
        "features": status.features,
        "assessment": status.assessment,
        "alerts": alerts,
    }
