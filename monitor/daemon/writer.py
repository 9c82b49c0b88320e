"""The one thread that writes to the store. No message stops it, and a full disk is waited out."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from adapters.codec import encode
from adapters.errors import ServiceError
from adapters.files.archive import Archive
from adapters.messages import Acquisition, Message, Reading
from adapters.quantities.timestamps import NS_PER_S, format_time
from monitor.daemon.logs import Throttle
from monitor.daemon.vitals import Vitals
from monitor.pipeline import Pipeline, Rejected

_RETRY_S = 1.0

Result = TypeVar("Result")
Batch = Sequence[Message | Rejected]

logger = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Writer:
    """`worker` is a single thread, so the pipeline and the broker's connection need no locks."""

    stop: asyncio.Event
    worker: Executor
    archive: Archive | None
    pipeline: Pipeline
    vitals: Vitals
    _reject_log: Throttle = field(default_factory=partial(Throttle, burst=20))
    _late_log: Throttle = field(default_factory=partial(Throttle, burst=1))

    async def keep(self, batch: Batch, then: Callable[[], None] = lambda: None) -> bool:
        """Archive and commit a batch, and `then` confirm it. False means that we stop first."""

        def commit() -> None:
            self.record(batch)
            then()

        messages = [each for each in batch if not isinstance(each, Rejected)]
        if self.archive and not await self.insist(partial(self.archive.append, messages)):
            return False
        return await self.insist(commit)

    def record(self, batch: Batch) -> None:
        """Commit a batch, on the worker. After a ServiceError it can be given again.

        Any other fault would meet the redelivered batch after each restart, so the batch is halved
        until the message at fault is found, and that one is set aside.
        """
        late_before = self.pipeline.counts.late
        try:
            self.pipeline.process(batch)
        except ServiceError:
            raise
        except Exception as error:
            if half := len(batch) // 2:
                self.record(batch[:half])
                self.record(batch[half:])
                return
            if not batch or isinstance(message := batch[0], Rejected):
                raise
            logger.exception("a message could not be stored", extra={"asset": message.asset})
            source = f"{message.asset} at {format_time(message.time_ns)}"
            self.record([Rejected(source, encode(message), f"fault in pdlife: {error!r}")])
            return
        self.log_rejected()
        if self.pipeline.counts.late > late_before and self._late_log.allows():
            logger.warning(
                "data older than their asset's newest are being sorted into its history; "
                "if this goes on, check the analysers' clocks",
                extra={"late_since_start": self.pipeline.counts.late},
            )
        if last := next((m for m in batch[::-1] if isinstance(m, Acquisition | Reading)), None):
            self.vitals.record_commit(last.time_ns / NS_PER_S + (last.duration_s or 0))

    def log_rejected(self) -> None:
        for rejected in self.pipeline.rejected:
            if self._reject_log.allows():
                details = {"source": rejected.source, "reason": rejected.reason}
                logger.warning("message set aside", extra=details)

    async def insist(self, write: Callable[[], None]) -> bool:
        """Try until the disk takes it. False means that we stop first."""
        while True:
            try:
                await self.call(write)
            except ServiceError as error:
                meanwhile = ". Meanwhile the broker keeps the messages" * self.vitals.has_broker
                self.vitals.report("store", f"{error}{meanwhile}")
                await self.pause(_RETRY_S)
                if self.stop.is_set():
                    return False
            else:
                self.vitals.report("store", None)
                return True

    async def call(self, function: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self.worker, function)

    async def pause(self, seconds: float) -> None:
        """Ends early when the daemon is to stop."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.stop.wait(), seconds)
