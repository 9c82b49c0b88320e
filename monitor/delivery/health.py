"""Telling people, and a dead man's switch, how the daemon itself is doing.

None of this waits in the outbox, because the store may be what has failed.
"""

import json
import math
import socket
import sqlite3
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Literal

from adapters.destinations.clients import HeartbeatClient, Notice, NoticeClient
from adapters.store import values
from adapters.store.database import Database, transaction
from monitor.delivery.courier import Lane, Receipt
from monitor.delivery.postbag import Postbag, refusals_of
from monitor.records.wording import counted

_LASTING_S = 180.0
# A problem that comes back sooner has not ended. After a start, it takes a moment to show again.
_GONE_S = 15.0
# The devices behind a dead gateway fail one after the other, and should share a notice.
_BETWEEN_NOTICES_S = 30.0
_HEARTBEAT_S = 60.0
_HEARTBEAT = "heartbeat"
_NAMED_IN_A_TITLE = 3
# While one of these fails, assets are still watched.
_OUTPUTS = ("influxdb", "webhook", "mqtt", "notify", _HEARTBEAT)


class Health:
    """The problems of `/healthz`, and for how long each has stood. One thread writes, any reads."""

    def __init__(self) -> None:
        self._problems: dict[str, tuple[float, str]] = {}
        self._last_seen_s: dict[str, float] = {}
        self._started_s = self._noted_s = time.monotonic()
        self.sound_s = -math.inf

    def note(self, problems: Mapping[str, str]) -> None:
        """The present problems by part. `sound_s` is when there last was none but the heartbeat."""
        now_s = time.monotonic()
        since_s = {part: first_s for part, (first_s, _) in self._problems.items()}
        self._last_seen_s |= dict.fromkeys(problems, now_s)
        self._problems = {part: (since_s.get(part, now_s), why) for part, why in problems.items()}
        self._noted_s = now_s
        if problems.keys() <= {_HEARTBEAT}:
            self.sound_s = now_s

    def lasting(self) -> dict[str, str]:
        """The problems that people should hear of."""
        problems, latest_s = self._problems, self._noted_s - _LASTING_S
        return {part: why for part, (first_s, why) in problems.items() if first_s <= latest_s}

    def has_ended(self, part: str) -> bool:
        return self._noted_s - self._last_seen_s.get(part, self._started_s) > _GONE_S


class HealthLane(Lane):
    """One notice when a problem has lasted, and one when it has ended, also over a restart."""

    carries = "notices of problems"

    def __init__(
        self, destination: str, client: NoticeClient, health: Health, link: str | None
    ) -> None:
        super().__init__(destination)
        self._client = client
        self._health = health
        self._link = link
        self._name = f"problems told to {destination}"
        self._postbag = Postbag(self._name, client)
        self._told: set[str] | None = None
        self._quiet_until_s = -math.inf

    def send(self, database: Database, limit: int) -> Receipt | None:
        if self._told is None:
            self._told = set(json.loads(values.get(database, "store", self._name) or "[]"))
        lasting = self._health.lasting()
        parts = sorted(filter(self._health.has_ended, self._told))
        if not (ended := bool(parts)) and time.monotonic() >= self._quiet_until_s:
            parts = sorted(lasting.keys() - self._told - {self.destination})
        if not parts:
            return self._postbag.retry(database)
        if self._client.keeps_incidents:
            del parts[1:]
        notice = self._notice(parts, None if ended else lasting)
        reason = self._postbag.send(database, notice).refusal
        if not (ended or self._client.keeps_incidents):
            self._quiet_until_s = time.monotonic() + _BETWEEN_NOTICES_S
        self._told ^= set(parts)
        # A receipt would hold up the next notice for as long as the disk is full.
        with suppress(sqlite3.OperationalError), transaction(database):
            values.put(database, "store", {self._name: json.dumps(sorted(self._told))})
        return Receipt(lambda: None, refusals_of(notice, reason)) if reason else None

    def problem(self, database: Database, refusals: object) -> None:
        """A refusal is among the rejects. As a problem, it would stay until the next one."""

    def _notice(self, parts: list[str], causes: Mapping[str, str] | None) -> Notice:
        host = socket.gethostname()
        named = ", ".join(parts[:_NAMED_IN_A_TITLE])
        if more := parts[_NAMED_IN_A_TITLE:]:
            named += f" and {counted(len(more), 'other part')}"
        level: Literal["warning", "critical", "resolved"] = "resolved"
        lines = [f"pdlife no longer has a problem with {', '.join(parts)}."]
        if causes is not None:
            blind = any(part.partition(".")[0] not in _OUTPUTS for part in parts)
            level = "critical" if blind else "warning"
            lines = [f"{part}: {causes[part]}." for part in parts]
            lines.insert(0, "Alerts may be missed until this is cured." * blind)
        title = f"{level.capitalize()}: pdlife has a problem with {named}"
        if causes is None:
            title = f"Resolved: pdlife's problem with {named} has ended"
        text = "\n\n".join(filter(None, lines))
        return Notice(title, text, self._link, f"Host: {host}", level, f"problem {parts[0]}")


class HeartbeatLane(Lane):
    """Calls a URL once a minute, as long as the daemon keeps finding itself sound."""

    carries = "heartbeats"

    def __init__(self, client: HeartbeatClient, health: Health) -> None:
        super().__init__(_HEARTBEAT)
        self._client = client
        self._health = health
        self._due_s = -math.inf

    def send(self, database: Database, limit: int) -> None:
        if self._health.sound_s > max(self._due_s, time.monotonic() - _HEARTBEAT_S):
            self._client.beat()
            self._due_s = time.monotonic() + _HEARTBEAT_S
