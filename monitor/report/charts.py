"""Which trends are drawn, and how: the one table behind the page, the report and the mail."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from prognosis.arrays import FloatArray

Colour = Literal["line", "positive", "negative", "expected"]


@dataclass(frozen=True)
class Trace:
    """A field of the features or the assessment, such as "decline.drop"."""

    field: str
    name: str | None = None
    colour: Colour = "line"
    dashed: bool = False

    @property
    def column(self) -> str:
        """Its name among the columns of the trends."""
        return self.field.replace(".", "_")


@dataclass(frozen=True)
class Chart:
    """In `unit`, "{q}" stands for the unit of the magnitudes, and "share" is shown in per cent.

    A chart that would only repeat another is left out: while the columns that it `needs` are all
    zero, or when the column `unless` has values. `main` charts are set side by side and mailed.
    The values of a chart with a `decibel_unit` are linear, and are shown in that unit.
    """

    title: str
    unit: str
    lines: tuple[Trace, ...]
    main: bool = False
    condition: bool = False
    needs: tuple[str, ...] = ()
    unless: str | None = None
    decibel_unit: str | None = None


def _one(field: str) -> tuple[Trace, ...]:
    return (Trace(field),)


def _sides(field: str) -> tuple[Trace, ...]:
    return (
        Trace(field.format("pos"), "positive", "positive"),
        Trace(field.format("neg"), "negative", "negative"),
    )


def _expected(*keys: str) -> tuple[Trace, ...]:
    """What is usual under the conditions of each moment; one entry of the key serves them all."""
    return tuple(
        Trace(f"usual.{key}.expected", None if index else "expected", "expected", dashed=True)
        for index, key in enumerate(keys)
    )


def _judged(field: str) -> tuple[Trace, ...]:
    if "{}" in field:
        return _sides(field) + _expected(field.format("pos"), field.format("neg"))
    return _one(field) + _expected(field)


def _usual(key: str) -> tuple[Trace, ...]:
    return _one(f"usual.{key}.measured") + _expected(key)


_NOISE = ("noise_floor_pos", "noise_floor_neg")
# Only pulses give this feature, and it says what the largest pulse and the current would.
_PULSES = "npd_alpha"
_CURRENT = "discharge_current"
_SLOPE = Trace("energy_line_j", "slope m", "positive", dashed=True)

CHARTS = (
    Chart("Qm", "{q}", _judged("qm_{}"), main=True),
    Chart("Largest pulse", "{q}", _judged("q_max"), main=True, unless=_PULSES),
    Chart("NQN", "", _judged("nqn_{}"), main=True),
    Chart("Pulse rate", "/s", _sides("rate_{}_hz"), main=True),
    Chart("Total pulse rate", "/s", _judged("rate_hz"), main=True, unless="rate_neg_hz"),
    Chart("Rate clear of noise", "/s", _sides("clear_rate_{}_hz"), main=True, needs=_NOISE),
    Chart("Noise floor", "{q}", _sides("noise_floor_{}"), needs=_NOISE),
    Chart("Negative to positive rate", "", _usual("negative_ratio")),
    Chart("Relative fall of the negative rate", "share", _one("decline.drop")),
    Chart("Activity: N_PD·α_q′ clear of noise", "{q}", _usual("activity")),
    Chart("N_PD·α_q′ per cycle", "{q}", _one("npd_alpha"), unless="usual_activity_measured"),
    Chart(
        "Discharge current",
        "{q}/s",
        _judged(_CURRENT),
        main=True,
        needs=(_CURRENT,),
        unless=_PULSES,
    ),
    Chart("Discharge power", "W", _judged("power_w"), main=True),
    Chart("Cumulative energy", "J", (Trace("cumulative_energy_j", "energy"), _SLOPE)),
    Chart("Miner's sum", "", _one("damage")),
    Chart("Load", "%", _one("load_pct"), condition=True),
    Chart("Voltage (rms)", "kV", _one("voltage_rms_kv"), condition=True),
    Chart("Temperature", "°C", _one("temperature_c"), condition=True),
    Chart("Humidity", "%", _one("humidity_pct"), condition=True),
    Chart("Gas pressure", "kPa", _one("gas_pressure_kpa"), condition=True),
)


def main_fields(features: Mapping[str, object]) -> list[str]:
    """Those of the first main chart of which the features have any."""
    charts = (chart for chart in CHARTS if chart.main)
    given = (
        [t.field for t in chart.lines if features.get(t.field) is not None] for chart in charts
    )
    return next(filter(None, given), [])


def charts_of(
    columns: Mapping[str, FloatArray], q_unit: str, decibel_unit: str | None = None
) -> list[Chart]:
    """The charts and lines that have something to show, in the asset's unit."""
    given = {name for name, column in columns.items() if np.isfinite(column).any()}
    return [
        replace(
            chart,
            unit=chart.unit.format(q=q_unit),
            lines=lines,
            decibel_unit=decibel_unit if chart.unit == "{q}" else None,
        )
        for chart in CHARTS
        if (lines := tuple(line for line in chart.lines if line.column in given))
        and chart.unless not in given
        and (not chart.needs or any((columns[name] > 0).any() for name in chart.needs))
    ]
