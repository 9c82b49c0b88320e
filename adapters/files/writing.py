"""Write recordings in the canonical forms."""

import csv
import gzip
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from adapters.codec import encode
from adapters.codec.encoding import as_document
from adapters.errors import InputError
from adapters.messages import (
    READING_NUMBERS,
    SIZE_KEYS,
    Acquisition,
    Conditions,
    Event,
    Message,
    PulseArray,
    Reading,
)
from adapters.quantities.timestamps import NS_PER_S, format_time
from adapters.quantities.units import mv_to_decibels
from adapters.streams import plain_suffix, replacing

_GZIP_LEVEL = 6
_LOG_KEYS = ("time", "asset", "unit", *READING_NUMBERS, "valid", "simulated")


def write_recording(path: str | Path, messages: Iterable[Message]) -> None:
    """Write `.jsonl`, `.msgpack` or `.csv`, each also with `.gz`: the whole file or none of it.

    The same messages always give the same bytes.
    """
    if (suffix := plain_suffix(path := Path(path))) not in (".jsonl", ".msgpack", ".csv"):
        raise InputError(
            f"{path}: end the name with .jsonl, .msgpack, .csv, or one of them and .gz"
        )
    with replacing(path) as partial, partial.open("wb") as file:
        is_zipped = path.suffix.lower() == ".gz"
        with gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) if is_zipped else file as stream:
            stream.writelines(_csv(messages) if suffix == ".csv" else _encoded(messages, suffix))


def _encoded(messages: Iterable[Message], suffix: str) -> Iterator[bytes]:
    for message in messages:
        try:
            payload = encode(message, compact=suffix == ".msgpack")
        except InputError as error:
            raise InputError(
                f"{message.asset} at {format_time(message.time_ns)}: {error}"
            ) from None
        yield payload + b"\n" if suffix == ".jsonl" else payload


def _csv(messages: Iterable[Message]) -> Iterator[bytes]:
    """As long as it would be read back as the same."""
    first = previous = None
    for number, message in enumerate(messages):
        first, is_pulses = first or message, isinstance(message, Acquisition)
        if isinstance(message, Event) or is_pulses != isinstance(first, Acquisition):
            raise _not_for_csv("events" if isinstance(message, Event) else "mixture of the two")
        if isinstance(message, Acquisition):
            yield _pulse_rows(message, previous, first.time_ns)
            previous = message
        else:
            yield (",".join(_LOG_KEYS) + "\n").encode() * (not number) + _log_row(message)


def _log_row(message: Reading | Conditions) -> bytes:
    if message.asset[0] in "=+-@" or message.asset != message.asset.strip():
        raise _not_for_csv(f"name like {message.asset!r}, which a spreadsheet would change")
    document, line = as_document(message), io.StringIO()
    if isinstance(message, Reading) and message.decibel_unit:
        document |= _in_decibels(message, message.decibel_unit)
    cells = (str(one).lower() if type(one) is bool else one for one in map(document.get, _LOG_KEYS))
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()


def _in_decibels(reading: Reading, unit: str) -> dict[str, object]:
    sizes = {key: size for key in SIZE_KEYS if (size := getattr(reading, key)) is not None}
    if "discharge_current" in sizes or not all(sizes.values()):
        raise _not_for_csv("current or magnitude of 0 in decibels")
    return {"unit": unit} | {key: round(mv_to_decibels(mv, unit), 9) for key, mv in sizes.items()}


def _pulse_rows(one: Acquisition, previous: Acquisition | None, start_ns: int) -> bytes:
    import polars as pl

    if one.weights is not None:
        raise _not_for_csv("PRPD matrices")
    if previous:
        gap_s = (one.time_ns - previous.time_ns) / NS_PER_S - previous.duration_s
        if one.asset != previous.asset:
            raise _not_for_csv("several assets")
        if abs(gap_s) > 1 / previous.frequency_hz:
            raise _not_for_csv("gaps or overlaps between acquisitions")
        if (one.q_unit, one.v_kv is None) != (previous.q_unit, previous.v_kv is None):
            raise _not_for_csv("acquisitions with different units or arrays")
    time_s = (one.time_ns - start_ns) / NS_PER_S + _offsets_s(one)
    columns = {"time_s": time_s, f"q_{one.q_unit}": one.q, "phase_deg": one.phase_deg}
    columns |= {} if one.v_kv is None else {"v_kV": one.v_kv}
    return pl.DataFrame(columns).write_csv(include_header=previous is None).encode()


def _not_for_csv(what: str) -> InputError:
    return InputError(
        f"a CSV holds the pulses of one unbroken capture, or a trend log, and no {what}; "
        "write .jsonl or .msgpack instead"
    )


def _offsets_s(acquisition: Acquisition) -> PulseArray:
    """Messages keep no pulse times: their pulses are spread over the cycles, each at its phase."""
    if acquisition.offset_s is not None:
        return acquisition.offset_s
    cycles = max(1, int(acquisition.duration_s * acquisition.frequency_hz + 1e-9))
    cycle = np.linspace(0, cycles - 1, len(acquisition.q)).round()
    turn = acquisition.phase_deg.astype(np.float64) % 360 / 360
    return ((cycle + turn) / acquisition.frequency_hz).round(9)
