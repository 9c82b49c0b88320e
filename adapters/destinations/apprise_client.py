"""Notices to chats and pagers through Apprise, which also reads the URL of a mail server."""

import json
import math
import re
import sys
import time
from bisect import bisect_left
from collections.abc import Collection
from typing import Any
from urllib.parse import quote

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType, OverflowMode
from apprise.conversion import text_to_markdown

from adapters.destinations import http_client
from adapters.destinations.clients import Notice, NoticeClient, Outcome
from adapters.destinations.incidents import incidents_of
from adapters.destinations.mail import MailClient
from adapters.destinations.overhearing import Overheard, overhearing
from adapters.errors import InputError, ServiceError

_TYPES = {
    "info": NotifyType.INFO,
    "warning": NotifyType.WARNING,
    "critical": NotifyType.FAILURE,
    "resolved": NotifyType.SUCCESS,
}
# These chats call people by such words even in plain text.
_CALLING = ("Discord", "Mattermost", "Rocket.Chat")
_INVISIBLE = "\N{WORD JOINER}"

# ntfy takes 4,096 bytes, fewer than Apprise allows.
_NTFY_ROOM = 4000
_SEPARATORS = 10

# To give up on a slow answer repeats the notice.
_ANSWER_S = 120.0
# Slack's limit. Apprise's default of 5.5 s would hold a critical notice up behind a burst.
_LONGEST_THROTTLE_S = 1.0


def notice_client(url: str) -> NoticeClient:
    """The client for an Apprise URL."""
    # No images, which the readers' programs would fetch from Apprise's site, and no
    # redirects, which could carry a secret off.
    asset = AppriseAsset(
        app_id="pdlife",
        app_desc="pdlife",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        http_redirects=False,
    )
    try:
        service = Apprise.instantiate(url, asset=asset)
    except ValueError:
        service = None
    if service is None:
        raise InputError(
            "Apprise cannot use the url; compare it with the form at "
            "https://appriseit.com/services/, and percent-encode a password's @ : / ? # & %"
        )
    given = set(re.findall(r"[?&](\w+)=", url.lower()))
    return (MailClient if service.service_name == "E-Mail" else AppriseClient)(service, given)


class AppriseClient:
    """One service, and the options that its URL sets. Use it from one thread at a time."""

    shows_pictures = False

    def __init__(self, service: Any, given: set[str]) -> None:
        self._service = service
        self._name = str(service.service_name)
        self._incidents = incidents_of(service, given)
        self.keeps_incidents = self._incidents is not None
        self.recipients = frozenset({self._name})
        defaults = {
            "cto": ("socket_connect_timeout", http_client.TIMEOUT_S),
            "rto": ("socket_read_timeout", _ANSWER_S),
            "overflow": ("overflow_mode", OverflowMode.TRUNCATE),
        }
        vars(service).update(value for key, value in defaults.items() if key not in given)
        self._room = _NTFY_ROOM if self._name == "ntfy" else service.body_maxlen
        if "overflow" in given:
            self._room = sys.maxsize
        self._last_request_s = -math.inf
        service.throttle = self._throttle

    def check(self) -> str:
        """Nothing can be tried without sending a notice."""
        return f"the url is usable ({self._name}); nothing was sent, and --notify sends a test"

    def send(self, notice: Notice, to: Collection[str]) -> Outcome:
        """A notice that reached some of a URL's targets is not sent to them all again."""
        with overhearing() as heard:
            try:
                if not self._notify(notice):
                    return self._failure(notice, heard)
                if self._incidents and not self._incidents.follow_up(notice):
                    return Outcome(refusal=f"{self._name} kept the old priority ({heard.cause})")
            except ServiceError:
                raise
            except Exception as error:  # noqa: BLE001 - its text may quote the URL
                raise ServiceError(
                    f"Apprise failed with {type(error).__name__} on {self._name}; check the url"
                ) from None
        if heard.has(r"No .* notification sent") and not heard.answers:
            return Outcome(False, f"Apprise sent nothing to {self._name}; check the url's action")
        return Outcome()

    def _notify(self, notice: Notice) -> bool:
        if self._incidents:
            self._incidents.prepare(notice)
            if (taken := self._incidents.send_instead(notice)) is not None:
                return taken
        title, body, body_format = self._written(notice)
        kind = _TYPES[notice.level]
        return bool(
            self._service.notify(title=title, body=body, body_format=body_format, notify_type=kind)
        )

    def _failure(self, notice: Notice, heard: Overheard) -> Outcome:
        if heard.has("Sent "):
            return Outcome(refusal=f"{self._name} reached only some recipients ({heard.cause})")
        failure = f"{self._name} did not take the notice ({heard.cause})"
        if (answer := heard.refusal) is None:
            raise ServiceError(f"{failure}; check that it runs, and the url")
        # Someone may have closed or deleted the incident by hand.
        if answer.status == 404 and self._incidents and notice.level == "resolved":
            return Outcome(refusal=failure)
        if answer.status in http_client.FINAL:
            return Outcome(False, failure)
        raise http_client.refused(f"{failure}; check that it runs, and the url", answer)

    def _throttle(self, last_io: object = None, wait: float | None = None) -> None:
        """In place of Apprise's, which reads the local time and so sleeps when summer time ends."""
        between_s = min(self._service.request_rate_per_sec, _LONGEST_THROTTLE_S)
        due_in_s = self._last_request_s + between_s - time.monotonic()
        time.sleep(max(0.0, due_in_s, min(wait or 0.0, _ANSWER_S)))
        self._last_request_s = time.monotonic()

    def _written(self, notice: Notice) -> tuple[str, str, NotifyFormat]:
        """Title, body and format, such that the service shows our text as it is."""
        title, text, details, link = notice.title, notice.text, notice.details, notice.link
        if self._name in _CALLING:
            title, text, details = (
                part.replace("@", f"@{_INVISIBLE}") for part in (title, text, details)
            )
        body_format = NotifyFormat.TEXT
        if self._service.resolve_format(body_format) == NotifyFormat.MARKDOWN:
            # Apprise would leave the title as markup, and escape the link until it is none.
            body_format = NotifyFormat.MARKDOWN
            title, text, details = map(text_to_markdown, (title, text, details))
            link = link and f"[Open the page]({quote(link, safe=':/?#=&%+')})"
        # The link leads to all the rest, so it is the last to be cut.
        room = self._room - len(title) - len(link or "") - _SEPARATORS
        text = _cut(text, max(room, self._room // 2))
        details = _cut(details, room - _size(text))
        return title, "\n\n".join(filter(None, (text, link, details))), body_format

    def close(self) -> None:
        """Apprise keeps no connection."""


def _size(text: str) -> int:
    """Some services count characters, some bytes, and some JSON, which is the largest."""
    return len(json.dumps(text))


def _cut(text: str, room: int) -> str:
    if _size(text) <= room:
        return text
    end = bisect_left(range(len(text)), room, key=lambda end: _size(f"{text[:end]}..."))
    return f"{text[: end - 1]}..." if end else ""
