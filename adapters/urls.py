"""The addresses and certificates of servers. Errors never quote a URL: it may hold a secret."""

import ssl
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from urllib.parse import SplitResult, urlsplit

from adapters.errors import InputError


def split_url(url: str, schemes: Collection[str], forms: str, *, bare: bool) -> SplitResult:
    """It must name a host, and a `bare` one nothing but that and a port."""
    with suppress(ValueError):
        parts = urlsplit(url)
        has_more = parts.path.strip("/") or parts.query or parts.fragment or "@" in url
        has_place = (parts.hostname or "").encode("idna") and parts.port != 0
        is_spaced = not bare and (" " in url or not url.isprintable())
        if parts.scheme in schemes and has_place and not (is_spaced or (bare and has_more)):
            return parts
    raise InputError(f"write {forms}")


def origin_of(url: str, login_cure: str = "remove it") -> str:
    """The scheme, host and port of an HTTP server, which are safe to show."""
    forms = "the url as http://HOST:PORT or https://HOST:PORT, with no spaces"
    parts = split_url(url, ("http", "https"), forms, bare=False)
    if "@" in parts.netloc:
        raise InputError(f"the url may not hold a login; {login_cure}")
    return f"{parts.scheme}://{parts.netloc}"


def trusting(ca_file: Path | None) -> ssl.SSLContext:
    """A context that verifies the server against `ca_file`, or the system's authorities."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        cure = "ca_file must name a PEM certificate"
        raise InputError(f"{ca_file}: {error.strerror}; {cure}") from error
