"""One network connection to a broker, driven by its caller's thread."""

import selectors
import socket
import ssl
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Self, cast

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from adapters.errors import ServiceError
from adapters.mqtt.broker import Broker
from adapters.mqtt.cutting import CuttingClient

# Messages that the broker may send before we acknowledge one (MQTT 5).
RECEIVE_MAXIMUM = 200

_CONNECT_TIMEOUT_S = 5
_NEVER_EXPIRES = 0xFFFF_FFFF
_LOGIN_CURE = "check username, password and cert_file in [mqtt], and the broker's access rules"
_CURES = {
    "Not authorized": _LOGIN_CURE,
    "Bad user name or password": _LOGIN_CURE,
    "Unsupported protocol version": 'set protocol = "3.1.1" in [mqtt]',
    "Client identifier not valid": "set another client_id in [mqtt]",
    "Retain not supported": 'set output_prefix = "" in [mqtt]',
}
_CLOSED = (
    "the connection was closed; if that recurs, see the broker's log, whether its access rules "
    "allow all topics of [mqtt], and whether a second daemon has our client_id "
    "or a copy of our store"
)
_LOSSES = {0x00: _CLOSED, 0x80: _CLOSED, 0x8E: "a second client has taken over our client_id"}


class Will(NamedTuple):
    """What the broker publishes, retained, when the connection ends without a goodbye."""

    topic: str
    payload: bytes


class Connection:
    """Connects when made, and never reconnects: once lost it only raises ServiceError.

    Packet identifiers mean something only on the connection that issued them. As each connection
    has a paho client of its own, none can acknowledge what came on another. Nothing is read
    between calls, so a slow caller holds the broker back instead of filling memory.
    """

    def __init__(
        self, broker: Broker, client_id: str, *, persistent: bool = False, will: Will | None = None
    ) -> None:
        self.broker = broker
        self.session_present = False
        self.send_maximum = 0xFFFF
        self._session_expiry_s = _NEVER_EXPIRES
        self._answer: ReasonCode | None = None
        self._loss: str | None = None
        self._client = self._make_client(client_id, persistent, will)
        self._socket = self._open(persistent)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._socket, selectors.EVENT_READ)
        try:
            self._await_answer()
        except ServiceError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def expiry_warning(self) -> str | None:
        """What it means if the broker keeps our session for less long than we asked."""
        if (expiry_s := self._session_expiry_s) == _NEVER_EXPIRES:
            return None
        return (
            f"the broker at {self.broker} keeps our session for only {expiry_s:,} s, so what is "
            "published during a longer outage is lost; raise its limit on the session expiry"
        )

    def close(self) -> None:
        """Say goodbye if the broker can still hear it."""
        self._client.disconnect()
        self._selector.close()
        self._socket.close()

    def poll(self, timeout_s: float) -> None:
        """Wait up to `timeout_s` for traffic, read some, write what is due, and keep alive."""
        self._raise_if_lost()
        if not (isinstance(self._socket, ssl.SSLSocket) and self._socket.pending()):
            writing = selectors.EVENT_WRITE if self._client.want_write() else 0
            self._selector.modify(self._socket, selectors.EVENT_READ | writing)
            self._selector.select(timeout_s)
        self._client.loop_read()
        self._client.loop_write()
        self._client.loop_misc()

    def wait_for(self, condition: Callable[[], object], what: str) -> None:
        """Poll until `condition()` holds, for as long as a prompt broker may take to answer."""
        deadline = time.monotonic() + _CONNECT_TIMEOUT_S
        while not condition():
            if time.monotonic() > deadline:
                raise ServiceError(f"the broker at {self.broker} did not answer {what}")
            self.poll(0.1)

    def publish(
        self, topic: str, payload: bytes, *, retain: bool, receipt: bytes | None = None
    ) -> int:
        """Send at QoS 1. Returns the packet identifier that the broker will confirm.

        `receipt` goes along as MQTT 5's Correlation Data.
        """
        properties = None
        if receipt:
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.CorrelationData = receipt
        return self._client.publish(topic, payload, 1, retain, properties).mid

    def on_confirmation(self, callback: Callable[[int, ReasonCode], None]) -> None:
        """Have `poll` report each answer to `publish`, by packet identifier."""
        self._client.on_publish = lambda _client, _data, mid, reason, _properties: callback(
            mid, reason
        )

    def _make_client(self, client_id: str, persistent: bool, will: Will | None) -> CuttingClient:
        version_5 = self.broker.protocol == "5"
        client = CuttingClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version_5 else not persistent,
            protocol=paho.MQTTv5 if version_5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.disable_logger()
        client.connect_timeout = _CONNECT_TIMEOUT_S
        client.max_inflight_messages = 0
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        if self.broker.username is not None:
            client.username_pw_set(self.broker.username, self.broker.password)
        if self.broker.tls:
            client.tls_set_context(self.broker.tls)
        if will:
            client.will_set(will.topic, will.payload, qos=1, retain=True)
        return client

    def _open(self, persistent: bool) -> socket.socket:
        broker = self.broker
        session: dict[str, Any] = {}
        if broker.protocol == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
            properties.ReceiveMaximum = RECEIVE_MAXIMUM
            session = {"clean_start": not persistent, "properties": properties}
        try:
            self._client.connect(broker.host, broker.port, broker.keepalive_s, **session)
        except ssl.SSLCertVerificationError as error:
            raise ServiceError(
                f"the certificate of the broker at {broker} is not trusted: "
                f"{error.verify_message}; check the host name, and ca_file in [mqtt]"
            ) from error
        except OSError as error:
            raise ServiceError(
                f"cannot reach the broker at {broker}: {error.strerror or error}; "
                "check the URL, and that the broker runs"
            ) from error
        opened = cast(socket.socket | None, self._client.socket())
        if opened is None:
            raise self._hung_up()
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return opened

    def _await_answer(self) -> None:
        self.wait_for(lambda: self._answer is not None or self._loss, "our login")
        if self._answer is None:
            raise self._hung_up()
        if self._answer.is_failure:
            cure = _CURES.get(str(self._answer), "see the broker's log")
            raise ServiceError(f"the broker at {self.broker} refused us: {self._answer}; {cure}")

    def _hung_up(self) -> ServiceError:
        return ServiceError(
            f"the broker at {self.broker} hung up before the login; it may want "
            + ("a client certificate" if self.broker.tls else "mqtts://")
            + ', or protocol = "3.1.1" in [mqtt]'
        )

    def _raise_if_lost(self) -> None:
        if self._loss:
            raise ServiceError(f"lost the broker at {self.broker}: {self._loss}")

    def _on_connect(
        self,
        _client: paho.Client,
        _data: object,
        flags: paho.ConnectFlags,
        reason: ReasonCode,
        properties: Properties | None,
    ) -> None:
        self._answer = reason
        self.session_present = flags.session_present
        self.send_maximum = getattr(properties, "ReceiveMaximum", self.send_maximum)
        self._session_expiry_s = getattr(properties, "SessionExpiryInterval", _NEVER_EXPIRES)

    def _on_disconnect(
        self,
        _client: paho.Client,
        _data: object,
        _flags: paho.DisconnectFlags,
        reason: ReasonCode,
        _properties: Properties | None,
    ) -> None:
        self._loss = self._loss or _LOSSES.get(reason.value, str(reason))
