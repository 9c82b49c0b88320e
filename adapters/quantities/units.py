"""Units as people spell them, and their size in the units that pdlife works in."""

import math
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError

Quantity = Literal[
    "magnitude",
    "voltage",
    "phase",
    "time",
    "frequency",
    "temperature",
    "share",
    "pressure",
    "rate",
    "power",
    "current",
]
V = TypeVar("V", float, NDArray[np.float64])


class Unit(NamedTuple):
    """A value in this unit is `value * factor + offset` in the unit `base`.

    A value in `decibels` is a level of an amplitude, and 0 dB is `factor` in the base unit.
    """

    symbol: str
    base: str
    factor: float
    offset: float = 0.0
    decibels: bool = False

    @property
    def decibel_unit(self) -> str | None:
        """The symbol, if it is that of a level in decibels."""
        return self.symbol if self.decibels else None

    def to_base(self, values: V) -> V:
        """Numbers in this unit, in the base unit. Dividing keeps 9 ms at exactly 0.009 s."""
        if self.decibels:
            # What overflows is refused as implausible afterwards.
            with np.errstate(over="ignore"):
                sizes = self.factor * np.power(10.0, values / 20)
            return sizes if isinstance(values, np.ndarray) else float(sizes)
        if self.offset:
            return values * self.factor + self.offset
        divisor = round(1 / self.factor)
        return values / divisor if math.isclose(divisor * self.factor, 1) else values * self.factor


_PREFIXES = {
    "f": ("femto", -15),
    "p": ("pico", -12),
    "n": ("nano", -9),
    "u": ("micro", -6),
    "m": ("milli", -3),
    "": ("", 0),
    "k": ("kilo", 3),
}


def _spelled(unit: Unit, *words: str) -> dict[str, Unit]:
    return dict.fromkeys((unit.symbol.lower(), *words), unit)


def _prefixed(prefixes: str, symbol: str, base: str, *words: str) -> dict[str, Unit]:
    base_power = _PREFIXES[base.removesuffix(symbol)][1]
    units: dict[str, Unit] = {}
    for prefix in (*prefixes, ""):
        long_prefix, power = _PREFIXES[prefix]
        unit = Unit(prefix + symbol, base, 10.0 ** (power - base_power))
        starts = (prefix, long_prefix)
        spellings = (start + word + end for start in starts for word in words for end in ("", "s"))
        units |= _spelled(unit, *spellings)
    return units


# 0 dBm is 1 mW, which in 50 Ω is √0.05 V.
_DBM_MV = 1000 * math.sqrt(1e-3 * 50)

_UNITS: dict[Quantity, dict[str, Unit]] = {
    "magnitude": _prefixed("fpnum", "C", "pC", "coulomb")
    | _prefixed("num", "V", "mV", "volt")
    | _spelled(Unit("dBm", "mV", _DBM_MV, decibels=True), "dbmw")
    | _spelled(Unit("dBmV", "mV", 1, decibels=True), "db(mv)")
    | _spelled(Unit("dBuV", "mV", 1e-3, decibels=True), "db(uv)")
    # The reference of a plain dB is not known. Growth rests on ratios, so any will do.
    | _spelled(Unit("dB", "mV", 1, decibels=True)),
    "voltage": _prefixed("mk", "V", "kV", "volt"),
    "phase": _spelled(Unit("deg", "deg", 1), "°", "o", "degree", "degrees", "degs", "grad")
    | _spelled(Unit("rad", "deg", 180 / math.pi), "radian", "radians", "rads")
    | _spelled(Unit("cycles", "deg", 360), "cycle", "turn", "turns"),
    "time": _prefixed("num", "s", "s", "sec", "second")
    | _spelled(Unit("min", "s", 60), "mins", "minute", "minutes")
    | _spelled(Unit("h", "s", 3600), "hr", "hrs", "hour", "hours"),
    "frequency": _prefixed("k", "Hz", "Hz", "hertz"),
    "temperature": _spelled(
        Unit("C", "C", 1), "°c", "oc", "degc", "deg.c", "degreesc", "°celsius", "gradc", "celsius"
    )
    | _spelled(Unit("K", "C", 1, -273.15), "kelvin")
    | _spelled(Unit("F", "C", 5 / 9, -160 / 9), "°f", "degf", "deg.f", "degreesf", "fahrenheit"),
    "share": _spelled(Unit("%", "%", 1), "pct", "percent", "%rh", "rh%", "%r.h", "%rf")
    | _spelled(Unit("pu", "%", 100), "p.u", "perunit"),
    "pressure": _prefixed("k", "Pa", "kPa", "pascal")
    | _spelled(Unit("MPa", "kPa", 1000))
    | _spelled(Unit("hPa", "kPa", 0.1))
    | _spelled(Unit("bar", "kPa", 100), "bars", "barg", "bara")
    | _spelled(Unit("mbar", "kPa", 0.1))
    | _spelled(Unit("psi", "kPa", 6.894757), "psig", "psia"),
    "rate": _prefixed("k", "Hz", "Hz", "hertz")
    | _spelled(Unit("pps", "Hz", 1), "1/s", "/s", "s1", "cps", "pulses/s", "counts/s", "n/s")
    | _spelled(Unit("1/min", "Hz", 1 / 60), "/min", "cpm", "pulses/min", "counts/min")
    | _spelled(Unit("1/h", "Hz", 1 / 3600), "/h", "pulses/h", "counts/h"),
    "power": _prefixed("num", "W", "W", "watt"),
    "current": _prefixed("pnum", "A", "pA", "ampere")
    | _spelled(Unit("pC/s", "pA", 1))
    | _spelled(Unit("nC/s", "pA", 1000))
    | _spelled(Unit("mV/s", "mV/s", 1)),
}
DECIBEL_UNITS = ("dBm", "dBmV", "dBuV", "dB")
# The unit of a reading, by the base unit of one of its magnitudes or of its current.
SIZE_UNITS = {"pC": "pC", "pA": "pC", "mV": "mV", "mV/s": "mV"}
# The one symbol whose case matters: a test voltage may be in megavolts, a sensor's signal never.
_MEGAVOLT = Unit("MV", "kV", 1000)


@lru_cache(1024)
def _plain(spelling: str) -> str:
    folded = unicodedata.normalize("NFKC", spelling.replace("˚", "°")).lower()
    return folded.replace("μ", "u").replace(" ", "").replace("-", "").removesuffix(".")


def find_unit(quantity: Quantity, spelling: str) -> Unit | None:
    """The unit of `quantity` with this symbol or name, in any case, if there is one."""
    if (quantity, spelling) == ("voltage", _MEGAVOLT.symbol):
        return _MEGAVOLT
    return _UNITS[quantity].get(_plain(spelling))


def parse_unit(quantity: Quantity, spelling: str) -> Unit:
    """Like `find_unit`, but an unknown unit is an error that lists the known ones."""
    if unit := find_unit(quantity, spelling):
        return unit
    raise InputError(f"{spelling!r:.40} is not a unit of {quantity}; use {unit_symbols(quantity)}")


def mv_to_decibels(magnitude_mv: V, decibel_unit: str) -> V:
    """The level of a magnitude in one of `DECIBEL_UNITS`. That of 0 mV is minus infinity."""
    with np.errstate(divide="ignore"):
        level = 20 * np.log10(np.abs(magnitude_mv) / parse_unit("magnitude", decibel_unit).factor)
    return level if isinstance(magnitude_mv, np.ndarray) else float(level)


def decibels_to_mv(level: V, decibel_unit: str) -> V:
    """The magnitude in mV of a level in one of `DECIBEL_UNITS`."""
    return parse_unit("magnitude", decibel_unit).to_base(level)


def unit_symbols(quantity: Quantity) -> str:
    """The units of a quantity, listed for a message."""
    *others, last = dict.fromkeys(unit.symbol for unit in _UNITS[quantity].values())
    return f"{', '.join(others)} or {last}"


def is_unit(spelling: str) -> bool:
    """Whether this is a unit of a quantity that a pulse table may hold."""
    quantities: tuple[Quantity, ...] = (
        "magnitude",
        "voltage",
        "phase",
        "time",
        "frequency",
        "temperature",
    )
    return any(_plain(spelling) in _UNITS[quantity] for quantity in quantities)
