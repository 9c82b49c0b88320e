"""Notices that reached some recipients of a route, and that the server put off for others."""

import logging
import sqlite3
import time
from contextlib import suppress

import msgspec

from adapters.destinations.clients import Notice, NoticeClient, Outcome, Refusal
from adapters.errors import ServiceError
from adapters.store import values
from adapters.store.database import Database, transaction
from monitor.delivery.courier import Receipt

_log = logging.getLogger(__name__)

_FIRST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 60.0
# Greylisting takes minutes. A mailbox that stays full for a day needs a person.
_PATIENCE_S = 86_400.0


class _Deferred(msgspec.Struct):
    notice: Notice
    to: list[str]
    since_s: float
    reason: str


class Postbag:
    """A greylisted recipient or a full mailbox delays no one else, and gets its notices in order.

    They wait in the store under `name`, without their pictures.
    """

    def __init__(self, name: str, client: NoticeClient) -> None:
        self._name = f"deferred {name}"
        self._client = client
        self._waiting: list[_Deferred] | None = None
        self._pause_s = _FIRST_PAUSE_S
        self._due_s = 0.0

    @property
    def problem(self) -> str | None:
        """Who is waiting, and why."""
        if not self._waiting:
            return None
        first = self._waiting[0]
        return f"a notice waits for {', '.join(first.to)} ({first.reason})"

    def send(self, database: Database, notice: Notice) -> Outcome:
        """Raises ServiceError if it must be kept for all recipients."""
        waiting = self._load(database)
        behind = {address: each.reason for each in waiting for address in each.to}
        behind = {key: why for key, why in behind.items() if key in self._client.recipients}
        outcome = Outcome()
        if to := self._client.recipients - behind.keys():
            outcome = self._client.send(notice, to)
        if outcome.picture_refused:
            _log.warning("the server refused a notice, so it was sent again without its picture")
        if later := behind | dict(outcome.deferred):
            text = notice._replace(picture_png=None)
            waiting.append(_Deferred(text, sorted(later), time.time(), later[min(later)]))
            self._due_s = max(self._due_s, time.monotonic() + _FIRST_PAUSE_S)
            self._save(database)
        return outcome._replace(reached=outcome.reached or bool(later))

    def retry(self, database: Database, *, now: bool = False) -> Receipt | None:
        """Try each recipient's oldest notice, if that is due. Gives what is refused for good."""
        waiting = self._load(database)
        if not waiting or not (now or time.monotonic() >= self._due_s):
            return None
        refusals: list[Refusal] = []
        behind: set[str] = set()
        for each in waiting:
            refusals += self._try(each, behind)
            behind.update(each.to)
        self._waiting = [each for each in waiting if each.to]
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S) if behind else _FIRST_PAUSE_S
        self._due_s = time.monotonic() + self._pause_s if behind else 0.0
        self._save(database)
        return Receipt(lambda: None, refusals) if refusals else None

    def _try(self, each: _Deferred, behind: set[str]) -> list[Refusal]:
        each.to = [address for address in each.to if address in self._client.recipients]
        if not (to := set(each.to) - behind):
            return []
        try:
            outcome = self._client.send(each.notice, to)
        except ServiceError as error:
            outcome = Outcome(deferred=dict.fromkeys(to, str(error)))
        each.to = sorted(set(each.to) - to | outcome.deferred.keys())
        each.reason = next(iter(outcome.deferred.values()), each.reason)
        reason = outcome.refusal
        if outcome.deferred and time.time() - each.since_s > _PATIENCE_S:
            reason = f"a notice to {', '.join(each.to)} was put off for a day ({each.reason})"
            each.to = []
        return refusals_of(each.notice, reason)

    def _load(self, database: Database) -> list[_Deferred]:
        if self._waiting is None:
            saved = values.get(database, "store", self._name) or b"[]"
            self._waiting = msgspec.json.decode(saved, type=list[_Deferred])
        return self._waiting

    def _save(self, database: Database) -> None:
        """While the disk is full they wait in memory."""
        saved = msgspec.json.encode(self._waiting) if self._waiting else None
        with suppress(sqlite3.OperationalError), transaction(database):
            values.put(database, "store", {self._name: saved})


def refusals_of(notice: Notice, reason: str | None) -> list[Refusal]:
    """The notice as it is kept among the rejects, if there is a reason."""
    return [Refusal(f"{notice.title}\n\n{notice.text}".encode(), reason)] if reason else []
