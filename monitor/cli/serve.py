"""`pdlife serve`."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import ConfigOption, StoreOption
from monitor.cli.store_output import Store
from monitor.config.loading import load_config
from monitor.config.root import Config
from monitor.store.views import open_views
from monitor.web.server import PortTakenError, Site, serve_in_background

PortOption = Annotated[
    int | None,
    typer.Option("--port", min=0, max=65_535, help="The page's port; 0 for any free one."),
]


def serve(config: ConfigOption = None, store: StoreOption = None, port: PortOption = None) -> None:
    """Serve the web page of a store, such as a replay's. It needs no broker."""
    folder = Store(config=config, path=store).folder
    with open_views(folder):
        pass
    with until_stopped(), serving(load_config(config), folder, port) as site:
        print(f"Serving {folder} at {site.url} until Ctrl-C.", flush=True)
        while True:
            time.sleep(3600)


@contextmanager
def serving(config: Config, folder: Path, port: int | None) -> Iterator[Site]:
    """Serve a store on the configured address, or on another port of its host."""
    if port is not None:
        host = config.web.listen.rpartition(":")[0]
        web = config.web.model_copy(update={"listen": f"{host}:{port}"})
        config = config.model_copy(update={"web": web})
    with ExitStack() as stack:
        try:
            site = stack.enter_context(serve_in_background(config, folder))
        except PortTakenError as error:
            raise PortTakenError(
                f"{config.web.listen} is in use; give another --port, or --port 0 for any free one"
            ) from error
        yield site


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal end the block quietly, so that it cleans up."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        for number in numbers:
            if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                previous = signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, previous)
        yield
