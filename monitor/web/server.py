"""Run the page and its API in a thread of their own."""

import errno
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import uvicorn

from adapters.errors import ServiceError
from monitor.config.root import Config
from monitor.web.app import create_app
from monitor.web.guard import Guard
from monitor.web.pacing import paced
from monitor.web.source import Health, Metrics, Source

_DRAIN_S = 2


class PortTakenError(ServiceError):
    """Another program listens on the configured address."""


@dataclass(frozen=True)
class Site:
    """A running server: where it is, and what stands at its door."""

    url: str
    guard: Guard


@contextmanager
def serve_in_background(
    config: Config, folder: Path, *, health: Health | None = None, metrics: Metrics | None = None
) -> Iterator[Site]:
    """Serve the store in `folder` on `config.web.listen` until the block ends.

    A daemon gives `health` and `metrics`, which are called from other threads. Its readers are
    paced, since they share its process.
    """
    app = create_app(Source(folder, health, metrics, bool(config.web.secret("token"))))
    guard = Guard(paced(app) if health else app, config.web)
    server = uvicorn.Server(
        uvicorn.Config(
            guard,
            log_config=None,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_DRAIN_S,
        )
    )
    with _listen(*config.web.address) as listener:
        host, port = listener.getsockname()[:2]
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        thread.start()
        try:
            yield Site(f"http://{f'[{host}]' if ':' in host else host}:{port}/", guard)
        finally:
            server.should_exit = True
            thread.join(_DRAIN_S + 1)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise PortTakenError(
                f"port {port} of {host} is in use; give another in [web] listen"
            ) from error
        raise ServiceError(
            f"cannot listen on port {port} of {host}: {error.strerror}; change [web] listen"
        ) from error
    # Accepted connections inherit this; without it each small answer waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
