"""From bytes to a checked message."""

import difflib
import logging
from datetime import datetime
from functools import lru_cache
from itertools import islice
from typing import Any

from adapters.codec.cell_arrays import counted_pulses
from adapters.codec.mapping import PayloadMapping
from adapters.codec.syntax import (
    Document,
    check_pulse_count,
    number_array,
    number_matrix,
    parse_document,
)
from adapters.errors import InputError
from adapters.limits import PLAUSIBLE
from adapters.messages import (
    CELL_KEYS,
    CONDITION_KEYS,
    MAGNITUDE_KEYS,
    OPERATING_KEYS,
    READING_KEYS,
    READING_NUMBERS,
    SIDE_CONDITIONS,
    SIZE_KEYS,
    Acquisition,
    Conditions,
    Event,
    MagnitudeUnit,
    Message,
    Reading,
    checked_flag,
    checked_number,
)
from adapters.quantities.timestamps import parse_time
from adapters.quantities.units import parse_unit

log = logging.getLogger("adapters.codec")

RANGE_KEYS: dict[MagnitudeUnit, str] = {"pC": "q_range_pc", "mV": "q_range_mv"}
_PULSE_KEYS = (*MAGNITUDE_KEYS.values(), "counts", "phase_deg", "v_kv", "weights")
# These may hold anything in an acquisition, since analysers were free to use them before we did.
_LENIENT_KEYS = frozenset((*SIDE_CONDITIONS, *CELL_KEYS))
_STRICT_KEYS = frozenset(
    {"asset", "time", "event", "simulated", "duration_s", "decibel_unit"}
    | {*CONDITION_KEYS, *_PULSE_KEYS, *RANGE_KEYS.values()}
)
KEYS = _STRICT_KEYS | {"unit", "valid", *READING_NUMBERS, *CELL_KEYS}

_KEYS_LOOKED_AT = 100


def decode(
    payload: bytes,
    *,
    asset: str | None = None,
    mapping: PayloadMapping | None = None,
    kind: type[Message] | None = None,
) -> Message:
    """The message in a JSON or MessagePack payload. Raises only InputError.

    `asset` is the asset of the topic, and a payload that names another is refused. `kind` is the
    class that the topic is meant for; see `kind_of`. `mapping` describes an analyser's own payload.
    Keys that we do not know are ignored.
    """
    document = parse_document(payload)
    if mapping is not None:
        return build_message(mapping.translate(document), asset, mapping.kind)
    return build_message(document, asset, kind)


def without_nulls(document: Document) -> Document:
    """A key whose value is null counts as left out."""
    return {key: value for key, value in document.items() if value is not None}


def kind_of(document: Document, expected: type[Message] | None = None) -> type[Message]:
    """What a payload is: an event, pulses or a reading's values tell, and else what is `expected`.

    So a reading whose values are misspelt is refused, and not taken for the conditions in it. The
    document must be `without_nulls`.
    """
    given = document.keys()
    if "event" in given:
        return Event
    if not given.isdisjoint(_PULSE_KEYS):
        return Acquisition
    if not given.isdisjoint(READING_KEYS):
        return Reading
    if expected is not None and expected is not Event:
        return expected
    if given & {"unit", "valid"}:
        return Reading
    is_window = given & {"duration_s", "frequency_hz"}
    return Acquisition if given.isdisjoint(OPERATING_KEYS) or is_window else Conditions


def build_message(
    document: Document, topic_asset: str | None = None, expected: type[Message] | None = None
) -> Message:
    """The message that a parsed payload with our own keys stands for."""
    kind = kind_of(given := without_nulls(document), expected)
    ours = _STRICT_KEYS if kind in (Acquisition, Event) else KEYS
    for key in _unknown_keys(document):
        if key.lower() in ours and key.lower() not in document:
            raise InputError(f"the key {key} should be written {key.lower()}")
    asset = _required(given, "asset") if topic_asset is None else topic_asset
    if topic_asset is not None and given.get("asset", asset) != asset:
        raise InputError(
            f"the message names the asset {given['asset']!r:.60}, but its topic belongs to "
            f"{asset!r:.60}; publish it on its own topic"
        )
    time_ns = _time_ns(_required(given, "time"))
    if kind is Acquisition:
        return _acquisition(given, asset, time_ns)
    if kind is Reading:
        return Reading(asset=asset, time_ns=time_ns, **_of_reading(given))
    if kind is Conditions:
        return Conditions(asset=asset, time_ns=time_ns, **_chosen(given, OPERATING_KEYS))
    if any(given.get(key) for key in ("counts", *MAGNITUDE_KEYS.values())):
        raise InputError("the message has both an event and pulses; send them as two messages")
    return Event(asset=asset, time_ns=time_ns, event=given["event"])


def _time_ns(time: object) -> int:
    if isinstance(time, datetime):
        time = time.isoformat()
    if not isinstance(time, str):
        raise InputError(f"time is {time!r:.40}; write it as text, like 2026-01-01T00:00:00Z")
    return parse_time(time)


def _chosen(document: Document, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: document[key] for key in keys if key in document}


def _of_reading(document: Document) -> dict[str, Any]:
    values = _chosen(document, (*READING_NUMBERS, "decibel_unit", "valid", "simulated"))
    sizes = [key for key in SIZE_KEYS if key in values]
    if "unit" in document:
        unit = parse_unit("magnitude", str(document["unit"]))
        if unit.decibels and "discharge_current" in sizes:
            raise InputError(f"discharge_current cannot be in {unit.symbol}; give a linear unit")
        for key in sizes:
            # Anything but a number of a usable size is left for the reading to refuse.
            if type(values[key]) in (int, float) and abs(values[key]) < 1e100:
                values[key] = unit.to_base(values[key])
        values["q_unit"] = unit.base
        values["decibel_unit"] = unit.decibel_unit or values.get("decibel_unit")
    elif sizes:
        raise InputError(f'unit is missing; say what {sizes[0]} is in, such as "mV" or "pC"')
    return values


def _acquisition(document: Document, asset: str, time_ns: int) -> Acquisition:
    duration_s = _required(document, "duration_s")
    frequency_hz = _required(document, "frequency_hz")
    fields = _matrix(document) if "counts" in document else _pulse_list(document)
    for key in sorted(_LENIENT_KEYS.intersection(document)):
        try:
            fields.setdefault(key, checked_number(key, document[key]))
        except InputError:
            _warn_once(f"{asset!s:.200}", key)
    return Acquisition(
        asset=asset,
        time_ns=time_ns,
        simulated=checked_flag("simulated", document.get("simulated", False)),
        duration_s=duration_s,
        frequency_hz=frequency_hz,
        decibel_unit=document.get("decibel_unit"),
        voltage_rms_kv=document.get("voltage_rms_kv"),
        temperature_c=document.get("temperature_c"),
        **fields,
    )


@lru_cache(1024)
def _warn_once(asset: str, key: str) -> None:
    log.warning("%r: %s is left out where it is no number from %s", asset, key, PLAUSIBLE[key])


def _pulse_list(document: Document) -> dict[str, Any]:
    unit, key = _one_of(document, MAGNITUDE_KEYS)
    fields = {
        "q_unit": unit,
        "q": number_array(key, document[key]),
        "phase_deg": number_array("phase_deg", _required(document, "phase_deg")),
    }
    for key in ("v_kv", "weights"):
        if key in document:
            fields[key] = number_array(key, document[key])
    return fields


def _matrix(document: Document) -> dict[str, Any]:
    if any(key in document for key in MAGNITUDE_KEYS.values()):
        raise InputError("the message has both counts and a pulse list; send only one of them")
    unit, key = _one_of(document, RANGE_KEYS)
    counts, edges = number_matrix("counts", document["counts"]), number_array(key, document[key])
    cells = counted_pulses(counts, edges.tolist(), parse_unit("magnitude", unit))
    check_pulse_count("counts", len(cells["q"]))
    return {"q_unit": unit, **cells}


def _one_of(document: Document, keys: dict[MagnitudeUnit, str]) -> tuple[MagnitudeUnit, str]:
    in_pc, in_mv = keys["pC"] in document, keys["mV"] in document
    if in_pc and in_mv:
        raise InputError(f"the message has both {' and '.join(keys.values())}; give only one")
    if not (in_pc or in_mv):
        raise _missing(document, *keys.values())
    return ("pC", keys["pC"]) if in_pc else ("mV", keys["mV"])


def _required(document: Document, key: str) -> Any:
    if key not in document:
        raise _missing(document, key)
    return document[key]


def _missing(document: Document, *keys: str) -> InputError:
    nearest = difflib.get_close_matches(keys[0], _unknown_keys(document), n=1, cutoff=0.6)
    cure = "add it"
    if nearest:
        cure = f"is the key {nearest[0]!r} meant to be it? Then rename it, and mind the unit"
    return InputError(f"{' or '.join(keys)} is missing; {cure}")


def _unknown_keys(document: Document) -> list[str]:
    if KEYS.issuperset(document):
        return []
    keys = islice(document, _KEYS_LOOKED_AT)
    return [key[:40] for key in keys if key not in KEYS and isinstance(key, str)]
