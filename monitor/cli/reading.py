"""What the readers of files have to say, for every command that reads one."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from adapters.codec.decoding import log as codec_log
from adapters.files.recording import log
from monitor.cli.output import print_notes

_NOTES_SHOWN = 20
# A command that runs on, such as publish, must not keep its notes until it ends.
_LONGEST_WAIT_S = 10
# Numbers, times and the names of files.
_PARTICULARS = re.compile(r"\S*(\d|[/\\]|\w\.\w)\S*")


class _Notes(logging.Handler):
    """Gathers notes and prints like ones as one, since a folder can hold thousands of files."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()
        self._waiting: dict[str, list[str]] = {}
        self._timer: threading.Timer | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if (note := record.getMessage()) in self._seen:
            return
        self._seen.add(note)
        kind = _PARTICULARS.sub("", note.partition(": ")[2] or note)
        self._waiting.setdefault(kind, []).append(note)
        if self._timer is None:
            self._timer = threading.Timer(_LONGEST_WAIT_S, self.flush)
            self._timer.daemon = True
            self._timer.start()

    def flush(self) -> None:
        with self.lock or nullcontext():
            if self._timer:
                self._timer.cancel()
            lines = [line for notes in self._waiting.values() for line in _as_one(notes)]
            self._waiting, self._timer = {}, None
            print_notes(*lines[:_NOTES_SHOWN])
            if len(lines) > _NOTES_SHOWN:
                print_notes(f"{len(lines) - _NOTES_SHOWN} more; pdlife inspect shows them")


def _as_one(notes: list[str]) -> list[str]:
    """Like notes of several files. Those of one file differ in something that matters."""
    _, *others = dict.fromkeys(note.partition(": ")[0] for note in notes)
    if not others:
        return notes
    more = f" and {len(others) - 2:,} more" * (len(others) > 2)
    return [f"{notes[0]} (likewise {', '.join(others[:2])}{more})"]


@contextmanager
def printed_notes() -> Iterator[None]:
    """Meanwhile the readers' doubts are printed as notes. It also decorates a command."""
    notes = _Notes()
    for source in (log, codec_log):
        source.addHandler(notes)
    try:
        yield
    finally:
        for source in (log, codec_log):
            source.removeHandler(notes)
        notes.flush()


@contextmanager
def notes_hidden() -> Iterator[None]:
    """For a command that shows the readers' doubts in its own way."""
    log.disabled = True
    try:
        yield
    finally:
        log.disabled = False
