"""Which notices the people on a route get, and when.

The store has what each route was last told. Where an alert stands otherwise and nothing waits in
the outbox, as after a replay or for a new route, a notice is owed all the same.
"""

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial

from adapters.destinations.clients import Notice, NoticeClient, Refusal
from adapters.errors import ServiceError
from adapters.quantities.timestamps import NS_PER_H
from adapters.store import alerts, assets, events, notices, outbox
from adapters.store.database import Database, snapshot
from adapters.store.notices import Told
from monitor.config.destinations import NoticeDestination
from monitor.delivery.courier import Lane, Receipt
from monitor.delivery.notices import FEW, Author, News
from monitor.delivery.points import WITHDRAWN
from monitor.delivery.postbag import Postbag, refusals_of
from monitor.records import RANK
from monitor.store.shelves import shelf_over
from monitor.store.views import ENDED

# The daemon looks for silent assets once a second, so a burst has no pause as long as this.
_QUIET_S = 3.0
_LONGEST_GATHERING_S = 30.0
_LONGEST_DAMPING_S = 900.0
# To compare all firing alerts with what was told is too much work for every poll.
_REVIEW_S = 30.0
# Bounds the memory that a summary takes. A longer backlog makes several.
_MOST_ENTRIES = 20_000

_Key = tuple[str, str]


class Pacer:
    """Holds news back until a burst is complete. Times are those of a monotonic clock.

    A burst can also be a trickle, as when a fleet that reports hourly falls silent. So a rule that
    keeps making news waits as long as it has done so, which doubles the pauses between summaries.
    Critical news is spared that.
    """

    def __init__(self) -> None:
        self._count = 0
        self._first_s = self._last_s = 0.0
        self._runs: dict[tuple[str, str], tuple[float, float]] = {}

    def due(self, waiting: Sequence[News], now_s: float) -> bool:
        """Whether to send what is waiting."""
        if not self._count:
            self._first_s = now_s
        if len(waiting) > self._count:
            self._last_s = now_s
        self._count = len(waiting)
        gathered_s = min(self._last_s + _QUIET_S, self._first_s + _LONGEST_GATHERING_S)
        return now_s >= gathered_s and any(now_s >= self._damped_until_s(n) for n in waiting)

    def sent(self, told: Sequence[News], now_s: float) -> None:
        """Note news that has gone out. What was gathered with it need not wait again."""
        self._count = max(0, self._count - len(told))
        for kind in {(news.rule, news.level) for news in told}:
            first_s, last_s = self._runs.get(kind, (now_s, now_s))
            over = now_s - last_s > 2 * _LONGEST_DAMPING_S
            self._runs[kind] = now_s if over else first_s, now_s

    def _damped_until_s(self, news: News) -> float:
        run = self._runs.get((news.rule, news.level))
        if run is None or news.level == "critical":
            return -math.inf
        first_s, last_s = run
        return last_s + min(last_s - first_s, _LONGEST_DAMPING_S)


class NoticeLane(Lane):
    """One route."""

    def __init__(
        self, destination: str, route: NoticeDestination, client: NoticeClient, author: Author
    ) -> None:
        super().__init__(destination)
        self._route = route
        self._client = client
        self._author = author
        self._pacer = Pacer()
        self._paced = not client.keeps_incidents
        self._tried: tuple[list[News], Notice] | None = None
        self._review_s = -math.inf
        self._postbag = Postbag(destination, client)
        self._hurried = False
        # What was refused counts as told only until the next start or reload, which may cure it.
        self._refused: dict[_Key, Told | None] = {}

    def hurry(self) -> None:
        self._paced, self._hurried = False, True

    def problem(self, database: Database, refusals: Sequence[Refusal]) -> str | None:
        return super().problem(database, refusals) or self._postbag.problem

    def send(self, database: Database, limit: int) -> Receipt | None:
        receipt = self._postbag.retry(database, now=self._hurried) or self._send_news(database)
        if self._hurried and not receipt and self._postbag.problem:
            raise ServiceError(f"[{self.destination}]: {self._postbag.problem}")
        return receipt

    def _send_news(self, database: Database) -> Receipt | None:
        # An alert that fired between two readings would be both owed and queued.
        with snapshot(database):
            waiting, unwanted = self._waiting(database)
        news = [item for _, item in waiting]
        paced = self._paced and self._tried is None
        if (paced and not self._pacer.due(news, time.monotonic())) or not news:
            self._tried = None
            drop = partial(outbox.remove, database, self.destination, unwanted)
            return Receipt(drop) if unwanted else None
        if len(news) <= FEW or self._client.keeps_incidents:
            del waiting[1:], news[1:]
        # A picture takes too long to be drawn for every try.
        if self._tried is None or self._tried[0] != news:
            self._tried = news, self._author.notice(news, with_picture=self._client.shows_pictures)
        _, notice = self._tried
        try:
            outcome = self._postbag.send(database, notice)
        except ServiceError as error:
            error.args = (f"[{self.destination}]: {error}",)
            raise
        self._tried = None
        self._pacer.sent(news, time.monotonic())
        strike_off = partial(self._strike_off, database, waiting, reached=outcome.reached)
        return Receipt(strike_off, refusals_of(notice, outcome.refusal))

    def _strike_off(
        self, database: Database, sent: list[tuple[int | None, News]], *, reached: bool
    ) -> None:
        outbox.remove(database, self.destination, [id_ for id_, _ in sent if id_])
        for _, news in sent:
            key = news.asset, news.rule
            told = Told(news.severity, time.time_ns()) if news.firing else None
            if reached:
                self._refused.pop(key, None)
                notices.note(database, self.destination, *key, told)
            else:
                self._refused[key] = told

    def _waiting(self, database: Database) -> tuple[list[tuple[int | None, News]], list[int]]:
        """The news with the ids of its entries, if it has any, and the entries that are no news."""
        entries = alerts.unsent_history(database, self.destination, _MOST_ENTRIES)
        review = time.monotonic() >= self._review_s
        if not (entries or review):
            return [], []
        noted = notices.told(database, self.destination) | self._refused
        told = {key: known for key, known in noted.items() if known}
        heard: dict[_Key, str | None] = {key: known.severity for key, known in told.items()}
        waiting: list[tuple[int | None, News]] = []
        unwanted = []
        for entry in entries:
            key = entry.asset, entry.rule
            news = _news(entry, entry.time_ns, entry.simulated, heard.get(key))
            if self._wanted(news):
                waiting.append((entry.id, news))
                heard[key] = news.severity if news.firing else None
            else:
                unwanted.append(entry.id)
        if review and len(entries) < _MOST_ENTRIES:
            queued = {(entry.asset, entry.rule) for entry in entries}
            owed = [news for news in self._owed(database, told, queued) if self._wanted(news)]
            waiting += [(None, news) for news in owed]
            if not (owed or entries):
                repeat_s = self._route.repeat_h * 3600 or math.inf
                self._review_s = time.monotonic() + min(_REVIEW_S, repeat_s / 10)
        return waiting, unwanted

    def _wanted(self, news: News) -> bool:
        """Whoever heard of an alert also hears that it has eased below their limit, or ended."""
        if news.told and not news.firing:
            return True
        worst = max(RANK[news.severity], RANK[news.told])
        return worst >= RANK[self._route.min_severity] and self._route.covers(news.asset)

    def _owed(
        self, database: Database, told: dict[_Key, Told], queued: set[_Key]
    ) -> Iterator[News]:
        """Alerts that stand otherwise than was told, and reminders of critical ones."""
        now_ns, repeat_ns = time.time_ns(), self._route.repeat_h * NS_PER_H or math.inf
        firing = {(a.asset, a.rule): a for a in alerts.listed(database, active=True)}
        for key in sorted({*firing, *told} - queued):
            alert, known = firing.get(key), told.get(key)
            reminder = False
            if alert and known and alert.severity == known.severity:
                unheeded = alert.severity == "critical" and alert.acknowledged_ns is None
                if not (reminder := unheeded and abs(now_ns - known.told_ns) >= repeat_ns):
                    continue
            ended = alert is not None and _outlasts_its_asset(database, alert)
            if (
                alerts.shelf(database, *key)
                or (alert and shelf_over(database, alert, now_ns))
                or (reminder and ended)
                or (alert and alert.echo and not known)
            ):
                continue
            asset = assets.find(database, key[0])
            simulated, heard = bool(asset and asset.simulated), known and known.severity
            if alert := alert or alerts.newest(database, *key):
                news = _news(alert, alert.changed_ns, simulated, heard)
                yield news._replace(reminder=reminder, out_of_service=ended)
            # The end of a name is no recovery, so only an open incident has to hear of it.
            elif heard and (asset or self._client.keeps_incidents):
                why = WITHDRAWN if asset else "Closed, not cured: the asset was renamed or deleted."
                yield News(*key, False, heard, why, now_ns, simulated, heard)


def _outlasts_its_asset(database: Database, alert: alerts.AlertRow) -> bool:
    """An alert that fired after a breakdown or a retirement shows that the asset still runs."""
    last = events.last_of_lives(database, alert.asset).get(alert.asset)
    return last is not None and last.event in ENDED and alert.fired_ns <= last.time_ns


def _news(
    alert: alerts.AlertRow | alerts.HistoryRow, time_ns: int, simulated: bool, told: str | None
) -> News:
    firing = alert.state == "firing"
    return News(
        alert.asset, alert.rule, firing, alert.severity, alert.message, time_ns, simulated, told
    )
