"""From the broker: receive, commit, and only then acknowledge."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from adapters.errors import ServiceError
from adapters.mqtt.subscriber import Subscriber
from monitor.daemon.decoding import Decoder
from monitor.daemon.drops import Drops
from monitor.daemon.hearing import Hearing
from monitor.daemon.session import Session
from monitor.daemon.writer import Batch, Writer

_POLL_S, _HURRIED_POLL_S = 0.2, 0.01
_DRAIN_S = 1.0
_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 5.0
# What mosquitto sends unacknowledged under MQTT 3.1.1: so large a batch may have more behind it.
_SMALLEST_WINDOW = 20

logger = logging.getLogger(__name__)


@dataclass
class Consumer:
    """While a batch is not committed nothing more is read, which is what bounds memory.

    `queuing` says whether a batch was as large as the broker lets it be, so that more must wait.
    A `hurried` consumer waits only briefly for messages, since other work needs the thread.
    """

    writer: Writer
    session: Session
    decoder: Decoder
    hearing: Hearing
    drops: Drops
    queuing: bool = False
    hurried: bool = False
    _caught_up: bool = False
    _largest_batch: int = _SMALLEST_WINDOW

    async def consume(self) -> None:
        """Keep a connection to the broker and store what comes on it, until the daemon stops."""
        retry_s = _FIRST_RETRY_S
        while not self.writer.stop.is_set():
            started_s = time.monotonic()
            try:
                await self._use_one_connection()
            except ServiceError as error:
                self.writer.vitals.report("broker", str(error))
            lasted = time.monotonic() - started_s > 2 * _LONGEST_RETRY_S
            retry_s = _FIRST_RETRY_S if lasted else min(2 * retry_s, _LONGEST_RETRY_S)
            await self.writer.pause(retry_s)

    def has_caught_up(self) -> bool:
        """Whether, at some moment since the last call, nothing was waiting at the broker."""
        caught_up, self._caught_up = self._caught_up, False
        return caught_up

    async def _use_one_connection(self) -> None:
        subscriber = await self.writer.call(self.session.connect)
        self.drops.fell_behind()
        try:
            confirmed = False
            while not self.writer.stop.is_set():
                if self.session.outdated:
                    await self.writer.call(partial(self.session.subscribe, subscriber))
                    confirmed = False
                await self._take_batch(subscriber, _HURRIED_POLL_S if self.hurried else _POLL_S)
                if subscriber.settled and not confirmed:
                    await self._confirm_subscriptions(subscriber)
                    confirmed = True
            # What came at QoS 0 will not come again.
            deadline_s = time.monotonic() + _DRAIN_S
            while time.monotonic() < deadline_s and await self._take_batch(subscriber, 0):
                pass
        finally:
            self.writer.vitals.connected = self.queuing = False
            await self.writer.call(partial(self.session.disconnect, subscriber))

    async def _take_batch(self, subscriber: Subscriber, timeout_s: float) -> bool:
        """Whether there were messages, and they are now safe."""
        batch = await self.writer.call(partial(self._receive, subscriber, timeout_s))
        return batch is not None and await self.writer.keep(batch, then=subscriber.acknowledge)

    def _receive(self, subscriber: Subscriber, timeout_s: float) -> Batch | None:
        arrivals = subscriber.receive(timeout_s)
        self._caught_up = self._caught_up or (subscriber.settled and not subscriber.behind)
        self._largest_batch = max(self._largest_batch, len(arrivals))
        self.queuing = subscriber.behind or len(arrivals) == self._largest_batch
        if subscriber.behind or len(arrivals) >= _SMALLEST_WINDOW:
            self.drops.fell_behind()
        with suppress(ServiceError):  # A full disk is reported with the batch.
            self.drops.review(self.session.dropped())
        self.session.send_receipts(subscriber)
        self.hearing.hear({arrival.topic for arrival in arrivals})
        return self.decoder.decode(arrivals, time.time_ns()) if arrivals else None

    async def _confirm_subscriptions(self, subscriber: Subscriber) -> None:
        self.writer.vitals.report("broker", None)
        self.writer.vitals.report("subscriptions", "; ".join(subscriber.refusals.values()))
        await self.writer.insist(self.session.record_subscriptions)
        await self.writer.call(self.session.say_online)
        self.writer.vitals.connected = True
        logger.info("subscribed", extra=self.session.describe())
