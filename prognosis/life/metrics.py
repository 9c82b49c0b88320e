"""How good forecasts of remaining life were, once the life is known.

The α-λ accuracy and the prognostic horizon are Saxena et al.'s. Errors are relative to the
remaining life: relative to the whole life, any late forecast would look good.
"""

import math
from dataclasses import dataclass

import numpy as np

from prognosis.arrays import FloatArray

_Z_95 = 1.959964


@dataclass(frozen=True, slots=True, kw_only=True)
class Forecasts:
    """The percentiles of remaining life forecast at rising ages; NaN where none was given."""

    age_h: FloatArray
    p05: FloatArray
    p50: FloatArray
    p95: FloatArray


@dataclass(frozen=True, slots=True, kw_only=True)
class ForecastError:
    """One forecast against the truth. A positive `relative_error` promised too much life."""

    relative_error: float
    covered: bool
    relative_width: float


def forecast_error(forecasts: Forecasts, life_h: float, share: float) -> ForecastError | None:
    """The error of the forecast that stood at `share` of the life, or None if none stood."""
    index = int(np.searchsorted(forecasts.age_h, share * life_h, side="right")) - 1
    if index < 0 or life_h <= 0 or np.isnan(forecasts.p50[index]):
        return None
    remaining_h = life_h - forecasts.age_h[index]
    low, high = forecasts.p05[index], forecasts.p95[index]
    return ForecastError(
        relative_error=float(forecasts.p50[index] / remaining_h - 1),
        covered=bool(low <= remaining_h <= high),
        relative_width=float((high - low) / remaining_h),
    )


def prognostic_horizon_h(forecasts: Forecasts, life_h: float, alpha: float) -> float | None:
    """The life that was left when p50 came within `alpha` * `life_h` of the truth for good.

    It is 0 if the last forecast was outside that band, and None if there never was a forecast.
    """
    if np.isnan(forecasts.p50).all():
        return None
    remaining_h = life_h - forecasts.age_h
    inside = np.abs(forecasts.p50 - remaining_h) <= alpha * life_h
    for_good = np.logical_and.accumulate(inside[::-1])[::-1]
    return float(remaining_h[for_good].max(initial=0))


def wilson_interval(count: int, total: int) -> tuple[float, float]:
    """The 95 % interval of a share seen as `count` out of `total`."""
    centre = count + _Z_95**2 / 2
    spread = _Z_95 * math.sqrt(count * (total - count) / total + _Z_95**2 / 4)
    scale = total + _Z_95**2
    return max(0, (centre - spread) / scale), min(1, (centre + spread) / scale)
