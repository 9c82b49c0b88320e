"""Posting notices to a webhook."""

from pathlib import Path

from adapters.destinations import http_client
from adapters.destinations.http_origin import origin_of


class Webhook:
    """Errors name the server alone and never quote its answer: either could give the URL away."""

    def __init__(self, url: str, *, token: str | None, ca_file: Path | None) -> None:
        self._server = f"the webhook at {origin_of(url)}"
        self._url = url
        self._headers = {"Content-Type": "application/json"}
        if http_client.checked_token(token):
            self._headers["Authorization"] = f"Bearer {token}"
        self._pool = http_client.open_pool(url, ca_file)

    def send(self, notice: bytes) -> str | None:
        """Post JSON. Gives the reason if this notice is refused for good.

        Raises ServiceError if it must be kept for another try.
        """
        with http_client.reaching(self._server):
            answer = http_client.request(self._pool, "POST", self._url, notice, self._headers)
        if 200 <= answer.status < 300:
            return None
        answered = f"{self._server} answered {answer.status}"
        if answer.status in http_client.FINAL:
            return answered
        cure = "check url and token in [webhook]" if answer.status < 429 else "it is out of order"
        raise http_client.refused(f"{answered}; {cure}", answer)

    def check(self) -> str:
        """Nothing can be tried without sending a notice."""
        return "the settings are usable; nothing was sent"

    def close(self) -> None:
        """Close the connections."""
        self._pool.clear()
