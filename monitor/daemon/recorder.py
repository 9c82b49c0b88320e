"""The pipeline as the daemon uses it: no item stops it, and what it finds is logged and sent."""

import logging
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

_LAST_S = 1.0

logger = logging.getLogger(__name__)


class Recorder:
    """Use it on the writer's thread."""

    def __init__(self, pipeline: Pipeline, delivery: Delivery, vitals: Vitals) -> None:
        self._pipeline = pipeline
        self.delivery = delivery
        self._vitals = vitals
        self._reject_log = Throttle(burst=20)
        self._late_log = Throttle(burst=1)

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
        self.log_rejected()
        if self._pipeline.counts.late > late_before and self._late_log.allows():
            logger.warning(
                "data older than their asset's newest are being sorted into its history; "
                "if this goes on, check the analysers' clocks",
                extra={"late_since_start": self._pipeline.counts.late},
            )
        if last := next(
            (item for item in reversed(items) if isinstance(item, Features | Reading)), None
        ):
            self._vitals.record_commit(last.time_ns / NS_PER_S + (last.duration_s or 0))

    def finish(self) -> None:
        """Judge the last data while they can still be sent. A full disk leaves that for later."""
        with suppress(ServiceError):
            self.announce(c for each in self._pipeline.judge(_LAST_S) for c in each.changes)

    def announce(self, changes: Iterable[AlertChange]) -> None:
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

    def log_rejected(self) -> None:
        for rejected in self._pipeline.rejected:
            if self._reject_log.allows():
                details = {"source": rejected.source, "reason": rejected.reason}
                logger.warning("message set aside", extra=details)
