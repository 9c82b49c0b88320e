"""The facts of recordings, extracted here or on workers. Pulses never travel."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from logging.handlers import BufferingHandler
from typing import NamedTuple, TypeVar

from adapters.cluster import Engine
from adapters.errors import InputError
from adapters.files import Recording
from adapters.files.recording import PIECE_BYTES, log
from adapters.streams import Progress
from monitor.config.root import Config
from monitor.features.facts import Facts, Input, facts_of

Item = TypeVar("Item")
_Task = list[tuple[str, Recording]]

_BATCH = 10_000
_MOST_NOTES, _ERRORS_SHOWN = 1000, 10


def until_fault(items: Iterable[Item], faults: list[InputError]) -> Iterator[Item]:
    """The items up to an InputError, which is put into `faults`."""
    try:
        yield from items
    except InputError as error:
        faults.append(error)


def in_batches(inputs: Iterable[Input], config: Config, source: str = "") -> Iterator[Facts]:
    """What precedes an InputError is given before that is raised."""
    stream = until_fault(inputs, faults := list[InputError]())
    while facts := facts_of(islice(stream, _BATCH), config, source):
        yield from facts
    for fault in faults:
        raise fault


def read_facts(
    recordings: Sequence[Recording], config: Config, engine: Engine, progress: Progress
) -> Iterator[Facts]:
    """A recording that cannot be read holds up no other. Its fault is raised after them all."""
    faults: list[InputError] = []
    if engine.remote:
        # Workers get the assets' settings and nothing else: the rest holds secrets.
        work = partial(_do, Config.model_construct(assets=config.assets))
        done = engine.map(work, _tasks(recordings, faults))
        yield from _gathered(chain.from_iterable(done), progress, faults)
    else:
        for each in recordings:
            facts = in_batches(each.batches(progress), config, str(each.path))
            yield from until_fault(facts, faults)
    lines = list(dict.fromkeys(map(str, faults)))
    if len(lines) > _ERRORS_SHOWN:
        lines[_ERRORS_SHOWN:] = [f"and {len(lines) - _ERRORS_SHOWN} more cannot be read"]
    if lines:
        raise InputError("\n".join(lines))


class _Done(NamedTuple):
    """What a worker made of a piece of `source`, with the reader's notes and its fault."""

    source: str
    size_bytes: int
    facts: list[Facts]
    notes: list[str]
    faults: list[InputError]


def _tasks(recordings: Sequence[Recording], faults: list[InputError]) -> Iterator[_Task]:
    """Small files go together, since a task costs as much as a hundred acquisitions."""
    task: _Task = []
    size_bytes = 0
    for recording in recordings:
        for piece in until_fault(recording.pieces(), faults):
            task.append((str(recording.path), piece))
            if (size_bytes := size_bytes + piece.size_bytes) >= PIECE_BYTES:
                yield task
                task, size_bytes = [], 0
    yield task


def _do(config: Config, task: _Task) -> list[_Done]:
    done = []
    for source, piece in task:
        faults: list[InputError] = []
        log.addHandler(heard := BufferingHandler(_MOST_NOTES))
        try:
            inputs = piece.batches()
            facts = list(until_fault(in_batches(inputs, config, source), faults))
        finally:
            log.removeHandler(heard)
        notes = list(map(logging.LogRecord.getMessage, heard.buffer))
        done.append(_Done(source, piece.size_bytes, facts, notes, faults))
    return done


def _gathered(
    pieces: Iterable[_Done], progress: Progress, faults: list[InputError]
) -> Iterator[Facts]:
    """As in one process, nothing is taken from a file after its first fault."""
    failed = set[str]()
    for done in pieces:
        progress(done.size_bytes)
        if done.source not in failed:
            for note in done.notes:
                log.warning("%s", note)
            yield from done.facts
            faults += done.faults
            if done.faults:
                failed.add(done.source)
