"""Stored records as InfluxDB points. A nested JSON name is joined with an underscore."""

from typing import Any, NamedTuple

import msgspec

from adapters.destinations.line_protocol import line
from adapters.store import alerts, assets, outbox
from adapters.store.database import Database
from monitor.records import RANK, Features
from monitor.records.assessment import Assessment
from monitor.records.features import INTERNAL

FEATURES, LIFE, ALERTS = "pd_features", "pd_life", "pd_alert"
_KEPT_IN_THE_STORE = ("type", "reasons", "estimators", "trends", *INTERNAL)
WITHDRAWN = "Withdrawn: the asset's history was worked out again, and no longer shows this."


class _Standing(NamedTuple):
    state: str = "resolved"
    severity: str = "info"
    message: str = WITHDRAWN


def acquisition_lines(
    database: Database, records: list[tuple[Features, Assessment | None]]
) -> list[bytes]:
    """`pd_features` and `pd_life` of one asset, whose state counts the alerts on record."""
    lines, standing = (
        [],
        alerts.listed(database, records[0][0].asset, active=True) if records else [],
    )
    for features, assessment in records:
        lines.append(_point(FEATURES, msgspec.structs.asdict(features)))
        if assessment:
            fields = msgspec.to_builtins(assessment) | {
                "state_reason": assessment.reasons.get("state")
            }
            for alert in standing:
                if alert.changed_ns <= assessment.time_ns and RANK[alert.severity] > RANK.get(
                    fields["state"], 1
                ):
                    fields["state"] = alert.severity
            lines.append(_point(LIFE, fields))
    return lines


def _point(measurement: str, fields: dict[str, Any]) -> bytes:
    for name in _KEPT_IN_THE_STORE:
        fields.pop(name, None)
    tags, time_ns = {"asset": fields.pop("asset")}, fields.pop("time_ns")
    return line(measurement, tags, _flat(fields), time_ns)


def _flat(fields: dict[str, Any]) -> dict[str, Any]:
    for name in [name for name, value in fields.items() if type(value) in (dict, list)]:
        if isinstance(value := fields.pop(name), dict):
            fields |= {f"{name}_{key}": inner for key, inner in _flat(value).items()}
        elif value and isinstance(value[0], str):
            fields[name] = " ".join(value)
    return fields


def alert_lines(database: Database, asset: str, first_ns: int, last_ns: int) -> list[bytes]:
    """`pd_alert` for an asset's changes between two times, and the points that those outdate.

    Not every InfluxDB can delete, so the point of a withdrawn change is overwritten with how the
    alert really stood then. The last point of each rule always says whether it is firing now.
    """
    changes = {(row.time_ns, row.rule): _standing(row) for row in alerts.findings(database, asset)}
    points: dict[tuple[int, str], _Standing] = {}
    latest: dict[str, tuple[int, _Standing]] = {}
    for time_ns, rule in sorted({*changes, *outbox.withdrawn(database, asset)}):
        standing = changes.get((time_ns, rule)) or latest.get(rule, (0, _Standing()))[1]
        latest[rule] = time_ns, standing
        if first_ns <= time_ns and (time_ns <= last_ns or (time_ns, rule) not in changes):
            points[time_ns, rule] = standing
    # A store of 1.0.0 can hold a resolution that is dated before the alert's last change.
    for rule, (time_ns, standing) in latest.items():
        now = alerts.newest(database, asset, rule)
        if now and now.state != standing.state:
            points[time_ns, rule] = _standing(now)
    stored = assets.find(database, asset)
    simulated = {"simulated": bool(stored and stored.simulated)}
    return [
        line(ALERTS, {"asset": asset, "rule": rule}, standing._asdict() | simulated, time_ns)
        for (time_ns, rule), standing in points.items()
    ]


def _standing(alert: alerts.AlertRow | alerts.HistoryRow) -> _Standing:
    return _Standing(alert.state, alert.severity, alert.message)
