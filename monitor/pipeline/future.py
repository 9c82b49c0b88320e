"""Times that cannot be true."""

import numpy as np

from adapters.quantities.timestamps import NS_PER_H, NS_PER_S, format_time
from monitor.condition.timeline import LONGEST_GAP_H
from prognosis.arrays import BoolArray, IntArray
from prognosis.trend.windows import previous

_CLOCK_TOLERANCE_NS = 900 * NS_PER_S
_LONGEST_LEAP_NS = round(LONGEST_GAP_H * NS_PER_H)
_LEAP_PER_LEAD = 5


def in_the_future(time_ns: int, now_ns: int) -> str | None:
    """Why a time cannot be that of something which has happened, or None."""
    if time_ns <= now_ns + _CLOCK_TOLERANCE_NS:
        return None
    return (
        f"time {format_time(time_ns)} is in the future (it is now "
        f"{format_time(now_ns - now_ns % NS_PER_S)}); check the clock and the time zone"
    )


def leaping(time_ns: IntArray, last_ns: int | None, now_ns: int) -> BoolArray:
    """The times of a recording that leap into the future, and all that follow them.

    A recording may be simulated, and so run on past today. One that is already years past today
    is a slow simulation, and may take longer steps.
    """
    before_ns = np.maximum(previous(time_ns, time_ns[:1] if last_ns is None else 0), last_ns or 0)
    longest_ns = _LONGEST_LEAP_NS + _LEAP_PER_LEAD * np.maximum(before_ns - now_ns, 0.0)
    leaps = (time_ns - before_ns > longest_ns) & (time_ns > now_ns + _CLOCK_TOLERANCE_NS)
    return np.logical_or.accumulate(leaps)
