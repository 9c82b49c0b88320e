"""The one thread on which the daemon does all that blocks, and its patience with a full disk."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from adapters.errors import ServiceError
from adapters.files.archive import Archive
from monitor.daemon.intake import Batch
from monitor.daemon.recorder import Recorder
from monitor.daemon.vitals import Vitals

_RETRY_S = 1.0

Result = TypeVar("Result")


@dataclass(kw_only=True)
class Writer:
    """`worker` is a single thread, so the pipeline and the broker's connection need no locks."""

    stop: asyncio.Event
    worker: Executor
    archive: Archive | None
    recorder: Recorder
    vitals: Vitals

    async def keep(self, batch: Batch, then: Callable[[], None] = lambda: None) -> bool:
        """Archive and commit a batch, and `then` confirm it. False means that we stop first."""

        def commit() -> None:
            self.recorder.record(batch.items)
            then()

        if self.archive and not await self.insist(partial(self.archive.append, batch.messages)):
            return False
        return await self.insist(commit)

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
