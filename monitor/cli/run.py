"""`pdlife run`."""

import asyncio
import logging
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import ConfigOption, StoreOption
from monitor.config.root import Config
from monitor.daemon.logs import logging_to_terminal
from monitor.daemon.reloading import Reloads, settings_and_store
from monitor.daemon.service import run_daemon

logger = logging.getLogger(__name__)


def run(
    config: ConfigOption = None,
    store: StoreOption = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Log JSON Lines on standard output.")
    ] = False,
) -> None:
    """Take data from the broker, Modbus and folders, and keep the store and the page current.

    Runs until SIGTERM or Ctrl-C. SIGHUP makes it read the configuration again.
    """
    settings, folder = settings_and_store(config, store)
    with logging_to_terminal(as_json=as_json):
        if not (store or (config and settings.store)):
            logger.warning(f"no [store] is configured, so the store is {folder}")
        asyncio.run(_until_signalled(settings, folder, config))


async def _until_signalled(settings: Config, folder: Path, file: Path | None) -> None:
    stop, reloads = asyncio.Event(), Reloads(file)
    loop = asyncio.get_running_loop()
    # Windows has no such handlers. Ctrl-C ends the process there, which loses nothing either.
    with suppress(NotImplementedError):
        loop.add_signal_handler(signal.SIGTERM, stop.set)
        loop.add_signal_handler(signal.SIGINT, stop.set)
        loop.add_signal_handler(signal.SIGHUP, reloads.asked.set)
    await run_daemon(settings, folder, stop, reloads)
