"""`pdlife convert`: write recordings in a canonical form."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import isclose
from pathlib import Path
from shlex import quote

from adapters.errors import InputError
from adapters.fields import about
from adapters.files import merge_by_time, write_recording
from adapters.messages import CELL_KEYS, SIDE_CONDITIONS, Acquisition, Message
from adapters.quantities.timestamps import format_time
from adapters.streams import plain_suffix
from monitor.cli.output import print_note
from monitor.cli.recordings import Recordings
from monitor.records.wording import counted

_CONDITIONS = {
    "frequency_hz": "--frequency",
    "voltage_rms_kv": "--voltage-rms-kv",
    "temperature_c": "--temperature-c",
}
_WITHOUT_FLAG = (*SIDE_CONDITIONS, *CELL_KEYS)


def convert(
    source: Recordings,
    output: Path = about("A .jsonl, .msgpack or .csv; .gz may follow.", "FILE", ...),
) -> None:
    """Write recordings as one file of JSON Lines, MessagePack or canonical CSV, in time order."""
    tally = _Tally()
    with source.opened() as (recordings, advance):
        if output.exists() and any(output.samefile(at) for one in recordings for at in one.paths):
            raise InputError(f"{output}: this is one of the files to read; write to another")
        messages = merge_by_time(recording.messages(advance) for recording in recordings)
        write_recording(output, tally.counting(messages))
    print_note(f"Wrote {counted(tally.messages, 'message')} to {output}.")
    if plain_suffix(output) == ".csv" and tally.first:
        print_note(f"A CSV holds only pulses. Read it with: {_flags_for(tally.first, tally)}")
        if tally.changing:
            lost = ", ".join(sorted(tally.changing))
            print_note(f"Only .jsonl and .msgpack keep the changing values of {lost}.")
        if lost := ", ".join(key for key in _WITHOUT_FLAG if getattr(tally.first, key) is not None):
            print_note(f"Only .jsonl and .msgpack keep {lost}.")


@dataclass
class _Tally:
    messages: int = 0
    duration_s: float = 0.0
    first: Acquisition | None = None
    changing: set[str] = field(default_factory=set)

    def counting(self, messages: Iterable[Message]) -> Iterator[Message]:
        for message in messages:
            self.messages += 1
            if isinstance(message, Acquisition):
                self.first = self.first or message
                self.duration_s += message.duration_s
                self.changing.update(
                    key
                    for key in _CONDITIONS
                    if not isclose(
                        getattr(message, key) or 0, getattr(self.first, key) or 0, rel_tol=1e-3
                    )
                )
            yield message


def _flags_for(first: Acquisition, tally: _Tally) -> str:
    numbers = {"--window": first.duration_s, "--duration": tally.duration_s} | {
        flag: getattr(first, key) for key, flag in _CONDITIONS.items() if key not in tally.changing
    }
    flags = (f"{flag} {value:.10g}" for flag, value in numbers.items() if value is not None)
    return f"--asset {quote(first.asset)} --start {format_time(first.time_ns)} {' '.join(flags)}"
