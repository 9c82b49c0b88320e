"""The daemon's log: a line per event, as key=value pairs or as JSON."""

import logging
import sys
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from time import monotonic
from typing import Any

from adapters.quantities.timestamps import format_time

_REMINDER_S = 60


@contextmanager
def logging_to_terminal(*, as_json: bool) -> Iterator[None]:
    """Log as JSON Lines on standard output, or as key=value pairs on standard error."""
    handler = logging.StreamHandler(sys.stdout if as_json else sys.stderr)
    handler.setFormatter(_formatter(as_json=as_json))
    logging.getLogger().addHandler(handler)
    logging.getLogger("monitor").setLevel(logging.INFO)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        logging.getLogger().removeHandler(handler)


class Throttle:
    """Lets the first `burst` lines of each minute through, so that a fault cannot flood the log."""

    def __init__(self, burst: int) -> None:
        self._burst = burst
        self._refill()

    def _refill(self) -> None:
        self._since_s, self._left = monotonic(), self._burst

    def allows(self) -> bool:
        if monotonic() - self._since_s > _REMINDER_S:
            self._refill()
        self._left -= 1
        return self._left >= 0


def _formatter(*, as_json: bool) -> logging.Formatter:
    """structlog is imported here, because commands that keep no log need only `Throttle`."""
    from structlog import processors, stdlib

    pairs: list[Any] = [_printable, processors.LogfmtRenderer(bool_as_flag=False)]
    return stdlib.ProcessorFormatter(
        foreign_pre_chain=[stdlib.ExtraAdder(), processors.format_exc_info],
        processors=[_named, *([processors.JSONRenderer(default=str)] if as_json else pairs)],
    )


def _named(_logger: object, level: str, event: MutableMapping[str, Any]) -> dict[str, Any]:
    """The fields under the names that the manual gives, and in its order."""
    time_ns = round(event["_record"].created * 1000) * 1_000_000
    fields = {"time": format_time(time_ns), "level": level, "message": event.pop("event")}
    if "exception" in event:
        event["traceback"] = event.pop("exception")
    return fields | {name: value for name, value in event.items() if not name.startswith("_")}


def _printable(_logger: object, _level: str, event: dict[str, Any]) -> dict[str, str]:
    """Users' text can neither end the line nor reach the terminal as a control sequence."""
    return {
        name: "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(value))
        for name, value in event.items()
    }
