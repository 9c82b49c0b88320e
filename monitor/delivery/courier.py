"""Moving one lane's records out of the store, a batch at a time."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from adapters.destinations.clients import DeniedError, Refusal, RefusedError
from adapters.errors import ServiceError
from adapters.store import rejects
from adapters.store.database import Database, explained, transaction
from adapters.store.rejects import Rejected
from monitor.records.wording import counted

_log = logging.getLogger(__name__)

_FIRST_PAUSE_S = 0.5
_LONGEST_PAUSE_S = 10.0
_LONGEST_ASKED_PAUSE_S = 3600.0
_FIRST_DENIED_PAUSE_S = 15.0
_LONGEST_DENIED_PAUSE_S = 900.0


class Receipt(NamedTuple):
    """`strike_off` notes a delivery in the store. `more` is whether more may be waiting.

    `refusals` is None if nothing was put to the destination.
    """

    strike_off: Callable[[], None]
    refusals: Sequence[Refusal] | None = None
    more: bool = True


class Lane(ABC):
    """Carries one kind of record to one destination, in order.

    Lanes share nothing, so a dead destination delays no other, and no alert waits behind features.
    `set_aside` counts what was refused for good.
    """

    carries = "alerts"
    batch_size = 1

    def __init__(self, destination: str) -> None:
        self.destination, self.set_aside = destination, 0

    @abstractmethod
    def send(self, database: Database, limit: int) -> Receipt | None:
        """Send the next records, if any are due. Raises ServiceError to be tried again."""

    def problem(self, database: Database, refusals: Sequence[Refusal]) -> str | None:
        """Why the destination is unwell although it answers, given what it last refused."""
        if not refusals:
            return None
        return f"{refusals[0].reason}, so the last notice is among the rejects"

    def hurry(self) -> None:  # noqa: B027 - most lanes hold nothing back
        """Hold nothing back from now on: delivery is about to end."""


class Courier:
    """Strikes a batch off in the store only once its destination has it."""

    def __init__(self, lane: Lane, database: Database) -> None:
        self.lane = lane
        self._database = database
        self._batch_size = lane.batch_size
        self._receipt: Receipt | None = None
        self._refusals: Sequence[Refusal] = ()
        self._pause_s = 0.0
        # To forget a delivery in a power cut only means to repeat it.
        database.execute("PRAGMA synchronous = NORMAL")

    def carry(self) -> bool:
        """Deliver one batch, and say whether more may be waiting."""
        with explained(self._database.folder):
            self._strike_off()
            self._receipt = receipt = self.lane.send(self._database, self._batch_size)
            if receipt:
                self._strike_off()
                self._batch_size = min(2 * self._batch_size, self.lane.batch_size)
        self._pause_s = 0.0
        return receipt is not None and receipt.more

    def problem(self) -> str | None:
        """Why the destination is unwell although it answers."""
        with explained(self._database.folder):
            return self.lane.problem(self._database, self._refusals)

    def back_off_s(self, error: ServiceError) -> float:
        """How long to wait after a failure.

        The batch shrinks too, because a server may just hang up on one that it finds too large.
        """
        self._batch_size = max(1, self._batch_size // 2)
        first_s, longest_s = _FIRST_PAUSE_S, _LONGEST_PAUSE_S
        if isinstance(error, DeniedError):
            first_s, longest_s = _FIRST_DENIED_PAUSE_S, _LONGEST_DENIED_PAUSE_S
        self._pause_s = min(max(2 * self._pause_s, first_s), longest_s)
        asked_s = error.retry_after_s if isinstance(error, RefusedError) else 0.0
        return max(self._pause_s, min(asked_s, _LONGEST_ASKED_PAUSE_S))

    def _strike_off(self) -> None:
        """While a full disk prevents this, nothing is fetched, so nothing is sent over and over."""
        if self._receipt is None:
            return
        refusals, destination = self._receipt.refusals, self.lane.destination
        with transaction(self._database):
            self._receipt.strike_off()
            for refusal in refusals or ():
                rejects.add(self._database, Rejected(destination, refusal.payload, refusal.reason))
        self._receipt = None
        if refusals is not None:
            self._refusals = refusals
        if refusals:
            self.lane.set_aside += len(refusals)
            count = counted(len(refusals), "record")
            _log.warning("%s refused %s: %s", destination, count, refusals[0].reason)
