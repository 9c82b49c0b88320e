"""What the HTTP destinations share: verified TLS, and failures told without secrets."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import urllib3

from adapters.destinations.clients import DeniedError, RefusedError
from adapters.errors import InputError, ServiceError
from adapters.urls import trusting

TIMEOUT_S = 15.0
# These blame the request's content, so to send it again is in vain.
FINAL = (400, 413, 422)
_LONGEST_ANSWER = 64_000

# Below this level urllib3 logs whole URLs, which may be secrets.
logging.getLogger("urllib3").setLevel(logging.ERROR)


class Answer(NamedTuple):
    """A server's answer. `retry_after` is the text of that header."""

    status: int
    text: str
    retry_after: str | None


def refused(message: str, answer: Answer) -> ServiceError:
    """The error for an answer, with the wait that it asks for."""
    if answer.status in (401, 403) and not answer.retry_after:
        return DeniedError(message)
    try:
        return RefusedError(message, urllib3.Retry().parse_retry_after(answer.retry_after or "0"))
    except urllib3.exceptions.InvalidHeader:
        return RefusedError(message)


def checked_token(token: str | None) -> str | None:
    """A token that fits in a header; the HTTP library's own complaint would quote it."""
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("the token holds a line break or a non-ASCII character; copy it again")
    return token


@contextmanager
def reaching(server: str) -> Iterator[None]:
    """Turn a failure to get any answer into an error that names the server and the cure."""
    try:
        yield
    except urllib3.exceptions.SSLError as error:
        raise tls_failure(server, str(error)) from None
    except urllib3.exceptions.HTTPError as error:
        cause = getattr(error.__context__, "strerror", None) or "no answer"
        raise ServiceError(
            f"{server} cannot be reached ({cause}); check that it runs, and the url"
        ) from None


def tls_failure(server: str, cause: str) -> ServiceError:
    """The error for a handshake that failed."""
    return ServiceError(
        f"{server}: TLS failed ({' '.join(cause.split())}); "
        "check the url, and give the server's authority as ca_file"
    )


class Connections:
    """To one URL. They neither retry nor follow redirects, which could carry a secret off."""

    def __init__(
        self, url: str, server: str, ca_file: Path | None, headers: Mapping[str, str]
    ) -> None:
        self.server, self._url = server, url
        context = trusting(ca_file) if url.lower().startswith("https") else None
        self._pool = urllib3.PoolManager(
            headers=headers, retries=False, timeout=TIMEOUT_S, ssl_context=context
        )

    def request(self, method: str, path: str = "", body: bytes | None = None) -> Answer:
        """It reads no more than the start of a long answer."""
        with reaching(self.server):
            response = self._pool.request(method, self._url + path, body, preload_content=False)
            try:
                return answer_of(response, response.read(_LONGEST_ANSWER))
            finally:
                response.close()
                response.release_conn()

    def close(self) -> None:
        self._pool.clear()


def answer_of(response: urllib3.BaseHTTPResponse, body: bytes) -> Answer:
    """What matters of a response."""
    text = body.decode(errors="replace")
    return Answer(response.status, text, response.headers.get("Retry-After"))
