"""A connection beside the one for data, for what a broker or a daemon may tell about the data."""

import math
import time

from adapters.errors import ServiceError
from adapters.mqtt.broker import Broker
from adapters.mqtt.subscriber import Subscriber

# mosquitto's count of the messages that it has dropped for any client, since it started.
DROPPED = "$SYS/broker/publish/messages/dropped"
# Published with each round of such statistics: every 10 s by default.
UPTIME = "$SYS/broker/uptime"

_RETRY_S = 60.0


class Listener:
    """`latest` has the last payload of each topic. No failure of the connection is an error.

    A broker may forbid these topics, and hang up on whoever asks for them.
    """

    def __init__(self, broker: Broker, client_id: str, filters: list[str]) -> None:
        self.latest: dict[str, bytes] = {}
        self._broker = broker
        self._client_id = client_id
        self._filters = filters
        self._subscriber: Subscriber | None = None
        self._retry_s = -math.inf

    @property
    def dropped(self) -> int | None:
        """The broker's count of dropped messages, if it tells it."""
        count = self.latest.get(DROPPED, b"")
        return int(count) if count.isdigit() else None

    def listen(self, timeout_s: float = 0) -> None:
        """Take in what has come, after waiting up to `timeout_s` for anything."""
        try:
            if self._subscriber is None and time.monotonic() >= self._retry_s:
                self._connect()
            if self._subscriber is None:
                time.sleep(timeout_s)
                return
            self.latest |= {
                each.topic: each.payload for each in self._subscriber.receive(timeout_s)
            }
            self._subscriber.acknowledge()
        except ServiceError:
            self.close()

    def tell(self, topic: str, payload: bytes) -> None:
        """Publish, if there is a connection."""
        if self._subscriber:
            self._subscriber.publish(topic, payload, retain=False)

    def close(self) -> None:
        if self._subscriber:
            self._subscriber.close()
            self._subscriber = None

    def _connect(self) -> None:
        self._retry_s = time.monotonic() + _RETRY_S
        self._subscriber = subscriber = Subscriber(self._broker, self._client_id)
        subscriber.subscribe(self._filters)
        subscriber.wait_for(lambda: subscriber.settled, "our subscription")
