"""Time zones, for the times that analysers write without an offset."""

from contextlib import suppress
from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator

_HALF_AN_HOUR_S = 1800


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; name one like Europe/Berlin") from None
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


def in_zone(time: str, zone: str | None, now_s: float | None = None) -> str:
    """ISO 8601 text with the zone's offset added if it has none. Other text is left as it is.

    A time in the hour that summer time repeats is of its first pass, unless the second is `now_s`.
    """
    with suppress(ValueError):
        if zone is not None and (moment := datetime.fromisoformat(time)).tzinfo is None:
            first, second = (moment.replace(tzinfo=ZoneInfo(zone), fold=fold) for fold in (0, 1))
            is_now = now_s is not None and abs(second.timestamp() - now_s) < _HALF_AN_HOUR_S
            return (second if is_now else first).isoformat()
    return time
