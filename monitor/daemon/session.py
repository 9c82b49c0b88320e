"""The daemon's identity at the broker, which lives in the store, and what it publishes there."""

import json
import logging
from typing import Any

from adapters.errors import ServiceError
from adapters.mqtt.broker import Broker, new_client_id
from adapters.mqtt.connection import Will
from adapters.mqtt.publisher import Publisher
from adapters.mqtt.subscriber import Subscriber
from adapters.mqtt.topics import to_level
from monitor.config.mqtt import MqttSettings
from monitor.pipeline import Pipeline

_CLIENT_ID = "mqtt.client_id"
_FILTERS = "mqtt.filters"
_SUBSCRIBED = "mqtt.subscribed"
_ALERT_PATIENCE_S = 10
_STATUS_PATIENCE_S = 5

logger = logging.getLogger(__name__)


class Session:
    """The persistent session under which the broker queues messages while the daemon is away.

    The store remembers the client id, so that no two stores share one, and every filter that the
    broker may still hold, since MQTT has no way to ask.
    """

    def __init__(self, settings: MqttSettings, broker: Broker, pipeline: Pipeline) -> None:
        self._broker = broker
        self._settings = settings
        self._pipeline = pipeline
        self._filters = settings.filters()
        own_id = pipeline.checkpoint(_CLIENT_ID) or new_client_id()
        self._client_id = settings.client_id or own_id
        self._began = pipeline.checkpoint(_SUBSCRIBED) is not None
        self._held = sorted({*json.loads(pipeline.checkpoint(_FILTERS) or "[]"), *self._filters})
        pipeline.process([], checkpoint={_CLIENT_ID: own_id, _FILTERS: json.dumps(self._held)})
        prefix = settings.output_prefix
        self._will = Will(f"{prefix}/status/{self._client_id}", b"offline") if prefix else None

    def connect(self) -> Subscriber:
        """Resume the session and subscribe."""
        subscriber = Subscriber(self._broker, self._client_id, persistent=True, will=self._will)
        if self._began and not subscriber.session_present:
            logger.error(
                "the broker has no session for this client id, so whatever was published while we "
                "were away is lost; if the broker was restarted, turn its persistence on"
            )
        subscriber.subscribe(self._filters, instead_of=self._held)
        return subscriber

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

    def publish_alert(self, notice: dict[str, Any]) -> None:
        """Retain the latest notice of an alert. Safe in any thread: it has its own connection."""
        topic = (
            f"{self._settings.output_prefix}/alerts/{to_level(notice['asset'])}/{notice['rule']}"
        )
        self._retain(topic, json.dumps(notice).encode(), "out", _ALERT_PATIENCE_S)

    def _retain(self, topic: str, payload: bytes, id_suffix: str, patience_s: float) -> None:
        client_id = f"{self._client_id}-{id_suffix}"
        with Publisher(self._broker, client_id, patience_s=patience_s) as publisher:
            publisher.publish(topic, payload, retain=True)
