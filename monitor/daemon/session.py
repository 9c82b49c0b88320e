"""The daemon's identity at the broker, which lives in the store, and what it publishes there."""

import json
import logging
import re
from typing import Any

from adapters.errors import ServiceError
from adapters.mqtt.broker import Broker, new_client_id
from adapters.mqtt.connection import Will
from adapters.mqtt.listener import DROPPED, Listener
from adapters.mqtt.publisher import Publisher
from adapters.mqtt.subscriber import Subscriber
from adapters.mqtt.topics import receipt_topic, to_level
from monitor.config.mqtt import MqttSettings
from monitor.pipeline import Pipeline

_CLIENT_ID = "mqtt.client_id"
_FILTERS = "mqtt.filters"
_SUBSCRIBED = "mqtt.subscribed"
_ALERT_PATIENCE_S = 10
_STATUS_PATIENCE_S = 5
_RECEIPT = re.compile(rb"(pdlife-[0-9a-f]{12}) ([0-9]{1,15})")

logger = logging.getLogger(__name__)


class Session:
    """The persistent session under which the broker queues messages while the daemon is away.

    The store remembers the client id, so that no two stores share one, and every filter that the
    broker may still hold, since MQTT has no way to ask.
    """

    def __init__(self, settings: MqttSettings, broker: Broker, pipeline: Pipeline) -> None:
        self._broker = broker
        self._prefix = prefix = settings.output_prefix
        self._pipeline = pipeline
        own_id = pipeline.checkpoint(_CLIENT_ID) or new_client_id()
        self._client_id = settings.client_id or own_id
        self._began = pipeline.checkpoint(_SUBSCRIBED) is not None
        self._held: list[str] = json.loads(pipeline.checkpoint(_FILTERS) or "[]")
        self._filters: list[str] = []
        self._warned_of_expiry = False
        self._listener: Listener | None = None
        self.outdated = False
        pipeline.process([], checkpoint={_CLIENT_ID: own_id})
        self.follow(settings)
        self._will = Will(f"{prefix}/status/{self._client_id}", b"offline") if prefix else None

    def follow(self, settings: MqttSettings) -> None:
        """Take these settings' topics. If they differ, a subscriber is `outdated` from now on."""
        held = sorted({*self._held, *settings.filters()})
        self._pipeline.process([], checkpoint={_FILTERS: json.dumps(held)})
        self._held = held
        self.outdated = self.outdated or settings.filters() != self._filters
        self._filters = settings.filters()

    def connect(self) -> Subscriber:
        """Resume the session and subscribe."""
        subscriber = Subscriber(self._broker, self._client_id, persistent=True, will=self._will)
        if self._began and not subscriber.session_present:
            logger.error(
                "the broker has no session for this client id, so whatever was published while we "
                "were away is lost; if the broker was restarted, turn its persistence on"
            )
        if subscriber.expiry_warning and not self._warned_of_expiry:
            self._warned_of_expiry = True
            logger.warning(subscriber.expiry_warning)
        self.subscribe(subscriber)
        self._listener = Listener(self._broker, f"{self._client_id}-in", [DROPPED])
        return subscriber

    def subscribe(self, subscriber: Subscriber) -> None:
        """To the configured filters, in place of any others that the broker may hold."""
        subscriber.subscribe(self._filters, instead_of=self._held)
        self.outdated = False

    def dropped(self) -> int | None:
        """The broker's count of the messages that it has dropped, if it tells it."""
        if self._listener is None:
            return None
        self._listener.listen()
        return self._listener.dropped

    def send_receipts(self, subscriber: Subscriber) -> None:
        """Tell each `pdlife publish` that has asked how many of its messages have come."""
        asked = filter(None, map(_RECEIPT.fullmatch, subscriber.receipts))
        for sender, count in {match[1].decode(): match[2] for match in asked}.items():
            if self._listener and self._prefix:
                self._listener.tell(receipt_topic(self._prefix, sender), count)
        subscriber.receipts.clear()

    def say_online(self) -> None:
        """Not on the connection that brings the data: a broker may hang up on what it forbids."""
        if self._will is None:
            return
        try:
            self._retain(self._will.topic, b"online", "on", _STATUS_PATIENCE_S)
        except ServiceError as error:
            logger.warning(
                f"cannot publish on {self._will.topic}: {error}. "
                'To publish nothing, set output_prefix = "" in [mqtt]'
            )

    def record_subscriptions(self) -> None:
        """Call when the broker has answered, and so holds just the configured filters."""
        if self.outdated:
            return
        state = {_FILTERS: json.dumps(self._filters), _SUBSCRIBED: "yes"}
        self._pipeline.process([], checkpoint=state)
        self._began, self._held = True, self._filters

    def describe(self) -> dict[str, str]:
        """Fields for the log."""
        topics = " ".join(self._filters)
        return {"broker": str(self._broker), "client_id": self._client_id, "topics": topics}

    def disconnect(self, subscriber: Subscriber) -> None:
        """A goodbye cancels the will, so its message is published first."""
        if self._will:
            subscriber.publish(*self._will, retain=True)
        subscriber.close()
        if self._listener:
            self._listener.close()

    def publish_alert(self, notice: dict[str, Any]) -> None:
        """Retain the latest notice of an alert. Safe in any thread: it has its own connection."""
        topic = f"{self._prefix}/alerts/{to_level(notice['asset'])}/{notice['rule']}"
        self._retain(topic, json.dumps(notice).encode(), "out", _ALERT_PATIENCE_S)

    def _retain(self, topic: str, payload: bytes, id_suffix: str, patience_s: float) -> None:
        client_id = f"{self._client_id}-{id_suffix}"
        with Publisher(self._broker, client_id, patience_s=patience_s) as publisher:
            publisher.publish(topic, payload, retain=True)
