"""A Kalman filter on the level and the trend of a stress."""

import math

import msgspec

# Over a time as long as the history, ln(level) may wander this far, and its trend by this much.
_LEVEL_WANDER = 0.15
_TREND_WANDER = 0.7
# Successive readings are correlated, so each tells less than its scatter suggests.
_READINGS_PER_INDEPENDENT_ONE = 5.0
_OUTLIER_SD = 3.0
_OUTLIERS_IN_A_STEP = 3
_LEAST_SCATTER = 0.005
_SCATTER_MEMORY = 30


class Track(msgspec.Struct, frozen=True, array_like=True):
    """`trend_per_h` and the variances are those of ln(level). `scatter` is relative."""

    readings: int = 0
    span_h: float = 0.0
    level: float = 0.0
    trend_per_h: float = 0.0
    level_variance: float = 0.0
    covariance: float = 0.0
    trend_variance: float = 0.0
    scatter: float = 0.15
    outliers: int = 0
    outlier_sum: float = 0.0

    @property
    def sure_rise_per_h(self) -> float:
        """The part of a rising trend that stands out of its uncertainty."""
        if self.trend_per_h <= 0:
            return 0.0
        return max(self.trend_per_h - 4 * self.trend_variance / self.trend_per_h, 0.0)


def follow(track: Track, value: float, hours: float, exponent: float = 1.0) -> Track:
    """The track after a reading, which may be zero, taken `hours` after the last.

    The level is the steady stress that ages as fast as the scattered readings do under a power
    law with `exponent`. An outlier pulls no harder than a reading at the edge of the scatter, and
    a run of them on one side is a step: the level starts again there.
    """
    if track.level <= 0:
        return _restarted(track, value, hours)
    span_h = track.span_h + hours
    horizon_h = max(span_h, 10 * hours, 1e-9)
    share = hours / horizon_h
    turn = (_TREND_WANDER / horizon_h) ** 2 * share
    trend_variance = track.trend_variance + turn
    covariance = track.covariance + hours * (track.trend_variance + turn / 2)
    level_variance = (
        track.level_variance
        + hours * (2 * track.covariance + hours * (track.trend_variance + turn / 3))
        + _LEVEL_WANDER**2 * share
    )
    level = track.level * math.exp(min(max(track.trend_per_h * hours, -1.0), 1.0))

    ratio = min(value / level, math.exp(50 / max(exponent, 1.0)))
    innovation = (ratio**exponent - 1) / exponent
    edge = _OUTLIER_SD * track.scatter
    outliers, outlier_sum = 0, 0.0
    if abs(ratio - 1) > edge:
        side = 1 if ratio > 1 else -1
        goes_on = side * track.outliers > 0
        outliers = side + goes_on * track.outliers
        outlier_sum = value + goes_on * track.outlier_sum
        if abs(outliers) == _OUTLIERS_IN_A_STEP:
            return _restarted(track, outlier_sum / _OUTLIERS_IN_A_STEP, hours)
        innovation = min(max(innovation, -edge), edge)

    spread = level_variance + _READINGS_PER_INDEPENDENT_ONE * track.scatter**2
    gain, trend_gain = level_variance / spread, covariance / spread
    weight = 1 / min(track.readings + 2, _SCATTER_MEMORY)
    scatter = math.sqrt((1 - weight) * track.scatter**2 + weight * min(abs(ratio - 1), edge) ** 2)
    return Track(
        readings=track.readings + 1,
        span_h=span_h,
        level=level * max(1 + exponent * gain * innovation, 0.0) ** (1 / exponent),
        trend_per_h=track.trend_per_h + trend_gain * innovation,
        level_variance=(1 - gain) * level_variance,
        covariance=(1 - gain) * covariance,
        trend_variance=max(trend_variance - trend_gain * covariance, 0.0),
        scatter=max(scatter, _LEAST_SCATTER),
        outliers=outliers,
        outlier_sum=outlier_sum,
    )


def _restarted(track: Track, level: float, hours: float) -> Track:
    return Track(
        readings=track.readings + 1,
        span_h=track.span_h + hours,
        level=level,
        level_variance=_READINGS_PER_INDEPENDENT_ONE * track.scatter**2,
        trend_variance=track.trend_variance,
        scatter=track.scatter,
    )
