"""The curve of charge against voltage."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.lab.inception.voltages import Inception
from monitor.records.wording import number
from monitor.report.drawing import MUTED, NEGATIVE, POSITIVE


def draw_curves(figure: Figure, results: Sequence[Inception]) -> None:
    """A panel for each asset."""
    figure.set_size_inches(6.0, 3.6 * len(results))
    panels = figure.subplots(len(results), squeeze=False)[:, 0]
    for axes, result in zip(panels, results, strict=True):
        _draw(axes, result)


def _draw(axes: Axes, result: Inception) -> None:
    voltage_kv = [point.voltage_rms_kv for point in result.curve]
    for rising, colour, marker, word, symbol, edge_kv in (
        (True, POSITIVE, "^", "rising", "inception", result.inception_kv),
        (False, NEGATIVE, "v", "falling", "extinction", result.extinction_kv),
    ):
        q = [point.q if point.rising == rising else np.nan for point in result.curve]
        if np.isfinite(q).any():
            axes.plot(voltage_kv, q, color=colour, marker=marker, markersize=3.5, label=word)
        if edge_kv is not None:
            axes.axvline(edge_kv, color=colour, ls="--", label=f"{symbol} {number(edge_kv)} kV")
    unit = result.q_unit
    axes.axhline(result.threshold, color=MUTED, ls=":", label=f"{result.threshold:g} {unit}")
    axes.set(
        title=result.asset + " (simulated)" * result.simulated,
        xlabel="Voltage U (kV rms)",
        ylabel=f"{'Apparent charge' if unit == 'pC' else 'Magnitude'} q ({unit})",
        ylim=(0, None),
    )
    axes.legend(loc="upper left")
