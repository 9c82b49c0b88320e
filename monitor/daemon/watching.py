"""From watched folders. Each has a thread of its own, since a share may hang for good."""

import asyncio
import logging
import threading
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from adapters.errors import InputError, ServiceError
from adapters.files.options import as_keys
from adapters.files.recording import log as readers_log
from adapters.messages import Message, ReadingTable
from adapters.quantities.timestamps import NS_PER_S
from adapters.store import values
from monitor.config.files import FolderSettings
from monitor.config.root import Config
from monitor.daemon.writer import Writer
from monitor.features.facts import Facts
from monitor.pipeline import Rejected
from monitor.pipeline.future import in_the_future
from monitor.pipeline.reading import in_batches

if TYPE_CHECKING:
    from adapters.files.watching import Step, WatchedFolder

EVERY_S = 1.0
HUNG_S = 120.0
# A large folder or a slow share is listed less often, so that listing takes a tenth of the time.
_REST_FACTOR = 10
_PART = "folders."
_MOST_SHOWN, _MOST_NOTES = 5, 100

logger = logging.getLogger(__name__)
# The readers would repeat their notes at each new row. A folder logs each of them once.
readers_log.addFilter(lambda record: not str(record.threadName).startswith(_PART))


def folder_part(name: str) -> str:
    """What `/healthz` and `check` call a watched folder."""
    return _PART + name


def watched(
    name: str, config: Config, store: Path | None, checkpoints: Mapping[str, str]
) -> "WatchedFolder":
    """The folder of a section. The readers are imported only once there is one."""
    from adapters.files.watching import WatchedFolder

    settings, prefix = config.folders[name], _prefix(name)
    own = {k.removeprefix(prefix): text for k, text in checkpoints.items() if k.startswith(prefix)}
    return WatchedFolder(settings.path, settings.over(config.files), own, store and store.resolve())


def _prefix(name: str) -> str:
    return f"{_PART}{quote(name, safe='')}/"


class Folders:
    """Watches the folders that it was last told to `follow`."""

    def __init__(self, writer: Writer) -> None:
        self._writer, self.vitals = writer, writer.vitals
        self._watchers: dict[str, _Watcher] = {}

    def follow(self, config: Config) -> None:
        """A folder whose settings are unchanged carries on."""
        for name, watcher in list(self._watchers.items()):
            if watcher.settings != _settings(config, name):
                self._watchers.pop(name).ended.set()
                self.vitals.report(folder_part(name), None)
        for name in config.folders.keys() - self._watchers.keys():
            self._watchers[name] = _Watcher(self._writer, name, config)

    def review(self) -> None:
        """Tell how each folder is doing."""
        for name, watcher in self._watchers.items():
            self.vitals.report(folder_part(name), watcher.present_problem())
        self.vitals.folder_warnings = [each for w in self._watchers.values() for each in w.warnings]

    def close(self) -> None:
        for watcher in self._watchers.values():
            watcher.ended.set()


def _settings(config: Config, name: str) -> FolderSettings | None:
    return config.folders[name].over(config.files) if name in config.folders else None


class _Watcher:
    """Reads on its own thread, and commits on the writer's."""

    def __init__(self, writer: Writer, name: str, config: Config) -> None:
        self.settings, self.ended = _settings(config, name), threading.Event()
        self.warnings: list[str] = []
        self._name, self._config, self._loop = name, config, asyncio.get_running_loop()
        self._writer, self._pipeline = writer, writer.pipeline
        self._problem: str | None = None
        self._ahead: str | None = None
        self._alive_s = time.monotonic()
        self._noted: set[str] = set()
        threading.Thread(target=self._watch, name=folder_part(name), daemon=True).start()

    def present_problem(self) -> str | None:
        if time.monotonic() - self._alive_s > HUNG_S:
            path = self._config.folders[self._name].path
            return f"{path} has not answered for {HUNG_S:g} s; check the share"
        return self._problem

    def _watch(self) -> None:
        folder, pause_s = None, 0.0
        while not self.ended.wait(pause_s):
            self._alive_s, pause_s = time.monotonic(), EVERY_S
            try:
                folder = folder or self._open()
                files = folder.listing()
                listed_s = time.monotonic() - self._alive_s
                pause_s = min(max(pause_s, _REST_FACTOR * listed_s), HUNG_S / 4)
                for step in folder.steps(files, self._facts):
                    self._keep(step)
            except CancelledError:
                return
            except ServiceError as error:
                self._problem = str(error)
            except Exception as error:
                if self._problem != (problem := f"fault in pdlife: {error!r}"):
                    logger.exception(problem, extra={"part": folder_part(self._name)})
                # Its marks may be ahead of the store's.
                folder, self._problem = None, problem
            else:
                self._problem = "; ".join(_some([*folder.unreadable.values()])) or None
                errors = _some([f"set aside: {error}" for error in folder.errors])
                self.warnings = [*errors, *filter(None, [self._ahead])]

    def _open(self) -> "WatchedFolder":
        read = partial(values.get_all, self._pipeline.database, "checkpoint")
        checkpoints = self._writer.worker.submit(read).result()
        return watched(self._name, self._config, self._pipeline.folder, checkpoints)

    def _facts(self, batches: Iterable[Message | ReadingTable]) -> list[Facts]:
        facts = []
        for each in in_batches(batches, self._pipeline.config, folder_part(self._name)):
            facts.append(each)
            self._alive_s = time.monotonic()
        return facts

    def _keep(self, step: "Step[list[Facts]]") -> None:
        """Raises CancelledError if the watching ends first."""
        kept = False
        if not self.ended.is_set():
            with suppress(RuntimeError):  # The daemon has stopped.
                keeping = self._writer.insist(partial(self._commit, step))
                kept = asyncio.run_coroutine_threadsafe(keeping, self._loop).result()
        if not kept:
            raise CancelledError
        self._alive_s = time.monotonic()
        doubts = step.news.description.doubts if step.news and step.news.description else []
        for doubt in doubts:
            if doubt not in self._noted and len(self._noted) < _MOST_NOTES:
                self._noted.add(doubt)
                logger.warning(as_keys(doubt), extra={"file": step.path})

    def _commit(self, step: "Step[list[Facts]]") -> None:
        self._alive_s = time.monotonic()
        if self.ended.is_set():
            return
        facts, source = step.result or [], str(step.path)
        rejected = [Rejected(source, payload, reason) for payload, reason in step.set_aside]
        checkpoint = {_prefix(self._name) + key: text for key, text in step.checkpoint.items()}
        replaces = step.news and step.news.replaces
        try:
            self._pipeline.take(facts, "replace" if replaces else "set aside", rejected, checkpoint)
        except InputError:  # Only replacing refuses anything.
            self._pipeline.take(facts, "set aside", rejected, checkpoint)
        self._writer.log_rejected()
        rows = [each.rows for each in facts if len(each.rows["time_ns"])]
        if newest := max(rows, key=lambda each: int(each["time_ns"][-1]), default=None):
            last_ns = int(newest["time_ns"][-1])
            self._writer.vitals.record_commit(last_ns / NS_PER_S)
            is_simulated = "simulated" in newest and newest["simulated"][-1] > 0
            ahead = None if is_simulated else in_the_future(last_ns, time.time_ns())
            self._ahead = ahead and f"{source}: {ahead}"


def _some(texts: list[str]) -> list[str]:
    more = len(texts) - _MOST_SHOWN
    return texts[:_MOST_SHOWN] + [f"and {more:,} more files"] * (more > 0)
