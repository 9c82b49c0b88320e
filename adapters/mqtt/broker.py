"""Where a broker is, and how to be let in."""

import secrets
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from adapters.errors import InputError
from adapters.urls import split_url, trusting

Protocol = Literal["5", "3.1.1"]

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, slots=True, kw_only=True)
class Broker:
    """Everything needed to connect. As text it is the address alone, which is safe to log."""

    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    protocol: Protocol = "5"
    keepalive_s: int = 30

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def new_client_id() -> str:
    """Short enough, even with a suffix, for the 23 bytes that every broker must accept."""
    return f"pdlife-{secrets.token_hex(6)}"


def parse_url(url: str) -> tuple[str, int, bool]:
    """Host, port and whether to use TLS. Errors never quote the URL, which may hold a password."""
    if "@" in url:
        raise InputError(
            "the broker's URL may not hold a login; give username and password in [mqtt]"
        )
    forms = "the broker's URL as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"
    parts = split_url(url, _DEFAULT_PORTS, forms, bare=True)
    return parts.hostname or "", parts.port or _DEFAULT_PORTS[parts.scheme], parts.scheme == "mqtts"


def tls_context(
    ca_file: Path | None, cert_file: Path | None, key_file: Path | None
) -> ssl.SSLContext:
    """A context that verifies the broker's certificate and name, and may present our own."""
    context = trusting(ca_file)
    if cert_file:
        try:
            # Without a password argument OpenSSL would prompt for one, and a daemon would hang.
            context.load_cert_chain(cert_file, key_file, password="")
        except OSError as error:
            raise InputError(
                f"{cert_file}: {error.strerror}; [mqtt] cert_file and key_file must name "
                "a PEM certificate and its key, without a passphrase"
            ) from error
    return context
