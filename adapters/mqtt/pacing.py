"""Publishing no faster than the daemon takes the messages.

A broker confirms a message even if it drops it for a subscriber whose queue is full. So now and
then a message carries MQTT 5's Correlation Data, which the daemon sends back when it comes.
"""

import time
from collections.abc import Callable

from adapters.mqtt.broker import Broker
from adapters.mqtt.listener import DROPPED, UPTIME, Listener
from adapters.mqtt.publisher import Publisher
from adapters.mqtt.topics import receipt_topic

# Half the 1,000 messages that mosquitto, HiveMQ and EMQX queue by default.
_WINDOW = 500
_RECEIPT_EVERY = 50
# A daemon that has answered before is busy, as with compiling at its first start, and will go on.
_BUSY_S = 180.0
_POLL_S = 0.05
_STATISTICS_S = 12.0
_ONE_ROUND_S = 0.3


class PacedPublisher(Publisher):
    """`outran` is whether it sent more than a queue may hold, with no daemon to set the pace.

    `prefix` is the topic under which daemons publish.
    """

    def __init__(self, broker: Broker, client_id: str, prefix: str, *, patience_s: float) -> None:
        super().__init__(broker, client_id, patience_s=patience_s)
        self.outran = False
        self._sent = 0
        self._waited_in_vain_at: int | None = None
        self._asks = bool(prefix) and broker.protocol == "5"
        self._receipts = receipt_topic(prefix, client_id)
        daemons = [self._receipts, f"{prefix}/status/+"] if self._asks else []
        self._listener = Listener(broker, f"{client_id}-in", [DROPPED, UPTIME, *daemons])
        self._listener.listen()
        self._dropped_before: int | None = None

    def send(self, topic: str, payload: bytes) -> None:
        """Publish, first waiting for a daemon that is far behind."""
        receipt = None
        if self._sent % _RECEIPT_EVERY == 0:
            self._keep_pace()
            receipt = f"{self._client_id} {self._sent}".encode() if self._asks else None
        self.publish(topic, payload, receipt=receipt)
        self._sent += 1

    def dropped(self) -> int | None:
        """What the broker has dropped since we began, by its next statistics, if it has any."""
        listener, uptime = self._listener, self._listener.latest.get
        if self._dropped_before is None:
            return None
        self.flush()
        listener.listen()
        before = uptime(UPTIME)
        fresh = self._listen_until(lambda: uptime(UPTIME) != before, _STATISTICS_S)
        self._listen_until(lambda: False, _ONE_ROUND_S)
        return max(0, (listener.dropped or 0) - self._dropped_before) or (0 if fresh else None)

    def __exit__(self, error_type: type | None, *_: object) -> None:
        self._listener.close()
        super().__exit__(error_type)

    def _keep_pace(self) -> None:
        self._listener.listen()
        if self._dropped_before is None:
            self._dropped_before = self._listener.dropped
        if self._has_room() or self.unheard == self.confirmed:
            return
        if self._taken() != self._waited_in_vain_at:
            self.flush()
            self._listen_until(self._may_go_on, self._patience_s)
            if self._receipts in self._listener.latest:
                self._listen_until(self._may_go_on, _BUSY_S)
        if not self._has_room():
            self.outran, self._waited_in_vain_at = True, self._taken()

    def _taken(self) -> int:
        count = self._listener.latest.get(self._receipts, b"")
        return int(count) if count.isdigit() else 0

    def _has_room(self) -> bool:
        return self._sent - self._taken() < _WINDOW

    def _may_go_on(self) -> bool:
        return self._has_room() or b"online" not in self._listener.latest.values()

    def _listen_until(self, condition: Callable[[], bool], patience_s: float) -> bool:
        deadline_s = time.monotonic() + patience_s
        while not condition() and time.monotonic() < deadline_s:
            self._listener.listen(_POLL_S)
            self._work(0)
        return condition()
