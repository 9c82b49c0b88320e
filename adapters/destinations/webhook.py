"""Calling a user's URL. Errors name the server alone and never quote its answer: either could give
the URL away, which is often the key.
"""

from pathlib import Path

from adapters.destinations import http_client
from adapters.destinations.http_client import Connections
from adapters.urls import origin_of


class Webhook(Connections):
    """Takes notices as JSON."""

    def __init__(self, url: str, *, token: str | None, ca_file: Path | None) -> None:
        headers = {"Content-Type": "application/json"}
        if http_client.checked_token(token):
            headers["Authorization"] = f"Bearer {token}"
        super().__init__(url, f"the webhook at {origin_of(url)}", ca_file, headers)

    def send(self, notice: bytes) -> str | None:
        """Gives the reason if it is refused for good. Raises ServiceError if it must be kept."""
        answer = self.request("POST", body=notice)
        if 200 <= answer.status < 300:
            return None
        answered = f"{self.server} answered {answer.status}"
        if answer.status in http_client.FINAL:
            return answered
        cure = "check url and token in [webhook]" if answer.status < 429 else "it is out of order"
        raise http_client.refused(f"{answered}; {cure}", answer)

    def check(self) -> str:
        """Nothing can be tried without sending a notice."""
        return "the settings are usable; nothing was sent"


class Heartbeat(Connections):
    """A dead man's switch."""

    def __init__(self, url: str, *, ca_file: Path | None) -> None:
        super().__init__(url, f"the heartbeat's server at {origin_of(url)}", ca_file, {})

    def beat(self) -> None:
        """One GET. Raises ServiceError unless it is answered with 2xx."""
        if not 200 <= (answer := self.request("GET")).status < 300:
            failure = f"{self.server} answered {answer.status}; check url in [heartbeat]"
            raise http_client.refused(failure, answer)

    def check(self) -> str:
        """A call from here would hide a dead daemon."""
        return "the settings are usable; only the daemon calls the url"
