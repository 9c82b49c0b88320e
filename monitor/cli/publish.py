"""`pdlife publish`."""

import time
from collections.abc import Iterable

from adapters.codec import encode
from adapters.errors import InputError, ServiceError
from adapters.fields import about, switch
from adapters.files import read
from adapters.messages import Message
from adapters.mqtt.broker import new_client_id
from adapters.mqtt.pacing import PacedPublisher
from adapters.mqtt.topics import topic_of
from adapters.quantities.timestamps import NS_PER_S
from monitor.cli.options import JsonOption
from monitor.cli.output import print_json, print_notes
from monitor.cli.progress import progress_bar
from monitor.cli.reading import printed_notes
from monitor.cli.recordings import Recordings
from monitor.records.wording import counted

_PATIENCE_S = 30
_CURE = "Start `pdlife run` first, raise the broker's max_queued_messages, or give --speed"


@printed_notes()
def publish(
    source: Recordings,
    url: str | None = about("The broker, mqtt://HOST:PORT, instead of the configured one."),
    speed: float | None = about(
        "Times as fast as it was recorded; 1 is real time. Default: as fast as the "
        "daemon stores them."
    ),
    compact: bool = switch("Send MessagePack with float32 instead of JSON."),
    as_json: JsonOption = False,
) -> None:
    """Send recordings to a broker at QoS 1, with their recorded times.

    Each message goes to pd/ASSET/pulses, readings, conditions or events. The login and the
    certificates come from the configuration.
    """
    if speed is not None and not speed > 0:
        raise InputError("--speed must be above 0; leave it out to send at the daemon's pace")
    settings = source.settings
    broker = settings.mqtt.broker(url)
    messages = read(source.files, source.reading.over(settings.files))
    publisher = PacedPublisher(
        broker, new_client_id(), settings.mqtt.output_prefix, patience_s=_PATIENCE_S
    )
    try:
        with publisher:
            _play(messages, publisher, speed, compact)
            dropped = publisher.dropped() if publisher.outran else 0
    except (InputError, ServiceError) as error:
        sent = counted(publisher.confirmed, "message")
        raise type(error)(f"{error}. The broker has {sent}; sending them again is safe") from error
    if dropped:
        raise ServiceError(
            f"the broker took {counted(publisher.confirmed, 'message')}, but meanwhile dropped "
            f"{dropped:,} for a subscriber whose queue was full. {_CURE}; sending again is safe"
        )
    if as_json:
        print_json({"messages": publisher.confirmed, "unheard": publisher.unheard})
    else:
        print(f"Sent {counted(publisher.confirmed, 'message')} to {broker}.")
    if publisher.unheard:
        print_notes(
            f"the broker dropped {publisher.unheard:,} of them, as no one subscribes to "
            "their topics; start `pdlife run` first"
        )
    elif dropped is None:
        print_notes(
            "no daemon confirmed these messages, and the broker does not say whether it "
            f"dropped any; most queue only 1,000. {_CURE}"
        )


def _play(
    messages: Iterable[Message], publisher: PacedPublisher, speed: float | None, compact: bool
) -> None:
    due_s, previous_ns = time.monotonic(), None
    with progress_bar("Publishing", None) as advance:
        for message in messages:
            if speed and previous_ns is not None:
                due_s += max(0, message.time_ns - previous_ns) / NS_PER_S / speed
                publisher.pause_until(due_s)
            previous_ns = message.time_ns
            publisher.send(topic_of(message), encode(message, compact=compact))
            advance(1)
