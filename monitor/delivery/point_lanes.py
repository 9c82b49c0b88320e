"""The lanes to a database of points: new records, revised ones, and all of them again."""

import logging
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import get_args

import msgspec

from adapters.destinations.clients import PointClient, Refusal
from adapters.destinations.line_protocol import time_of
from adapters.quantities.timestamps import LATEST_NS, format_time
from adapters.store import alerts, assets, outbox, values
from adapters.store.assets import AssetRow
from adapters.store.database import Database, snapshot
from adapters.store.outbox import Gap, Kind, Span
from monitor.delivery.courier import Lane, Receipt
from monitor.delivery.points import ALERTS, FEATURES, LIFE, acquisition_lines, alert_lines
from monitor.records import Features
from monitor.records.assessment import Assessment
from monitor.records.wording import counted
from monitor.store.history import History
from monitor.store.settings import stored_settings
from monitor.store.status import decode_status

_log = logging.getLogger(__name__)

# While a batch is being made, judging goes at half its speed.
_BATCH_S = 0.1


class _PointLane(Lane):
    # About 1 MB a request; the smallest limit of any InfluxDB is 10 MB.
    batch_size = 500

    def __init__(self, destination: str, client: PointClient) -> None:
        super().__init__(destination)
        self.points_taken = 0
        self.refused: Refusal | None = None
        self._client, self._warned = client, False
        self._history: tuple[object, History] | None = None

    def problem(self, database: Database, refusals: Sequence[Refusal]) -> str | None:
        """A gap stays until it is resent, since later points that are taken do not fill it."""
        gap = outbox.gap(database, self.destination) or _gap([r for r in refusals if r.too_old])
        return gap and _described(self.destination, gap)

    def _next_lines(
        self, database: Database, span: Span, limit: int
    ) -> tuple[list[bytes], Span | None]:
        """Of the first so many acquisitions of a span, and what is left of it."""
        with snapshot(database):
            asset, revision = assets.find(database, span.asset), values.revision(database)
            if asset is None:
                return [], None
            if span.first_ns == span.last_ns and (latest := _latest(database, asset, span.last_ns)):
                return acquisition_lines(database, latest), None
            if self._history is None or self._history[0] != (revision, asset):
                history = History(database, stored_settings(database), asset)
                self._history = (revision, asset), history
            records = self._history[1].records(span.first_ns, span.last_ns, limit)
            lines = acquisition_lines(database, records)
        if not records or (last_ns := records[-1][0].time_ns) >= span.last_ns:
            return lines, None
        return lines, span._replace(
            first_ns=last_ns + 1, rows=max(span.rows - len(records), 1), erase=False
        )

    def _erase(self, measurement: str, span: Span, anew: bytes | None = None) -> None:
        reason = self._client.erase(measurement, span.asset, span.first_ns, span.last_ns, anew)
        if reason and not self._warned:
            self._warned = True
            _log.warning(
                "%s does not delete points (%s), so a reassessed %s point keeps any value "
                "that has become null, and a renamed or deleted asset keeps its points",
                self.destination,
                reason,
                LIFE,
            )

    def _write(
        self, database: Database, lines: list[bytes], strike_off: Callable[[], None], more: bool
    ) -> Receipt:
        refusals = self._client.write(lines) if lines else []
        self.points_taken += len(lines) - len(refusals)
        self.refused = refusals[0] if refusals else self.refused

        def note() -> None:
            strike_off()
            if gap := _gap([refusal for refusal in refusals if not refusal.too_old]):
                outbox.widen_gap(database, self.destination, gap)

        return Receipt(note, refusals, more)


class AlertPointLane(_PointLane):
    """`pd_alert`."""

    def send(self, database: Database, limit: int) -> Receipt | None:
        for span in outbox.oldest_spans(database, "alert", self.destination, 1):
            if span.erase:
                self._erase(ALERTS, span)
            lines = alert_lines(database, span.asset, span.first_ns, LATEST_NS)
            return self._write(database, lines, partial(outbox.settle, database, span), True)
        entries = alerts.unsent_history(database, self.destination, limit)
        if not entries:
            return None
        times_ns: dict[str, list[int]] = {}
        for entry in entries:
            times_ns.setdefault(entry.asset, []).append(entry.time_ns)
        lines = [
            line
            for asset, times in times_ns.items()
            for line in alert_lines(database, asset, min(times), max(times))
        ]
        ids = [entry.id for entry in entries]
        strike_off = partial(outbox.remove, database, self.destination, ids)
        return self._write(database, lines, strike_off, len(ids) == limit)


class AcquisitionLane(_PointLane):
    """`pd_features` and `pd_life`."""

    carries = "acquisitions"

    def send(self, database: Database, limit: int) -> Receipt | None:
        lines: list[bytes] = []
        settled: list[tuple[Span, Span | None]] = []
        full, deadline_s = False, time.thread_time() + _BATCH_S
        for span in outbox.oldest_spans(database, "acquisition", self.destination, limit):
            # A point that is written again would keep the fields that it no longer has.
            for measurement in (LIFE, FEATURES)[: span.erase]:
                last = self._next_lines(database, span._replace(first_ns=span.last_ns), 1)[0]
                anew = (each for each in last if each.startswith(measurement.encode()))
                self._erase(measurement, span, next(anew, None))
            more, rest = self._next_lines(database, span, limit - len(lines) // 2)
            lines += more
            settled.append((span, rest))
            if full := len(lines) // 2 >= limit or time.thread_time() > deadline_s:
                break

        def strike_off() -> None:
            for span, rest in settled:
                outbox.settle(database, span, rest)

        return self._write(database, lines, strike_off, full) if settled else None


class ResendLane(_PointLane):
    """Everything in the store from a time on, past the outbox. `advance` counts acquisitions."""

    def __init__(
        self, destination: str, client: PointClient, since_ns: int, advance: Callable[[int], None]
    ) -> None:
        super().__init__(destination, client)
        self._since_ns = since_ns
        self._advance = advance
        self._left: list[Span] | None = None

    def send(self, database: Database, limit: int) -> Receipt | None:
        if self._left is None:
            self._left = [
                Span(kind, self.destination, name, self._since_ns, LATEST_NS)
                for kind in get_args(Kind)
                for name in sorted(assets.load_all(database), reverse=True)
            ]
        if not self._left:
            return None
        span, rest = self._left[-1], None
        if span.kind == "alert":
            lines = alert_lines(database, span.asset, span.first_ns, span.last_ns)
        else:
            lines, rest = self._next_lines(database, span, limit)
        count = len(lines) // 2 * (span.kind != "alert")
        receipt = self._write(database, lines, partial(self._advance, count), True)
        self._left[-1:] = [rest] if rest else []
        return receipt


def _latest(
    database: Database, asset: AssetRow, time_ns: int
) -> list[tuple[Features, Assessment | None]]:
    """An asset's last record is kept in its status, which saves judging its whole life again."""
    kept = time_ns == asset.judged_ns and assets.concluded(database, asset, "status")
    if not kept or not (status := decode_status(kept)).features or not status.assessment:
        return []
    features, assessment = (
        each | {"time_ns": time_ns} for each in (status.features, status.assessment)
    )
    return [(msgspec.convert(features, Features), msgspec.convert(assessment, Assessment))]


def _described(destination: str, gap: Gap) -> str:
    return (
        f"{destination} refused {counted(gap.points, 'point')} {gap.reason}, "
        f"then run `pdlife resend --since {format_time(gap.since_ns)}`"
    )


def _gap(refusals: Sequence[Refusal]) -> Gap | None:
    if not refusals:
        return None
    since_ns = min(time_of(refusal.payload) for refusal in refusals)
    return Gap(since_ns, len(refusals), f"({refusals[0].reason}); {refusals[0].cure}")
