"""Which of the changed assets are judged when.

A judgement costs the same however many new data it takes in, so waiting makes it cheaper. Judging
works in slices with rests between, and begins with the assets whose last turn is longest ago. So
none starves, a quiet asset is judged almost at once, and a busy fleet less often.
"""

import math
import time
from collections import defaultdict, deque
from dataclasses import dataclass

from adapters.quantities.timestamps import NS_PER_S
from adapters.store import assets, values
from adapters.store.database import explained
from monitor.pipeline import Pipeline
from monitor.pipeline.recompute import Revised

# Intake gets the thread back after so long, or after one asset.
_SLICE_S, _MOST_A_SLICE = 0.1, 100
# A class learns only from members that are all up to date at once, and its alerts wait for that.
# So slices grow while one is learning, but stay well within the broker's keepalive.
_LONGEST_SLICE_S = 5.0
# While messages are queuing, judging gets a slice only so often, since a full queue loses data.
# An asset whose last turn is long ago gets one sooner, so that overload does not hold alerts back.
_YIELDING_S, _LONG_AGO_S, _OVERDUE_YIELDING_S = 2.0, 20.0, 0.3
# A level must hold for ten minutes to count against a limit, so less data than this can wait.
_NEWS_NS = 60 * NS_PER_S
_HAS_NEWS = f"ifnull(last_time_ns - judged_ns >= {_NEWS_NS}, 0)"
_IS_REVISED = f"(revising != '' OR judged_ns - stale_ns >= {_NEWS_NS})"


@dataclass
class _Queue:
    """Of the assets that meet an SQL `condition`.

    Judging rests `rest_factor` times as long as it has worked, but no longer than until the next
    asset's last turn is `period_s` ago.
    """

    condition: str
    rest_factor: float
    period_s: float
    has_more: bool = False
    rested_s: float = 0.0


class Schedule:
    """Assets with news, with a revised past, and with a trickle of data take slices in turn."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._slice_s = pipeline, _SLICE_S
        self._revised = _Queue(f"{_IS_REVISED} AND NOT {_HAS_NEWS}", 4, 0.6)
        trickle = _Queue(f"NOT ({_HAS_NEWS} OR {_IS_REVISED})", 50, 60.0)
        self._queues = deque([_Queue(_HAS_NEWS, 4, 0.6), self._revised, trickle])
        self._unhindered_s = started_s = time.monotonic()
        self._turn_s = defaultdict[str, float](lambda: started_s)

    @property
    def due_in_s(self) -> float:
        """When the assets that a slice has left are to have the next."""
        due_s = min((each.rested_s for each in self._queues if each.has_more), default=math.inf)
        return due_s - time.monotonic()

    def judge(self, *, queuing: bool) -> list[Revised]:
        """One slice, if any is due. `queuing` is whether messages wait to be taken in."""
        now_s, database = time.monotonic(), self._pipeline.database
        if not queuing:
            self._unhindered_s = now_s
        elif now_s - self._unhindered_s < _OVERDUE_YIELDING_S:
            return []
        for queue in [each for each in self._queues if now_s >= each.rested_s]:
            with explained(database.folder):
                waiting = assets.stale_names(database, queue.condition)
                learning = bool(values.get_all(database, "learning"))
            waiting.sort(key=self._turn_s.__getitem__)
            queue.has_more = bool(waiting) or (learning and queue is self._revised)
            overdue = waiting and now_s - self._turn_s[waiting[0]] > _LONG_AGO_S
            may_go = not queuing or overdue or now_s - self._unhindered_s >= _YIELDING_S
            if queue.has_more and may_go:
                self._queues.remove(queue)
                self._queues.append(queue)
                self._slice_s *= 2 if learning else 0.8
                self._slice_s = min(max(self._slice_s, _SLICE_S), _LONGEST_SLICE_S)
                return self._slice(queue, waiting)
        return []

    def _slice(self, queue: _Queue, waiting: list[str]) -> list[Revised]:
        started_s, chosen = time.thread_time(), waiting[:_MOST_A_SLICE]
        revised = self._pipeline.judge(self._slice_s, only=chosen)
        # If none could be judged, they wait for their class to learn, and others go before them.
        done = {each.history.asset.name for each in revised} or set(chosen)
        self._unhindered_s = now_s = time.monotonic()
        self._turn_s |= dict.fromkeys(done, now_s)
        following = next((name for name in waiting if name not in done), None)
        queue.has_more = following is not None or not revised
        # A slice that overruns may have been loading or compiling code, which earns no rest.
        queue.rested_s = min(
            now_s + queue.rest_factor * min(time.thread_time() - started_s, _SLICE_S),
            (self._turn_s[following] if following else now_s) + queue.period_s,
        )
        return revised
