"""What is usual for an asset, kept apart for each set of like operating conditions."""

import msgspec
from msgspec.structs import replace

from monitor.alerts.conditions import Conditions
from monitor.alerts.fingerprint import Outline
from monitor.alerts.novelty import PatternWatch
from monitor.alerts.trend import Trend
from monitor.config.alerts import AlertSettings
from monitor.records import Features

_MOST_BASELINES = 8
_ADAPTATION = 0.01
# Near 10 pulses a second, Qm is the smallest pulse or 0, and leaps with the rate alone.
_QM_TREND_RATE_HZ = 20.0


class Baseline(msgspec.Struct, frozen=True, array_like=True):
    """The history under conditions like those of its first acquisition.

    `pulses` and `background_share` are slow averages. `disturbed` says that the latest acquisition
    had far more background than that, and was therefore not learned from.
    """

    conditions: Conditions
    last_ns: int
    pulses: float
    background_share: float
    seen: int = 0
    disturbed: bool = False
    activity: Trend = Trend()
    qm: Trend = Trend()
    pattern: PatternWatch = PatternWatch()


def steady_qm(features: Features) -> float:
    """The larger Qm of the polarities with pulses enough to trend it, and else 0."""
    return max(
        features.qm_pos if features.rate_pos_hz >= _QM_TREND_RATE_HZ else 0.0,
        features.qm_neg if features.rate_neg_hz >= _QM_TREND_RATE_HZ else 0.0,
    )


def learn(
    baselines: tuple[Baseline, ...], features: Features, outline: Outline, settings: AlertSettings
) -> tuple[Baseline, ...]:
    """The baselines after an acquisition, with the one that it belongs to first."""
    conditions, others = Conditions.of(features), list(baselines)
    distances = [baseline.conditions.distance(conditions) for baseline in baselines]
    if distances and min(distances) <= 1:
        own = others.pop(distances.index(min(distances)))
    else:
        own = Baseline(conditions, features.time_ns, features.pulses, outline.background_share())
        if len(others) == _MOST_BASELINES:
            others.remove(max(others, key=lambda old: (features.time_ns - old.last_ns) / old.seen))
    return _added(own, features, outline, settings), *others


def _added(
    old: Baseline, features: Features, outline: Outline, settings: AlertSettings
) -> Baseline:
    time_ns, share = features.time_ns, outline.background_share()
    new = replace(
        old,
        last_ns=time_ns,
        seen=old.seen + 1,
        pulses=old.pulses + _ADAPTATION * (features.pulses - old.pulses),
        background_share=old.background_share + _ADAPTATION * (share - old.background_share),
        disturbed=share > 1.5 * old.background_share + 0.1,
    )
    if new.disturbed:
        return new
    reach_h, qm = settings.doubling_time_h, steady_qm(features)
    watch_pattern = "pattern_change" not in settings.disabled
    return replace(
        new,
        activity=old.activity.added(features.npd_alpha or 0.0, time_ns, reach_h),
        qm=old.qm.added(qm, time_ns, reach_h) if qm else old.qm,
        pattern=old.pattern.added(outline.sums, time_ns) if watch_pattern else PatternWatch(),
    )
