"""Time zones, for the times that analysers write without an offset."""

from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; name one like Europe/Berlin") from None
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]
