"""The pictures of an asset or an equipment, for the report and for mail."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib import image

from adapters.quantities.timestamps import LATEST_NS, parse_time
from monitor.records import Features, as_json, wording
from monitor.report.drawing import encode, new_figure
from monitor.report.facts import conditions_text
from monitor.report.period import Period
from monitor.report.prpd import beside_baseline
from monitor.report.prpd_figure import draw_patterns
from monitor.report.trend_figure import Panel, draw_side_by_side, draw_trends, life_panel
from monitor.report.trends import Trends, read_trends
from monitor.store.views import Json, Views, open_views

_TREND_POINTS = 2400
_WIDTH_IN = 7.6
_DPI = {"png": 110, "svg": 160}


def asset_picture(folder: Path, name: str) -> bytes | None:
    """A stored asset's main trends above its pattern, as one PNG; None if it has neither yet."""
    with open_views(folder) as views:
        asset = views.asset(name)
        if asset is None:
            return None
        trends = _mailed_trends(views, asset)
        pattern = pattern_picture(views, asset, "png", named=trends is None)
    parts = [image.imread(io.BytesIO(part)) for part in (trends, pattern) if part]
    if not parts:
        return None
    stream = io.BytesIO()
    image.imsave(stream, np.vstack(parts), pil_kwargs={"optimize": True})
    return stream.getvalue()


def pattern_picture(
    views: Views, asset: Json, kind: str, time_ns: int = LATEST_NS, *, named: bool = True
) -> bytes | None:
    """The latest pattern up to a time, beside the baseline's. Mail's "png" has Hqn and Hn too."""
    curves = kind == "png"
    baseline, latest = beside_baseline(views, asset["asset"], time_ns)
    if latest is None or latest.features.time_ns > time_ns:
        return None
    patterns = {_caption("Latest", latest.features): latest.prpd}
    if baseline and baseline.features.time_ns != latest.features.time_ns:
        patterns = {_caption("Baseline", baseline.features): baseline.prpd, **patterns}
    with new_figure(_WIDTH_IN, 4.4 if curves else 2.6) as figure:
        draw_patterns(figure, patterns, curves=curves)
        if named:
            figure.suptitle(_title(asset), weight="bold", size=9.5)
        return encode(figure, kind, _DPI[kind])


def trend_pictures(views: Views, asset: Json, period: Period, rows: int | None) -> list[bytes]:
    """The life, the main trends and the conditions in a period, or so many `rows` of the first two.

    A picture holds one row, so that the pages fill.
    """
    if not (trends := _trends_in(views, asset, period)):
        return []
    acts = list(filter(period.touches, views.acts(asset["asset"])))
    charts = [chart for chart in trends.charts if chart.main or (chart.condition and not rows)]
    panels = [*life_panel(trends), *charts][: rows and 2 * rows]
    pictures, title = [], _title(asset)
    for first in range(0, len(panels), 2):
        with new_figure(_WIDTH_IN, 9) as figure:
            shown = panels[first : first + 2]
            draw_trends(figure, trends, shown, acts, len(shown), caption=title, keyed=not first)
            pictures.append(encode(figure, "svg"))
    return pictures


def _trends_in(views: Views, asset: Json, period: Period) -> Trends | None:
    if not asset["features"] or parse_time(asset["time"]) < period.start_ns:
        return None
    trends = read_trends(views, asset, _TREND_POINTS, *period)
    marks = [mark for mark in trends.marks if period.start_ns <= mark.time_ns <= period.end_ns]
    if asset["state"] != "breakdown":
        trends.series.values["actual_life_h"][:] = np.nan
    return replace(trends, marks=marks) if len(trends.series.time_ns) > 1 else None


def _mailed_trends(views: Views, asset: Json) -> bytes | None:
    trends = _trends_in(views, asset, Period())
    if not trends or not (charts := [chart for chart in trends.charts if chart.main]):
        return None
    panels: list[Panel] = [*life_panel(trends), *charts]
    with new_figure(_WIDTH_IN, 9) as figure:
        acts = views.acts(asset["asset"])
        draw_trends(figure, trends, panels, acts, 1 + (len(panels) > 5), title=_title(asset))
        return encode(figure, "png", _DPI["png"])


def phase_pictures(views: Views, phases: Sequence[Json], period: Period) -> list[bytes]:
    """The latest patterns and the main trends of assets that have one unit, on shared axes."""
    titled = dict(zip(_phase_titles(phases), phases, strict=True))
    latest = {
        title: beside_baseline(views, each["asset"], period.end_ns)[1]
        for title, each in titled.items()
    }
    patterns = {
        f"{title}\n{wording.minute(snapshot.features.time_ns)} UTC": snapshot.prpd
        for title, snapshot in latest.items()
        if snapshot and snapshot.features.time_ns <= period.end_ns
    }
    trends = {
        title: read_trends(views, each, _TREND_POINTS, *period) for title, each in titled.items()
    }
    pictures = []
    if patterns:
        with new_figure(_WIDTH_IN, 2.4) as figure:
            draw_patterns(figure, patterns, curves=False)
            figure.axes[0].set_xticks(range(0, 361, 90))
            pictures.append(encode(figure, "svg"))
    if any(chart.main for each in trends.values() for chart in each.charts):
        with new_figure(_WIDTH_IN, 4) as figure:
            draw_side_by_side(figure, trends)
            pictures.append(encode(figure, "svg"))
    return pictures


def _title(asset: Json) -> str:
    return str(asset["asset"] + " (simulated)" * asset["simulated"])


def _phase_titles(phases: Sequence[Json]) -> list[str]:
    """Cut in the middle to a column's width, unless that makes two of them alike."""
    whole = [": ".join(filter(None, (each["phase"], each["asset"]))) for each in phases]
    cut = [title if len(title) <= 26 else f"{title[:10]}…{title[-15:]}" for title in whole]
    return cut if len(set(cut)) == len(cut) else whole


def _caption(title: str, features: Features) -> str:
    pulses = f"{wording.counted(features.pulses or 0, 'pulse')} in {features.duration_s:.3g} s"
    facts = ", ".join(filter(None, (pulses, conditions_text(as_json(features), most=2))))
    return f"{title}, {wording.minute(features.time_ns)} UTC\n{facts}"
