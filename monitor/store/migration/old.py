"""Reading the records of releases 1.0.0 and 1.1.0."""

import zlib
from collections import defaultdict
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from adapters.columns import Table, merged
from adapters.quantities.timestamps import LATEST_NS
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.records import Features
from monitor.records.pattern import Pattern

# The first columns of a day's summary, after the time of day. The rest are conclusions.
_DAY_FIELDS = (
    *("age_h", "damage", "cumulative_energy_j", "drop", "p05", "p50", "p95"),
    *("rate_pos_hz", "rate_neg_hz", "clear_rate_pos_hz", "clear_rate_neg_hz"),
    *("noise_floor_pos", "noise_floor_neg", "npd_alpha"),
    *("qm_pos", "qm_neg", "q_max", "nqn_pos", "nqn_neg", "rate_hz", "discharge_current", "power_w"),
    *("voltage_rms_kv", "temperature_c", "load_pct", "humidity_pct", "gas_pressure_kpa"),
)
_WINDOW_BITS = -13
_PACKED_PATTERN = b"\xc1"
# An old field that is neither one of today's nor here is an error, so that none is lost unseen.
_FIELDS = {name: name for name in Features.__struct_fields__}
_FIELDS |= {"ladder": "distribution", "outline": "sectors"}
_decode_pattern = msgspec.msgpack.Decoder(Pattern).decode


class Row(NamedTuple):
    """An acquisition as it was stored. Format 2 deflated its records against a `sample`."""

    time_ns: int
    stored_s: int
    filled: bytes
    unfilled: bytes | None
    assessed: bytes | None
    pattern: bytes | None
    sample: bytes | None

    def features(self, *, filled: bool) -> Features:
        """With or without the conditions that came in messages of their own."""
        given = msgspec.msgpack.decode(self._plain(self.filled))
        if self.unfilled and not filled:
            given |= msgspec.msgpack.decode(self._plain(self.unfilled))
        named = {_FIELDS[name]: value for name, value in given.items()}
        features = msgspec.convert(named, Features, strict=False)
        return replace(features, pattern=_pattern(self.pattern)) if self.pattern else features

    def assessment(self) -> dict[str, Any]:
        return dict(msgspec.msgpack.decode(self._plain(self.assessed))) if self.assessed else {}

    def _plain(self, data: bytes) -> bytes:
        return _inflated(data, self.sample) if self.sample else data


class EndedLife(NamedTuple):
    """A life that a law learned from, as hours at one stress, `entry` of them before monitoring."""

    log_stress: float
    log_hours: float
    failed: bool
    entry: float


Lessons = dict[int, dict[str, EndedLife]]
"""By the time of the event that ended the life, and then by law."""


def rows(
    database: Database, asset: AssetRow, first_ns: int, last_ns: int = LATEST_NS, limit: int = -1
) -> list[Row]:
    found = database.execute(
        "SELECT time_ns, stored_s, features, unfilled, assessment, pattern, sample "
        "FROM old_acquisitions AS own LEFT JOIN old_samples ON old_samples.id = sample_id "
        "LEFT JOIN old_patterns ON acquisition_id = own.id "
        "WHERE own.asset_id = ? AND time_ns BETWEEN ? AND ? ORDER BY time_ns LIMIT ?",
        (asset.id, first_ns, last_ns, limit),
    )
    return [Row(*row) for row in found]


def forget_rows(database: Database, asset: AssetRow) -> None:
    """So that their room is used again."""
    chosen = "FROM old_acquisitions WHERE asset_id = ?"
    database.execute(
        f"DELETE FROM old_patterns WHERE acquisition_id IN (SELECT id {chosen})", (asset.id,)
    )
    database.execute(f"DELETE {chosen}", (asset.id,))


def whole_from_ns(database: Database, asset: AssetRow) -> int:
    """The time of the acquisition from which retention has dropped none, or 0 if it dropped none.

    Release 1.0.0 did not note it. There it is the end of the longest gap among the first rows:
    those of the baseline, which were spared, and late ones, which were never assessed.
    """
    found = database.execute(
        "SELECT time_ns, assessment IS NULL OR id IN "
        "(SELECT acquisition_id FROM old_baselines WHERE asset_id = ?1) "
        "FROM old_acquisitions WHERE asset_id = ?1 ORDER BY time_ns",
        (asset.id,),
    ).fetchall()
    if not 0 < len(found) < asset.acquisitions:
        return 0
    query = "SELECT dropped_ns, anchor_ns FROM old_assets WHERE id = ?"
    dropped_ns, anchor_ns = database.execute(query, (asset.id,)).fetchone()
    time_ns, spared = np.array([row for row in found if row[0] >= dropped_ns] or found[-1:]).T
    if dropped_ns >= anchor_ns > 0:
        return int(time_ns[0])
    time_ns = time_ns[: np.append(spared, 0).argmin() + 1]
    return int(
        time_ns[np.diff(time_ns, prepend=max(dropped_ns, asset.first_time_ns or 0)).argmax()]
    )


def days(database: Database, asset: AssetRow, before_ns: int) -> Table:
    """At each day's first and last row, the extremes in the order that they came."""
    query = "SELECT day_ns, acquisitions, summary FROM old_days WHERE asset_id = ? AND day_ns < ?"
    found = database.execute(f"{query} ORDER BY day_ns", (asset.id, before_ns))
    times_ns, parts = [], []
    for day_ns, count, summary in found:
        data = _inflated(summary)
        part = np.frombuffer(data, "<f8", offset=1).reshape(data[0], -1)
        if day_ns + int(part[-1, 0]) < before_ns:
            times_ns += [day_ns + int(each) for each in part[:, 0]]
            counts = [1, count - 1] if len(part) > 1 else [count]
            parts.append(np.column_stack([counts, part[:, 1 : len(_DAY_FIELDS) + 1]]))
    columns = np.vstack([np.empty((0, len(_DAY_FIELDS) + 1)), *parts]).T
    named = dict(zip(("count", *_DAY_FIELDS), columns, strict=True))
    return {"time_ns": np.array(times_ns, np.int64), **named}


def conditions(database: Database, asset: AssetRow) -> Table:
    by_name = defaultdict(list)
    query = "SELECT name, time_ns, value FROM old_conditions WHERE asset_id = ?"
    for name, *given in database.execute(query, (asset.id,)):
        by_name[name].append(given)
    time_ns = np.unique(np.array([each[0] for own in by_name.values() for each in own], np.int64))
    table: Table = {"time_ns": time_ns}
    for name, own in by_name.items():
        own_ns, values = zip(*own, strict=True)
        table[name] = np.full(len(time_ns), np.nan)
        table[name][time_ns.searchsorted(own_ns)] = values
    return merged([table])


def stale_ns(database: Database, asset: AssetRow) -> int | None:
    """From when a reassessment was still due."""
    row = database.execute("SELECT stale_ns FROM old_assets WHERE id = ?", (asset.id,)).fetchone()
    time_ns: int | None = row and row[0]
    return time_ns


def pending_events(database: Database, asset: AssetRow) -> list[tuple[int, bool]]:
    """The time of each that was recorded or undone and not yet applied, and if it is a new unit."""
    query = "SELECT time_ns, event = 'replaced' AND NOT undone FROM old_events "
    query += "WHERE asset = ? AND pending"
    return database.execute(query, (asset.name,)).fetchall()


def ended_lives(database: Database) -> dict[str, Lessons]:
    """By asset. A class listed its lives without names, in the order in which it learned them.

    That was the order of arrival in 1.0.0, which gave an event no lesson, and of time in 1.1.0.
    """
    endings, has_ended = defaultdict(list), set[str]()
    for asset, insulation, time_ns, event in database.execute(
        "SELECT asset, insulation, time_ns, event FROM old_events JOIN old_assets ON name = asset "
        "WHERE pending = undone AND event != 'sensor_changed' AND first_time_ns <= time_ns "
        "ORDER BY CASE WHEN length(lesson) THEN time_ns END, "
        "CASE WHEN length(lesson) THEN event = 'replaced' END, old_events.id"
    ):
        if asset not in has_ended:
            endings[insulation].append((asset, time_ns, event == "breakdown"))
        has_ended = has_ended - {asset} if event == "replaced" else has_ended | {asset}
    found: dict[str, Lessons] = defaultdict(lambda: defaultdict(dict))
    query = "SELECT name, value FROM old_named_values WHERE kind = 'class_state'"
    for insulation, state in database.execute(query):
        for law, lesson in msgspec.msgpack.decode(state)["lessons"].items():
            lives = [EndedLife(*each) for each in lesson["ended"]]
            for asset, time_ns, failed in reversed(endings[insulation]):
                if lives and lives[-1].failed == failed:
                    found[asset][time_ns][law] = lives.pop()
    return found


def _inflated(data: bytes, sample: bytes = b"") -> bytes:
    return zlib.decompressobj(_WINDOW_BITS, sample).decompress(data)


def _pattern(data: bytes) -> Pattern:
    if data.startswith(_PACKED_PATTERN):
        pattern = _decode_pattern(_inflated(data[1:]))
        steps = np.frombuffer(pattern.cells, np.uint8).reshape(2, -1).T.copy().view("<u2")
        pattern = replace(pattern, cells=steps.cumsum(dtype="<u2").tobytes())
    else:
        pattern = _decode_pattern(data)
    if len(pattern.counts) > len(pattern.cells):
        return pattern
    return replace(pattern, counts=np.frombuffer(pattern.counts, np.uint8).astype("<f4").tobytes())
