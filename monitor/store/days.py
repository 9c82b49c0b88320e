"""Each day of an asset's life as two rows, which outlast its acquisitions."""

import numpy as np

from adapters.columns import Table, column, size, take
from adapters.messages import OPERATING_KEYS, READING_KEYS
from adapters.quantities.timestamps import NS_PER_H
from prognosis.trend.thinning import Series, thin

DAY_NS = 24 * NS_PER_H
FIELDS = (
    *READING_KEYS,
    *OPERATING_KEYS,
    *("clear_rate_pos_hz", "clear_rate_neg_hz", "noise_floor_pos", "noise_floor_neg"),
    *("npd_alpha", "q_unit", "decibel_unit", "valid"),
)


def days_of(rows: Table) -> Table:
    """The least and greatest value of each trend, and the `count` of rows that each stands for."""
    if not size(rows := take(rows, column(rows, "valid") > 0)):
        return rows
    trends = Series(rows["time_ns"], {name: rows[name] for name in FIELDS if name in rows})
    time_ns, values = thin(trends, 0, DAY_NS)
    count = np.diff(rows["time_ns"].searchsorted(time_ns, "right"), prepend=0)
    return {"time_ns": time_ns, "count": 1.0 * count, **values}
