"""The score of each life, and of many together."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Literal

import msgspec

from monitor.lab.evaluation.lives import RecordedLife, TimeInLife
from monitor.lab.simulation.truth import Truth
from prognosis.life.metrics import (
    ForecastError,
    Forecasts,
    forecast_error,
    prognostic_horizon_h,
    wilson_interval,
)

LIFE_SHARES = (0.3, 0.6, 0.9)
ALPHA_OF_REMAINING_LIFE = 0.2
ALPHA_OF_WHOLE_LIFE = 0.1


class LifeScore(msgspec.Struct, frozen=True, kw_only=True):
    """`forecasts` has an entry for each of LIFE_SHARES if the asset failed.

    `false_alarm` is None for a failed asset whose true onset is unknown.
    """

    asset: str
    outcome: Literal["failed", "declining", "healthy"]
    age_h: float
    simulated: bool
    onset_known: bool
    confounders: tuple[str, ...]
    false_alarm: bool | None
    lead_h: float | None = None
    prognostic_horizon_h: float | None = None
    forecasts: tuple[ForecastError | None, ...] = ()


class Rate(msgspec.Struct, frozen=True):
    """`count` of `total`, with its 95 % interval."""

    value: float
    low: float
    high: float
    count: int
    total: int


class ForecastScore(msgspec.Struct, frozen=True, kw_only=True):
    """The forecasts that stood at one share of life; the plain numbers are medians."""

    life_share: float
    relative_error: float
    bias: float
    relative_width: float
    alpha_lambda: Rate
    coverage: Rate


class Scores(msgspec.Struct, frozen=True, kw_only=True):
    """Leads and horizons are medians. What no asset shows is None."""

    failed: int
    declining: int
    healthy: int
    warning_rate: Rate | None
    early_warning_rate: Rate | None
    false_alarm_rate: Rate | None
    lead_h: float | None
    lead_share: float | None
    prognostic_horizon_share: float | None
    forecasts: list[ForecastScore]


def score_life(life: RecordedLife, truth: Truth | None) -> LifeScore:
    """Without a truth, only a warning that stands at the breakdown counts as one of it."""
    warning: TimeInLife | None
    if truth is None:
        warning = life.warnings[-1] if life.warned else None
        false_alarm = None if life.failed else bool(life.warnings)
        declined = False
    else:
        onset_ns = truth.onset_ns
        warnings = life.warnings if truth.failure in (None, "decline") else life.growth_warnings
        due = [each for each in warnings if onset_ns is not None and each.time_ns >= onset_ns]
        warning, false_alarm = next(iter(due), None), len(due) < len(warnings)
        declined = onset_ns is not None
    score = LifeScore(
        asset=life.asset,
        outcome="failed" if life.failed else "declining" if declined else "healthy",
        age_h=life.age_h,
        simulated=life.simulated,
        onset_known=truth is not None,
        confounders=truth.confounders if truth else (),
        false_alarm=false_alarm,
    )
    if not life.failed:
        return score
    forecasts = Forecasts(**{name: life.column(name) for name in ("age_h", "p05", "p50", "p95")})
    return msgspec.structs.replace(
        score,
        lead_h=life.age_h - warning.age_h if warning else None,
        prognostic_horizon_h=prognostic_horizon_h(forecasts, life.age_h, ALPHA_OF_WHOLE_LIFE),
        forecasts=tuple(forecast_error(forecasts, life.age_h, share) for share in LIFE_SHARES),
    )


def summarise(lives: Sequence[LifeScore]) -> Scores:
    """Rates and medians over the lives."""
    failed = [life for life in lives if life.outcome == "failed"]
    healthy = [life for life in lives if life.outcome == "healthy"]
    forecasts = []
    for index, share in enumerate(LIFE_SHARES):
        if errors := [error for life in failed if (error := life.forecasts[index])]:
            forecasts.append(_forecast_score(share, errors))
    return Scores(
        failed=len(failed),
        declining=len(lives) - len(failed) - len(healthy),
        healthy=len(healthy),
        warning_rate=_known_rate(life.lead_h is not None for life in failed),
        early_warning_rate=_known_rate(life.false_alarm for life in failed),
        false_alarm_rate=_known_rate(life.false_alarm for life in healthy),
        lead_h=_known_median(life.lead_h for life in failed),
        lead_share=_known_median(_share(life.lead_h, life) for life in failed),
        prognostic_horizon_share=_known_median(
            _share(life.prognostic_horizon_h, life) for life in failed
        ),
        forecasts=forecasts,
    )


def _forecast_score(life_share: float, errors: Sequence[ForecastError]) -> ForecastScore:
    sizes = [abs(error.relative_error) for error in errors]
    return ForecastScore(
        life_share=life_share,
        relative_error=median(sizes),
        bias=median(error.relative_error for error in errors),
        relative_width=median(error.relative_width for error in errors),
        alpha_lambda=_rate([size <= ALPHA_OF_REMAINING_LIFE for size in sizes]),
        coverage=_rate([error.covered for error in errors]),
    )


def _rate(outcomes: Sequence[bool]) -> Rate:
    count, total = sum(outcomes), len(outcomes)
    return Rate(count / total, *wilson_interval(count, total), count, total)


def _known_rate(outcomes: Iterable[bool | None]) -> Rate | None:
    known = [outcome for outcome in outcomes if outcome is not None]
    return _rate(known) if known else None


def _known_median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None


def _share(hours: float | None, life: LifeScore) -> float | None:
    return None if hours is None else hours / life.age_h
