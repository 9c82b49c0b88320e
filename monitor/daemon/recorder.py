"""The pipeline as the daemon uses it: no item stops it, and what it finds is logged and sent."""

import logging
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from adapters.errors import ServiceError
from adapters.messages import Reading
from adapters.quantities.timestamps import NS_PER_S, format_time
from monitor.daemon.logs import Throttle
from monitor.daemon.vitals import Vitals
from monitor.delivery import Delivery
from monitor.pipeline import Pipeline, Rejected
from monitor.pipeline.writer import Item
from monitor.records import AlertChange, Features

# Judging goes on for so long at a time. While messages are queuing, it then rests for so many times
# as long, so that intake keeps most of the time, but never so long that an alert is late.
_SLICE_S, _REST_FACTOR, _LONGEST_REST_S = 0.3, 5.0, 0.9
_TICK_S, _LAST_S = 0.9, 1.0

logger = logging.getLogger(__name__)


class Recorder:
    """Use it from one thread at a time."""

    def __init__(self, pipeline: Pipeline, delivery: Delivery, vitals: Vitals) -> None:
        self._pipeline = pipeline
        self.delivery = delivery
        self._vitals = vitals
        self._reject_log = Throttle(burst=20)
        self._late_log = Throttle(burst=1)
        self._rested_s = self._ticked_s = 0.0
        self._listened = False

    def record(self, items: Sequence[Item]) -> None:
        """Commit a batch. After a ServiceError it can be given again.

        Any other fault would meet the redelivered batch after each restart, so the batch is halved
        until the item at fault is found, and that one is set aside.
        """
        late_before = self._pipeline.counts.late
        try:
            self._pipeline.process(items)
        except ServiceError:
            raise
        except Exception as error:
            if half := len(items) // 2:
                self.record(items[:half])
                self.record(items[half:])
                return
            if not items or isinstance(item := items[0], Rejected):
                raise
            logger.exception("a message could not be stored", extra={"asset": item.asset})
            source = f"{item.asset} at {format_time(int(np.min(item.time_ns)))}"
            self.record([Rejected(source, repr(item).encode(), f"fault in pdlife: {error!r}")])
            return
        self._log_unused(self._pipeline.counts.late - late_before)
        if last := next(
            (item for item in reversed(items) if isinstance(item, Features | Reading)), None
        ):
            self._vitals.record_commit(last.time_ns / NS_PER_S + (last.duration_s or 0))

    def tick(self, *, listening: bool, queuing: bool = False) -> None:
        """Judge what has changed, and once a second do what follows the clock."""
        self._listened = self._listened or listening
        if (now_s := time.monotonic()) - self._ticked_s >= _TICK_S:
            self._announce(self._pipeline.tick(time.time_ns(), listening=self._listened))
            self._ticked_s, self._listened = now_s, False
        if (not queuing or now_s >= self._rested_s) and self._pipeline.behind:
            revised = self._pipeline.judge(_SLICE_S)
            done_s = time.monotonic()
            self._rested_s = done_s + min(_REST_FACTOR * (done_s - now_s), _LONGEST_REST_S)
            self._announce(change for each in revised for change in each.changes)

    def finish(self) -> None:
        """Judge the last data while they can still be sent. A full disk leaves that for later."""
        with suppress(ServiceError):
            self._announce(c for each in self._pipeline.judge(_LAST_S) for c in each.changes)

    def _announce(self, changes: Iterable[AlertChange]) -> None:
        for change in changes:
            self.delivery.wake()
            details = {
                "asset": change.asset,
                "rule": change.rule,
                "state": change.state,
                "severity": change.severity,
                "data_time": format_time(change.time_ns),
            }
            logger.warning(change.message, extra=details)

    def _log_unused(self, late: int) -> None:
        for rejected in self._pipeline.rejected:
            if self._reject_log.allows():
                details = {"source": rejected.source, "reason": rejected.reason}
                logger.warning("message set aside", extra=details)
        if late and self._late_log.allows():
            logger.warning(
                "data older than their asset's newest are being sorted into its history; "
                "if this goes on, check the analysers' clocks",
                extra={"late_since_start": self._pipeline.counts.late},
            )
