"""An asset's present figures in words, for `status` and the report."""

from collections.abc import Iterator

from monitor.records.diagnosis import SOURCE_NAMES
from monitor.records.wording import counted, magnitude, minute, number
from monitor.report.fleet import LEVEL_NAMES, main_level, measured
from monitor.store.views import Json

_CONDITIONS = {
    "voltage_rms_kv": "{} kV",
    "load_pct": "{} % load",
    "temperature_c": "{} °C",
    "humidity_pct": "{} % humidity",
    "gas_pressure_kpa": "{} kPa gas",
}
_USUAL = {
    "qm_pos": ("Qm+", "{q}"),
    "qm_neg": ("Qm−", "{q}"),
    "q_max": ("Largest pulse", "{q}"),
    "nqn_pos": ("NQN+", ""),
    "nqn_neg": ("NQN−", ""),
    "activity": ("Activity", "{q}/cycle"),
    "rate_hz": ("Total pulse rate", "/s"),
    "negative_ratio": ("Negative to positive rate", ""),
    "discharge_current": ("Discharge current", "{q}/s"),
    "power_w": ("Discharge power", "W"),
}
_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9}


Fact = tuple[str, str]
"""A label, and what is said of it."""


def prefixed(value: float, unit: str) -> str:
    """With an SI prefix: 0.02 and "W" give "20 mW"."""
    rounded = float(f"{value:.3g}")
    prefix = next((name for name, size in _PREFIXES.items() if abs(rounded) >= size), "")
    return f"{rounded / _PREFIXES[prefix]:.3g} {prefix}{unit}"


def conditions_text(features: Json, most: int | None = None) -> str:
    """The operating conditions that are known, such as "11 kV, 80 % load"."""
    known = [(words, features[key]) for key, words in _CONDITIONS.items()]
    return ", ".join([words.format(f"{v:.3g}") for words, v in known if v is not None][:most])


def levels(features: Json) -> Iterator[Fact]:
    """Each measure of the discharges that the features have, the most telling first."""
    of_pulses = features["pulses"] is not None
    yield from _sides("Qm{}", features, "qm_{}", "{q}")
    if not of_pulses:
        yield from _single("Largest pulse", features, "q_max", "{q}")
    yield from _sides("NQN{}", features, "nqn_{}", "")
    yield from _sides("Pulse rate{}", features, "rate_{}_hz", "/s")
    if features["rate_neg_hz"] is None:
        yield from _single("Total pulse rate", features, "rate_hz", "/s")
    if features["noise_floor_pos"] or features["noise_floor_neg"]:
        yield from _sides("Clear of noise{}", features, "clear_rate_{}_hz", "/s")
        yield from _sides("Noise floor{}", features, "noise_floor_{}", "{q}")
    if not of_pulses:
        yield from _single("Discharge current", features, "discharge_current", "{q}/s")
    if features["power_w"] is not None:
        yield ("Discharge power", prefixed(features["power_w"], "W"))


def level_text(asset: Json) -> str | None:
    """The one level for a table of assets: the larger Qm, or what is given in its place."""
    if not (features := measured(asset)):
        return None
    if (level := main_level(features)) and level[0] == "qm":
        return "Qm " + _quantity(level[1], "{q}", features)
    return next((" ".join(each) for each in levels(features)), None)


def rise_text(asset: Json) -> str | None:
    """Such as "4.2×", for a level at 4.2 times its baseline, if it can be judged."""
    return f"{number(asset['rise'], 2)}×" if asset["rise"] and not asset["unknown"] else None


def has_both_rates(features: Json) -> bool:
    """Whether the decline of the negative discharges can apply at all."""
    return None not in (features["rate_pos_hz"], features["rate_neg_hz"])


def context(asset: Json) -> Iterator[Fact]:
    """What the levels are read against: the conditions, what is usual under them, and the peers."""
    features = measured(asset)
    if not features:
        return
    conditions = [conditions_text(features), "de-energised" * (not features["energised"])]
    if any(conditions):
        yield ("Conditions", ", ".join(filter(None, conditions)))
    usual = (asset["assessment"] or {}).get("usual", {})
    for index, key in enumerate(key for key in _USUAL if key in usual):
        name, unit = _USUAL[key]
        now, expected = (_quantity(usual[key][k], unit, features) for k in ("measured", "expected"))
        yield ("" if index else "Against what is usual", f"{name} {now}, expected {expected}")
    if peers := asset["peers"]:
        yield ("Among peers", _peers_text(asset, peers))


def rank_text(asset: Json) -> str | None:
    """Such as "2 of 12", where 1 is the peer with the highest level."""
    peers = asset["peers"]
    return f"{peers['rank']} of {peers['count']}" if peers and peers["rank"] else None


def place_text(asset: Json) -> str:
    """Such as "Equipment gen-1, phase A"."""
    text = ", ".join(f"{key} {asset[key]}" for key in ("equipment", "phase") if asset[key])
    return text[:1].upper() + text[1:]


def source_text(diagnosis: Json) -> str:
    """The source, and those found beside it."""
    first, *beside = (SOURCE_NAMES[s] for s in (diagnosis["source"], *diagnosis["also_present"]))
    return f"{first}, with {' and '.join(beside)}" if beside else first


def alternatives_text(diagnosis: Json) -> str:
    """The sources that were not found, but that the pattern allows."""
    others = (each for each in diagnosis["alternatives"] if each not in diagnosis["also_present"])
    return ", ".join(SOURCE_NAMES[source] for source in others)


def notes(asset: Json) -> Iterator[str]:
    """What a reader must know before believing the figures."""
    if asset["unknown"]:
        yield f"It cannot be judged at present: {asset['unknown']}."
    if asset["reassessing"]:
        yield "Its history has changed, and its figures and alerts are yet to be worked out again."
    if asset["features"] and not asset["features"]["valid"]:
        valid = asset["last_valid"]
        yield "The latest reading is marked invalid. " + (
            f"The figures are those of {minute(valid['time'])} UTC."
            if valid
            else "There is no recent valid one."
        )


def data_count(asset: Json) -> str:
    """Such as "150 acquisitions", or "365 readings" of a monitor that gives no pulses."""
    readings = asset["features"] and asset["features"]["pulses"] is None
    return counted(asset["acquisitions"], "reading" if readings else "acquisition")


def _quantity(value: float, unit: str, features: Json) -> str:
    if unit == "W":
        return prefixed(value, unit)
    if unit == "{q}":
        return magnitude(value, features["q_unit"], features["decibel_unit"])
    return f"{number(value)} {unit.format(q=features['q_unit'])}".rstrip()


def _peers_text(asset: Json, peers: Json) -> str:
    if peers["rank"] is None:
        return f"no standing in {peers['group']}: {peers['reason']}"
    qm, median = (
        magnitude(peers[key], peers["unit"], peers["decibel_unit"]) for key in ("qm", "median")
    )
    return (
        f"its {LEVEL_NAMES[peers['quantity']]} of {qm} ranks {rank_text(asset)} in "
        f"{peers['group']}, from the highest; median {median}"
    )


def _single(label: str, features: Json, field: str, unit: str) -> Iterator[Fact]:
    if features[field] is not None:
        yield (label, _quantity(features[field], unit, features))


def _sides(label: str, features: Json, field: str, unit: str) -> Iterator[Fact]:
    both = {"+": features[field.format("pos")], "−": features[field.format("neg")]}
    if given := {sign: value for sign, value in both.items() if value is not None}:
        if label in ("Qm{}", "NQN{}"):
            name = " / ".join(map(label.format, given))
        else:
            name = label.format(" " + " / ".join(given))
        *first, last = (_quantity(value, unit, features) for value in given.values())
        shared = "".join(last.partition(" ")[1:])
        yield (name, " / ".join([*(each.removesuffix(shared) for each in first), last]))
