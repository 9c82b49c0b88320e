"""The alerts that a judgement finds, against those on record.

A standing alert ends only by recovery in newer data or by an operator's act, and otherwise stands
in doubt. An alert that is found again keeps its id, acknowledgement and notes. People are told of
what newer data show, and of the past only how a rule stands now against how it stood.
"""

import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import cast

import msgspec

from adapters.quantities.timestamps import LATEST_NS, format_time
from adapters.store import alerts, outbox
from adapters.store.alerts import AlertRow, HistoryRow
from adapters.store.assets import EVERY_RULE, AssetRow
from adapters.store.database import Database
from adapters.store.outbox import Span
from monitor.condition.assess import Judgement
from monitor.condition.present import has_recovered, message_at
from monitor.pipeline import silence
from monitor.pipeline.alert_book import action_of, enter, standing, tell
from monitor.records import RANK, AlertChange, Severity
from monitor.records.wording import minute
from monitor.store.settings import Routes

_WITHDRAWN = "Withdrawn: the facts, as they are now known, do not support this alert."
_IN_DOUBT = (
    " This alert is in doubt: later changes to the data, the settings or the rules no longer "
    "support it. It stands until newer data show a recovery, or you run `pdlife reassess` or "
    "`pdlife dismiss`."
)


def reconcile(
    database: Database,
    routes: Routes,
    asset: AssetRow,
    judgement: Judgement,
    disabled: Collection[str],
    neighbours: Sequence[Judgement] = (),
) -> list[AlertChange]:
    """Bring the record into line from the asset's `stale_ns` on, and give the new changes."""
    entries, found, new = alerts.findings(database, asset.name), _with_clock(judgement, asset), []
    for rule in sorted({*(e.rule for e in entries), *(c.rule for c in found)} - {silence.RULE}):
        book = _RuleBook(database, routes, asset, rule, judgement, neighbours)
        if rule in disabled:
            new += book.end("The rule was disabled.")
        else:
            new += book.reconcile(
                [e for e in entries if e.rule == rule], [c for c in found if c.rule == rule]
            )
    return sorted(new, key=lambda change: change.time_ns)


def _with_clock(judgement: Judgement, asset: AssetRow) -> list[AlertChange]:
    """That the latest data are old is known only from the order in which they came."""
    if asset.behind_ns is None or asset.last_time_ns is None:
        return judgement.changes
    then, now = (minute(format_time(each)) for each in (asset.behind_ns, asset.last_time_ns))
    change = AlertChange(
        asset=asset.name,
        time_ns=asset.last_time_ns + 1,
        rule="data_quality",
        state="firing",
        severity="warning",
        message=f"The latest data are dated {then} UTC, though the asset has data up to {now} UTC. "
        "If the monitor's clock has jumped back, set it: until then its data are not judged as the "
        "present. If these are an older recording, run `pdlife reassess`.",
    )
    return [*judgement.changes, change]


class _RuleBook:
    """One rule of one asset."""

    def __init__(
        self,
        database: Database,
        routes: Routes,
        asset: AssetRow,
        rule: str,
        judgement: Judgement,
        neighbours: Sequence[Judgement],
    ) -> None:
        self._database, self._routes, self._asset, self._rule = database, routes, asset, rule
        self._judgement, self._neighbours = judgement, neighbours
        self._before = standing(database, asset.name, rule)
        self._now_ns = max(asset.last_time_ns or 0, self._before.changed_ns if self._before else 0)

    def reconcile(self, entries: list[HistoryRow], found: list[AlertChange]) -> list[AlertChange]:
        asset, before = self._asset, self._before
        seen_ns = max(asset.judged_ns, before.changed_ns if before else -1)
        supported = not before or _rank_at(found, seen_ns) >= RANK[before.severity]
        if (
            before
            and not supported
            and not {EVERY_RULE, self._rule}.intersection(asset.revising.split())
        ):
            return self._in_doubt(before, [each for each in found if each.time_ns > seen_ns])
        since_ns = max(asset.dropped_ns + 1, asset.stale_ns or 0)
        kept = [each for each in entries if each.time_ns < since_ns]
        gone, new = entries[len(kept) :], _bridged(kept, found, since_ns)
        while gone and new and _gist(gone[0]) == _gist(new[0]):
            kept.append(gone.pop(0))
            del new[0]
        spare = self._take_back(kept, gone)
        new = self._enter(new, spare)
        now = standing(self._database, asset.name, self._rule)
        if now and (rank := _rank_at(found, LATEST_NS)) < RANK[now.severity]:
            last = [each for each in found if rank][-1:] or [self._resolution(now, _WITHDRAWN)]
            new += self._enter([msgspec.structs.replace(last[0], time_ns=self._now_ns)], spare)
        if new or gone:
            self._tell(new, seen_ns if gone or not supported else asset.judged_ns)
            first_ns = min([each.time_ns for each in new] + [each.time_ns for each in gone])
            for destination in self._routes.exported if gone else ():
                outbox.add_span(
                    self._database, Span("alert", destination, asset.name, first_ns, LATEST_NS)
                )
        for alert in spare.values():
            self._withdraw(alert)
        self._refresh()
        ended = before and not new and not standing(self._database, asset.name, self._rule)
        return [self._resolution(before, _WITHDRAWN)] if before and ended else new

    def end(self, why: str) -> list[AlertChange]:
        new = self._enter([self._resolution(self._before, why)] if self._before else [], {})
        self._tell(new, -1)
        return new

    def _in_doubt(self, alert: AlertRow, newer: list[AlertChange]) -> list[AlertChange]:
        if newer:
            self._tell(self._enter(newer, {}), -1)
            self._refresh()
            return newer
        doubted_ns = self._asset.judged_ns if alert.doubted_ns is None else alert.doubted_ns
        if has_recovered(
            self._judgement, self._rule, alert.fired_ns, doubted_ns, self._asset.last_time_ns or 0
        ):
            return self.end("Newer data show that it has passed.")
        if alert.doubted_ns is None:
            alerts.save(
                self._database,
                replace(alert, doubted_ns=doubted_ns, message=alert.message + _IN_DOUBT),
            )
        return []

    def _take_back(self, kept: list[HistoryRow], gone: list[HistoryRow]) -> dict[int, AlertRow]:
        """Leave the alerts as the kept findings have them, and give those that then have none."""
        database, rows = (
            self._database,
            alerts.listed(self._database, self._asset.name) if gone else [],
        )
        for entry in gone:
            alerts.retract(database, entry, self._routes.exported)
            outbox.withdraw(database, entry.asset, entry.rule, entry.time_ns)
        if gone and self._before:
            alerts.save(database, replace(self._before, state="resolved"))
        if gone and kept and (last := kept[-1]).state == "firing":
            alert = alerts.with_id(database, last.alert_id)
            alert = replace(
                alert,
                state=last.state,
                severity=last.severity,
                message=last.message,
                changed_ns=last.time_ns,
            )
            self._acknowledge_as_before(alert)
        lasting = {entry.alert_id for entry in kept}
        rows = rows or alerts.listed(database, self._asset.name, active=False)
        return {
            row.id or 0: row for row in rows if row.rule == self._rule and row.id not in lasting
        }

    def _enter(self, changes: list[AlertChange], spare: dict[int, AlertRow]) -> list[AlertChange]:
        """Store changes. An alert that fires takes the place of a spare one that it overlaps."""
        alert = standing(self._database, self._asset.name, self._rule)
        for index, change in enumerate(changes):
            former = None if alert else _former_self(spare, changes[index:])
            row, entry_id = enter(self._database, alert, change, former)
            outbox.add(self._database, entry_id, self._routes.exported)
            if former or change.time_ns <= self._asset.judged_ns:
                self._acknowledge_as_before(row)
            alert = row if change.state == "firing" else None
        return changes

    def _acknowledge_as_before(self, alert: AlertRow) -> None:
        """Save an alert as acknowledged if it, or the one that stood, was so when no milder."""
        history = alerts.history_of(self._database, alert)
        seen = [(e.time_ns, e.severity) for e in history if e.action == "acknowledged"]
        if self._before and self._before.acknowledged_ns and alert.state == "firing":
            seen.append((self._before.acknowledged_ns, self._before.severity))
        times_ns = (time_ns for time_ns, severity in seen if RANK[severity] >= RANK[alert.severity])
        alert.acknowledged_ns = next(times_ns, None)
        alerts.save(self._database, alert)

    def _withdraw(self, alert: AlertRow) -> None:
        """An alert that no one has heard of or handled leaves no trace."""
        if not alerts.history_of(self._database, alert):
            alerts.remove(self._database, alert)
        elif alert.message != _WITHDRAWN:
            until_ns = self._now_ns if alert.state == "firing" else alert.changed_ns
            alert = replace(alert, state="resolved", message=_WITHDRAWN, changed_ns=until_ns)
            alerts.save(self._database, alert)
            alerts.add_history(self._database, alert, "withdrawn", time.time_ns())

    def _tell(self, new: list[AlertChange], seen_ns: int) -> None:
        """Of each change after `seen_ns`, and otherwise of the net change."""
        database, before = self._database, self._before
        now = standing(database, self._asset.name, self._rule)
        if now and (not before or before.echo) and self._is_echo(now):
            alerts.save(database, replace(now, echo=True))
            return
        if not self._routes.notified or (before and before.echo and not now):
            return
        entries = [e for e in alerts.findings(database, self._asset.name) if e.rule == self._rule]
        fresh = [entry for entry in entries[len(entries) - len(new) :] if entry.time_ns > seen_ns]
        for entry in fresh:
            alert = replace(alerts.with_id(database, entry.alert_id), severity=entry.severity)
            tell(database, self._routes, alert, entry.id)
        last = now or (before and replace(before, state="resolved", message=_WITHDRAWN))
        if last and not fresh and (before and before.severity) != (now and now.severity):
            if new and (now or entries[-1].alert_id == last.id):
                entry_id = entries[-1].id
            else:
                action = action_of(before, last)
                entry_id = alerts.add_history(database, last, action, self._now_ns)
            tell(database, self._routes, last, entry_id)

    def _is_echo(self, alert: AlertRow) -> bool:
        """Whether a louder neighbour has the same alert, so that people need only that one."""
        louder = self._judgement.located(self._rule, self._now_ns)[1]
        theirs = (
            c
            for each in self._neighbours
            if each.asset == louder
            for c in each.changes
            if c.rule == self._rule
        )
        return _rank_at(list(theirs), LATEST_NS) >= RANK[alert.severity]

    def _refresh(self) -> None:
        """A standing alert shows today's figures."""
        if alert := standing(self._database, self._asset.name, self._rule):
            stale = alert.message.removesuffix(_IN_DOUBT)
            own_time = alert.changed_ns > (self._asset.last_time_ns or 0)
            message = (
                not own_time and message_at(self._judgement, self._rule, self._now_ns)
            ) or stale
            present = replace(
                alert, message=message, doubted_ns=None, echo=alert.echo and self._is_echo(alert)
            )
            if present != alert:
                alerts.save(self._database, present)

    def _resolution(self, alert: AlertRow, why: str) -> AlertChange:
        return AlertChange(
            asset=alert.asset,
            time_ns=self._now_ns,
            rule=alert.rule,
            state="resolved",
            severity=cast(Severity, alert.severity),
            message=why,
        )


def _rank_at(changes: Sequence[AlertChange | HistoryRow], time_ns: int) -> int:
    last = next((each for each in reversed(changes) if each.time_ns <= time_ns), None)
    return RANK[last.severity] if last and last.state == "firing" else 0


def _bridged(kept: list[HistoryRow], found: list[AlertChange], since_ns: int) -> list[AlertChange]:
    """The changes from a time on, led by those earlier ones without which they would not follow."""
    earlier = [each for each in found if each.time_ns < since_ns]
    later, rank = found[len(earlier) :], _rank_at(kept, since_ns)
    if _rank_at(earlier, since_ns) > rank:
        from_ns = kept[-1].time_ns + 1 if kept else 0
        return [
            msgspec.structs.replace(earlier[-1], time_ns=max(earlier[-1].time_ns, from_ns)),
            *later,
        ]
    return later


def _former_self(spare: dict[int, AlertRow], coming: list[AlertChange]) -> int | None:
    """The id of the nearest stored alert that the first of these changes fires anew."""
    start_ns = coming[0].time_ns
    end_ns = next((each.time_ns for each in coming if each.state == "resolved"), LATEST_NS)
    overlapping = [
        key
        for key, alert in spare.items()
        if alert.fired_ns <= end_ns and (alert.state == "firing" or start_ns <= alert.changed_ns)
    ]
    nearest = min(overlapping, key=lambda key: abs(spare[key].fired_ns - start_ns), default=None)
    return nearest and spare.pop(nearest).id


def _gist(change: AlertChange | HistoryRow) -> tuple[int, str, str]:
    return change.time_ns, change.state, change.severity
