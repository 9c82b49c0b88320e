"""Time as integer nanoseconds since 1970 UTC, and its ISO 8601 form."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from adapters.errors import InputError

NS_PER_S = 1_000_000_000
NS_PER_H = 3600 * NS_PER_S

# SQLite and InfluxDB both hold time in a signed 64-bit integer, which ends in 2262.
LATEST_NS = 9_200_000_000 * NS_PER_S

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PLAIN_EPOCH = _EPOCH.replace(tzinfo=None)
_SECOND = timedelta(seconds=1)
_FRACTION = re.compile(r":?\d\d:?\d\d[.,](\d+)")


def parse_time(text: str) -> int:
    """Nanoseconds since 1970 of an ISO 8601 time with an offset."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise InputError(
            f"time {text[:60]!r} is not ISO 8601; write it like 2026-01-01T00:00:00Z"
        ) from None
    if moment.tzinfo is None:
        raise InputError(f"time {text[:60]!r} has no offset; add Z for UTC, or one like +01:00")
    time_ns = (moment - _EPOCH) // _SECOND * NS_PER_S
    if ("." in text or "," in text) and (fraction := _FRACTION.search(text)):
        time_ns += int(fraction[1][:9].ljust(9, "0"))
    if not 0 <= time_ns <= LATEST_NS:
        raise InputError(f"time {text[:60]!r} is not between 1970 and 2261; check the clock")
    return time_ns


def parse_typed(text: str) -> int:
    """A time that a person gives: it may be a bare date, and is UTC unless it has an offset."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(text.strip().upper())
        if moment.tzinfo is None:
            text = f"{moment.isoformat()}Z"
    return parse_time(text)


def parse_end(text: str) -> int:
    """The same for the last moment of a period, which includes the day of a bare date."""
    with suppress(ValueError):
        return parse_time(f"{date.fromisoformat(text.strip())}T23:59:59.999999999Z")
    return parse_typed(text)


def format_time(time_ns: int) -> str:
    """ISO 8601 in UTC, with as many decimals as the time needs."""
    seconds, nanoseconds = divmod(time_ns, NS_PER_S)
    whole = (_PLAIN_EPOCH + _SECOND * seconds).isoformat()
    return f"{whole}.{nanoseconds:09d}".rstrip("0") + "Z" if nanoseconds else whole + "Z"


def parse_period(start: str | None, end: str | None) -> tuple[int, int]:
    """From times as people type them. An end that is not given is open."""
    first_ns, last_ns = parse_typed(start) if start else 0, parse_end(end) if end else LATEST_NS
    if first_ns > last_ns:
        raise InputError(f"the period begins at {start}, after its end at {end}; swap the two")
    return first_ns, last_ns
