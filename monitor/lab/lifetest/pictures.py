"""The probability plot, the life lines and the life surface of a fit."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from monitor.lab.lifetest.scales import power_of_ten, stress_axis, time_axis, time_ticks
from monitor.lab.lifetest.table import LifeTest
from monitor.records.wording import number
from monitor.report.drawing import MUTED, NEGATIVE, POSITIVE, new_figure, save
from prognosis.arrays import FloatArray
from prognosis.lifetest.distributions import log_survival
from prognosis.lifetest.glossary import STRESSES
from prognosis.lifetest.model import Values
from prognosis.lifetest.ranks import median_ranks
from prognosis.lifetest.result import Fit
from prognosis.lifetest.solution import Solution
from prognosis.lifetest.specimens import Specimens

_PERCENTS = np.array([0.01, 0.1, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])
_MARKERS = "os^DvPX*hp"
_MILD_TO_HARSH = LinearSegmentedColormap.from_list(
    "stress", [NEGATIVE, "#56b4e9", "#009e73", "#e69f00", "#cc79a7", POSITIVE]
)
_MOST_POINTS = 2000
_DECADES_PAST_DATA = 3

Conditions = Mapping[str, float]


def draw_fits(
    path: Path, fits: Mapping[str, Fit], test: LifeTest, at: Sequence[Conditions]
) -> None:
    """Write a row of panels for each fit, under its title. The life lines reach out to `at`."""
    first = next(iter(fits.values())).solution
    changing = [name for name in first.space.model.stresses if name in test.specimens.varying]
    panels = 1 + bool(changing) + (len(changing) == 2)
    with new_figure(max(5.2 * panels, 6.5), 4.4 * len(fits)) as figure:
        rows = figure.subfigures(len(fits), squeeze=False)[:, 0]
        for row, (title, fit) in zip(rows, fits.items(), strict=True):
            row.suptitle(f"{title}: {_caption(fit)}", x=0.01, ha="left", size=10.5)
            _probability_plot(row.add_subplot(1, panels, 1), fit.solution, test, changing)
            if changing:
                _life_lines(row.add_subplot(1, panels, 2), fit.solution, test, changing, at)
            if len(changing) == 2:
                _life_surface(row, fit.solution, test, changing)
        for panel in range(min(panels, 2)):
            _share_time_axis([row.axes[panel] for row in rows], test.labels["time"])
        save(figure, path)


def _caption(fit: Fit) -> str:
    """The model, and its parameters where they are few."""
    shown = [
        f"{name} {number(each.value)}" for name, each in fit.parameters.items() if name != "life"
    ]
    return ", ".join([fit.model, fit.distribution.capitalize(), *(shown if len(shown) < 4 else [])])


def _share_time_axis(panels: Sequence[Axes], label: str) -> None:
    limits = np.log([axes.get_xlim() for axes in panels])
    for axes in panels:
        time_axis(axes, label, limits.min(), limits.max())


def _styles(count: int) -> list[tuple[Any, str]]:
    """A colour and a marker for each series."""
    return list(zip(_MILD_TO_HARSH(np.linspace(0, 1, count)), _MARKERS, strict=False))


def _conditions(solution: Solution, specimens: Specimens) -> dict[str, float]:
    """The middle conditions of some specimens; for one level, that level."""
    names = solution.space.model.stresses
    return {name: float(np.median(specimens.stresses[name])) for name in names}


def _values(conditions: Conditions, names: Sequence[str]) -> str:
    return ", ".join(f"{conditions[name]:.4g}" for name in names)


def _heading(test: LifeTest, names: Sequence[str]) -> str:
    return ", ".join(test.labels.get(name, name) for name in names)


def _band(solution: Solution, z: float, conditions: Conditions) -> list[float]:
    """A percentile with its normal-approximation bounds; NaN, which is not drawn, for none."""
    estimate = solution.estimate(*solution.log_percentile(z, conditions), np.exp)
    values = (estimate.value, estimate.low, estimate.high)
    return [value if value and value < 1e100 else np.nan for value in values]


def _mark_specimens(
    axes: Axes, specimens: Specimens, heights: FloatArray, colour: Any, marker: str
) -> None:
    """A marker for a failure, an arrowhead for a limit on the time, a bar for an interval."""
    shown = np.argsort(specimens.log_time)[:: 1 + len(specimens) // _MOST_POINTS]
    specimens, heights = specimens[shown], heights[shown]
    time, early = np.exp(specimens.log_time), specimens.lower == 0
    between = specimens.log_width > 0
    axes.plot(
        time[specimens.exact],
        heights[specimens.exact],
        marker,
        color=colour,
        ms=4.5,
        mfc=(*colour[:3], 0.55),
    )
    for rows, arrowhead in ((~specimens.failed, ">"), (early, "<")):
        axes.plot(time[rows], heights[rows], arrowhead, color=colour, ms=5, mfc="none")
    axes.hlines(heights[between], time[between], specimens.upper[between], color=colour, alpha=0.6)


def _positions(solution: Solution, level: Specimens, conditions: Conditions) -> FloatArray:
    """Those that failed before any was watched are unseen, so their share is the model's."""
    middle = level.log_time + level.log_width / 2
    log_entry = np.minimum(level.log_time + level.log_entry_share, middle)
    first_z = (log_entry.min() - solution.log_life(conditions)) / solution.sigma
    reached = np.exp(log_survival(solution.distribution, first_z))
    return 1 - reached * (1 - median_ranks(middle, level.failed, log_entry))


def _probability_plot(axes: Axes, solution: Solution, test: LifeTest, changing: list[str]) -> None:
    specimens, _, log_scale = solution.linearised
    levels = [specimens[rows] for rows in specimens.by_level(tuple(changing))]
    title = "Probability plot"
    if len(changing) > 1 or len(levels) > len(_MARKERS):
        middle = _conditions(solution, specimens.failures)
        factor = np.exp(solution.log_life(middle) - log_scale)
        constant = {name: np.full(len(specimens), value) for name, value in middle.items()}
        lower, upper, entry = factor * [specimens.lower, specimens.upper, specimens.entry]
        levels = [Specimens(lower, upper, entry, constant)]
        title += " of all specimens, moved to one level"
    elif specimens.truncated:
        title += " with entry ages"
    levels = [level for level in levels if level.failed.any()]
    quantile = solution.distribution.quantile
    margin = min(0.02, 0.4 / max(map(len, levels)))
    grid = np.linspace(quantile(np.asarray(margin)), quantile(np.asarray(1 - margin / 2)), 25)
    for level, (colour, marker) in zip(levels, _styles(len(levels)), strict=True):
        conditions = _conditions(solution, level)
        positions = _positions(solution, level, conditions)
        _mark_specimens(axes, level.failures, quantile(positions[level.failed]), colour, marker)
        line, low, high = np.array([_band(solution, z, conditions) for z in grid]).T
        axes.plot(line, grid, color=colour)
        axes.plot([], [], color=colour, marker=marker, ms=4, label=_values(conditions, changing))
        axes.fill_betweenx(grid, low, high, color=colour, alpha=0.12, linewidth=0)
    drawn = [level.failures for level in levels]
    times = np.hstack([[each.log_time, each.log_time + each.log_width] for each in drawn])
    pad = 0.15 * np.ptp(times) + solution.sigma
    time_axis(axes, test.labels["time"], times.min() - pad, times.max() + 1.5 * pad)
    axes.set_yticks(quantile(_PERCENTS / 100), [f"{percent:g}" for percent in _PERCENTS])
    bounds = (
        "" if solution.covariance is None else f", {solution.choices.confidence * 100:g} % bounds"
    )
    axes.set(ylabel="failed (%)", ylim=grid[[0, -1]], title=title + bounds)
    if changing:
        axes.legend(title=_heading(test, changing).replace(", ", ",\n"), loc="lower right")


def _span(solution: Solution, name: str, at: Sequence[Conditions], size: int) -> FloatArray:
    """Values of a stress from just below to just above those tested or asked about."""
    values = np.append(solution.specimens.stresses[name], [c[name] for c in at if name in c])
    if STRESSES[name].logarithmic:
        low, high = values[values > 0].min(), values.max()
        pad = (high / low) ** 0.08
        return np.geomspace(low / pad, high * pad, size)
    pad = 0.08 * np.ptp(values)
    return np.linspace(max(values.min() - pad, STRESSES[name].low), values.max() + pad, size)


def _shade_median(
    axes: Axes,
    solution: Solution,
    name: str,
    conditions: Conditions,
    heights: FloatArray,
    colour: Any,
) -> list[Artist]:
    z = solution.z_at(50)
    _, low, high = np.array([_band(solution, z, {**conditions, name: h}) for h in heights]).T
    if not np.isfinite(low).any():
        return []
    if solution.space.curved.any():
        # Near a threshold the approximation fails, and its lower bound turns back.
        low[: np.nanargmax(low)] = np.nan
    label = "bounds on 50 %"
    return [axes.fill_betweenx(heights, low, high, color=colour, alpha=0.12, lw=0, label=label)]


def _life_lines(
    axes: Axes, solution: Solution, test: LifeTest, changing: list[str], at: Sequence[Conditions]
) -> None:
    name, *others = changing
    specimens, heights = solution.specimens, _span(solution, name, at, 150)
    families = [specimens[rows] for rows in specimens.by_level(tuple(others))]
    families = families if len(families) <= len(_MARKERS) else [specimens]
    z = solution.distribution.quantile(np.array([0.1, 0.5, 0.9]))
    reached = [specimens.log_time, specimens.log_time + specimens.log_width]
    handles: list[Artist] = [
        Line2D([], [], color=MUTED, label="50 %"),
        Line2D([], [], color=MUTED, ls=":", label="10 and 90 %"),
    ]
    for family, (colour, marker) in zip(families, _styles(len(families)), strict=True):
        conditions = _conditions(solution, family)
        log_scale = solution.log_life({**conditions, name: heights})
        log_times = np.where(log_scale < 200, log_scale, np.nan)[:, None] + z * solution.sigma
        axes.plot(np.exp(log_times[:, ::2]), heights, ":", color=colour)
        label = f"{_heading(test, others)}: {_values(conditions, others)}"
        line = axes.plot(np.exp(log_times[:, 1]), heights, color=colour, label=label)
        _mark_specimens(axes, family, family.stresses[name], colour, marker)
        reached.append(log_times[np.isfinite(log_times)])
        if others:
            handles += line
        else:
            handles += _shade_median(axes, solution, name, conditions, heights, colour)
    times = np.concatenate(reached)
    furthest = reached[1].max() + np.log(10) * _DECADES_PAST_DATA * (3 if at else 1)
    time_axis(axes, test.labels["time"], times.min() - 0.3, min(times.max(), furthest) + 0.3)
    stress_axis(axes, name, heights[0], heights[-1])
    for height in {conditions[name] for conditions in at if name in conditions}:
        axes.axhline(height, color=MUTED, ls="--", lw=0.6)
    axes.set(ylabel=_heading(test, [name]), title="Life lines")
    if not specimens.failed.all():
        handles.append(Line2D([], [], color=MUTED, ls="", marker=">", mfc="none", label="survived"))
    axes.legend(handles=handles, loc="best")


def _life_surface(row: SubFigure, solution: Solution, test: LifeTest, changing: list[str]) -> None:
    axes: Any = row.add_subplot(1, 3, 3, projection="3d", computed_zorder=False)
    specimens = solution.specimens
    x, y = np.meshgrid(*(_span(solution, name, [], 30) for name in changing))
    conditions: dict[str, Values] = {
        **_conditions(solution, specimens),
        changing[0]: x.ravel(),
        changing[1]: y.ravel(),
    }
    median = solution.z_at(50) * solution.sigma
    decades = (solution.log_life(conditions).reshape(x.shape) + median) / np.log(10)
    failures = specimens.failures[:: 1 + len(specimens) // _MOST_POINTS]
    times = (failures.log_time + failures.log_width / 2) / np.log(10)
    decades[~(decades < times.max() + _DECADES_PAST_DATA)] = np.nan
    axes.plot_surface(
        x, y, decades, cmap="Blues", vmin=times.min() - np.ptp(times), alpha=0.8, linewidth=0
    )
    axes.scatter(*(failures.stresses[name] for name in changing), times, color=POSITIVE, s=8)
    low, high = axes.get_zlim()
    ticks = np.log10(time_ticks(np.log(10) * (high - low)).tick_values(10**low, 10**high))
    axes.set_zticks(ticks[(low <= ticks) & (ticks <= high)])
    axes.locator_params(axis="x", nbins=4)
    axes.locator_params(axis="y", nbins=4)
    axes.zaxis.set_major_formatter(FuncFormatter(power_of_ten))
    xlabel, ylabel = (_heading(test, [name]) for name in changing)
    axes.set(
        xlabel=xlabel, ylabel=ylabel, zlabel=test.labels["time"], title="Surface of median life"
    )
    axes.view_init(elev=20, azim=35)
    axes.set_box_aspect(None, zoom=0.92)
