"""What is kept of an asset's latest judgement, so that a fleet can be listed without judging it."""

import math
from typing import Any

import msgspec
import numpy as np

from adapters.quantities.timestamps import LATEST_NS
from monitor.condition.assess import Verdict
from monitor.condition.levels import smoothed
from monitor.records import Features, as_json
from monitor.records.assessment import Assessment
from monitor.store.history import History

# The pace of a rise is taken over a week, or over this share of a shorter watch.
_PACE_H, _PACE_SHARE = 168.0, 0.1


class Status(msgspec.Struct, frozen=True):
    """`features` and `assessment` are JSON. `unknown` says why the asset cannot be called sound.

    `rise` is how many times its baseline the level is, and `pace` its latest factor of growth.
    `louder` is the sensor of its equipment on which a rise is loudest, if that is another.
    """

    features: dict[str, Any] | None = None
    assessment: dict[str, Any] | None = None
    unknown: str | None = "it has not been measured; send its pulses or readings"
    rise: float | None = None
    pace: float | None = None
    louder: str | None = None


decode_status = msgspec.msgpack.Decoder(Status).decode


def status_of(history: History) -> Status:
    """As the asset stands after all that is known of it."""
    if (last_ns := history.asset.last_time_ns) is None or not history.judgement.verdicts:
        return Status()
    status = status_at(history, history.records(last_ns, last_ns)[-1], LATEST_NS)
    if status.unknown or not history.conditions_go_on():
        return status
    why = "its conditions go on, but its discharges have stopped being reported; check the monitor"
    return msgspec.structs.replace(status, unknown=why)


def status_at(
    history: History, last: tuple[Features, Assessment | None] | None, time_ns: int
) -> Status:
    """From the `last` acquisition up to a time. An asset that was replaced since has no figures."""
    features, assessment = last or (None, None)
    for verdict in history.judgement.verdicts:
        life = verdict.context.life
        if features and assessment and life.start_ns <= features.time_ns <= time_ns < life.end_ns:
            why, rise = assessment.reasons.get("state"), _rise(verdict, features.time_ns, time_ns)
            louder = history.judgement.located("pd_growth", features.time_ns)[1]
            return Status(as_json(features), as_json(assessment), why, *rise, louder)
    return Status()


def _rise(verdict: Verdict, time_ns: int, now_ns: int) -> tuple[float | None, float | None]:
    """Of the level that is furthest above its baseline. A dismissal or a new sensor resets it."""
    life, found = verdict.context.life, []
    sensors_ns = (each.time_ns - 1 for each in life.events if each.event == "sensor_changed")
    reset_ns = max(
        (t for t in (*life.dismissed_ns("pd_growth"), *sensors_ns) if t <= now_ns), default=-1
    )
    block = max(int(life.judged_ns.searchsorted(time_ns, "right")) - 1, 0)
    back_h = min(_PACE_H, _PACE_SHARE * life.at_h[block])
    # Half that time is set against its like before, so that scatter does not pass for pace.
    starts_h = life.at_h[block] - back_h * np.array([1.5, 1.0, 0.5])
    first, last, recent = np.maximum(life.at_h.searchsorted(starts_h, "right") - 1, 0)
    for trend in verdict.context.trends:
        excess = trend.level - trend.lowest
        excess = smoothed(life, excess * (life.time_ns > reset_ns), 3)
        if not trend.window_h and not math.isnan(now := excess[block]):
            gain = (
                excess[min(recent + 1, block) : block + 1].mean() - excess[first : last + 1].mean()
            )
            found.append((math.exp(now), math.exp(np.nan_to_num(gain))))
    return max(found, default=(None, None))
