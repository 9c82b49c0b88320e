"""An asset's series in the store: built from its acquisitions, and kept when those are gone."""

from dataclasses import replace
from functools import lru_cache, partial

import msgspec
import numpy as np

from adapters.cluster import Engine
from adapters.columns import Table, between, merged, size, take
from adapters.quantities.timestamps import LATEST_NS
from adapters.store import acts, chunks, events, values
from adapters.store.assets import AssetRow
from adapters.store.database import Database
from monitor.condition.life.class_model import ClassModel, Posterior
from monitor.condition.series.blocks import CONTEXT_NS, blocks_of
from monitor.condition.series.diagnoses import diagnoses_of
from monitor.condition.timeline import Series, marks_ns, origins_ns
from monitor.config.assets import AssetSettings
from monitor.config.insulation import InsulationSettings
from monitor.config.root import Config
from monitor.records.acts import Act
from monitor.store.rows import read_rows, strides, with_patterns
from prognosis.arrays import BoolArray, IntArray

_READ_BY_BLOCKS = ("distribution", "sectors")


def read_series(database: Database, asset: AssetRow, settings: AssetSettings) -> Series:
    """As it was last built."""
    done = [
        Act(row.kind, row.time_ns, row.until_ns, row.rule)
        for row in acts.listed(database, asset.name)
        if row.kind in ("dismiss", "exclude")
    ]
    blocks = chunks.read(database, asset.id, "blocks")
    # A breakdown that was taken in before any data may turn out to lie before them all.
    possible = [
        each
        for each in events.listed(database, asset.name)
        if each.event != "breakdown" or each.time_ns >= (asset.first_time_ns or 0)
    ]
    return Series(asset.name, blocks, settings, possible, done)


def build_series(
    database: Database, asset: AssetRow, settings: AssetSettings, engine: Engine
) -> Series:
    """The series, with its blocks built again from where the facts have changed."""
    series, changed_ns = read_series(database, asset, settings), asset.changed_ns
    asset.changed_ns = None
    if changed_ns is None or asset.first_time_ns is None or asset.last_time_ns is None:
        return series
    origins, marks = (
        origins_ns(asset.first_time_ns, series.events),
        marks_ns(series.events, series.acts),
    )
    read = partial(read_rows, database, asset, settings, wanted=_READ_BY_BLOCKS)
    blocks = between(
        series.blocks, 0, max(_last_whole_ns(series.blocks, changed_ns - 1), asset.dropped_ns)
    )
    after_ns = max(int(blocks["time_ns"].max(initial=-1)), asset.dropped_ns)
    chunks.drop(database, asset.id, "blocks", after_ns + 1, LATEST_NS)
    if changed_ns <= asset.dropped_ns:
        late = read(0, asset.dropped_ns)
        if size(late := take(late, ~covered(blocks, late["time_ns"]))):
            cuts_ns = sorted([*marks, *blocks["time_ns"].tolist()])
            more = blocks_of(late, settings, origins, cuts_ns)
            more["judged_ns"] = more["time_ns"]
            chunks.add(database, asset.id, "blocks", more)
            blocks = merged([blocks, more])
    for _, end_ns in strides(database, asset, after_ns + 1, asset.last_time_ns):
        context_ns = between(blocks, 0, after_ns - CONTEXT_NS)["time_ns"].max(initial=0)
        rows = read(max(int(context_ns), asset.dropped_ns + 1), end_ns)
        if rows["time_ns"].max(initial=-1) <= after_ns:
            continue
        more = blocks_of(rows, settings, origins, marks, after_ns)
        if end_ns < asset.last_time_ns:
            more = between(more, 0, after_ns := max(_last_whole_ns(more, end_ns), after_ns))
        if size(more) and more["pulsed"].any():
            load = partial(with_patterns, database, asset, settings)
            both = merged([blocks, more])
            more |= diagnoses_of(both, size(blocks), settings, origins, load, engine)
        chunks.add(database, asset.id, "blocks", more)
        blocks = merged([blocks, more])
    for kind in ("acquisitions", "conditions", "blocks"):
        chunks.compact(database, asset.id, kind)
    return series._replace(blocks=blocks)


def covered(blocks: Table, time_ns: IntArray) -> BoolArray:
    """Which times lie within a block."""
    first_ns = np.append(blocks.get("first_ns", blocks["time_ns"]), LATEST_NS + 1)
    return np.asarray(first_ns[blocks["time_ns"].searchsorted(time_ns)] <= time_ns)


def _last_whole_ns(blocks: Table, last_ns: int) -> int:
    """The last time up to this one at which a block was judged with its own last acquisition."""
    time_ns = blocks["time_ns"]
    return int(time_ns[(blocks.get("judged_ns") == time_ns) & (time_ns <= last_ns)].max(initial=-1))


def class_model(database: Database, config: Config, name: str | None) -> ClassModel:
    """A class with what it has learned."""
    settings = config.insulation[name] if name else _NO_CLASS
    return _model(name or None, _Same(settings), values.get(database, "posteriors", name or ""))


class _Same:
    """Lets settings be the key of a cache, by their identity."""

    def __init__(self, settings: InsulationSettings) -> None:
        self.settings = settings

    def __hash__(self) -> int:
        return id(self.settings)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.settings is self.settings


_NO_CLASS = InsulationSettings()


@lru_cache(maxsize=64)
def _model(name: str | None, same: _Same, learned: bytes | None) -> ClassModel:
    posteriors = msgspec.msgpack.decode(learned, type=list[Posterior]) if learned else []
    return replace(ClassModel.configured(name, same.settings), posteriors=posteriors)
