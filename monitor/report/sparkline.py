"""An asset's level over a period, as a line small enough for a row of a table."""

import numpy as np

from monitor.features.columns import WORDS
from monitor.report.charts import main_fields
from monitor.report.period import Period
from monitor.store.views import Json, Views

WIDTH, HEIGHT = 100, 16


def sparkline(views: Views, asset: Json, period: Period) -> str:
    """The points of an SVG polyline through each slice's peak, from zero up. It may have none."""
    features = asset["features"] or {}
    if not (given := main_fields(features)):
        return ""
    time_ns, columns = views.history(asset["asset"], (*given, "valid", "q_unit"), *period)
    level = np.fmax.reduce([columns[key] for key in given])
    shown = np.isfinite(level) & (columns["valid"] != 0)
    shown &= columns["q_unit"] == WORDS["q_unit"].index(features["q_unit"])
    if shown.sum() < 2:
        return ""
    since_ns = time_ns[shown] - time_ns[shown][0]
    x, starts = np.unique(np.round(since_ns / since_ns[-1] * WIDTH), return_index=True)
    peaks = np.maximum.reduceat(level[shown], starts).clip(0)
    y = HEIGHT * (1 - peaks / (peaks.max() or 1))
    return " ".join(f"{a:.0f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))
