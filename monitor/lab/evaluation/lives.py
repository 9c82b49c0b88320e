"""Each life in some recordings, as the monitor saw it at the time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adapters.columns import Table, column, empty, merged, take
from monitor.condition.timeline import hours_to_breakdown
from monitor.config.root import Config
from monitor.features.facts import Input, features_in
from monitor.lab.evaluation.histories import History, histories, in_order
from monitor.pipeline.replay import judged
from monitor.records import AlertChange
from prognosis.arrays import FloatArray

HOW_TO_RECORD_A_BREAKDOWN = (
    'A breakdown is a line such as {"asset": "cell-1", "time": "2026-01-01T00:00:00Z", '
    '"event": "breakdown"} in a .jsonl file among the recordings.'
)

_POWERS = ("defect_power_w", "clear_power_w", "power_w")
_WALLS = ("dea_rate_pos_hz", "dea_rate_neg_hz")
_PERCENTILES = {name: f"remaining_life_h.{name}" for name in ("p05", "p50", "p95")}
_FIELDS = (
    *("valid", "energised", "simulated", "temperature_c"),
    *("pulses_pos", "pulses_neg", "rate_neg_hz"),
    *(*_POWERS, *_WALLS, "defect_dea_share", "decline.drop", "decline.onset_age_h"),
    *("age_h", "cumulative_energy_j", "power_coefficient_w", *_PERCENTILES.values()),
)


class TimeInLife(NamedTuple):
    time_ns: int
    age_h: float


@dataclass(slots=True)
class RecordedLife:
    """An asset from its first acquisition, or from a replacement, to its end or its last data.

    `warnings` are the times at which `negative_decline` fired, and `warned` says whether the last
    of them still stands. `growth_warnings` are the notices of `pd_growth`, and `steady` is the
    decline indicator's last word. `rows` are the energised acquisitions.
    """

    asset: str
    simulated: bool = False
    failed: bool = False
    age_h: float = 0.0
    warnings: list[TimeInLife] = field(default_factory=list)
    growth_warnings: list[TimeInLife] = field(default_factory=list)
    warned: bool = False
    steady: bool = False
    rows: Table = field(default_factory=empty)

    def column(self, name: str) -> FloatArray:
        """A feature, age or conclusion for each of the rows; NaN where it was null."""
        return column(self.rows, _PERCENTILES.get(name, name))

    def note(self, change: AlertChange) -> None:
        """Take the next change of an alert."""
        passed = self.rows["time_ns"] <= change.time_ns
        when = TimeInLife(change.time_ns, float(self.column("age_h")[passed].max(initial=0)))
        if change.rule == "pd_growth" and change.state == "firing":
            self.growth_warnings.append(when)
        if change.rule == "negative_decline":
            if change.state == "firing" and not self.warned:
                self.warnings.append(when)
            self.warned = change.state == "firing"


def follow_lives(items: Iterable[Input], config: Config) -> list[RecordedLife]:
    """Assess the items, and give the lives that had any energised time.

    A forecast is kept as it was made, so it knows nothing of what came later.
    """
    ordered, lives = in_order(features_in(items, config)), []
    with judged(ordered, config) as (revised, _):
        by_asset = {each.history.asset.name: each for each in revised}
        for history in (each for each in histories(ordered) if each.features):
            own, first, last = by_asset[history.asset], history.features[0], history.features[-1]
            rows = merged(own.history.columns(_FIELDS, first.time_ns, last.time_ns))
            lives.append(_recorded(history, rows, own.changes))
    return [life for life in lives if life.age_h > 0]


def _recorded(history: History, rows: Table, changes: Iterable[AlertChange]) -> RecordedLife:
    life = RecordedLife(history.asset, simulated=bool((rows["simulated"] > 0).any()))
    rows, end = take(rows, rows["valid"] > 0), history.end
    if not (energised := rows["energised"] > 0).any():
        return life
    # Clear discharges age an asset even if its voltage is reported as 0.
    rows = take(rows, slice(energised.argmax(), None))
    aged = np.diff(np.maximum.accumulate(rows["age_h"]), prepend=-1) > 0
    life.rows = _of_defect(take(rows, aged))
    last = {name: values[-1].item() for name, values in life.rows.items()}
    life.age_h = last["age_h"]
    life.steady = math.isfinite(last["decline.drop"]) and math.isnan(last["decline.onset_age_h"])
    for change in changes:
        # The event that ends a life resolves its alerts, which says nothing of the warning.
        over = end and change.time_ns >= end.time_ns + (change.state == "firing")
        if change.time_ns >= history.features[0].time_ns and not over:
            life.note(change)
    if end and end.event == "breakdown":
        # It aged until the event, or until it was first seen dead.
        dead_ns = rows["time_ns"][rows["time_ns"] > last["time_ns"]].min(initial=end.time_ns)
        life.failed = True
        life.age_h += hours_to_breakdown(last["time_ns"], int(dead_ns))
    return life


def _of_defect(rows: Table) -> Table:
    """With the stresses that age the insulation, as the monitor reads them."""
    known = [~np.isnan(rows[name]) & (rows["energised"] > 0) for name in _POWERS]
    power_w = np.select(known, [rows[name] for name in _POWERS], np.nan)
    share = column(rows, "defect_dea_share", 1.0)
    return rows | {"power_w": power_w} | {wall: rows[wall] * share for wall in _WALLS}
