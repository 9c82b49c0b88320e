"""The flags that say how to read a file, for every command that reads one."""

import functools
import inspect
import logging
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from adapters.codec.decoding import log as codec_log
from adapters.errors import InputError
from adapters.files.recording import log
from adapters.tables import TableOptions
from monitor.cli.output import print_note
from monitor.config.root import Config

_SHORT_FLAGS = {"window_s": "--window", "duration_s": "--duration", "frequency_hz": "--frequency"}
_METAVARS = {
    "window_s": "SECONDS",
    "duration_s": "SECONDS",
    "q_range": "FIRST:LAST",
    "matrix_floor": "LEVEL",
    "valid_status": "VALUES",
    "asset_pattern": "REGEX",
}
_NOTES_SHOWN = 20
# A command that runs on, such as publish, must not keep its notes until it ends.
_LONGEST_WAIT_S = 10
# Numbers, times and the names of files.
_PARTICULARS = re.compile(r"\S*(\d|[/\\]|\w\.\w)\S*")


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's keyword `reading` by a flag for each field of its type.

    The type is ReadOptions, or TableOptions for a plain table. `reading.over(config.files)` adds
    what the configuration says. While the command runs, the readers' doubts are printed as notes.
    """
    parameters = dict(inspect.signature(command).parameters)
    model: type[TableOptions] = parameters.pop("reading").annotation
    flags = [_parameter(name, field.description) for name, field in model.model_fields.items()]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(f"reading_{name}") for name in model.model_fields}
        with _printed_notes():
            command(**arguments, reading=_validated(model, given))

    everything = [*parameters.values(), *flags]
    run.__signature__ = inspect.Signature(everything)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in everything}
    return run


def _flag(name: str) -> str:
    return _SHORT_FLAGS.get(name, "--" + name.replace("_", "-"))


def _parameter(name: str, description: str | None) -> inspect.Parameter:
    option = typer.Option(
        _flag(name),
        help=description,
        metavar=_METAVARS.get(name, name.rpartition("_")[2].upper()),
        rich_help_panel="How to read the files",
    )
    return inspect.Parameter(
        f"reading_{name}",
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[str | None, option],
    )


def _validated(model: type[TableOptions], flags: dict[str, str | None]) -> TableOptions:
    try:
        return model.model_validate(
            {name: text for name, text in flags.items() if text is not None}
        )
    except ValidationError as error:
        details = error.errors()[0]
        cause = details["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise InputError(f"{_flag(str(details['loc'][0]))}: {cause}") from None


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
            for line in lines[:_NOTES_SHOWN]:
                print_note(f"note: {line}")
            if len(lines) > _NOTES_SHOWN:
                print_note(f"note: {len(lines) - _NOTES_SHOWN} more; pdlife inspect shows them")


def _as_one(notes: list[str]) -> list[str]:
    """Like notes of several files. Those of one file differ in something that matters."""
    _, *others = dict.fromkeys(note.partition(": ")[0] for note in notes)
    if not others:
        return notes
    more = f" and {len(others) - 2:,} more" * (len(others) > 2)
    return [f"{notes[0]} (likewise {', '.join(others[:2])}{more})"]


@contextmanager
def _printed_notes() -> Iterator[None]:
    notes = _Notes()
    for source in (log, codec_log):
        source.addHandler(notes)
    try:
        yield
    finally:
        for source in (log, codec_log):
            source.removeHandler(notes)
        notes.flush()


def print_waiting_notes() -> None:
    """For a command whose own last words should follow the readers' notes."""
    for handler in log.handlers:
        handler.flush()


def note_near_misses(config: Config, assets: Iterable[str]) -> None:
    """Say which `[assets]` sections nearly match one of all the assets that were read."""
    for note in config.near_misses(assets):
        print_note(f"note: {note}")


@contextmanager
def notes_hidden() -> Iterator[None]:
    """For a command that shows the readers' doubts in its own way."""
    log.disabled = True
    try:
        yield
    finally:
        log.disabled = False
