"""The table of assets, and what was last concluded of each."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Literal

from adapters.store.database import Database

Conclusion = Literal["status", "exposure"]
EVERY_RULE = "*"


@dataclass(slots=True)
class AssetRow:
    """What the store notes about an asset.

    Its facts have changed from `changed_ns` on, so that its series must be built again, and its
    conclusions are stale from `stale_ns` on. An operator's act lets that take back standing alerts
    of the rules in `revising`. The acquisitions up to `judged_ns` have been judged, and those up to
    `dropped_ns` live on only as blocks. The last data came with the much older time `behind_ns`.
    A daemon last heard it at `heard_ns`, when it had listened for `listened_ns` in all, and calls
    it silent after `silence_ns`. Those data may have come `from_file`, and so from the past.
    """

    id: int
    name: str
    insulation: str | None = None
    simulated: bool = False
    acquisitions: int = 0
    first_time_ns: int | None = None
    last_time_ns: int | None = None
    changed_ns: int | None = None
    stale_ns: int | None = None
    revising: str = ""
    judged_ns: int = -1
    dropped_ns: int = -1
    behind_ns: int | None = None
    heard_ns: int | None = None
    listened_ns: int = 0
    silence_ns: int | None = None
    from_file: bool = False

    def mark(self, time_ns: int, *, changed: bool = True, revising: str = "") -> None:
        """Have the asset judged again from this time."""
        self.stale_ns = time_ns if self.stale_ns is None else min(self.stale_ns, time_ns)
        if changed:
            self.changed_ns = time_ns if self.changed_ns is None else min(self.changed_ns, time_ns)
        self.revising = " ".join(sorted({*self.revising.split(), *revising.split()}))


_NAMES = [field.name for field in fields(AssetRow)]
_SELECT = f"SELECT {', '.join(_NAMES)} FROM assets"
_SAVED = f"({', '.join(_NAMES[2:])})", f"({', '.join(f'?{n}' for n in range(1, len(_NAMES) - 1))})"
_SAVE = "UPDATE assets SET {0} = {1} WHERE id = ? AND {0} IS NOT {1}".format(*_SAVED)
_as_tuple = attrgetter(*_NAMES[2:], "id")


def where(database: Database, clauses: str, *parameters: object) -> list[AssetRow]:
    return database.rows(AssetRow, f"{_SELECT} WHERE {clauses}", *parameters)


def load_all(database: Database) -> dict[str, AssetRow]:
    """Every asset, by name."""
    return {asset.name: asset for asset in where(database, "1")}


def find(database: Database, name: str) -> AssetRow | None:
    """The asset with this name."""
    return next(iter(where(database, "name = ?", name)), None)


def stale(database: Database, only: list[str] | None = None) -> list[AssetRow]:
    """Those that wait to be judged, in the order of `only`, or else first those with new data."""
    if only is None:
        order = "last_time_ns > judged_ns DESC, judged_ns"
        return where(database, f"stale_ns NOT NULL ORDER BY {order}")
    found = where(database, f"name IN ({','.join('?' * len(only))}) AND stale_ns NOT NULL", *only)
    return sorted(found, key=lambda asset: only.index(asset.name))


def stale_names(database: Database, condition: str) -> list[str]:
    query = f"SELECT name FROM assets WHERE stale_ns NOT NULL AND {condition} ORDER BY judged_ns"
    return database.rows(str, query)


def stale_from_ns(database: Database) -> dict[str, int]:
    return dict(database.execute("SELECT name, stale_ns FROM assets WHERE stale_ns NOT NULL"))


def count(database: Database, clauses: str = "1") -> int:
    return int(database.value(f"SELECT count(*) FROM assets WHERE {clauses}"))


def add(database: Database, name: str, insulation: str | None) -> AssetRow:
    query = "INSERT INTO assets (name, insulation) VALUES (?, ?)"
    return AssetRow(database.execute(query, (name, insulation)).lastrowid or 0, name, insulation)


def save(database: Database, assets: Iterable[AssetRow]) -> None:
    database.executemany(_SAVE, map(_as_tuple, assets))


def conclude(database: Database, asset: AssetRow, kind: Conclusion, value: bytes | None) -> None:
    """Keep a conclusion. None forgets it."""
    if value is None:
        database.execute(
            "DELETE FROM conclusions WHERE kind = ? AND asset_id = ?", (kind, asset.id)
        )
    else:
        database.execute(
            "INSERT INTO conclusions VALUES (?, ?, ?) ON CONFLICT (kind, asset_id) "
            "DO UPDATE SET value = excluded.value WHERE value != excluded.value",
            (asset.id, kind, value),
        )


def all_concluded(database: Database, kind: Conclusion) -> dict[int, bytes]:
    """By the asset's id."""
    return dict(database.execute("SELECT asset_id, value FROM conclusions WHERE kind = ?", (kind,)))


def concluded(database: Database, asset: AssetRow, kind: Conclusion) -> bytes | None:
    query = "SELECT value FROM conclusions WHERE kind = ? AND asset_id = ?"
    return database.blob(query, kind, asset.id)
