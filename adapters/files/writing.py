"""Write recordings in the canonical forms."""

import csv
import gzip
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from itertools import chain, islice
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


def _encoded(message: Message, *, compact: bool) -> bytes:
    try:
        return encode(message, compact=compact)
    except InputError as error:
        raise InputError(f"{message.asset} at {format_time(message.time_ns)}: {error}") from None


def _json_lines(messages: Iterable[Message]) -> Iterator[bytes]:
    return (_encoded(message, compact=False) + b"\n" for message in messages)


def _messagepack(messages: Iterable[Message]) -> Iterator[bytes]:
    return (_encoded(message, compact=True) for message in messages)


def _csv(messages: Iterable[Message]) -> Iterator[bytes]:
    rest = iter(messages)
    first = [*islice(rest, 1)]
    is_log = first and isinstance(first[0], Reading | Conditions)
    return (_trend_log if is_log else _pulse_table)(chain(first, rest))


def _trend_log(messages: Iterable[Message]) -> Iterator[bytes]:
    yield ",".join(_LOG_KEYS).encode() + b"\n"
    for message in messages:
        if not isinstance(message, Reading | Conditions):
            raise _not_for_csv("events" if isinstance(message, Event) else "mixture of the two")
        if message.asset[0] in "=+-@" or message.asset != message.asset.strip():
            raise _not_for_csv(f"name like {message.asset!r}, which a spreadsheet would change")
        document, line = as_document(message), io.StringIO()
        if isinstance(message, Reading) and message.decibel_unit:
            document |= _in_decibels(message, message.decibel_unit)
        cells = (document.get(key) for key in _LOG_KEYS)
        csv.writer(line, lineterminator="\n").writerow(
            str(cell).lower() if isinstance(cell, bool) else cell for cell in cells
        )
        yield line.getvalue().encode()


def _in_decibels(reading: Reading, unit: str) -> dict[str, object]:
    sizes = {key: size for key in SIZE_KEYS if (size := getattr(reading, key)) is not None}
    if "discharge_current" in sizes or not all(sizes.values()):
        raise _not_for_csv("current or magnitude of 0 in decibels")
    return {"unit": unit} | {key: round(mv_to_decibels(mv, unit), 9) for key, mv in sizes.items()}


def _pulse_table(messages: Iterable[Message]) -> Iterator[bytes]:
    import polars as pl

    start_ns, header = 0, None
    for acquisition in _one_capture(messages):
        if header is None:
            start_ns = acquisition.time_ns
        columns = {
            "time_s": (acquisition.time_ns - start_ns) / NS_PER_S + _offsets_s(acquisition),
            f"q_{acquisition.q_unit}": acquisition.q,
            "phase_deg": acquisition.phase_deg,
        }
        if acquisition.v_kv is not None:
            columns["v_kV"] = acquisition.v_kv
        if header not in (None, list(columns)):
            raise _not_for_csv("acquisitions with different units or arrays")
        text = io.BytesIO()
        pl.DataFrame(columns).write_csv(text, include_header=header is None)
        header = list(columns)
        yield text.getvalue()


def _one_capture(messages: Iterable[Message]) -> Iterator[Acquisition]:
    """The acquisitions, as long as a pulse table of them would be read back as the same."""
    previous = None
    for message in messages:
        if not isinstance(message, Acquisition):
            raise _not_for_csv("events" if isinstance(message, Event) else "mixture of the two")
        if message.weights is not None:
            raise _not_for_csv("PRPD matrices")
        if previous is not None:
            if message.asset != previous.asset:
                raise _not_for_csv("several assets")
            gap_s = (message.time_ns - previous.time_ns) / NS_PER_S - previous.duration_s
            if abs(gap_s) > 1 / previous.frequency_hz:
                raise _not_for_csv("gaps or overlaps between acquisitions")
        previous = message
        yield message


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


_WRITERS: dict[str, Callable[[Iterable[Message]], Iterator[bytes]]] = {
    ".jsonl": _json_lines,
    ".msgpack": _messagepack,
    ".csv": _csv,
}


def write_recording(path: str | Path, messages: Iterable[Message]) -> None:
    """Write `.jsonl`, `.msgpack` or `.csv`, each also with `.gz`: the whole file or none of it.

    The same messages always give the same bytes.
    """
    path = Path(path)
    writer = _WRITERS.get(plain_suffix(path))
    if writer is None:
        raise InputError(f"{path}: end the name with {', '.join(_WRITERS)}, or one of them and .gz")
    with replacing(path) as partial, partial.open("wb") as file:
        zipped = path.suffix.lower() == ".gz"
        with (
            gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) if zipped else nullcontext(file)
        ) as stream:
            stream.writelines(writer(messages))
