"""What is kept of an asset's latest judgement, so that a fleet can be listed without judging it."""

import math
from typing import Any

import msgspec
import numpy as np

from adapters.quantities.timestamps import LATEST_NS
from monitor.condition.assess import Verdict
from monitor.condition.levels import smoothed
from monitor.records import as_json
from monitor.store.history import History

# The pace of a rise is taken over so many blocks.
_PACE_BLOCKS = 8


class Status(msgspec.Struct, frozen=True):
    """`features` and `assessment` are JSON. `unknown` says why the asset cannot be called sound.

    `rise` is how many times its baseline the level is, and `pace` its latest factor of growth.
    """

    features: dict[str, Any] | None = None
    assessment: dict[str, Any] | None = None
    unknown: str | None = "it has not been measured; send its pulses or readings"
    rise: float | None = None
    pace: float | None = None


decode_status = msgspec.msgpack.Decoder(Status).decode


def status_of(history: History) -> Status:
    """An asset that was replaced after its last acquisition has no figures."""
    last_ns, verdicts = history.asset.last_time_ns, history.judgement.verdicts
    if last_ns is None or not verdicts or verdicts[-1].context.life.end_ns <= LATEST_NS:
        return Status()
    features, assessment = history.records(last_ns, last_ns)[-1]
    assert assessment
    rise, pace = _rise(verdicts[-1], last_ns)
    return Status(
        as_json(features), as_json(assessment), assessment.reasons.get("state"), rise, pace
    )


def _rise(verdict: Verdict, time_ns: int) -> tuple[float | None, float | None]:
    """Of the level that is furthest above its baseline."""
    life, found = verdict.context.life, []
    block = max(int(life.judged_ns.searchsorted(time_ns, "right")) - 1, 0)
    for trend in verdict.context.trends:
        excess = smoothed(life, trend.level - np.fmin(trend.baseline, trend.first), 3)
        if trend.name != "peak" and not math.isnan(now := excess[block]):
            pace = np.nan_to_num(now - excess[max(block - _PACE_BLOCKS, 0)])
            found.append((math.exp(now), math.exp(pace)))
    return max(found, default=(None, None))
