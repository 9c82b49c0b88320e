"""The lanes that a configuration asks for, by what each destination receives."""

import zlib
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, TypeVar

from msgspec.json import encode

from adapters.destinations.clients import Client, JsonClient, Refusal
from adapters.store import alerts, outbox
from adapters.store.database import Database
from adapters.streams import naming
from monitor.config.destinations import JsonDestination, NoticeDestination, PointDestination
from monitor.config.root import Config
from monitor.delivery.courier import Lane, Receipt
from monitor.delivery.health import Health, HealthLane, HeartbeatLane
from monitor.delivery.notice_lane import NoticeLane
from monitor.delivery.notices import Author
from monitor.delivery.point_lanes import AcquisitionLane, AlertPointLane
from monitor.store.views import describe_entry

Notifier = Callable[[dict[str, Any]], str | None]
"""Returns once the notice has arrived, or with the reason why it never will."""

_ID_SPACE = 1_000_000
_C = TypeVar("_C", bound=Client)


class JsonLane(Lane):
    """Each change of an alert, one at a time."""

    def __init__(self, destination: str, notifier: Notifier) -> None:
        super().__init__(destination)
        self._notifier = notifier

    def send(self, database: Database, limit: int) -> Receipt | None:
        for entry in alerts.unsent_history(database, self.destination, 1):
            notice = describe_entry(entry)
            # Whether it was superseded belongs to the history: a notice is the same whenever sent.
            del notice["superseded"]
            # A restored store uses its numbers again, so the last digits come from the content.
            notice["id"] = entry.id * _ID_SPACE + zlib.crc32(encode(notice)) % _ID_SPACE
            reason = self._notifier(notice)
            return Receipt(
                partial(outbox.remove, database, self.destination, [entry.id]),
                [Refusal(encode(notice), reason)] if reason else [],
            )
        return None


def open_lanes(
    stack: ExitStack,
    config: Config,
    notifiers: Mapping[str, Notifier],
    author: Author,
    *,
    notify: bool,
    health: Health | None = None,
) -> list[Lane]:
    """The lanes of a configuration, alerts first. Their connections close with `stack`."""

    def opened(name: str, client: Callable[[], _C]) -> _C:
        with naming(f"[{name}]"):
            return stack.enter_context(closing(client()))

    lanes: list[Lane] = [JsonLane(*notifier) for notifier in notifiers.items() if notify]
    for name, settings in config.destinations().items():
        if isinstance(settings, PointDestination):
            lanes.append(AlertPointLane(name, opened(name, settings.client)))
            lanes.append(AcquisitionLane(name, opened(name, settings.client)))
        elif notify and isinstance(settings, JsonDestination):
            lanes.append(JsonLane(name, partial(_post, opened(name, settings.client))))
        elif notify and isinstance(settings, NoticeDestination):
            lanes.append(NoticeLane(name, settings, opened(name, settings.client), author))
            if health:
                client = opened(name, settings.client)
                lanes.append(HealthLane(name, client, health, author.link(None)))
    if health and config.heartbeat:
        lanes.append(HeartbeatLane(opened("heartbeat", config.heartbeat.client), health))
    return sorted(lanes, key=lambda lane: lane.carries != "alerts")


def _post(receiver: JsonClient, notice: dict[str, Any]) -> str | None:
    return receiver.send(encode(notice))
