"""`pdlife serve`."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

import typer

from monitor.cli.options import ConfigOption, StoreOption
from monitor.cli.store_output import find_store
from monitor.config.loading import load_config
from monitor.config.root import Config
from monitor.views import open_views
from monitor.web import serve_in_background

PortOption = Annotated[
    int | None,
    typer.Option("--port", min=0, max=65_535, help="The page's port; 0 for any free one."),
]


def serve(config: ConfigOption = None, store: StoreOption = None, port: PortOption = None) -> None:
    """Serve the web page of a store, such as a replay's. It needs no broker."""
    folder = find_store(config, store)
    with open_views(folder):
        pass
    settings = on_port(load_config(config), port)
    with until_stopped(), serve_in_background(settings, folder) as site:
        print(f"Serving {folder} at {site.url} until Ctrl-C.", flush=True)
        while True:
            time.sleep(3600)


def on_port(config: Config, port: int | None) -> Config:
    """The configuration with the page on another port of the same host, if one is given."""
    if port is None:
        return config
    host = config.web.listen.rpartition(":")[0]
    web = config.web.model_copy(update={"listen": f"{host}:{port}"})
    return config.model_copy(update={"web": web})


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl-C and SIGTERM end the block quietly, so that what it opened is cleaned up."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)
