"""Start the daemon's parts, run them until told to stop, and close them in reverse."""

import asyncio
import gc
import logging
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path

from adapters.errors import InputError, ServiceError
from adapters.files.archive import Archive
from adapters.quantities.timestamps import format_time
from monitor.config.root import Config
from monitor.daemon import systemd
from monitor.daemon.consumer import Consumer
from monitor.daemon.decoding import Decoder
from monitor.daemon.drops import Drops
from monitor.daemon.hearing import Hearing
from monitor.daemon.polling import Poller, look_up_hosts_side_by_side
from monitor.daemon.reloading import Reloads, keys_needing_restart
from monitor.daemon.schedule import Schedule
from monitor.daemon.session import Session
from monitor.daemon.vitals import Vitals
from monitor.daemon.watching import Folders
from monitor.daemon.writer import Writer
from monitor.delivery import Delivery, Health, deliver_in_background
from monitor.pipeline import open_pipeline
from monitor.records import AlertChange
from monitor.store.settings import Routes
from monitor.web import serve_in_background
from monitor.web.server import PortTakenError

_TICK_S, _QUEUING_TICK_S, _SHORTEST_TICK_S, _CLOCK_S = 0.2, 0.05, 0.01, 0.9
# Each call to a socket or to SQLite gives up the interpreter's lock, and beside a busy thread waits
# up to this long to get it back. Python's default is 5 ms, and a message takes several such calls.
_SWITCH_S = 0.0005
# With the time that delivery then gets, this fits into the 10 s that Docker allows a stop.
_LAST_JUDGING_S = 4.0
_NOT_RELOADED = "the configuration was not reloaded, and the old one stays"

logger = logging.getLogger(__name__)


async def run_daemon(
    config: Config, folder: Path, stop: asyncio.Event, reloads: Reloads | None = None
) -> None:
    """Monitor into the store in `folder` until `stop` is set.

    Only a fault at the start raises. A broker, a device, a database or a disk that fails later is
    waited for.
    """
    with ExitStack() as stack:
        daemon = _Daemon(stack, config, folder, stop)
        # Or each full collection would walk all modules.
        gc.freeze()
        stack.callback(gc.unfreeze)
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_S)
        look_up_hosts_side_by_side()
        systemd.notify("READY=1")
        async with asyncio.TaskGroup() as tasks:
            daemon.poller.follow(config.modbus)
            tasks.create_task(daemon.poller.commit(), name="commit polls")
            daemon.folders.follow(config)
            if daemon.consumer:
                tasks.create_task(daemon.consumer.consume(), name="consume")
            tasks.create_task(daemon.keep_house(), name="keep house")
            tasks.create_task(daemon.reload_when_asked(reloads or Reloads()), name="reload")
        systemd.notify("STOPPING=1")
    logger.info("stopped")


class _Daemon:
    def __init__(self, stack: ExitStack, config: Config, folder: Path, stop: asyncio.Event) -> None:
        self._started_with, self._folder = config, folder
        broker = config.mqtt.broker() if config.uses_broker else None
        self._announces = announces = ["mqtt"] if broker and config.mqtt.output_prefix else []
        self._pipeline = pipeline = stack.enter_context(
            open_pipeline(
                config, folder, Routes.of(config, notify=True, also_notify=announces), live=True
            )
        )
        logger.info("starting", extra={"version": version("pdlife"), "store": folder})
        for notice in pipeline.notices:
            logger.warning(notice)
        session = Session(config.mqtt, broker, pipeline) if broker else None
        self._notifiers = dict.fromkeys(announces, session.publish_alert) if session else {}
        self._deliveries = stack.enter_context(ExitStack())
        self._health = Health()
        delivery = self._deliver(config)
        self._vitals = vitals = Vitals(pipeline, delivery, has_broker=broker is not None)
        _serve_page(stack, config, folder, vitals)
        stack.callback(self._judge_the_rest)
        self._writer = writer = Writer(
            stop=stop,
            archive=_open_archive(config, folder),
            pipeline=pipeline,
            vitals=vitals,
            worker=stack.enter_context(ThreadPoolExecutor(1, thread_name_prefix="writer")),
        )
        self._schedule, self._clocked_s = Schedule(pipeline), 0.0
        self._decoder = decoder = Decoder(config)
        self._hearing = hearing = Hearing(config, pipeline, vitals)
        self.poller = Poller(writer)
        self.folders = Folders(writer)
        stack.callback(self.folders.close)
        drops = Drops(pipeline, vitals)
        self.consumer = Consumer(writer, session, decoder, hearing, drops) if session else None

    async def keep_house(self) -> None:
        """Judging, and what follows the clock: silence, shelves, retention and the watchdog."""
        while not self._writer.stop.is_set():
            pause_s = _TICK_S
            try:
                pause_s = await self._writer.call(self._tick)
                self._vitals.report("housekeeping", None)
            except ServiceError as error:
                self._vitals.report("housekeeping", str(error))
            except Exception as error:  # noqa: BLE001 - the assets must stay watched
                self._vitals.report("housekeeping", f"fault in pdlife: {error!r}", error)
            self.folders.review()
            self._health.note(self._vitals.problems())
            systemd.notify("WATCHDOG=1")
            await self._writer.pause(pause_s)

    async def reload_when_asked(self, reloads: Reloads) -> None:
        """Take up the file again each time that is asked for, until the daemon stops."""
        stop = self._writer.stop
        stopping = asyncio.create_task(stop.wait())
        stopping.add_done_callback(lambda _: reloads.asked.set())
        while await reloads.asked.wait() and not stop.is_set():
            reloads.asked.clear()
            try:
                config = await asyncio.to_thread(reloads.read)
                await self._writer.call(partial(self._judge_by, config))
            except (InputError, ServiceError) as error:
                logger.error(why := f"{_NOT_RELOADED}: {error}")
            except Exception:
                logger.exception(why := _NOT_RELOADED)
            else:
                await self._connect_by(config)
                self._vitals.reloads["ok"] += 1
                continue
            self._vitals.not_applied = [why]
            self._vitals.reloads["failed"] += 1

    def _judge_by(self, config: Config) -> None:
        """Between two batches. If it raises, nothing has changed."""
        routes = Routes.of(config, notify=True, also_notify=self._announces)
        for notice in self._pipeline.reconfigure(config, routes):
            logger.warning(notice)
        self._decoder.follow(config)
        self._hearing.follow(config)

    async def _connect_by(self, config: Config) -> None:
        """The broker's connection stays open, so even messages at QoS 0 keep coming."""
        if self._writer.stop.is_set():
            return
        self.poller.follow(config.modbus)
        self.folders.follow(config)
        if self.consumer:
            await self._writer.insist(partial(self.consumer.session.follow, config.mqtt))
        try:
            self._vitals.delivery = await asyncio.to_thread(self._deliver, config)
        except (InputError, ServiceError) as error:
            self._vitals.report("delivery", f"{error}. Nothing is sent until the next reload")
        else:
            self._vitals.report("delivery", None)
        self._vitals.not_applied = []
        if keys := keys_needing_restart(self._started_with, config):
            logger.warning(why := f"these changes apply only after a restart: {', '.join(keys)}")
            self._vitals.not_applied = [why]
        logger.info("reloaded the configuration")

    def _deliver(self, config: Config) -> Delivery:
        """Workers in place of those before. What is unsent waits in the outbox meanwhile."""
        self._deliveries.close()
        return self._deliveries.enter_context(
            deliver_in_background(
                config, self._folder, self._notifiers, picture=_picture, health=self._health
            )
        )

    def _tick(self) -> float:
        """Gives the pause until the next."""
        consumer = self.consumer
        queuing = consumer is not None and consumer.queuing
        for revised in self._schedule.judge(queuing=queuing):
            self._announce(revised.changes)
        if time.monotonic() - self._clocked_s >= _CLOCK_S:
            self._hearing.review()
            # A sensor is not silent if we could not have heard it.
            listening = consumer is None or consumer.has_caught_up()
            self._announce(self._pipeline.tick(time.time_ns(), listening))
            self._clocked_s = time.monotonic()
        pause_s = min(max(self._schedule.due_in_s, _QUEUING_TICK_S * queuing), _TICK_S)
        if consumer:
            consumer.hurried = pause_s < _TICK_S
        return max(pause_s, _SHORTEST_TICK_S)

    def _judge_the_rest(self) -> None:
        """While the last data can still be sent. What is left is judged at the next start."""
        with suppress(ServiceError):
            for revised in self._pipeline.judge(_LAST_JUDGING_S):
                self._announce(revised.changes)

    def _announce(self, changes: Iterable[AlertChange]) -> None:
        for change in changes:
            self._vitals.delivery.wake()
            details = {key: getattr(change, key) for key in ("asset", "rule", "state", "severity")}
            logger.warning(
                change.message, extra=details | {"data_time": format_time(change.time_ns)}
            )


def _picture(folder: Path, asset: str) -> bytes | None:
    """matplotlib is imported only once a mail needs it."""
    from monitor.report.pictures import asset_picture

    return asset_picture(folder, asset)


def _open_archive(config: Config, folder: Path) -> Archive | None:
    if config.store is None or config.store.archive_days is None:
        return None
    return Archive(folder / "archive", config.store.archive_days)


def _serve_page(stack: ExitStack, config: Config, folder: Path, vitals: Vitals) -> None:
    """A port that no one asked for is no reason to leave the assets unwatched."""
    page = serve_in_background(config, folder, health=vitals.health, metrics=vitals.metrics)
    try:
        logger.info("serving the page", extra={"url": stack.enter_context(page).url})
    except PortTakenError as error:
        if "listen" in config.web.model_fields_set:
            raise
        logger.warning(f"running without the page, /healthz and /metrics: {error}")
