"""Draw an asset's remaining life and trends over one time axis."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator

from adapters.quantities.timestamps import format_time, parse_time
from adapters.quantities.units import mv_to_decibels
from monitor.records.wording import counted, minute
from monitor.report.charts import CHARTS, Chart, Trace
from monitor.report.drawing import EXPECTED, INK, MUTED, NEGATIVE, POSITIVE
from monitor.report.plain import UNITS_H, unit_for
from monitor.report.trends import Trends
from monitor.store.views import Json
from prognosis.arrays import FloatArray
from prognosis.trend.thinning import Series

Panel = Chart | Literal["life"]

_ACT = "#6d45b0"
# Words, symbol and colour of each kind of mark.
_MARKS = {
    "decline_onset": ("decline onset", "o", MUTED),
    "decline_warning": ("decline warning", "^", "#946200"),
    "breakdown": ("breakdown", "x", "#b81d32"),
    "replaced": ("replaced", "s", INK),
    "retired": ("retired", "D", MUTED),
    "unit_changed": ("unit changed", "v", MUTED),
    "sensor_changed": ("sensor changed", "P", MUTED),
    "dismiss": ("alert dismissed", "X", _ACT),
    "exclude": ("data left out", ">", MUTED),
    "shelve": ("notices held back", "<", _ACT),
    "note": ("note", "*", _ACT),
    "rename": ("renamed", "d", _ACT),
}
_COLOURS = {"line": INK, "positive": POSITIVE, "negative": NEGATIVE, "expected": EXPECTED}
_TIGHT: dict[str, Any] = {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 0.8}
# By year, month, day, hour, minute and second. matplotlib would name only the last tick's month.
_DATE_LABELS: dict[str, Any] = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"],
    "show_offset": False,
}
_ROW_IN = 1.22
_KEY_COLUMNS = 3
_SHORTEST_LIFE = 0.01


def life_panel(trends: Trends) -> list[Panel]:
    """The panel of the remaining life, if there is a life to show."""
    return ["life"] if _has(trends.series, "remaining_life_h_p50") else []


def draw_trends(
    figure: Figure,
    trends: Trends,
    panels: Sequence[Panel],
    acts: Sequence[Json],
    columns: int,
    *,
    title: str | None = None,
    caption: str | None = None,
    keyed: bool = True,
) -> None:
    """The panels, with the marks and the operators' `acts` across them all.

    The `title` stands above, and the `caption` below. Unless `keyed`, the marks have no key.
    """
    marks = _marks(trends, acts)
    key_in = 0.2 * keyed * math.ceil(len({mark.kind for mark in marks}) / _KEY_COLUMNS)
    heights = [1.0] * math.ceil(len(panels) / columns)
    grid = _grid(figure, heights, columns, top_in=0.3 + key_in + 0.25 * bool(title), between=0.24)
    drawn = []
    for index, panel in enumerate(panels):
        drawn.append(axes := figure.add_subplot(grid[index]))
        if isinstance(panel, Chart):
            _draw_chart(axes, trends.series, panel)
            axes.set_title(panel.title)
        else:
            _draw_life(axes, trends.series)
        axes.tick_params(labelbottom=index >= len(panels) - columns)
        if axes.get_legend_handles_labels()[0]:
            _legend(axes)
    if (key := _draw_marks(drawn, marks)) and keyed:
        top = (0.5, 1 - 0.25 * bool(title) / figure.get_figheight())
        figure.legend(
            handles=key,
            loc="upper center",
            bbox_to_anchor=top,
            ncols=_KEY_COLUMNS,
            handletextpad=0,
            borderaxespad=0,
        )
    _share_time(drawn)
    _label_time(figure, [trends], caption)
    if title:
        figure.suptitle(title, y=1 - 0.06 / figure.get_figheight(), weight="bold")


def draw_side_by_side(figure: Figure, titled: Mapping[str, Trends]) -> None:
    """A column for each asset and a row for each main chart, which has one scale throughout."""
    own = [{chart.title: chart for chart in trends.charts} for trends in titled.values()]
    rows = [c.title for c in CHARTS if c.main and any(c.title in charts for charts in own)]
    grid = _grid(figure, [0.9] * len(rows), len(titled), top_in=0.5, between=0.08)
    panels = grid.subplots(sharey="row", squeeze=False)
    for row, title in zip(panels, rows, strict=True):
        for axes, charts, trends in zip(row, own, titled.values(), strict=True):
            if title in charts:
                _draw_chart(axes, trends.series, charts[title])
            else:
                axes.text(0.5, 0.5, "none", color=MUTED, ha="center", transform=axes.transAxes)
            axes.tick_params(labelbottom=title == rows[-1])
        chart = next(charts[title] for charts in own if title in charts)
        values = np.concatenate([axes.dataLim.intervaly for axes in row])
        row[0].set(title=title, ylim=_limits(values, chart))
        if row[-1].get_legend_handles_labels()[0]:
            _legend(row[-1])
    for axes, title in zip(panels[0], titled, strict=True):
        axes.text(0.5, 1.36, title, ha="center", weight="bold", transform=axes.transAxes)
    _share_time(panels.ravel().tolist())
    _label_time(figure, titled.values())


def _grid(
    figure: Figure, heights: list[float], columns: int, *, top_in: float, between: float
) -> GridSpec:
    """With fixed margins, since fitting them to the labels would triple the time."""
    height_in = top_in + 0.15 + _ROW_IN * sum(heights)
    figure.set_figheight(height_in)
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.1, 0.45 / height_in, 0.98, 1 - top_in / height_in, between, 0.5)
    return figure.add_gridspec(len(heights), columns, height_ratios=heights)


def _label_time(figure: Figure, shown: Collection[Trends], caption: str | None = None) -> None:
    """With the period, and what the lines leave out."""
    times_ns = np.concatenate([trends.series.time_ns for trends in shown])
    days = (format_time(int(time_ns))[:10] for time_ns in (times_ns.min(), times_ns.max()))
    until_ns = max(trends.daily_until_ns or 0 for trends in shown)
    invalid = sum(trends.invalid for trends in shown)
    words = f"{caption}. " if caption else ""
    words += f"Time (UTC), {' to '.join(dict.fromkeys(days))}"
    if until_ns:
        words += f"; daily extremes up to {format_time(until_ns)[:10]}"
    if invalid:
        words += f"; {counted(invalid, 'invalid reading')} left out"
    figure.text(0.54, 0.04 / figure.get_figheight(), words, ha="center")


def _share_time(panels: list[Axes]) -> None:
    days = np.concatenate([axes.dataLim.intervalx for axes in panels])
    first, last = days[np.isfinite(days)].min(), days[np.isfinite(days)].max()
    margin = (last - first) / 30 or 1
    for axes in panels:
        most = round(2 + 10 * axes.get_position().width)
        locator = AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
        labels = ConciseDateFormatter(locator, **_DATE_LABELS)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=labels)
        axes.set_xlim(first - margin, last + margin)


def _has(series: Series, field: str) -> bool:
    return bool(np.isfinite(series.values[field]).any())


def _draw_life(axes: Axes, series: Series) -> None:
    """In the one unit in which the latest life is given."""
    medians_h = series.values["remaining_life_h_p50"]
    unit = unit_for(medians_h[np.isfinite(medians_h)][-1])
    low, median, high, actual = (
        (series.values[name] / UNITS_H[unit]).clip(_SHORTEST_LIFE)
        for name in (*(f"remaining_life_h_{p}" for p in ("p05", "p50", "p95")), "actual_life_h")
    )
    times = series.time_ns.astype("datetime64[ns]")
    axes.fill_between(times, low, high, color=NEGATIVE, alpha=0.16, linewidth=0, label="range")
    axes.plot(times, median, color=NEGATIVE, linewidth=1.5, label="median", marker=_marker(series))
    if np.isfinite(actual).any():
        axes.plot(times, actual, "--", color=INK, label="actual")
    bottom, top = np.floor(np.log10(np.nanmin(low))), np.floor(np.log10(np.nanmax(high))) + 1
    axes.set(title=f"Life left, {unit}", yscale="log", ylim=(10**bottom, 10**top))
    axes.yaxis.set(major_locator=LogLocator(numticks=5), major_formatter="{x:,.10g}")
    axes.minorticks_off()


def _draw_chart(axes: Axes, series: Series, chart: Chart) -> None:
    for line in chart.lines:
        _draw_line(axes, series, line, chart.decibel_unit)
    axes.set_ylim(_limits(axes.dataLim.intervaly, chart))
    scale, unit = (100, "%") if chart.unit == "share" else (1, chart.decibel_unit or chart.unit)
    plain = FuncFormatter(lambda value, _: f"{scale * value:,.10g} {unit}".rstrip())
    axes.yaxis.set_major_formatter(EngFormatter(unit) if unit in ("W", "J") else plain)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))


def _limits(values: FloatArray, chart: Chart) -> tuple[float, float]:
    """From zero, or over 20 dB at least, so that ordinary scatter looks as small as it is."""
    finite = values[np.isfinite(values)]
    if chart.decibel_unit and finite.size:
        return min(finite.min() - 2, finite.max() - 18), finite.max() + 2
    return 1.1 * finite.min(initial=0), 1.1 * finite.max(initial=0) or 1


def _draw_line(axes: Axes, series: Series, line: Trace, decibel_unit: str | None = None) -> None:
    values = series.values[line.column]
    if decibel_unit:
        values = mv_to_decibels(np.where(values > 0, values, np.nan), decibel_unit)
    given = np.pad(np.isfinite(values), 1)
    lone = given[1:-1] & ~given[:-2] & ~given[2:]
    axes.plot(
        series.time_ns.astype("datetime64[ns]"),
        values,
        "--" if line.dashed else "-",
        color=_COLOURS[line.colour],
        label=line.name,
        marker=".",
        markersize=3,
        markevery=None if _marker(series) else lone.tolist(),
    )


def _marker(series: Series) -> str:
    return "." if len(series.time_ns) < 30 else ""


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, **_TIGHT)


class _Mark(NamedTuple):
    kind: str
    time: str
    first_ns: int
    last_ns: int


def _marks(trends: Trends, acts: Sequence[Json]) -> list[_Mark]:
    """An act from outside the data, such as today's note on a recording, is put at their end."""
    marks = [_Mark(kind, format_time(at_ns), at_ns, at_ns) for at_ns, kind in trends.marks]
    for act in acts:
        ends_ns = [parse_time(act["time"]), parse_time(act["until"] or act["time"])]
        first_ns, last_ns = np.clip(ends_ns, *trends.series.time_ns[[0, -1]]).tolist()
        marks.append(_Mark(act["kind"], act["time"], first_ns, last_ns))
    return marks


def _draw_marks(panels: list[Axes], marks: list[_Mark]) -> list[Line2D]:
    """Lines with a symbol, shaded if they last, and a key that dates the latest of each kind."""
    key = {}
    for kind, time, *ends_ns in marks:
        words, symbol, colour = _MARKS[kind]
        ends = np.array(ends_ns, "datetime64[ns]")
        for axes in panels:
            across = axes.get_xaxis_transform()
            axes.vlines(ends[:1], 0, 1, colour, ":", linewidth=0.9, transform=across)
            if ends[1] > ends[0]:
                axes.fill_between(ends, 0, 1, color=colour, alpha=0.14, lw=0, transform=across)
            (key[kind],) = axes.plot(
                ends[:1], [0], symbol, color=colour, markersize=5, transform=across, clip_on=False
            )
        key[kind].set_label(f"{words} {minute(time)}")
    return list(key.values())
