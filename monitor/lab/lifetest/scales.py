"""The axes of time and stress in the pictures of a fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from prognosis.lifetest.glossary import STRESSES
from prognosis.physics.cavity import ZERO_CELSIUS_K

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(exponent: float, _: object = None) -> str:
    """A tick's label, from its decimal logarithm."""
    if -3 <= exponent < 4:
        return f"{10.0**exponent:.4g}"
    lead, power = f"{10.0**exponent:.0e}".split("e")
    return f"{lead}·10".removeprefix("1·") + str(int(power)).translate(_SUPERSCRIPTS)


def time_ticks(log_span: float) -> LogLocator:
    """The shorter the span of log time, the more ticks to a decade."""
    return LogLocator(
        subs=(1,) if log_span > 6 else (1, 2, 5) if log_span > 2 else "all", numticks=9
    )


def time_axis(axes: Axes, label: str, low: float, high: float) -> None:
    """From the limits of log time."""
    axes.set(xscale="log", xlabel=label, xlim=np.exp([low, high]))
    axes.xaxis.set_major_locator(time_ticks(high - low))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: power_of_ten(np.log10(time))))
    axes.xaxis.set_minor_formatter(NullFormatter())


def stress_axis(axes: Axes, name: str, low: float, high: float) -> None:
    """Scaled so that the Arrhenius and the inverse power law are straight."""
    if name == "temperature_c":
        reciprocal = (lambda c: -1 / (c + ZERO_CELSIUS_K), lambda x: -1 / x - ZERO_CELSIUS_K)
        axes.set_yscale("function", functions=reciprocal)
    elif STRESSES[name].logarithmic:
        axes.set_yscale("log")
        even = MaxNLocator(7, steps=[1, 2, 5, 10])
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 12 * low else even)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_ylim(low, high)
