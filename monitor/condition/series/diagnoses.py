"""When an asset's source is diagnosed, and from which acquisitions."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain

import msgspec
import numpy as np

from adapters.cluster import Engine
from adapters.columns import Table, column, objects, size
from adapters.quantities.timestamps import NS_PER_H
from monitor.condition.series.blocks import OPEN_NS, length_ns
from monitor.condition.series.quantities import set_apart
from monitor.config.assets import AssetSettings
from monitor.records import Features
from prognosis.arrays import IntArray
from prognosis.trend.windows import changed, last_where, previous

Loader = Callable[[IntArray], Mapping[int, Features]]
"""Gives those of the acquisitions at these times that still have their pattern."""

# A diagnosis is made after so many blocks or a day. It pools the last acquisition of each of so
# many blocks, which in plant cover the daily cycle, and none older than a week.
_BLOCKS_BETWEEN, _LONGEST_NS = 64, 24 * NS_PER_H
# Up to so many measurements a day are diagnosed once in so many days.
_SPARSE_DAYS = 4
_POOLED, _OLDEST_NS = 8, 7 * 24 * NS_PER_H
# A task for a worker costs as much as a few diagnoses.
_IN_A_TASK = 24


def diagnoses_of(
    blocks: Table,
    first: int,
    settings: AssetSettings,
    origins_ns: Sequence[int],
    load: Loader,
    engine: Engine,
) -> Table:
    """A column of encoded diagnoses for the blocks from `first` on, with None between them.

    Once an asset has shown discharges, a pause in them leaves its diagnosis as it is.
    """
    time_ns = blocks["time_ns"]
    watch = np.searchsorted(origins_ns, time_ns, "right")
    anew = changed(watch) | changed(blocks["measured_with"]) | changed(blocks["q_unit"])
    began = last_where(anew)
    telling = column(blocks, "clear_pulses") + column(blocks, "pulses") * set_apart(blocks)
    live = (blocks["pulsed"] > 0) & (blocks["energised"] > 0) & (blocks["judged_ns"] < OPEN_NS)
    active = live & (telling > 2)
    (chosen,) = np.nonzero(active | (live & (last_where(active) < began)))
    period_ns = np.minimum(_BLOCKS_BETWEEN * length_ns(time_ns[chosen], origins_ns), _LONGEST_NS)
    sparse = time_ns[chosen] - previous(time_ns[chosen], 0) >= _LONGEST_NS // _SPARSE_DAYS
    period_ns = np.where(sparse, _SPARSE_DAYS * _LONGEST_NS, period_ns)
    # Where the period grows, its start lies before the last diagnosis, so none is due.
    start_ns = np.maximum.accumulate(time_ns[chosen] // period_ns * period_ns)
    due = changed(start_ns) | changed(began[chosen])
    pools = {}
    for place in np.flatnonzero((due | changed(active[chosen])) & (chosen >= first)):
        block, pool = chosen[place], chosen[max(place + 1 - _POOLED, 0) : place + 1]
        alike = (pool >= began[block]) & (active[pool] == active[block])
        pools[block] = time_ns[pool[alike & (time_ns[pool] >= time_ns[block] - _OLDEST_NS)]]
    if not pools:
        return {}
    found, features = objects([None] * size(blocks)), load(np.unique(np.hstack([*pools.values()])))
    pooled = [[features[t] for t in own.tolist() if t in features] for own in pools.values()]
    tasks = (pooled[at : at + _IN_A_TASK] for at in range(0, len(pooled), _IN_A_TASK))
    found[list(pools)] = objects(chain(*engine.map(partial(_diagnosed, settings), tasks)))
    return {"diagnosis": found[first:]}


def _diagnosed(settings: AssetSettings, pools: list[list[Features]]) -> list[bytes | None]:
    from monitor.condition.diagnosis import diagnose_features

    return [msgspec.msgpack.encode(diagnose_features(e, settings)) if e else None for e in pools]
