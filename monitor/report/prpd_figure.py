"""Draw PRPD patterns: phase against signed magnitude, under the voltage wave."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from adapters.quantities.units import decibels_to_mv, mv_to_decibels
from monitor.records.wording import magnitude, number
from monitor.report.drawing import EXPECTED, INK, MUTED, NEGATIVE, POSITIVE
from monitor.report.prpd import Prpd
from prognosis.arrays import FloatArray

# Plasma without its palest end, which would vanish on white.
_HEAT = ListedColormap(colormaps["plasma"](np.linspace(0, 0.9, 256)))
_SOURCE_COLOURS, _NOISE_COLOUR = (POSITIVE, NEGATIVE, "#cc79a7"), "#9aa3ad"
_WAVE_HEIGHT = 0.9
_REMARK: dict[str, Any] = {"color": MUTED, "size": 7}
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def draw_patterns(figure: Figure, patterns: Mapping[str, Prpd], *, curves: bool = True) -> None:
    """A column for each titled pattern, with the `curves` Hqn(φ) and Hn(φ), on shared scales."""
    heights = (5, 1, 1) if curves else (1,)
    axes = figure.subplots(
        len(heights), len(patterns), sharex=True, sharey="row", height_ratios=heights, squeeze=False
    )
    widest = max(patterns.values(), key=lambda prpd: prpd.q_range)
    rates = [prpd.rates_hz(widest.q_step) for prpd in patterns.values()]
    norm = _log_scale(np.concatenate([rate[rate > 0] for rate in rates]))
    for column, (title, prpd), rate in zip(axes.T, patterns.items(), rates, strict=True):
        main = column[0]
        image = main.imshow(
            np.ma.masked_equal(rate.T, 0),
            extent=(0, 360, -prpd.q_range, prpd.q_range),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            cmap=_HEAT,
            norm=norm,
            zorder=2,
        )
        _frame(main, title, widest.q_range)
        _noise_floors(main, prpd)
        if not prpd.hn.any():
            main.text(270, widest.q_range / 2, "No pulses", ha="center", **_REMARK)
        if curves:
            _bars(column[1], prpd.hqn)
            _bars(column[2], prpd.hn / prpd.duration_s)
        column[-1].set(xlabel="Phase φ (°)", xlim=(0, 360), xticks=range(0, 361, 45))
    if curves:
        # Only a stray pulse can lift a mean above the range, and its bar is cut off.
        means = np.concatenate([prpd.hqn for prpd in patterns.values()])
        axes[1, 0].set_ylim(
            0, 1.05 * means[means <= widest.q_range].max(initial=0) or widest.q_range
        )
    unit = widest.q_unit
    axes[0, 0].set_ylabel(f"{'Apparent charge' if unit == 'pC' else 'Magnitude'} q ({unit})")
    if decibels := widest.decibel_unit:
        axes[0, 0].set_ylabel(f"Level ({decibels})")
        for each, below_top_db in zip(axes[:, 0], ((0, 3, 6, 12), (0, 12)), strict=False):
            _tick_in_decibels(each, decibels, below_top_db)
    if curves:
        axes[1, 0].set_ylabel(f"Hqn\n({decibels or unit})")
        axes[2, 0].set_ylabel("Hn\n(pulses/s)")
    figure.align_ylabels()
    cell = f"{number(360 / len(widest.counts), 2).removesuffix('.0')}° × {number(widest.q_step, 2)}"
    bar = figure.colorbar(image, ax=axes[0], pad=0.015, aspect=30, format=_PLAIN)
    bar.set_label("Pulses/s in a cell" if decibels else f"Pulses/s in {cell} {unit}")
    steps = (1, 2, 5) if np.ptp(np.log10(bar.ax.get_ylim())) < 2.5 else (1,)
    bar.ax.yaxis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())


def colour_sources(axes: Axes, prpd: Prpd, shares: Mapping[str, FloatArray]) -> None:
    """Paint each cell of a drawn pattern by the source that has the largest share of it.

    The pulses of no source are noise. Fuller cells are darker.
    """
    (image,) = axes.images
    layers = np.array([*shares.values(), 1 - sum(shares.values(), 0 * prpd.counts)])
    colours = [*_SOURCE_COLOURS[: len(shares)], _NOISE_COLOUR]
    painted = to_rgba_array(colours)[layers.argmax(axis=0).T]
    fullness = np.log1p(prpd.counts.T) / np.log1p(prpd.counts.max() or 1)
    painted[..., 3] = (0.55 + 0.45 * fullness) * (fullness > 0)
    image.set_data(painted)
    assert image.colorbar is not None
    image.colorbar.remove()
    named = zip([*shares, "noise"], colours, strict=True)
    patches = [Patch(color=colour, label=name) for name, colour in named]
    handles = [*patches, *axes.get_legend_handles_labels()[0]]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)


def _tick_in_decibels(axes: Axes, unit: str, below_top_db: tuple[int, ...]) -> None:
    """The axis stays linear, so that a pattern keeps the shape by which it is known."""
    low, high = axes.get_ylim()
    levels = np.floor(mv_to_decibels(high, unit)) - np.array(below_top_db)
    ticks = {
        sign * decibels_to_mv(level, unit): f"{level:.0f}".replace("-", "−")
        for level in levels.tolist()
        for sign in (1, -1)
    }
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(low, high)


def _log_scale(rates_hz: FloatArray) -> LogNorm:
    if rates_hz.size == 0:
        return LogNorm(1, 10)
    # The slivers at the edges of a matrix's cells must not stretch the scale.
    least = float(np.quantile(rates_hz, 0.1))
    return LogNorm(least, max(rates_hz.max(), 10 * least))


def _frame(axes: Axes, title: str, q_range: float) -> None:
    phase_deg = np.arange(361)
    wave = _WAVE_HEIGHT * q_range * np.sin(np.radians(phase_deg))
    axes.plot(phase_deg, wave, color=INK, alpha=0.55, linewidth=0.9, zorder=3)
    axes.text(356, 0.96 * q_range, "voltage wave not to scale", ha="right", va="top", **_REMARK)
    axes.axhline(0, color=MUTED, linewidth=0.6, zorder=1)
    axes.set(title=title, ylim=(-q_range, q_range))


def _noise_floors(axes: Axes, prpd: Prpd) -> None:
    for sign, floor in ((1, prpd.noise_floor_pos), (-1, prpd.noise_floor_neg)):
        if floor:
            level = magnitude(sign * floor, prpd.q_unit, prpd.decibel_unit)
            label = f"noise floor {level}".replace("-", "−")
            axes.axhline(
                sign * floor, color=EXPECTED, linewidth=1.3, ls="--", zorder=4, label=label
            )
    if prpd.noise_floor_pos or prpd.noise_floor_neg:
        axes.legend(loc="lower left", fontsize=7)


def _bars(axes: Axes, heights: FloatArray) -> None:
    axes.stairs(heights, np.linspace(0, 360, len(heights) + 1), fill=True, color="#7b8794")
    axes.yaxis.set_major_locator(MaxNLocator(2, min_n_ticks=2))
