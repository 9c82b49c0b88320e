"""Figures for a paper. Each function gives the main axes, whose `figure` can be saved."""

from collections.abc import Callable, Iterator
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adapters.errors import InputError
from monitor.lab.ageing_figure import Against, draw_ageing
from monitor.lab.evaluation.histories import Gaps
from monitor.lab.inception.figure import draw_curves
from monitor.report.drawing import our_style
from monitor.report.recording_plot import draw_recording
from pdlife.recordings import Replay, voltage_tests
from pdlife.sources import Settings, Source, as_config, open_messages, read_items, warn


def plot_prpd(
    source: Source,
    config: Settings = None,
    *,
    max_q: float | None = None,
    diagnosis: bool = False,
    **options: Any,
) -> Axes:
    """The PRPD pattern of one asset, above Hqn and Hn. `asset` chooses among several."""
    config, asset = as_config(config), options.get("asset")
    with open_messages(source, config, options) as messages:
        return _drawn(
            lambda on: draw_recording(on, messages, config, asset, max_q, diagnosis=diagnosis)
        )


def plot_trends(
    source: "Source | Replay",
    config: Settings = None,
    *,
    against: Against = "hours",
    gaps: Gaps = "energised",
    **options: Any,
) -> Axes:
    """w(t) with its slope m, above the negative discharges, against "hours" or share of "life"."""
    if isinstance(source, Replay):
        if isinstance(source.source, Iterator):
            raise InputError("this replay has used up its stream; give the recordings themselves")
        options = {**source.options, **options}
        return plot_trends(
            source.source, config or source.config, against=against, gaps=gaps, **options
        )
    config, asset = as_config(config), options.get("asset")
    items = read_items(source, config, options)
    return _drawn(lambda on: warn(draw_ageing(on, items, config, gaps, against, asset)))


def plot_inception(
    source: Source,
    config: Settings = None,
    *,
    threshold: float,
    min_rate: float | None = None,
    **options: Any,
) -> Axes:
    """Charge against voltage, with the inception and extinction voltages."""
    results = voltage_tests(source, config, threshold, min_rate, options)
    return _drawn(lambda on: draw_curves(on, results))


def _drawn(draw: Callable[[Figure], None]) -> Axes:
    """The figure is pyplot's, so that a notebook shows it."""
    # pyplot's first figure sets up the notebook's display, which leaving our style would undo.
    figure = plt.figure(layout="constrained", facecolor="white")
    with our_style():
        try:
            draw(figure)
        except BaseException:
            plt.close(figure)
            raise
        # Ticks are made on demand, and would take the style of that moment.
        figure.draw_without_rendering()
    return figure.axes[0]
