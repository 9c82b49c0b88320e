"""From the broker's bytes to what the pipeline takes. No message can raise an error here."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

from adapters.codec import decode
from adapters.errors import InputError
from adapters.messages import Event, Message
from adapters.mqtt.subscriber import Received
from monitor.config.root import Config
from monitor.features import extract_message
from monitor.pipeline import Rejected
from monitor.pipeline.future import in_the_future
from monitor.records import Features

logger = logging.getLogger(__name__)


@dataclass
class Batch:
    """`items` go to the pipeline, and the `messages` they came from go to the archive."""

    items: list[Features | Event | Rejected] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)


class Intake:
    """Reads each topic as the configuration says."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._routes = config.mqtt.routes()

    def prepare(self, arrivals: Iterable[Received], now_ns: int) -> Batch:
        """Decode and extract, in order. What is bad or fails becomes a dead letter."""
        batch = Batch()
        for topic, payload in arrivals:
            if self._config.mqtt.is_output(topic):
                continue
            try:
                message = self._decode(topic, payload, now_ns)
                batch.messages.append(message)
                batch.items.append(extract_message(message, self._config))
            except InputError as error:
                batch.items.append(Rejected(topic, payload, str(error)))
            except Exception as error:
                # Unacknowledged, it would come again after each restart and block all behind it.
                logger.exception("a message could not be processed", extra={"topic": topic})
                batch.items.append(Rejected(topic, payload, f"fault in pdlife: {error!r}"))
        return batch

    def _decode(self, topic: str, payload: bytes, now_ns: int) -> Message:
        for pattern, mapping in self._routes:
            if pattern.matches(topic):
                message = decode(payload, asset=pattern.asset_in(topic), mapping=mapping)
                if reason := in_the_future(message.time_ns, now_ns):
                    raise InputError(reason)
                return message
        raise InputError("the broker queued this under a topic that is no longer in [mqtt]")
