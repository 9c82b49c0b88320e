"""From a message to bytes."""

from typing import Any

import msgspec

from adapters.codec.syntax import check_pulse_count
from adapters.errors import InputError
from adapters.limits import MAX_MESSAGE_BYTES, TOO_LARGE
from adapters.messages import (
    CELL_KEYS,
    MAGNITUDE_KEYS,
    READING_NUMBERS,
    Acquisition,
    Message,
    Reading,
)
from adapters.quantities.timestamps import format_time

_PLAIN_KEYS = ("decibel_unit", *READING_NUMBERS, *CELL_KEYS, "event")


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
    fields["unit"] = message.q_unit if isinstance(message, Reading) else None
    fields |= {key: getattr(message, key, None) for key in _PLAIN_KEYS}
    fields["valid"] = None if getattr(message, "valid", True) else False
    fields["simulated"] = True if getattr(message, "simulated", False) else None
    if isinstance(message, Acquisition):
        check_pulse_count(q_key := MAGNITUDE_KEYS[message.q_unit], len(message.q))
        for key in q_key, "phase_deg", "v_kv", "weights":
            if (array := getattr(message, "q" if key == q_key else key)) is not None:
                fields[key] = (
                    array.astype("<f4", copy=False).tobytes() if compact else array.tolist()
                )
    return {key: value for key, value in fields.items() if value is not None}
