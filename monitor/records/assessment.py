"""What is concluded about an asset after each acquisition."""

from typing import Any, Literal, get_args

import msgspec

from monitor.records.diagnosis import Diagnosis

State = Literal["ok", "info", "unknown", "warning", "critical"]
STATES: tuple[State, ...] = get_args(State)
"""From the best to the worst."""


class Percentiles(msgspec.Struct, frozen=True):
    """Remaining life in energised hours."""

    p05: float
    p50: float
    p95: float


class Decline(msgspec.Struct, frozen=True):
    """The negative-discharge decline indicator.

    `drop` is the share of the baseline's negative rate that has been lost, relative to the
    positive rate. `onset_age_h` is given while declining.
    """

    state: Literal["learning", "steady", "declining", "unavailable"]
    drop: float | None = None
    onset_age_h: float | None = None
    baseline_rate_neg_hz: float | None = None
    baseline_rate_pos_hz: float | None = None
    rate_neg_hz: float | None = None
    rate_pos_hz: float | None = None


class Trend(msgspec.Struct, frozen=True):
    """The filtered level of a stress, and the share of itself by which it changes each hour."""

    level: float
    trend_per_h: float


class Expectation(msgspec.Struct, frozen=True):
    """A quantity as measured, and as is usual for the asset under the same conditions."""

    measured: float
    expected: float


class Assessment(msgspec.Struct, frozen=True, kw_only=True, tag_field="type", tag="assessment"):
    """A value that cannot be computed is None, and `reasons` says why under the same name."""

    asset: str
    time_ns: int
    state: State = "unknown"
    age_h: float
    cumulative_energy_j: float | None = None
    power_coefficient_w: float | None = None
    energy_linearity: float | None = None
    damage: float | None = None
    remaining_life_h: Percentiles | None = None
    failure_probability: float | None = None
    horizon_h: float | None = None
    decline: Decline
    trends: dict[str, Trend] = {}
    usual: dict[str, Expectation] = {}
    noise_floor: float | None = None
    diagnosis: Diagnosis | None = None
    basis: list[str] = []
    estimators: dict[str, dict[str, Any]] = {}
    simulated: bool = False
    reasons: dict[str, str] = {}
