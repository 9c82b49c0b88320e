"""Publishing at QoS 1, in order, through broker restarts and cut links."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Self

from paho.mqtt.reasoncodes import ReasonCode

from adapters.errors import InputError, ServiceError
from adapters.mqtt.broker import Broker
from adapters.mqtt.connection import Connection

_WINDOW = 20
_POLL_S = 0.2
_NO_SUBSCRIBERS = 0x10


class _Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    receipt: bytes | None


class Publisher:
    """Leaving the `with` block without an error means that the broker confirmed every message.

    It raises ServiceError at once if the first connection fails or a message is refused, and
    later when the broker has confirmed nothing for `patience_s`. If bad input ends the block,
    what was given before it is still delivered.
    """

    def __init__(self, broker: Broker, client_id: str, *, patience_s: float) -> None:
        self.confirmed = 0
        self.unheard = 0
        # A dead link shows after two keepalives, which must leave time for a new connection.
        keepalive_s = min(broker.keepalive_s, math.ceil(patience_s / 3))
        self._broker = replace(broker, keepalive_s=keepalive_s)
        self._client_id = client_id
        self._patience_s = patience_s
        self._waiting: deque[_Outgoing] = deque()
        self._in_flight: dict[int, _Outgoing] = {}
        self._refusal: str | None = None
        self._connection: Connection | None = self._connect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        try:
            if error_type in (None, InputError):
                self.flush()
        finally:
            self._disconnect()

    def publish(
        self, topic: str, payload: bytes, *, retain: bool = False, receipt: bytes | None = None
    ) -> None:
        """Send, first waiting for room among the messages that are not yet confirmed."""
        self._waiting.append(_Outgoing(topic, payload, retain, receipt))
        self._work_while(lambda: self._waiting)

    def flush(self) -> None:
        """Wait until all is confirmed."""
        self._work_while(lambda: self._waiting or self._in_flight)

    def pause_until(self, moment_s: float) -> None:
        """Keep the connection alive until a moment of `time.monotonic`."""
        while (left_s := moment_s - time.monotonic()) > 0:
            self._work(min(left_s, _POLL_S))

    def _work_while(self, busy: Callable[[], object]) -> None:
        confirmed, since = self.confirmed, time.monotonic()
        trouble = None
        while busy():
            trouble = self._work(_POLL_S) or trouble
            if self.confirmed > confirmed:
                confirmed, since, trouble = self.confirmed, time.monotonic(), None
            elif time.monotonic() - since > self._patience_s:
                cause = trouble or f"the broker at {self._broker} does not answer"
                raise ServiceError(f"gave up after {self._patience_s:g} s: {cause}")

    def _work(self, timeout_s: float) -> ServiceError | None:
        """Send or wait once, and return what went wrong with the connection."""
        try:
            connection = self._connection = self._connection or self._connect()
            if self._waiting and len(self._in_flight) < min(_WINDOW, connection.send_maximum):
                topic, payload, retain, receipt = message = self._waiting.popleft()
                mid = connection.publish(topic, payload, retain=retain, receipt=receipt)
                self._in_flight[mid] = message
                timeout_s = 0
            connection.poll(timeout_s)
        except ServiceError as error:
            self._disconnect()
            time.sleep(timeout_s)
            return error
        if self._refusal:
            raise ServiceError(self._refusal)
        return None

    def _connect(self) -> Connection:
        connection = Connection(self._broker, self._client_id)
        connection.on_confirmation(self._confirm)
        return connection

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None
        self._waiting.extendleft(reversed(self._in_flight.values()))
        self._in_flight.clear()

    def _confirm(self, mid: int, reason: ReasonCode) -> None:
        message = self._in_flight.pop(mid)
        if reason.is_failure:
            self._refusal = (
                f"the broker at {self._broker} refused a message on {message.topic}: {reason}; "
                "see its access rules and its limits"
            )
        else:
            self.confirmed += 1
            self.unheard += reason.value == _NO_SUBSCRIBERS
