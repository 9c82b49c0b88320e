"""An asset's trends, thinned to what a chart can show, in memory that the history does not grow."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np

from adapters.messages import EventKind
from adapters.quantities.timestamps import NS_PER_S, parse_time
from monitor.condition.timeline import hours_to_breakdown
from monitor.report.charts import CHARTS, Chart, charts_of
from monitor.report.fleet import measured
from monitor.store.days import DAY_NS
from monitor.store.views import Json, Views
from prognosis.arrays import FloatArray
from prognosis.trend.thinning import Series, break_at_gaps, thin

FIELDS = (
    "age_h",
    *(line.field for chart in CHARTS for line in chart.lines if line.field != "energy_line_j"),
    "remaining_life_h.p05",
    "remaining_life_h.p50",
    "remaining_life_h.p95",
)
_MAGNITUDES = [line.column for chart in CHARTS if "{q}" in chart.unit for line in chart.lines]
_ROWS_AT_ONCE = 10_000
# Two rows a day make a chart only from about a hundred rows on.
_FEWEST_DAYS = 50
_RECENT_ROWS = 60
_LATE_ROWS_PASSED = 200
_ALERTS_SEARCHED = 200

MarkKind = Literal["decline_onset", "decline_warning", "unit_changed", EventKind]


class Mark(NamedTuple):
    """A moment that every chart of the asset marks."""

    time_ns: int
    kind: MarkKind


@dataclass(frozen=True, kw_only=True)
class Trends:
    """`series` holds FIELDS, with "_" for ".", and two lines of the asset's latest life.

    `energy_line_j` is the straight line of slope m, and `actual_life_h` the life that really
    remained, once the asset has broken down. `acquisitions` counts the rows before thinning,
    and `invalid` those of them that are left out because their monitor marked them so. Up to
    `daily_until_ns` the rows are each day's extremes, and invalid readings are not counted.
    """

    series: Series
    acquisitions: int
    invalid: int
    daily_until_ns: int | None
    charts: list[Chart]
    marks: list[Mark]


def read_trends(
    views: Views, asset: Json, points: int, start_ns: int | None = None, end_ns: int | None = None
) -> Trends:
    """The trends of an asset from `Views.asset`, in about `points` rows at most."""
    name = asset["asset"]
    first_ns, last_ns = (
        parse_time(asset[key]) if asset[key] else 0 for key in ("first_time", "time")
    )
    start_ns = max(first_ns, start_ns or 0)
    end_ns = last_ns if end_ns is None else min(last_ns, end_ns)
    stretch = _read(views, name, start_ns, end_ns, points)
    series = stretch.series
    ends = [Mark(parse_time(e["time"]), e["event"]) for e in views.events(name) if not e["pending"]]
    replacements_ns = [end.time_ns for end in ends if end.kind == "replaced"]
    born_ns = max((time_ns for time_ns in replacements_ns if time_ns <= last_ns), default=first_ns)
    assessment = asset["assessment"] or {}
    marks = [*ends, *_warnings(views, name)]
    if (onset_age_h := assessment.get("decline", {}).get("onset_age_h")) is not None:
        marks.append(
            Mark(_time_of_age(views, name, born_ns, last_ns, onset_age_h), "decline_onset")
        )

    age_h = np.where(series.time_ns >= born_ns, series.values["age_h"], np.nan)
    since = [end for end in ends if end.time_ns > born_ns and end.kind != "sensor_changed"]
    end_age_h = _age_at_breakdown(views, name, since)
    values = {field.replace(".", "_"): column for field, column in series.values.items()}
    values["actual_life_h"] = np.where(age_h < end_age_h, end_age_h - age_h, np.nan)
    values["energy_line_j"] = np.full_like(age_h, np.nan)
    if (slope_w := assessment.get("power_coefficient_w")) is not None:
        origin_ns = _time_of_age(views, name, born_ns, last_ns, 0)
        values["energy_line_j"] = _line(views, name, origin_ns, slope_w, age_h)
    q_unit = (asset["features"] or {}).get("q_unit", "")
    if changed_ns := q_unit and _time_of_unit(views, name, first_ns, last_ns, q_unit):
        marks.append(Mark(changed_ns, "unit_changed"))
        for column in _MAGNITUDES:
            values[column] = np.where(series.time_ns < changed_ns, np.nan, values[column])
    usual_step_ns = 2 * DAY_NS if stretch.daily_until_ns else 0
    return Trends(
        series=break_at_gaps(Series(series.time_ns, values), usual_step_ns),
        acquisitions=stretch.acquisitions,
        invalid=stretch.invalid,
        daily_until_ns=stretch.daily_until_ns,
        charts=charts_of(values, q_unit),
        marks=sorted(marks),
    )


def read_recent(views: Views, asset: Json) -> dict[str, list[float]]:
    """The last valid pulse rates, and the quantity that says more about this asset if one does."""
    features = measured(asset) or {}
    telling: Sequence[str] = ()
    if features.get("noise_floor_pos") or features.get("noise_floor_neg"):
        telling = ("clear_rate_pos_hz", "clear_rate_neg_hz")
    elif features.get("pulses") is None:
        for chart in filter(attrgetter("main"), CHARTS):
            given = [line.field for line in chart.lines if features.get(line.field) is not None]
            telling = telling or given
    fields = ("valid", "rate_pos_hz", "rate_neg_hz", *telling)
    _, columns = views.history(asset["asset"], fields, last=_RECENT_ROWS)
    valid = columns.pop("valid") != 0
    return {name: each[valid & np.isfinite(each)].tolist() for name, each in columns.items()}


def _warnings(views: Views, name: str) -> list[Mark]:
    alerts = views.alerts(name, active=True) + views.alerts(name, False, _ALERTS_SEARCHED)
    declines = (alert for alert in alerts if alert["rule"] == "negative_decline")
    return [Mark(parse_time(alert["fired"]), "decline_warning") for alert in declines]


def _age_at_breakdown(views: Views, name: str, ends: list[Mark]) -> float:
    """NaN unless the first of a life's `ends` is a breakdown, until which it stayed energised."""
    if not ends or ends[0].kind != "breakdown":
        return np.nan
    features, assessment = views.acquisition(name, ends[0].time_ns) or (None, None)
    if features is None or assessment is None:
        return np.nan
    since_h = hours_to_breakdown(features.time_ns, ends[0].time_ns)
    return assessment.age_h + (since_h if features.energised else 0)


class _Stretch(NamedTuple):
    series: Series
    acquisitions: int
    invalid: int = 0
    daily_until_ns: int | None = None


def _read(views: Views, name: str, start_ns: int, end_ns: int, points: int) -> _Stretch:
    """From the days' summaries where the rows are gone or too many, and else from the rows."""
    bucket_ns = max(0, end_ns - start_ns) // (points // 2) + 1
    stretch = None
    if end_ns - start_ns > _FEWEST_DAYS * DAY_NS:
        stretch = _read_days(views, name, start_ns, end_ns)
    if stretch is None or stretch.acquisitions <= _ROWS_AT_ONCE:
        kept_ns = views.dropped_before_ns(name)
        # A day that has lost some of its rows is taken whole from its summary.
        rows_ns = max(start_ns, kept_ns + -kept_ns % DAY_NS)
        stretch = _read_rows(views, name, rows_ns, end_ns, bucket_ns, start_ns)
        if start_ns < rows_ns:
            old = _read_days(views, name, start_ns, min(end_ns, rows_ns - 1))
            stretch = stretch._replace(
                series=old.series.followed_by(stretch.series),
                acquisitions=old.acquisitions + stretch.acquisitions,
                daily_until_ns=old.daily_until_ns,
            )
    if stretch.acquisitions > points:
        return stretch._replace(series=thin(stretch.series, start_ns, bucket_ns))
    return stretch


def _read_days(views: Views, name: str, start_ns: int, end_ns: int) -> _Stretch:
    history, count = views.daily(name, FIELDS, start_ns, end_ns)
    days = Series(*history)
    days = days.rows((start_ns <= days.time_ns) & (days.time_ns <= end_ns))
    return _Stretch(days, count, daily_until_ns=end_ns if count else None)


def _read_rows(
    views: Views, name: str, start_ns: int, end_ns: int, bucket_ns: int, origin_ns: int
) -> _Stretch:
    """The valid rows, of which all but the oldest run are thinned as they come."""
    series, count, invalid = None, 0, 0
    while True:
        times_ns, columns = views.history(name, (*FIELDS, "valid"), start_ns, end_ns, _ROWS_AT_ONCE)
        valid = columns.pop("valid") != 0
        older = Series(times_ns, columns).rows(valid)
        series = older if series is None else older.followed_by(thin(series, origin_ns, bucket_ns))
        count, invalid = count + len(valid), invalid + len(valid) - len(older.time_ns)
        if len(valid) < _ROWS_AT_ONCE:
            return _Stretch(series, count, invalid)
        end_ns = int(times_ns[0]) - 1


def _time_of_unit(views: Views, name: str, first_ns: int, last_ns: int, unit: str) -> int | None:
    """When the magnitudes came to be in `unit`, if they began in another. No axis holds both."""

    def is_in_unit(time_ns: int) -> bool:
        found = views.acquisition(name, time_ns)
        return found is None or found[0].q_unit == unit

    if is_in_unit(first_ns):
        return None
    return first_ns + bisect_left(range(first_ns, last_ns), True, key=is_in_unit)


def _time_of_age(views: Views, name: str, born_ns: int, last_ns: int, age_h: float) -> int:
    """When the life that began at `born_ns` reached an age, to the second, or day, above."""

    def has_reached(time_ns: int) -> bool:
        _, ages = views.history(name, ["age_h"], born_ns, time_ns, last=_LATE_ROWS_PASSED)
        return bool((ages["age_h"] >= age_h).any())

    seconds = bisect_left(range(born_ns, last_ns, NS_PER_S), True, key=has_reached)
    time_ns = min(born_ns + seconds * NS_PER_S, last_ns)
    if born_ns < views.dropped_before_ns(name):
        (times_ns, ages), _ = views.daily(name, ["age_h"], born_ns, time_ns)
        return int(times_ns[(ages["age_h"] >= age_h) & (times_ns >= born_ns)].min(initial=time_ns))
    return time_ns


def _line(views: Views, name: str, origin_ns: int, slope_w: float, age_h: FloatArray) -> FloatArray:
    """Through the life's first kept point, which is the origin until retention drops it."""
    _, origin = views.history(name, ["age_h", "cumulative_energy_j"], end_ns=origin_ns, last=1)
    line_j = np.nansum(origin["cumulative_energy_j"]) + slope_w * 3600 * (
        age_h - origin["age_h"].sum()
    )
    return np.asarray(line_j)
