"""From what the broker gives to what the pipeline takes. No message can raise an error here."""

import logging
from collections.abc import Iterable

from adapters.codec import decode
from adapters.errors import InputError
from adapters.limits import MAX_MESSAGE_BYTES
from adapters.messages import Message
from adapters.mqtt.subscriber import Received
from adapters.mqtt.topics import kind_on
from monitor.config.root import Config
from monitor.pipeline import Rejected
from monitor.pipeline.future import in_the_future

logger = logging.getLogger(__name__)


class Decoder:
    """Reads each topic as the configuration says."""

    def __init__(self, config: Config) -> None:
        self._is_output = config.mqtt.is_output
        self._routes = config.mqtt.routes()

    def follow(self, config: Config) -> None:
        """A topic that is given up stays readable, for what the broker has queued under it."""
        routes = config.mqtt.routes()
        filters = {pattern.filter for pattern, _ in routes}
        self._routes = routes + [route for route in self._routes if route[0].filter not in filters]

    def decode(self, arrivals: Iterable[Received], now_ns: int) -> list[Message | Rejected]:
        """In order. What is bad or fails becomes a dead letter."""
        batch: list[Message | Rejected] = []
        for arrival in arrivals:
            if self._is_output(topic := arrival.topic):
                continue
            try:
                batch.append(self._message(arrival, now_ns))
            except InputError as error:
                batch.append(Rejected(topic, arrival.payload, str(error)))
            except Exception as error:
                # Unacknowledged, it would come again after each restart and block all behind it.
                logger.exception("a message could not be read", extra={"topic": topic})
                batch.append(Rejected(topic, arrival.payload, f"fault in pdlife: {error!r}"))
        return batch

    def _message(self, arrival: Received, now_ns: int) -> Message:
        topic, payload, cut_bytes = arrival
        if cut_bytes:
            raise InputError(
                f"the message has {len(payload) + cut_bytes:,} bytes, which is larger than the "
                f"limit of {MAX_MESSAGE_BYTES:,}; send shorter windows"
            )
        for pattern, mapping in self._routes:
            if pattern.matches(topic):
                asset = pattern.asset_in(topic)
                message = decode(payload, asset=asset, mapping=mapping, kind=kind_on(topic))
                if reason := in_the_future(message.time_ns, now_ns):
                    raise InputError(reason)
                return message
        raise InputError("the broker queued this under a topic that is no longer in [mqtt]")
