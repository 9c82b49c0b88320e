"""Delivery for as long as a daemon runs, or once after a replay."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from adapters.destinations.clients import DeniedError
from adapters.errors import ServiceError
from adapters.store import outbox
from adapters.store.database import Database, connect
from monitor.config.root import Config
from monitor.delivery.courier import Courier, Lane
from monitor.delivery.health import Health
from monitor.delivery.lanes import Notifier, open_lanes
from monitor.delivery.notices import Author
from monitor.records.wording import counted
from monitor.store.views import unsent

_log = logging.getLogger(__name__)

Picture = Callable[[Path, str], bytes | None]
"""Draws an asset of a store as a PNG, for mail."""

_POLL_S = 0.5
# Each batch of points has its assets judged again, so a lane that has had much to do rests longer.
# Between batches it rests only for the time in which other threads were working too.
_REST_FACTOR, _LONGEST_REST_S = 9, 5.0
_DRAIN_S = 3.0
_REPLAY_PATIENCE_S = 2.0
_LONGEST_REPLAY_PAUSE_S = 600.0


class _Worker(threading.Thread):
    """Owns its connection, so that one left behind in a hung request harms nothing."""

    def __init__(self, lane: Lane, folder: Path) -> None:
        super().__init__(name=f"{lane.destination} {lane.carries}", daemon=True)
        self.lane = lane
        self.error: str | None = None
        self.problem: str | None = None
        self.woken = threading.Event()
        self.stopping = threading.Event()
        self.abandoned = False
        self._folder = folder

    def run(self) -> None:
        while not self.abandoned:
            try:
                with connect(self._folder) as database:
                    self._serve(Courier(self.lane, database))
                return
            except Exception as error:  # noqa: BLE001 - a dead worker would go unnoticed
                _log.exception("delivery to %s failed", self.lane.destination)
                self.error = f"{type(error).__name__}: {error}"
                if self.stopping.wait(10 * _POLL_S):
                    return

    def _serve(self, courier: Courier) -> None:
        worked_s = time.thread_time()
        while not self.abandoned:
            last_round = self.stopping.is_set()
            self.woken.clear()
            if last_round:
                self.lane.hurry()
            own_s, all_s = time.thread_time(), time.process_time()
            try:
                more = courier.carry()
                problem = courier.problem()
            except ServiceError as error:
                self._note(str(error))
                if last_round:
                    return
                self.stopping.wait(courier.back_off_s(error))
                continue
            if problem and not self.problem:
                _log.error(problem)
            self.problem = problem
            self._note(None)
            if more and self.lane.carries == "acquisitions":
                own_s, all_s = time.thread_time() - own_s, time.process_time() - all_s
                self.stopping.wait(_REST_FACTOR * min(own_s, all_s - own_s))
            elif not more:
                if last_round:
                    return
                rest_s = min(_REST_FACTOR * (time.thread_time() - worked_s), _LONGEST_REST_S)
                self.woken.wait(max(_POLL_S, rest_s))
                worked_s = time.thread_time()

    def _note(self, error: str | None) -> None:
        if error and error != self.error:
            _log.warning("%s; %s wait for another try", error, self.lane.carries)
        elif self.error and not error:
            _log.info("%s takes %s again", self.lane.destination, self.lane.carries)
        self.error = error


class Delivery:
    """The running workers, one for each lane."""

    def __init__(self, workers: list[_Worker], folder: Path) -> None:
        self._workers = workers
        self._folder = folder

    def wake(self) -> None:
        """Send new alerts now. Features gather for a moment, for larger batches."""
        for worker in self._workers:
            if worker.lane.carries == "alerts":
                worker.woken.set()

    def depths(self) -> dict[str, int]:
        """The number of unsent records of each destination."""
        with connect(self._folder) as database:
            idle = {worker.lane.destination: 0 for worker in self._workers}
            return idle | unsent(database)

    def set_aside(self) -> Counter[str]:
        """The number of records that each destination has refused for good."""
        counts: Counter[str] = Counter()
        for worker in self._workers:
            counts[worker.lane.destination] += worker.lane.set_aside
        return counts

    def errors(self) -> dict[str, str]:
        """Why each destination that is failing now fails, or has refused something."""
        errors = {w.lane.destination: problem for w in self._workers if (problem := w.problem)}
        return errors | {w.lane.destination: error for w in self._workers if (error := w.error)}


@contextmanager
def deliver_in_background(
    config: Config,
    folder: Path,
    notifiers: Mapping[str, Notifier] | None = None,
    *,
    picture: Picture | None = None,
    health: Health | None = None,
) -> Iterator[Delivery]:
    """Deliver while the block runs, and for a few seconds more if anything is left."""
    author = Author(config.web.link, picture and partial(picture, folder))
    with ExitStack() as stack:
        lanes = open_lanes(stack, config, notifiers or {}, author, notify=True, health=health)
        workers = [_Worker(lane, folder) for lane in lanes]
        for worker in workers:
            worker.start()
        stack.callback(_drain, workers)
        yield Delivery(workers, folder)


def _drain(workers: list[_Worker]) -> None:
    deadline_s = time.monotonic() + _DRAIN_S
    for worker in workers:
        worker.stopping.set()
        worker.woken.set()
    for worker in workers:
        worker.join(max(0.0, deadline_s - time.monotonic()))
        worker.abandoned = True


def deliver_pending(
    config: Config,
    folder: Path,
    notifiers: Mapping[str, Notifier] | None = None,
    *,
    notify: bool = False,
    picture: Picture | None = None,
) -> int:
    """Empty the outbox, and give the number of records that were refused for good.

    Raises ServiceError, after serving the other destinations, if one of them stays down.
    """
    failures: dict[str, ServiceError] = {}
    set_aside = 0
    author = Author(config.web.link, picture and partial(picture, folder))
    with ExitStack() as stack, connect(folder) as database:
        for lane in open_lanes(stack, config, notifiers or {}, author, notify=notify):
            lane.hurry()
            if lane.destination not in failures and (error := empty(lane, database)):
                failures[lane.destination] = error
            set_aside += lane.set_aside
        depths = outbox.depths(database)
    if failures:
        raise ServiceError(
            ". ".join(
                f"{counted(depths.get(name, 0), 'record')} not sent: {error}"
                for name, error in failures.items()
            )
        )
    return set_aside


def empty(lane: Lane, database: Database) -> ServiceError | None:
    """Carry all that waits, with a little patience. Gives the failure that ended it."""
    courier, waited_s = Courier(lane, database), 0.0
    while True:
        try:
            if not courier.carry():
                return None
            waited_s = 0.0
        except ServiceError as error:
            pause_s = courier.back_off_s(error)
            hopeless = isinstance(error, DeniedError) or pause_s > _LONGEST_REPLAY_PAUSE_S
            if hopeless or waited_s >= _REPLAY_PATIENCE_S:
                return error
            waited_s += pause_s
            time.sleep(pause_s)
