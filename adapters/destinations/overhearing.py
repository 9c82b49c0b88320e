"""Finding out why Apprise failed: it returns only True or False.

Its log quotes URLs and so passwords. That log is therefore kept from ours, and only phrases that
are known to be harmless are taken from it. It drops the servers' answers, so we note them on the
way.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import requests

from adapters.destinations.http_client import Answer

_HARMLESS = re.compile(
    r"Connection refused|Connection reset|timed out|unexpectedly closed|Name or service not known"
    r"|failure in name resolution|No route to host|Network is unreachable|certificate verify failed"
    r"|wrong version number"
)


@dataclass
class Overheard:
    """What Apprise logged, and what HTTP servers answered it, without their texts."""

    lines: list[str] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)

    @property
    def refusal(self) -> Answer | None:
        return next((answer for answer in self.answers[::-1] if answer.status >= 300), None)

    @property
    def cause(self) -> str:
        if self.refusal:
            return f"it answered {self.refusal.status}"
        found = next(filter(None, map(_HARMLESS.search, self.lines)), None)
        return found[0] if found else "no reason"

    def has(self, start: str) -> bool:
        """Whether a line of the log starts with this pattern."""
        return any(re.match(start, line) for line in self.lines)


_overheard: ContextVar[Overheard] = ContextVar("overheard")


@contextmanager
def overhearing() -> Iterator[Overheard]:
    """Hears only the calling thread."""
    token = _overheard.set(heard := Overheard())
    try:
        yield heard
    finally:
        _overheard.reset(token)


def _note_line(record: logging.LogRecord) -> bool:
    _overheard.get(Overheard()).lines.append(record.getMessage())
    return False


def _send_and_note(*arguments: Any, **options: Any) -> requests.Response:
    response = _send(*arguments, **options)
    answer = Answer(response.status_code, "", response.headers.get("Retry-After"))
    _overheard.get(Overheard()).answers.append(answer)
    return response


# Each of Apprise's services calls `requests.post` itself, and there is no hook for them all.
_send = requests.Session.send
requests.Session.send = _send_and_note  # type: ignore[method-assign]

_log = logging.getLogger("apprise")
_log.setLevel(logging.DEBUG)
_log.addFilter(_note_line)
# A few services log under names of their own, which pass the filter.
_log.addHandler(logging.NullHandler())
_log.propagate = False
