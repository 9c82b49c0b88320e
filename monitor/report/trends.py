"""An asset's trends, thinned to what a chart can show, in memory that the history does not grow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from adapters.messages import EventKind
from adapters.quantities.timestamps import parse_time
from monitor.condition.timeline import hours_to_breakdown
from monitor.features.columns import WORDS
from monitor.report.charts import CHARTS, Chart, charts_of, main_fields
from monitor.report.fleet import measured
from monitor.store.days import DAY_NS
from monitor.store.views import Json, Views
from prognosis.trend.thinning import Series, break_at_gaps, peak_rows

FIELDS = (
    "age_h",
    *(line.field for chart in CHARTS for line in chart.lines if line.field != "energy_line_j"),
    "remaining_life_h.p05",
    "remaining_life_h.p50",
    "remaining_life_h.p95",
)
# What is expected, or only ever adds up, has no peaks of its own.
_PEAKED = [
    field
    for field in FIELDS
    if not field.endswith(("expected", "age_h", "energy_j", "damage", "p05", "p95"))
]
_MAGNITUDES = [line.column for chart in CHARTS if "{q}" in chart.unit for line in chart.lines]
_RECENT_ROWS = 60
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
    and `invalid` those of them that are left out because their monitor marked them so. Each
    row is one acquisition, except up to `daily_until_ns`: there the rows are each day's extremes,
    and invalid readings are not counted.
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
    series, acquisitions, invalid, bucket_ns = _read(views, name, start_ns, end_ns, points)
    kept_ns = views.dropped_before_ns(name)
    daily_until_ns = min(end_ns, kept_ns) if start_ns < kept_ns else None
    ends = [Mark(parse_time(e["time"]), e["event"]) for e in views.events(name) if not e["pending"]]
    replacements_ns = [end.time_ns for end in ends if end.kind == "replaced"]
    born_ns = max((time_ns for time_ns in replacements_ns if time_ns <= last_ns), default=first_ns)
    assessment = asset["assessment"] or {}
    marks = [*ends, *_warnings(views, name)]
    if (onset_age_h := assessment.get("decline", {}).get("onset_age_h")) is not None:
        marks.append(Mark(_time_of_age(views, name, onset_age_h), "decline_onset"))

    age_h = np.where(series.time_ns >= born_ns, series.values["age_h"], np.nan)
    since = [end for end in ends if end.time_ns > born_ns and end.kind != "sensor_changed"]
    end_age_h = _age_at_breakdown(views, name, since)
    values = {field.replace(".", "_"): column for field, column in series.values.items()}
    values["actual_life_h"] = np.where(age_h < end_age_h, end_age_h - age_h, np.nan)
    values["energy_line_j"] = np.full_like(age_h, np.nan)
    if (slope_w := assessment.get("power_coefficient_w")) is not None:
        prior_age_h = views.history_of(name).judgement.verdicts[-1].context.life.prior_age_h
        values["energy_line_j"] = slope_w * 3600 * (age_h - prior_age_h)
    q_unit, decibel_unit = _units(views, asset)
    if changed_ns := q_unit and _time_of_unit(views, name, q_unit):
        marks.append(Mark(changed_ns, "unit_changed"))
        for column in _MAGNITUDES:
            values[column] = np.where(series.time_ns < changed_ns, np.nan, values[column])
    usual_step_ns = max(bucket_ns, 2 * DAY_NS if daily_until_ns else 0)
    return Trends(
        series=break_at_gaps(Series(series.time_ns, values), usual_step_ns),
        acquisitions=acquisitions,
        invalid=invalid,
        daily_until_ns=daily_until_ns,
        charts=charts_of(values, q_unit, decibel_unit),
        marks=sorted(marks),
    )


def read_recent(views: Views, asset: Json) -> dict[str, list[float]]:
    """The last valid pulse rates, and the quantity that says more about this asset if one does."""
    features = measured(asset) or {}
    telling: Sequence[str] = ()
    growing = any(alert["rule"] in ("pd_growth", "pd_level") for alert in asset["alerts"])
    if growing and features.get("pulses") and (features["qm_pos"] or features["qm_neg"]):
        telling = ("qm_pos", "qm_neg")
    elif features.get("noise_floor_pos") or features.get("noise_floor_neg"):
        telling = ("clear_rate_pos_hz", "clear_rate_neg_hz")
    elif features.get("pulses") is None:
        telling = main_fields(features)
    fields = ("valid", "rate_pos_hz", "rate_neg_hz", *telling)
    _, columns = views.history(asset["asset"], fields, last=_RECENT_ROWS)
    valid = columns.pop("valid") != 0
    return {name: each[valid & np.isfinite(each)].tolist() for name, each in columns.items()}


def _units(views: Views, asset: Json) -> tuple[str, str | None]:
    """Those of the last acquisition, which may be from before a replacement."""
    if features := asset["features"]:
        return features["q_unit"], features.get("decibel_unit")
    last = views.acquisition(asset["asset"])
    return (last[0].q_unit, last[0].decibel_unit) if last else ("", None)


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


def _read(
    views: Views, name: str, start_ns: int, end_ns: int, points: int
) -> tuple[Series, int, int, int]:
    """The valid rows, which are thinned as they come once they are too many.

    With them come the number of all rows and of the invalid ones, and the time that one stands for.
    """
    span_ns = max(0, end_ns - start_ns)
    series, given, count, invalid, bucket_ns = None, list[str](), 0, 0, 0
    for table in views.history_of(name).columns((*FIELDS, "valid", "count"), start_ns, end_ns):
        time_ns, valid = table.pop("time_ns"), table.pop("valid") != 0
        count += int(np.nan_to_num(table.pop("count"), nan=1.0).sum())
        invalid += int((~valid).sum())
        more = Series(time_ns, table) if valid.all() else Series(time_ns, table).rows(valid)
        given = sorted(
            {*given, *(each for each in _PEAKED if not np.isnan(more.values[each]).all())}
        )
        if bucket_ns and valid.any():
            more = peak_rows(more, given, start_ns, bucket_ns)
        series = series.followed_by(more) if series and series.time_ns.size else more
        if bucket_ns:
            series = peak_rows(series, given, start_ns, bucket_ns)
        while len(series.time_ns) > points and bucket_ns <= span_ns:
            bucket_ns = 2 * bucket_ns or 2 * span_ns // points + 1
            series = peak_rows(series, given, start_ns, bucket_ns)
    assert series is not None
    return series, count, invalid, bucket_ns


def _time_of_unit(views: Views, name: str, unit: str) -> int | None:
    """When the magnitudes came to be in `unit`, if they began in another. No axis holds both."""
    for verdict in reversed(views.history_of(name).judgement.verdicts):
        blocks = verdict.context.life.blocks
        if (others := np.flatnonzero(blocks["q_unit"] != WORDS["q_unit"].index(unit))).size:
            return int(blocks["time_ns"][others[-1]]) + 1
    return None


def _time_of_age(views: Views, name: str, age_h: float) -> int:
    """When the latest life reached an age."""
    life = views.history_of(name).judgement.verdicts[-1].context.life
    return int(np.interp(age_h - life.prior_age_h, life.at_h, life.time_ns))
