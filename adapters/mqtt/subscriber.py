"""A connection that receives in batches, and acknowledges only what its caller has made safe."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from adapters.mqtt.broker import Broker
from adapters.mqtt.connection import RECEIVE_MAXIMUM, Connection, Will
from adapters.mqtt.cutting import CuttingClient

# Half the broker's window, so that it sends the next batch while we commit this one.
_BATCH_MESSAGES = RECEIVE_MAXIMUM // 2
_BATCH_BYTES = 8_000_000


class Received(NamedTuple):
    """Of a message too large to be read, `payload` is the start and `cut_bytes` counts the rest."""

    topic: str
    payload: bytes
    cut_bytes: int = 0


class Subscriber(Connection):
    """`receive` gives a batch, and `acknowledge` confirms all that this connection has given.

    `receipts` gathers the Correlation Data of the messages, for the caller to empty.
    """

    def __init__(
        self, broker: Broker, client_id: str, *, persistent: bool = False, will: Will | None = None
    ) -> None:
        self.refusals: dict[str, str] = {}
        self.behind = False
        self.receipts: list[bytes] = []
        self._unanswered: dict[int | None, Sequence[str]] = {}
        self._inbox: list[Received] = []
        self._inbox_ids: list[int] = []
        self._unacknowledged: list[int] = []
        super().__init__(broker, client_id, persistent=persistent, will=will)

    @property
    def settled(self) -> bool:
        """Whether the broker has answered every `subscribe`; `refusals` then has its objections."""
        return not self._unanswered

    def subscribe(self, filters: Sequence[str], *, instead_of: Iterable[str] = ()) -> None:
        """Ask for QoS 1. It does not wait, for the answer may come behind a long backlog."""
        self.refusals = {}
        if stale := sorted(set(instead_of) - set(filters)):
            self._unanswered[self._client.unsubscribe(stale)[1]] = ()
        if self.broker.protocol == "5":
            options = SubscribeOptions(
                qos=1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB
            )
            _, mid = self._client.subscribe([(name, options) for name in filters])
        else:
            _, mid = self._client.subscribe([(name, 1) for name in filters])
        self._unanswered[mid] = filters

    def receive(self, timeout_s: float) -> list[Received]:
        """What has already arrived, up to one batch, after waiting up to `timeout_s` for any.

        `behind` then says whether the batch was full, so that more is probably waiting.
        """
        inbox = self._inbox
        self.poll(0 if inbox else timeout_s)
        counted = size_bytes = 0
        while counted < len(inbox) < _BATCH_MESSAGES and size_bytes < _BATCH_BYTES:
            size_bytes += len(inbox[counted].payload)
            counted += 1
            if counted == len(inbox) and size_bytes < _BATCH_BYTES:
                self._client.loop_read()
        self.behind = len(inbox) >= _BATCH_MESSAGES or size_bytes >= _BATCH_BYTES
        self._unacknowledged += self._inbox_ids
        self._inbox, self._inbox_ids = [], []
        return inbox

    def acknowledge(self) -> None:
        """In order of arrival. If the connection is lost, the broker sends them again."""
        for mid in self._unacknowledged:
            self._client.ack(mid, qos=1)
        self._unacknowledged = []

    def _make_client(self, client_id: str, persistent: bool, will: Will | None) -> CuttingClient:
        client = super()._make_client(client_id, persistent, will)
        client.on_message = self._on_message
        client.on_subscribe = client.on_unsubscribe = self._on_answer
        return client

    def _on_message(self, _client: paho.Client, _data: object, message: paho.MQTTMessage) -> None:
        self._inbox.append(Received(message.topic, bytes(message.payload), self._client.cut_bytes))
        if receipt := getattr(message.properties, "CorrelationData", None):
            self.receipts.append(receipt)
        if message.qos:
            self._inbox_ids.append(message.mid)

    def _on_answer(
        self,
        _client: paho.Client,
        _data: object,
        mid: int,
        reasons: list[ReasonCode],
        _properties: object,
    ) -> None:
        for name, reason in zip(self._unanswered.pop(mid, ()), reasons, strict=False):
            if reason.is_failure:
                self.refusals[name] = (
                    f"the broker at {self.broker} refused the subscription to {name}: {reason}; "
                    "allow it in the broker's access rules, or leave it out of topics in [mqtt]"
                )
            elif reason.value == 0:
                self.refusals[name] = (
                    f"the broker at {self.broker} grants only QoS 0 for {name}, so messages "
                    "can be lost; allow QoS 1"
                )
