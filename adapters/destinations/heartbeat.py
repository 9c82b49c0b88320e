"""Calling the URL of a dead man's switch."""

from pathlib import Path

from adapters.destinations import http_client
from adapters.destinations.http_origin import origin_of


class Heartbeat:
    """Errors name the server alone, because the rest of the URL is its key."""

    def __init__(self, url: str, *, ca_file: Path | None) -> None:
        self._server = f"the heartbeat's server at {origin_of(url)}"
        self._url = url
        self._pool = http_client.open_pool(url, ca_file)

    def beat(self) -> None:
        """One GET. Raises ServiceError unless it is answered with 2xx."""
        with http_client.reaching(self._server):
            answer = http_client.request(self._pool, "GET", self._url)
        if not 200 <= answer.status < 300:
            raise http_client.refused(
                f"{self._server} answered {answer.status}; check url in [heartbeat]", answer
            )

    def check(self) -> str:
        """A call from here would hide a dead daemon."""
        return "the settings are usable; only the daemon calls the url"

    def close(self) -> None:
        """Close the connections."""
        self._pool.clear()
