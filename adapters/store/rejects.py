"""The dead-letter table: what was set aside and why, bounded in number and in size."""

import hashlib
import time
from dataclasses import dataclass
from typing import NamedTuple

from adapters.store.database import Database

MAX_REJECTS = 1000
MAX_PAYLOAD_BYTES = 256 * 1024
_MAX_TEXT = 1000


@dataclass(frozen=True, slots=True)
class Rejected:
    """Something that cannot be used. `source` is its topic, its asset or its destination."""

    source: str
    payload: bytes
    reason: str


class RejectRow(NamedTuple):
    """`size_bytes` is the payload's size before it was cut."""

    id: int
    time_ns: int
    source: str
    reason: str
    size_bytes: int


def add(database: Database, rejected: Rejected) -> None:
    """Keep a reject, unless the same payload from the same source is already there."""
    source, reason = (
        text[:_MAX_TEXT].encode(errors="backslashreplace").decode()
        for text in (rejected.source, rejected.reason)
    )
    digest = hashlib.sha256(source.encode() + b"\0" + rejected.payload).digest()
    cursor = database.execute(
        "INSERT OR IGNORE INTO rejects VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (
            digest,
            time.time_ns(),
            source,
            reason,
            len(rejected.payload),
            rejected.payload[:MAX_PAYLOAD_BYTES],
        ),
    )
    if cursor.rowcount:
        database.execute("DELETE FROM rejects WHERE id <= ? - ?", (cursor.lastrowid, MAX_REJECTS))


def listed(database: Database) -> list[RejectRow]:
    """The rejects, newest first."""
    query = f"SELECT {', '.join(RejectRow._fields)} FROM rejects ORDER BY id DESC"
    return database.rows(RejectRow, query)


def payload(database: Database, reject_id: int) -> bytes | None:
    """As much of a reject's payload as was kept."""
    return database.blob("SELECT payload FROM rejects WHERE id = ?", reject_id)
