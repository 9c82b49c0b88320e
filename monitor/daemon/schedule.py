"""Which of the changed assets are judged when.

A judgement costs the same however many new data it takes in, so waiting makes it cheaper. Assets
are judged in rounds, each once, with rests between. So none starves, a few assets are judged almost
at once, and a busy fleet less often.
"""

import math
import time
from collections import deque
from dataclasses import dataclass, field

from adapters.quantities.timestamps import NS_PER_S
from adapters.store import assets, values
from adapters.store.database import explained
from monitor.pipeline import Pipeline
from monitor.pipeline.recompute import Revised

# Intake gets the thread back after so long, or after one asset.
_SLICE_S, _MOST_A_SLICE = 0.1, 100
# While messages are queuing, judging gets a slice only so often, since a full queue loses data.
# Once a round has taken long it gets more, so that lasting overload does not hold alerts back.
_YIELDING_S, _LONG_ROUND_S, _OVERDUE_YIELDING_S = 2.0, 20.0, 0.3
# A level must hold for ten minutes to count against a limit, so less data than this can wait.
_NEWS_NS = 60 * NS_PER_S
_HAS_NEWS = f"ifnull(last_time_ns - judged_ns >= {_NEWS_NS}, 0)"
_IS_REVISED = f"(revising != '' OR judged_ns - stale_ns >= {_NEWS_NS})"


@dataclass
class _Rounds:
    """Of the assets that meet an SQL `condition`.

    Judging rests `rest_factor` times as long as it has worked, but `most_rest_s` in a whole round.
    """

    condition: str
    rest_factor: float
    most_rest_s: float
    left: list[str] = field(default_factory=list)
    size: int = 1
    begun_s: float = 0.0
    rested_s: float = 0.0


class Schedule:
    """Assets with news, with a revised past, and with a trickle of data take slices in turn."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._revised = _Rounds(f"{_IS_REVISED} AND NOT {_HAS_NEWS}", 4, 0.4)
        trickle = _Rounds(f"NOT ({_HAS_NEWS} OR {_IS_REVISED})", 50, 60.0)
        self._turns = deque([_Rounds(_HAS_NEWS, 4, 0.4), self._revised, trickle])
        self._unhindered_s = time.monotonic()

    @property
    def due_in_s(self) -> float:
        """When a round that has begun is to go on."""
        due_s = min((each.rested_s for each in self._turns if each.left), default=math.inf)
        return due_s - time.monotonic()

    def judge(self, *, queuing: bool) -> list[Revised]:
        """One slice, if any is due. `queuing` is whether messages wait to be taken in."""
        now_s = time.monotonic()
        overdue = any(each.left and now_s - each.begun_s > _LONG_ROUND_S for each in self._turns)
        yielding_s = _OVERDUE_YIELDING_S if overdue else _YIELDING_S
        if queuing and now_s - self._unhindered_s < yielding_s:
            return []
        try:
            for _ in range(len(self._turns)):
                rounds = self._turns[0]
                self._turns.rotate(-1)
                if now_s >= rounds.rested_s and self._has_work(rounds):
                    return self._carry_on(rounds)
            return []
        finally:
            self._unhindered_s = time.monotonic()

    def _has_work(self, rounds: _Rounds) -> bool:
        database = self._pipeline.database
        with explained(database.folder):
            waiting = assets.stale_names(database, rounds.condition)
            learning = rounds is self._revised and values.get_all(database, "learning")
        rounds.left = [*filter(set(waiting).__contains__, rounds.left)]
        if not rounds.left:
            rounds.left, rounds.size, rounds.begun_s = waiting, len(waiting) or 1, time.monotonic()
        return bool(waiting or learning)

    def _carry_on(self, rounds: _Rounds) -> list[Revised]:
        started_s, chosen = time.thread_time(), rounds.left[:_MOST_A_SLICE]
        revised = self._pipeline.judge(_SLICE_S, only=chosen)
        # If none could be judged, they wait for their class to learn, and so for the next round.
        done = {each.history.asset.name for each in revised} or set(chosen)
        rounds.left = [name for name in rounds.left if name not in done]
        # A slice that overruns may have been loading or compiling code, which earns no rest.
        rounds.rested_s = time.monotonic() + min(
            rounds.rest_factor * min(time.thread_time() - started_s, _SLICE_S),
            rounds.most_rest_s * min(len(done) / rounds.size, 1),
        )
        return revised
