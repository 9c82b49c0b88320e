"""The settings and routes that a store keeps of its last writer. None of them is a secret."""

import json
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Self

import msgspec

from adapters.store import values
from adapters.store.database import Database
from monitor.config.destinations import PointDestination
from monitor.config.root import Config

_KEPT = {"assets", "insulation", "files", "store"}


class Routes(msgspec.Struct, frozen=True):
    """`exported` destinations keep the whole record; `notified` ones are told of alerts."""

    exported: tuple[str, ...]
    notified: tuple[str, ...]

    @classmethod
    def of(cls, config: Config, *, notify: bool, also_notify: Sequence[str] = ()) -> Self:
        """The routes that a configuration asks for."""
        configured = config.destinations()
        exported = [name for name in configured if isinstance(configured[name], PointDestination)]
        notified = [name for name in (*configured, *also_notify) if name not in exported]
        return cls(tuple(exported), tuple(notified) if notify else ())

    @property
    def destinations(self) -> tuple[str, ...]:
        """Every destination's name."""
        return self.exported + self.notified


def stored_routes(database: Database) -> Routes:
    """The routes of the store's last writer."""
    kept = values.get(database, "store", "routes")
    return msgspec.json.decode(kept, type=Routes) if kept else Routes((), ())


def stored_settings(database: Database) -> Config:
    """The defaults, if nothing has been written yet. The store's path is where it is now."""
    return _parsed(values.get(database, "store", "settings") or "{}", database.folder)


@lru_cache(maxsize=1)
def _parsed(text: str, folder: Path) -> Config:
    """Kept, since the page asks at each request, and a thousand sections take 60 ms to resolve."""
    sections = json.loads(text)
    if sections.get("store"):
        sections["store"]["path"] = folder
    return Config.model_validate(sections)


def keep_settings(database: Database, config: Config) -> None:
    """Make these the store's own settings."""
    text = config.model_dump_json(include=_KEPT, exclude_unset=True, by_alias=True)
    values.put(database, "store", {"settings": text})
