"""Each life in some recordings, as the monitor saw it at the time."""

import math
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from adapters.messages import Event
from monitor.condition.timeline import hours_to_breakdown
from monitor.config.root import Config
from monitor.features.facts import Input, features_in
from monitor.lab.evaluation.histories import History, Item, histories, in_order
from monitor.pipeline.replay import assess
from monitor.records import AlertChange, Features
from monitor.records.assessment import Assessment
from prognosis.arrays import FloatArray

HOW_TO_RECORD_A_BREAKDOWN = (
    'A breakdown is a line such as {"asset": "cell-1", "time": "2026-01-01T00:00:00Z", '
    '"event": "breakdown"} in a .jsonl file among the recordings.'
)

_MEASURED = (
    "pulses_pos",
    "pulses_neg",
    "rate_neg_hz",
    "power_w",
    "temperature_c",
    "dea_rate_pos_hz",
    "dea_rate_neg_hz",
)
_PERCENTILES = ("p05", "p50", "p95")
_ENERGY = ("cumulative_energy_j", "power_coefficient_w")
_COLUMNS = ("age_h", *_MEASURED, *_PERCENTILES, *_ENERGY)


class Verdict(NamedTuple):
    """The little that a life keeps of an assessment."""

    age_h: float
    steady: bool
    values: tuple[float | None, ...]

    @classmethod
    def of(cls, assessment: Assessment) -> "Verdict":
        life = (getattr(assessment.remaining_life_h, name, None) for name in _PERCENTILES)
        energy = (getattr(assessment, name) for name in _ENERGY)
        return cls(assessment.age_h, assessment.decline.state == "steady", (*life, *energy))


@dataclass(frozen=True, slots=True)
class TimeInLife:
    """A time in an asset's life."""

    time_ns: int
    age_h: float


@dataclass(slots=True)
class RecordedLife:
    """An asset from its first acquisition, or from a replacement, to its end or its last data.

    `warnings` are the times at which `negative_decline` fired, and `warned` says whether the last
    of them still stands. `growth_warnings` are the notices of `pd_growth`, and `steady` is the
    decline indicator's last word.
    """

    asset: str
    simulated: bool = False
    failed: bool = False
    age_h: float = 0.0
    warnings: list[TimeInLife] = field(default_factory=list)
    growth_warnings: list[TimeInLife] = field(default_factory=list)
    warned: bool = False
    steady: bool = False
    _rows: "array[float]" = field(default_factory=lambda: array("d"))
    _energised_ns: int | None = None
    _switched_off_ns: int | None = None

    def column(self, name: str) -> FloatArray:
        """A feature, age or conclusion for each energised acquisition; NaN where it was null."""
        return np.array(self._rows[_COLUMNS.index(name) :: len(_COLUMNS)])

    def observe(self, features: Features, verdict: Verdict) -> None:
        """Take the next acquisition."""
        self.simulated |= features.simulated
        if not features.valid:
            return
        # Clear discharges age an asset even if its voltage is reported as 0.
        if not (features.energised if self._energised_ns is None else verdict.age_h > self.age_h):
            self._switched_off_ns = self._switched_off_ns or features.time_ns
            return
        self._energised_ns, self._switched_off_ns = features.time_ns, None
        self.age_h, self.steady = verdict.age_h, verdict.steady
        features = _of_defect(features)
        values = [*(getattr(features, name) for name in _MEASURED), *verdict.values]
        self._rows.append(self.age_h)
        self._rows.extend(math.nan if value is None else value for value in values)

    def note(self, change: AlertChange, age_h: float) -> None:
        """Take the next alert change."""
        if change.rule == "pd_growth" and change.state == "firing":
            self.growth_warnings.append(TimeInLife(change.time_ns, age_h))
        if change.rule != "negative_decline":
            return
        if change.state == "firing" and not self.warned:
            self.warnings.append(TimeInLife(change.time_ns, age_h))
        self.warned = change.state == "firing"

    def end(self, event: Event) -> None:
        """An asset that broke down aged until the event, or until it was first seen dead."""
        self.failed = event.event == "breakdown"
        if self.failed and self._energised_ns is not None:
            dead_ns = min(event.time_ns, self._switched_off_ns or event.time_ns)
            self.age_h += hours_to_breakdown(self._energised_ns, dead_ns)


def follow_lives(items: Iterable[Input], config: Config) -> list[RecordedLife]:
    """Assess the items, and give the lives that had any energised time.

    A forecast is kept as it was made, so it knows nothing of what came later.
    """
    ordered = in_order(features_in(items, config))
    return recorded_lives(ordered, assess(ordered, config))


def _of_defect(features: Features) -> Features:
    """With the stresses that age the insulation, as the monitor reads them."""
    powers = (features.defect_power_w, features.clear_power_w, features.power_w)
    share = 1.0 if features.defect_dea_share is None else features.defect_dea_share
    return replace(
        features,
        power_w=next((each for each in powers if each is not None and features.energised), None),
        dea_rate_pos_hz=features.dea_rate_pos_hz and features.dea_rate_pos_hz * share,
        dea_rate_neg_hz=features.dea_rate_neg_hz and features.dea_rate_neg_hz * share,
    )


def recorded_lives(
    items: Sequence[Item], results: Iterable[Assessment | AlertChange]
) -> list[RecordedLife]:
    """Join items that are in order of time with what was concluded from them."""
    verdicts: dict[tuple[str, int], Verdict] = {}
    changes = defaultdict(list)
    for result in results:
        if isinstance(result, Assessment):
            verdicts[result.asset, result.time_ns] = Verdict.of(result)
        else:
            changes[result.asset].append(result)
    lives = (_recorded(each, verdicts, changes[each.asset]) for each in histories(items))
    return [life for life in lives if life.age_h > 0]


def _recorded(
    history: History, verdicts: dict[tuple[str, int], Verdict], changes: Iterable[AlertChange]
) -> RecordedLife:
    life, end = RecordedLife(history.asset), history.end
    times_ns, ages_h = [], []
    for features in history.features:
        if verdict := verdicts.get((features.asset, features.time_ns)):
            life.observe(features, verdict)
            times_ns.append(features.time_ns)
            ages_h.append(life.age_h)
    for change in changes if times_ns else ():
        # The event that ends a life resolves its alerts, which says nothing of the warning.
        over = end and change.time_ns >= end.time_ns + (change.state == "firing")
        if change.time_ns >= times_ns[0] and not over:
            life.note(change, ages_h[bisect_right(times_ns, change.time_ns) - 1])
    if end:
        life.end(end)
    return life
