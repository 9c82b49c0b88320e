"""Read-only views of a store, for the command line, the page and the report."""

import difflib
import json
import math
import time
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adapters.columns import between, column, merged, size
from adapters.errors import InputError
from adapters.messages import Event
from adapters.quantities.timestamps import LATEST_NS, NS_PER_H, format_time
from adapters.store import acts, alerts, assets, events, outbox, patterns, rejects, values
from adapters.store.acts import ActRow
from adapters.store.alerts import AlertRow, HistoryRow
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.config.root import Config
from monitor.features.columns import features_of
from monitor.records import Features
from monitor.records.assessment import Assessment
from monitor.records.wording import hours
from monitor.store.history import History
from monitor.store.opening import open_to_read
from monitor.store.rows import baseline_ns, rows_at, with_patterns
from monitor.store.settings import stored_routes, stored_settings
from monitor.store.shelves import shelf_over
from monitor.store.status import Status, decode_status
from prognosis.arrays import FloatArray, IntArray

Json = dict[str, Any]

ENDED = ("breakdown", "retired")
_URGENCY = ("critical", "warning", "unknown", "info", "ok", *ENDED)
# A clock in the wrong time zone is out by less than this.
_ANY_ZONE_NS = 24 * NS_PER_H
_NOT_YET_JUDGED = Status(unknown="its data are yet to be judged")


@contextmanager
def open_views(folder: Path) -> Iterator["Views"]:
    """The store as it is at one moment. Reading neither waits for the writer nor delays it."""
    with open_to_read(folder) as database:
        yield Views(database)


class Views:
    """Times in the JSON-ready results are ISO 8601. An unknown asset gives None or nothing.

    To decode the statuses is most of the work of listing a fleet. Whoever does that often hands
    `decoded` on from one view to the next.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._histories: dict[str, History] = {}
        self.decoded: dict[int, tuple[int, Status]] = {}

    def revision(self) -> int:
        """A number that grows whenever there is something new to show."""
        return values.revision(self._database)

    def daemon_time_ns(self) -> int | None:
        """When a daemon last noted that it was running, unless it has stopped since."""
        time_ns: int | None = values.get(self._database, "store", "daemon_time_ns")
        return time_ns

    def daemon_stopped_ns(self) -> int | None:
        """When a daemon was stopped in good order, unless one has run since."""
        time_ns: int | None = values.get(self._database, "store", "stopped_ns")
        return time_ns

    def settings(self) -> Config:
        """The settings that the store was last written under."""
        return stored_settings(self._database)

    def assets(self) -> list[Json]:
        """Every asset, the most urgent first: by state, then life, then the rise of its level."""
        active = defaultdict(list)
        for alert in alerts.listed(self._database, active=True):
            active[alert.asset].append(alert)
        kept = assets.all_concluded(self._database, "status")
        last, rows = events.last_of_lives(self._database), assets.where(self._database, "1")
        return ranked([self._asset(r, kept.get(r.id), active[r.name], last) for r in rows])

    def asset(self, name: str) -> Json | None:
        """One asset, with its latest features and assessment and its active alerts."""
        row = assets.find(self._database, name)
        if row is None:
            return None
        kept = assets.concluded(self._database, row, "status")
        active = alerts.listed(self._database, name, active=True)
        return self._asset(row, kept, active, events.last_of_lives(self._database, name))

    def known_asset(self, name: str) -> Json:
        """Like `asset`, but an unknown name is an error that suggests the nearest one."""
        if asset := self.asset(name):
            return asset
        nearest = difflib.get_close_matches(name, assets.load_all(self._database), n=1)
        cure = f"did you mean {nearest[0]!r}?" if nearest else "`pdlife status` lists them"
        raise InputError(f"the store has no asset {name!r}; {cure}")

    def history(
        self,
        asset: str,
        fields: Sequence[str],
        start_ns: int | None = None,
        end_ns: int | None = None,
        last: int | None = None,
    ) -> tuple[IntArray, dict[str, FloatArray]]:
        """Times and a column for each field, oldest first; only the `last` rows if given."""
        history, first_ns = self.history_of(asset), _clipped(start_ns, 0)
        if last:
            table = between(
                history.latest(fields, last, _clipped(end_ns, LATEST_NS)), first_ns, LATEST_NS
            )
        else:
            table = merged(history.columns(fields, first_ns, _clipped(end_ns, LATEST_NS)))
        return table["time_ns"], {name: column(table, name) for name in fields}

    def history_of(self, asset: str) -> History:
        """An asset's history, which is judged once at most."""
        if asset not in self._histories:
            row = assets.find(self._database, asset) or AssetRow(0, asset)
            self._histories = {asset: History(self._database, self.settings(), row)}
        return self._histories[asset]

    def dropped_before_ns(self, asset: str) -> int:
        """Before this time retention has left the days' summaries, and few acquisitions."""
        row = assets.find(self._database, asset)
        return row.dropped_ns + 1 if row else 0

    def reassessing(self) -> list[str]:
        """The assets whose conclusions have yet to be brought up to date with their facts."""
        return sorted(assets.stale_names(self._database, "stale_ns <= judged_ns"))

    def acquisition(
        self, asset: str, time_ns: int | None = None
    ) -> tuple[Features, Assessment | None] | None:
        """The last acquisition at or before a time, or else the first one."""
        history, time_ns = self.history_of(asset), _clipped(time_ns, LATEST_NS)
        stored_ns = history.latest((), 1, time_ns)["time_ns"].tolist()
        first_ns = max((each for each in stored_ns if each > history.asset.dropped_ns), default=0)
        if not first_ns and (sampled_ns := self._pattern_ns(history, time_ns)):
            rows = rows_at(self._database, history.asset, history.settings, sampled_ns)
            if size(rows) and sampled_ns[0] <= history.asset.dropped_ns:
                return features_of(asset, rows)[0], history.assessment_of(rows)
        return next(iter(history.records(first_ns, LATEST_NS, 1)), None)

    def pattern(self, asset: str, time_ns: int | None = None) -> Features | None:
        """Like `acquisition`, among those that still have their PRPD pattern."""
        history = self.history_of(asset)
        return next(iter(self._patterned(history, self._pattern_ns(history, time_ns))), None)

    def baseline(self, asset: str, time_ns: int | None = None) -> list[Features]:
        """The first energised acquisitions with pulses of the unit and sensor at a time, or now."""
        history, starts_ns = self.history_of(asset), events.fresh_starts_ns(self._database, asset)
        later = bisect_right(starts_ns, _clipped(time_ns, LATEST_NS), 1)
        start_ns, end_ns = [*starts_ns, math.inf][later - 1 : later + 1]
        first_ns = baseline_ns(self._database, history.asset, history.settings, int(start_ns))
        return self._patterned(history, [each for each in first_ns if each < end_ns])

    def alerts(
        self,
        asset: str | None = None,
        active: bool | None = None,
        limit: int | None = None,
        offset: int = 0,
        severity: str | None = None,
    ) -> list[Json]:
        """Alerts, active or resolved or both, the most recently changed first."""
        rows = alerts.listed(self._database, asset, active, limit, offset, severity)
        return [self.describe_alert(row) for row in rows]

    def count_alerts(
        self, asset: str | None = None, active: bool | None = None, severity: str | None = None
    ) -> int:
        """How many alerts there are to page through."""
        return alerts.count(self._database, asset, active, severity)

    def describe_alert(self, alert: AlertRow) -> Json:
        """An alert with its history."""
        history = [describe_entry(row) for row in alerts.history_of(self._database, alert)]
        row = assets.find(self._database, alert.asset) or AssetRow(0, alert.asset)
        shown = self._alert(alert, row)
        return shown | {"simulated": history[0]["simulated"], "history": history}

    def alert_history(self, asset: str | None = None) -> list[Json]:
        """Every change of an alert and every action on one, newest first."""
        return [describe_entry(row) for row in alerts.history(self._database, asset)]

    def events(self, asset: str | None = None) -> list[Json]:
        """The events that have not been undone, oldest first."""
        stale_ns = assets.stale_from_ns(self._database)
        return [
            describe_event(event, stale_ns.get(event.asset, math.inf) <= event.time_ns)
            for event in events.listed(self._database, asset)
        ]

    def acts(self, asset: str | None = None) -> list[Json]:
        """What operators have done and not undone, oldest first."""
        stale = set(assets.stale_names(self._database, "revising != ''"))
        return [describe_act(a, a.asset in stale) for a in acts.listed(self._database, asset)]

    def classes(self) -> list[Json]:
        """The life models of each insulation class, as learned so far."""
        learned = values.get_all(self._database, "class")
        return [json.loads(learned[name]) for name in self.settings().insulation if name in learned]

    def outbox(self) -> dict[str, int]:
        """The number of unsent records of each destination that has any."""
        return unsent(self._database)

    def rejects(self) -> list[Json]:
        """What was set aside, newest first."""
        return [
            {
                "id": row.id,
                "time": format_time(row.time_ns),
                "source": row.source,
                "reason": row.reason,
                "size_bytes": row.size_bytes,
            }
            for row in rejects.listed(self._database)
        ]

    def reject_payload(self, reject_id: int) -> bytes | None:
        """As much of a reject's payload as was kept."""
        return rejects.payload(self._database, reject_id)

    def _pattern_ns(self, history: History, time_ns: int | None) -> list[int]:
        database, asset_id, time_ns = self._database, history.asset.id, _clipped(time_ns, LATEST_NS)
        before = patterns.times_ns(database, asset_id, 0, time_ns, 1, newest=True)
        return before or patterns.times_ns(database, asset_id, 0, LATEST_NS, 1)

    def _patterned(self, history: History, times_ns: list[int]) -> list[Features]:
        return list(
            with_patterns(self._database, history.asset, history.settings, times_ns).values()
        )

    def _asset(
        self, row: AssetRow, kept: bytes | None, active: list[AlertRow], lives: dict[str, Event]
    ) -> Json:
        digest, status = self.decoded.get(row.id, (None, _NOT_YET_JUDGED))
        if digest != hash(kept):
            status = decode_status(kept) if kept else _NOT_YET_JUDGED
            self.decoded[row.id] = hash(kept), status
        firing = sorted((self._alert(alert, row) for alert in active), key=by_severity)
        state, unknown = state_of(firing, status.unknown or _outdated(row))
        last = lives.get(row.name)
        ended = last and last.event in ENDED and last.time_ns >= (row.first_time_ns or 0)
        if last and ended and all(alert.fired_ns <= last.time_ns for alert in active):
            state, unknown = last.event, None
        return {
            "asset": row.name,
            "state": state,
            "unknown": unknown,
            "rise": status.rise,
            "pace": status.pace,
            "louder": status.louder,
            "simulated": bool(row.simulated),
            "insulation": row.insulation,
            "time": _time(row.last_time_ns),
            "first_time": _time(row.first_time_ns),
            "acquisitions": row.acquisitions,
            "features": status.features,
            "assessment": status.assessment,
            "alerts": firing,
        }

    def _alert(self, alert: AlertRow, asset: AssetRow) -> Json:
        as_of_ns = max(alert.changed_ns, alert.doubted_ns or asset.judged_ns)
        shelf = shelf_over(self._database, alert, time.time_ns())
        until_ns = shelf.until_ns if shelf else None
        return {
            "type": "alert",
            "id": alert.id,
            "asset": alert.asset,
            "time": format_time(alert.changed_ns),
            "rule": alert.rule,
            "state": alert.state,
            "severity": alert.severity,
            "message": alert.message,
            "fired": format_time(alert.fired_ns),
            "as_of": _time(as_of_ns if alert.state == "firing" else None),
            "resolved": _time(alert.changed_ns if alert.state == "resolved" else None),
            "acknowledged": _time(alert.acknowledged_ns),
            "in_doubt": alert.state == "firing" and alert.doubted_ns is not None,
            "shelved_until": _time(until_ns),
            "simulated": bool(asset.simulated),
        }


def describe_entry(entry: HistoryRow) -> Json:
    """An entry of the alert history, as it is listed and as it is sent in a notice."""
    return {
        "type": "alert",
        "id": entry.id,
        "asset": entry.asset,
        "time": format_time(entry.time_ns),
        "rule": entry.rule,
        "action": entry.action,
        "state": entry.state,
        "severity": entry.severity,
        "message": entry.message,
        "note": entry.note,
        "superseded": not entry.finding and entry.action in alerts.FINDINGS,
        "simulated": bool(entry.simulated),
    }


def describe_event(event: Event, pending: bool) -> Json:
    """It is `pending` until the store's running writer has judged its asset again."""
    time = format_time(event.time_ns)
    return {"asset": event.asset, "time": time, "event": event.event, "pending": pending}


def describe_act(act: ActRow, pending: bool) -> Json:
    """It is `pending` until the store's running writer has judged its asset again."""
    renamed = act.kind == "rename"
    return {
        "id": act.id,
        "asset": act.asset,
        "kind": act.kind,
        "time": format_time(act.time_ns),
        "until": _time(act.until_ns or None),
        "rule": None if renamed else act.rule or None,
        "old_name": act.rule if renamed else None,
        "note": act.note,
        "recorded": format_time(act.recorded_ns),
        "pending": pending,
    }


def ranked(assets: list[Json]) -> list[Json]:
    """The most urgent first. A sensor goes before those that echo its alert, in their place."""
    named = {asset["asset"]: asset for asset in assets}
    keys = {name: (_urgency(asset), 1) for name, asset in named.items()}
    for asset in assets:
        source = named.get(asset["louder"])
        if source and asset["state"] == source["state"] in ("critical", "warning"):
            keys[asset["louder"]] = min(keys[asset["louder"]], (_urgency(asset), 0))
    return sorted(assets, key=lambda asset: keys[asset["asset"]])


def state_of(firing: list[Json], unknown: str | None) -> tuple[str, str | None]:
    """Of an asset in service, and why it cannot be judged. Only a warning outranks that."""
    if any(alert["rule"] == "sensor_silent" for alert in firing):
        unknown = "its sensor is silent; check the instrument and its link"
    states = [*(alert["severity"] for alert in firing), "unknown" if unknown else "ok"]
    return min(states, key=_URGENCY.index), unknown


def by_severity(alert: Json) -> int:
    """The key that sorts the worst alert first."""
    return _URGENCY.index(alert["severity"])


def unsent(database: Database) -> dict[str, int]:
    """By destination. An asset that is yet to be judged counts as one record to export."""
    waiting = dict.fromkeys(
        stored_routes(database).exported, assets.count(database, "stale_ns NOT NULL")
    )
    return dict(Counter(outbox.depths(database)) + Counter(waiting))


def _outdated(asset: AssetRow) -> str | None:
    """Silence is counted from the last arrival, which may be of a log that ended long ago."""
    if not (asset.from_file and asset.heard_ns and asset.last_time_ns and asset.silence_ns):
        return None
    if (age_ns := asset.heard_ns - asset.last_time_ns) < max(asset.silence_ns, _ANY_ZONE_NS):
        return None
    age = hours(age_ns / NS_PER_H)
    return f"its newest data were {age} old when they came; check the instrument and its clock"


def _clipped(time_ns: int | None, default_ns: int) -> int:
    return default_ns if time_ns is None else min(max(time_ns, -1), LATEST_NS)


def _time(time_ns: int | None) -> str | None:
    return None if time_ns is None else format_time(time_ns)


def _urgency(asset: Json) -> tuple[int, float, float, str]:
    """A level that has just quadrupled counts as twice as high as one that stands still."""
    life = (asset["assessment"] or {}).get("remaining_life_h")
    risen = (asset["rise"] or 1.0) * math.sqrt(max(asset["pace"] or 1.0, 1.0))
    return _URGENCY.index(asset["state"]), life["p05"] if life else math.inf, -risen, asset["asset"]
