"""From a message to bytes."""

from typing import Any

import msgspec

from adapters.codec.syntax import check_pulse_count
from adapters.errors import InputError
from adapters.limits import MAX_MESSAGE_BYTES, TOO_LARGE
from adapters.messages import (
    CELL_KEYS,
    MAGNITUDE_KEYS,
    OPERATING_KEYS,
    READING_NUMBERS,
    Acquisition,
    Conditions,
    Event,
    Message,
    Reading,
)
from adapters.quantities.timestamps import format_time


def encode(message: Message, *, compact: bool = False) -> bytes:
    """One line of JSON, which is lossless, or MessagePack with its arrays in float32.

    A message that `decode` would refuse for its size is refused here.
    """
    document = as_document(message, compact=compact)
    payload = msgspec.msgpack.encode(document) if compact else msgspec.json.encode(document)
    if len(payload) > MAX_MESSAGE_BYTES:
        raise InputError(TOO_LARGE)
    return payload


def as_document(message: Message, *, compact: bool = False) -> dict[str, Any]:
    """The keys and values of a message, without those that say nothing."""
    fields: dict[str, Any] = {"asset": message.asset, "time": format_time(message.time_ns)}
    match message:
        case Acquisition():
            fields |= _acquisition_fields(message, compact)
        case Reading():
            fields |= {
                "unit": message.q_unit,
                **_named(message, ("decibel_unit", *READING_NUMBERS)),
            }
            fields["valid"] = None if message.valid else False
            fields["simulated"] = message.simulated or None
        case Conditions():
            fields |= _named(message, OPERATING_KEYS)
        case Event():
            fields["event"] = message.event
    return {key: value for key, value in fields.items() if value is not None}


def _named(message: Message, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: getattr(message, key) for key in keys}


def _acquisition_fields(acquisition: Acquisition, compact: bool) -> dict[str, Any]:
    q_key = MAGNITUDE_KEYS[acquisition.q_unit]
    check_pulse_count(q_key, len(acquisition.q))
    fields = _named(acquisition, ("duration_s", "frequency_hz", *OPERATING_KEYS, *CELL_KEYS))
    fields["decibel_unit"] = acquisition.decibel_unit
    fields["simulated"] = True if acquisition.simulated else None
    for key, array in (
        (q_key, acquisition.q),
        ("phase_deg", acquisition.phase_deg),
        ("v_kv", acquisition.v_kv),
        ("weights", acquisition.weights),
    ):
        if array is not None:
            fields[key] = array.astype("<f4", copy=False).tobytes() if compact else array.tolist()
    return fields
