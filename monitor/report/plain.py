"""What is said to engineers, in words for a reader who does not run pdlife."""

import re
from functools import cache

from monitor.config.root import Config
from monitor.records.wording import number
from monitor.store.views import Json

RULE_TITLES = {
    "breakdown_suspected": "Suspected breakdown",
    "remaining_life": "Short life left",
    "negative_decline": "Fading negative discharges",
    "pd_growth": "Growing discharges",
    "pd_level": "Discharges above the limit",
    "sensor_silent": "No data arriving",
    "data_quality": "Measurement problem",
    "pattern_change": "Changed pattern",
}
"""Of two alerts of one severity, the earlier one here says what to do."""

UNITS_H = {"hours": 1.0, "days": 24.0, "years": 8766.0}
_ORDER = re.compile(
    r"(Check|Compare|Find|If|Look|Lower|Move|Plan|Restart|Restore|Set|Test|Unless)\b"
)
_FACTOR = re.compile(r"([\d.]+) times its baseline")
_CAVEAT = re.compile("extrapolation|may not apply|Rely on|outlived")
_HOURS = re.compile(r"\b(\d+(?:\.\d+)?) (h|years)\b")
_INSTANT = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)[\d:.]*Z")
_WITH_SETTING = re.compile(r' with \w+ = "[^"]*"')


def unit_for(value_h: float) -> str:
    """Hours up to ten days, and days up to two years."""
    return "hours" if value_h < 240 else "days" if value_h < 2 * UNITS_H["years"] else "years"


def span(value_h: float, unit: str | None = None) -> str:
    """Such as "67 days"."""
    unit = unit or unit_for(value_h)
    return f"{_count(value_h, unit)} {unit}"


def life_range(life_h: Json) -> str:
    """From the 5th to the 95th percentile, in the unit of the median."""
    unit = unit_for(life_h["p50"])
    return f"{_count(life_h['p05'], unit)} to {span(life_h['p95'], unit)}"


def statements(text: str) -> str:
    """What a message or a reason finds, without its advice and all that names a setting.

    Of the figures that are set against a baseline, only the first one's factor stays.
    """
    kept, factors = [], _FACTOR.findall(text)[:1]
    for sentence in re.split(r"(?<=\.) (?=[A-Z0-9])", _WITH_SETTING.sub("", text)):
        sentence = sentence[:1].upper() + sentence[1:]
        if "baseline of" in sentence:
            sentence = f"It is {factors.pop()} times its baseline" if factors else ""
        if setting := _settings().search(sentence):
            sentence = "".join(re.findall(r"^.*(?=[;:] )", sentence[: setting.start()]))
        sentence = re.sub(r"; (check|give|name|send|set) .*", "", sentence)
        if sentence and not _ORDER.match(sentence):
            kept.append(sentence.removesuffix(".") + ".")
    words = _INSTANT.sub(r"\1 \2", " ".join(kept))
    return _HOURS.sub(lambda found: span(float(found[1]) * UNITS_H.get(found[2], 1)), words)


def caveats(basis: list[str]) -> list[str]:
    """Those sentences of a life's basis that limit the trust in it."""
    return list(filter(_CAVEAT.search, basis))


def _count(value_h: float, unit: str) -> str:
    return number(value_h / UNITS_H[unit], 2)


@cache
def _settings() -> re.Pattern[str]:
    """A key of the configuration that is no ordinary word, or anything written as code."""
    tables = Config.model_json_schema()["$defs"].values()
    keys = {key for table in tables for key in table.get("properties", ()) if "_" in key}
    return re.compile(rf"\b({'|'.join(sorted(keys))})\b|`| = |\[|polarity setting")
