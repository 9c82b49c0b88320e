"""Telling when the broker has dropped messages that were meant for the daemon."""

import math
import time

from adapters.quantities.timestamps import NS_PER_S, format_time
from monitor.daemon.vitals import Vitals
from monitor.pipeline import Pipeline
from monitor.records.wording import counted

_COUNT = "mqtt.dropped"
_PART = "dropped_messages"
# Several rounds of the broker's statistics.
_SUSPECT_S = 60.0
# Long enough for a notice, and for any probe of /healthz.
_SHOWN_S = 3600.0


class Drops:
    """The broker counts drops for all its clients together. They can be ours only if we were away
    or behind. Use it on the writer's thread.
    """

    def __init__(self, pipeline: Pipeline, vitals: Vitals) -> None:
        self._pipeline = pipeline
        self._vitals = vitals
        saved = pipeline.checkpoint(_COUNT)
        self._count = int(saved) if saved else None
        self._behind_s = self._dropped_s = -math.inf
        self._shown = 0

    def fell_behind(self) -> None:
        """Messages were waiting for us just now."""
        self._behind_s = time.monotonic()

    def review(self, count: int | None) -> None:
        """Take the broker's count, which begins anew when the broker does."""
        now_s = time.monotonic()
        if self._shown and now_s - self._dropped_s > _SHOWN_S:
            self._shown = 0
            self._vitals.report(_PART, None)
        if count is None or count == self._count:
            return
        before, self._count = count if self._count is None else self._count, count
        new = count - before if count >= before else count
        if new and now_s - self._behind_s < _SUSPECT_S:
            self._dropped_s, self._shown = now_s, self._shown + new
            self._vitals.dropped += new
            self._vitals.report(
                _PART,
                f"the broker dropped {counted(self._shown, 'message')} before "
                f"{format_time(int(time.time()) * NS_PER_S)}, while pdlife was behind or away. "
                "Unless they were for another client, those data are lost: "
                "raise the broker's max_queued_messages, and send them again",
            )
        self._pipeline.process([], checkpoint={_COUNT: str(count)})
