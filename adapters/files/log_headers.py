"""What a header of a trend log says: which value it is, of which asset, and in which unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from adapters.messages import READING_KEYS
from adapters.quantities.units import Quantity, Unit, find_unit


class Value(NamedTuple):
    """A kind of value, the headers that name it, and the unit that it has if none is stated.

    `sides` are the keys of its positive and its negative side. A value that is not `telling`
    may as well be a column of a pulse table.
    """

    key: str
    quantity: Quantity | None
    pattern: str
    implied_unit: str | None = None
    sides: tuple[str, str] | None = None
    telling: bool = True


class Heading(NamedTuple):
    """A header, understood. `label` is what is left of it, such as the name of a phase."""

    value: Value
    key: str
    label: str
    unit: Unit | None
    unit_text: str | None


_QM, _RATES = ("qm_pos", "qm_neg"), ("rate_pos_hz", "rate_neg_hz")
PULSE_COUNT = Value(
    "rate_hz",
    None,
    r"(pulse|pd|discharge|event) ?counts?|counts?|(number|no\.?|num) (of )?pulses|(n ?)?pulses"
    r"|impuls(e|zahl|anzahl)|anzahl",
    sides=_RATES,
    telling=False,
)
PER_CYCLE = Value(
    "rate_hz", None, r"(pulses?|counts?|n) ?(per|/) ?(cycle|period)|ppc", sides=_RATES
)
UNSIGNED_QM = Value("q_max", "magnitude", "qm", sides=_QM)
PLAIN_MAGNITUDE = Value(
    "q_max",
    "magnitude",
    r"(peak|max(imum)?\.?) (pd )?(level|amplitude|magnitude|charge|value)|pd (peak|max)"
    r"|(apparent )?charge|magnitude|amplitude|peak|level|max(imum)?|q ?iec|pegel|ladung"
    r"|spitzenwert|tev|uhf|pd|q|(partial )?discharges?|teilentladung(en)?",
    sides=_QM,
    telling=False,
)
# The first that matches a header applies. A space stands for any gap, or none.
VALUES = (
    Value("duration_s", "time", r"duration|(measur(ing|ement)|acquisition) time|messdauer"),
    UNSIGNED_QM,
    Value("q_max", "magnitude", r"q (max|peak|pk)", sides=_QM),
    Value("nqn", None, "nqn", sides=("nqn_pos", "nqn_neg")),
    PER_CYCLE,
    Value(
        "rate_hz",
        "rate",
        r"((pulse|pd|discharge|repetition|rep\.?|count) )*rate|(pulse|repetition) frequency"
        r"|(pulses|counts) (per|/) s(ec(ond)?)?|pps|impulsrate",
        "Hz",
        _RATES,
    ),
    Value("discharge_current", "current", r"(discharge|pd) current|i dis|adc|entladungsstrom"),
    Value("power_w", "power", r"(discharge|pd) power|p dis|pdi|power"),
    Value(
        "temperature_c", "temperature", r"temp(erat(ure?|ura))?\.?|température|\w+temperatur|rtd|t"
    ),
    Value(
        "humidity_pct",
        "share",
        r"(rel(ative|\.)? )?(humidity|humid|hum|(luft)?feuchte|(luft)?feuchtigkeit)|rh"
        r"|humidité|humedad|umidade",
        "%",
    ),
    Value("gas_pressure_kpa", "pressure", r"pressure|press\.?|(gas)?druck|pression|presión"),
    Value(
        "load_pct",
        None,
        r"load(ing)?|(active|real) power|power|output|mw|current|last|auslastung|leistung"
        r"|charge(?= ?$)|carga",
    ),
    Value("voltage_rms_kv", "voltage", r"voltage( rms)?|[uv] rms|spannung|tensi[oó]n|[uv]"),
    Value("frequency_hz", "frequency", r"freq(uency|uenz)?|f"),
    PULSE_COUNT,
    PLAIN_MAGNITUDE,
)

# The name of a phase or a channel, which is too little for that of an asset.
PART = re.compile(r"(?i)((ph(ase)?|ch(annel)?|l|sensor)[ _-]?)?([a-z]?|l?\d+)|red|yellow|blue")

_SIDES = {
    **dict.fromkeys(("+", "pos", "positive", "positiv", "plus", "p", "1", "+1"), 0),
    **dict.fromkeys(("-", "neg", "negative", "negativ", "minus", "n", "-1"), 1),
}
_SIDE_WORD = r"pos(?:itive?)?|neg(?:ative?)?|plus|minus"
_EDGE, _END = r"(?<![^\W_])", r"(?![^\W\d_])"
_NAMED = {
    value: re.compile(
        rf"(?:(?<![^ _.:/])(?P<before>[-+]) ?)?{_EDGE}(?:{value.pattern.replace(' ', '[ _.-]?')})"
        rf"(?:[ _]?(?P<after>[-+])|[ _.]?(?P<word>{_SIDE_WORD}|[pn])(?![^\W_])|{_END})",
        re.IGNORECASE,
    )
    for value in VALUES
}
_ANY_SIDE = re.compile(rf"{_EDGE}({_SIDE_WORD})\.?{_END}|(?<![^ ])([-+])$", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_FILLERS = re.compile(
    rf"{_EDGE}(pd|partial discharges?|value|level|magnitude|total|pulses?|polarity|phase|ph)"
    rf"{_END}",
    re.IGNORECASE,
)
# With one of these, a column is about a value and is not the value.
_ABOUT = re.compile(
    rf"{_EDGE}(alarm|alert|warning|limit|threshold|setpoint|noise|gate|gain|range|baseline|status"
    rf"|rise|change|trend|delta|ratio|angle|reactive|factor|sampl(e|ing)|cumulative|dew|std|min"
    rf"|minimum|background|calibrat(or|ion)|battery|supply|field|scale|shape|unit"
    rf"|snr|attenuat(ion|or)|rssi|sound|loss){_END}",
    re.IGNORECASE,
)
_MEAN = re.compile(rf"{_EDGE}(avg|average|mean|median|rms){_END}", re.IGNORECASE)
_LOAD_UNITS = re.compile(r"[kM]W|[kM]?VA|k?A|MWe")
_SHARES = ("%", "pct", "percent", "pu", "p.u.")


def side_of(text: str) -> int | None:
    """0 for a word or sign that says positive, and 1 for negative."""
    return _SIDES.get(_plain(text).lower().removesuffix(".0").removesuffix("."))


@lru_cache(4096)
def understand(header: str, unit_text: str | None = None, *, uvw: bool = False) -> Heading | None:
    """The value that a header names, if any. `unit_text` is its unit from another cell.

    Where phases are called `uvw`, a closing V or W is a phase, and not a unit.
    """
    header = _plain(header)
    if _ABOUT.search(re.sub(r"(?i)\bunit[ _-]?\d|/ ?min\b|\(min\)|\[min\]", "", header)):
        return None
    for value in VALUES:
        name, stated = _split_unit(header, value, uvw)
        if (found := _NAMED[value].search(name)) and (
            heading := _heading(value, name, found, stated or unit_text)
        ):
            return heading
    return by_unit(header, unit_text, uvw=uvw, only_parts=True)


def by_unit(
    header: str, unit_text: str | None, *, uvw: bool = False, only_parts: bool = False
) -> Heading | None:
    """A column like `L1 (mV)`, or any in a unit that only discharges have, gives `q_max`."""
    name, stated = _split_unit(_plain(header), PLAIN_MAGNITUDE, uvw)
    if (unit := find_unit("magnitude", stated := stated or unit_text or "")) is None:
        return None
    is_part = name and PART.fullmatch(name) and unit.symbol not in ("V", "C")
    is_telling = (unit.decibels or unit.symbol in ("fC", "pC", "nC")) and not _ABOUT.search(name)
    is_meant = is_part if only_parts else is_telling
    return Heading(PLAIN_MAGNITUDE, "q_max", label_in(name), unit, stated) if is_meant else None


def label_in(rest: str) -> str:
    """The name of an asset or phase in what is left of a header."""
    return " ".join(_MEAN.sub(" ", _FILLERS.sub(" ", rest)).split()).strip(" _.:/,|\\-")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[−–‒⁻]", "-", text).replace("º", "°"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=Qm)(?=[A-Z])", " ", text)
    return " ".join(text.split())


def _unit_of(value: Value, text: str) -> Unit | None:
    if value.key == "load_pct":
        return find_unit("share", text) if text.lower() in _SHARES else None
    # In lower case, a generator's megawatts would be milliwatts.
    if value.quantity is None or (value.key == "power_w" and _LOAD_UNITS.fullmatch(text)):
        return None
    return find_unit(value.quantity, text)


def _split_unit(header: str, value: Value, uvw: bool) -> tuple[str, str | None]:
    """The header without its unit and its brackets, and the unit as it is written."""
    brackets = [found for found in _BRACKETS.finditer(header) if _may_be_unit(found[1], value, uvw)]
    stated = None
    if brackets:
        last = brackets[-1]
        stated = last[1].strip().removeprefix("in ")
        header = f"{header[: last.start()]} {header[last.end() :]}"
    name = " ".join(_BRACKETS.sub(r" \1 ", header).split())
    for word in () if stated else re.finditer(r"(?:[ _/,]+(?:in )?|(?=[°%]))(?=([^ _,]+)$)", name):
        is_phase = word[1].upper() in ("UVW" * uvw + "AC" * (value.quantity != "temperature"))
        is_load = value.key == "load_pct" and _LOAD_UNITS.fullmatch(word[1])
        if word.start() and not is_phase and (is_load or _unit_of(value, word[1])):
            return name[: word.start()], word[1]
    return name, stated


def _may_be_unit(text: str, value: Value, uvw: bool) -> bool:
    """Anything in brackets may be, except a side or the name of a phase."""
    text = text.strip()
    if value.quantity == "magnitude" and text in ("A", "C", *"UVW" * uvw):
        return False
    is_label = re.fullmatch(r"(?i)(ph(ase)?|ch(annel)?|l|sensor)[ .]?\w|[BRY]|[a-z].*\d|", text)
    return _unit_of(value, text) is not None or (not is_label and side_of(text) is None)


def _heading(value: Value, name: str, found: re.Match[str], stated: str | None) -> Heading | None:
    unit = _unit_of(value, stated or value.implied_unit or "")
    if value is PULSE_COUNT and stated and (unit := find_unit("rate", stated)):
        value = next(other for other in VALUES if other.quantity == "rate")
    elif value.key == "rate_hz" and stated and re.search(r"(?i)cycle|ppc|period", stated):
        value, unit = PER_CYCLE, None
    if not _is_meant(value, found[0].strip("+-_ ").lower(), unit, stated):
        return None
    side_text = found["after"] or found["word"] or found["before"]
    rest = f"{name[: found.start()]} {name[found.end() :]}"
    if value.sides and not side_text and (word := _ANY_SIDE.search(rest.strip())):
        side_text, rest = word[1] or word[2], _ANY_SIDE.sub(" ", rest.strip())
    key = value.sides[side_of(side_text) or 0] if value.sides and side_text else value.key
    if key in READING_KEYS and value is PLAIN_MAGNITUDE and _MEAN.search(rest):
        return None
    return Heading(value, key, label_in(rest), unit, stated)


def _is_meant(value: Value, word: str, unit: Unit | None, stated: str | None) -> bool:
    """A word with many meanings counts only with a unit that fits."""
    if value.key == "load_pct" and not word.startswith(("load", "auslastung")):
        return unit is not None or bool(_LOAD_UNITS.fullmatch(stated or ""))
    if value is PLAIN_MAGNITUDE or value is PULSE_COUNT:
        return unit is not None or not stated or stated.lower().startswith(("db", "#", "n", "co"))
    return unit is not None or word not in ("t", "u", "v", "f", "power", "adc", "pdi", "rate")
