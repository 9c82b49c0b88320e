"""Which destinations a writer fills the outbox for."""

from collections.abc import Sequence
from typing import Self

import msgspec

from monitor.config.root import Config

INFLUXDB = "influxdb"
WEBHOOK = "webhook"


class Routes(msgspec.Struct, frozen=True):
    """`exported` destinations keep the whole record; `notified` ones are told of alerts."""

    exported: tuple[str, ...]
    notified: tuple[str, ...]

    @classmethod
    def of(cls, config: Config, *, notify: bool, also_notify: Sequence[str] = ()) -> Self:
        """The routes that a configuration asks for."""
        notified = (WEBHOOK, *also_notify) if config.webhook else tuple(also_notify)
        return cls((INFLUXDB,) if config.influxdb else (), notified if notify else ())

    @property
    def destinations(self) -> tuple[str, ...]:
        """Every destination's name."""
        return self.exported + self.notified
