"""The ageing of specimens, for a paper: w(t) with its slope m, and the negative discharges."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from adapters.errors import InputError
from monitor.config.root import Config
from monitor.lab.evaluation.histories import Gaps, Item, settled
from monitor.lab.evaluation.lives import HOW_TO_RECORD_A_BREAKDOWN, RecordedLife, follow_lives
from monitor.records.wording import counted
from monitor.report.drawing import EXPECTED, INK, MUTED, NEGATIVE, POSITIVE
from monitor.report.facts import prefixed
from prognosis.arrays import FloatArray

Against = Literal["hours", "life"]

# Okabe and Ito's palette without its yellow. More lives than colours get no names.
_COLOURS = (NEGATIVE, POSITIVE, EXPECTED, "#cc79a7", "#e69f00", "#56b4e9", INK, "#999999")
_LABELS = {
    "cumulative_energy_j": "Cumulative energy w (J)",
    "rate_neg_hz": "Negative discharges (pulses/s)",
}
_X_LABELS = {"hours": "Energised time t (h)", "life": "Share of life (%)"}
_SLOPE: dict[str, Any] = {"linestyle": "--", "linewidth": 0.8}
_BREAKDOWN: dict[str, Any] = {"marker": "x", "linestyle": "", "markersize": 6, "clip_on": False}


def draw_ageing(
    figure: Figure,
    items: Iterable[Item],
    config: Config,
    gaps: Gaps,
    against: Against,
    asset: str | None,
) -> list[str]:
    """A panel for each quantity and a line for each life. Gives notes on what is left out."""
    ordered, notes = settled(items, config, gaps)
    lives, left_out = _chosen(follow_lives(ordered, config), against, asset)
    names = [name for name in _LABELS if any(_has(life, name) for life in lives)]
    if not names:
        raise InputError(
            "there is neither a discharge power nor a rate of negative pulses to draw; "
            "`pdlife report` draws what these recordings hold"
        )
    if "cumulative_energy_j" not in names:
        notes.append("There is no w(t): it needs charges in pC, a voltage and the right polarity.")
    figure.set_size_inches(7.2, 0.6 + 2.3 * len(names))
    column = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    key = []
    for life, colour in zip(lives, cycle(_COLOURS)):
        scale = 100 / life.age_h if against == "life" else 1.0
        for axes, name in zip(column, names, strict=True):
            _draw_life(axes, life, name, scale, colour)
        m = "" if (slope_w := _slope_w(life)) is None else f", m = {prefixed(slope_w, 'W')}"
        key.append(Line2D([], [], color=colour, label=life.asset + m))
    for axes, name in zip(column, names, strict=True):
        axes.set(ylabel=_LABELS[name], ylim=(min(0, axes.dataLim.ymin), None))
    column[-1].set(xlabel=_X_LABELS[against], xlim=(0, 100 if against == "life" else None))
    figure.align_ylabels()
    key = key if len(key) <= len(_COLOURS) else []
    if "cumulative_energy_j" in names:
        key.append(Line2D([], [], color=MUTED, label="slope m", **_SLOPE))
    if any(life.failed for life in lives):
        key.append(Line2D([], [], color=MUTED, label="breakdown", **_BREAKDOWN))
    title = "Simulated" if any(life.simulated for life in lives) else None
    figure.legend(handles=key, loc="outside right upper", title=title, alignment="left")
    return notes + left_out


def _chosen(
    lives: Sequence[RecordedLife], against: Against, asset: str | None
) -> tuple[list[RecordedLife], list[str]]:
    if against not in _X_LABELS:
        raise InputError(f'against is {against!r:.40}; give "hours" or "life"')
    if not lives:
        raise InputError("there is no trend to draw: no asset has two energised acquisitions")
    chosen = [life for life in lives if asset in (None, life.asset)]
    if not chosen:
        raise InputError(
            f"the recordings have no asset {asset!r}; one of theirs is {lives[0].asset!r}"
        )
    if against == "hours":
        return chosen, []
    failed = [life for life in chosen if life.failed]
    if not failed:
        raise InputError(
            "a share of life needs a breakdown, so draw these against hours. "
            + HOW_TO_RECORD_A_BREAKDOWN
        )
    survivors = len(chosen) - len(failed)
    note = f"Left out, as a share of life needs a breakdown: {counted(survivors, 'survivor')}."
    return failed, [note] if survivors else []


def _has(life: RecordedLife, name: str) -> bool:
    return bool(np.isfinite(life.column(name)).any())


def _draw_life(axes: Axes, life: RecordedLife, name: str, scale: float, colour: str) -> None:
    age_h, values = life.column("age_h"), life.column(name)
    known = np.isfinite(values)
    if not known.any():
        return
    age_h, values = age_h[known], values[known]
    axes.plot(age_h * scale, values, color=colour, label=life.asset)
    if life.failed:
        axes.plot(life.age_h * scale, values[-1], color=colour, **_BREAKDOWN)
    if name == "cumulative_energy_j" and (slope_w := _slope_w(life)) is not None:
        ends_h: FloatArray = age_h[[0, -1]]
        axes.plot(ends_h * scale, slope_w * 3600 * (ends_h - ends_h[0]), color=colour, **_SLOPE)


def _slope_w(life: RecordedLife) -> float | None:
    slopes_w = life.column("power_coefficient_w")
    slopes_w = slopes_w[np.isfinite(slopes_w)]
    return float(slopes_w[-1]) if slopes_w.size else None
