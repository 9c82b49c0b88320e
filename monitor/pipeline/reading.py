"""The facts or the features of recordings, extracted here or on workers. Pulses never travel."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from logging.handlers import BufferingHandler
from typing import Generic, TypeVar

from adapters.cluster import Engine
from adapters.errors import InputError
from adapters.files import Piece, Recording, merge_by_time
from adapters.files.recording import PIECE_BYTES, log
from adapters.messages import Event, Message, ReadingTable
from adapters.streams import Progress
from monitor.config.root import Config
from monitor.features.facts import Facts, Input, extracted, facts_of, features_in
from monitor.records import Features

Result = TypeVar("Result")

_BATCH = 10_000
_MOST_NOTES, _ERRORS_SHOWN = 1000, 10


def in_batches(inputs: Iterable[Input], config: Config, source: str) -> Iterator[Facts]:
    """What precedes an InputError is given before that is raised."""
    stream, faults = iter(inputs), []

    def until_a_fault() -> Iterator[Input]:
        try:
            yield from islice(stream, _BATCH)
        except InputError as error:
            faults.append(error)

    while not faults and (facts := facts_of(until_a_fault(), config, source)):
        yield from facts
    for fault in faults:
        raise fault


@dataclass
class _Done(Generic[Result]):
    """What a worker made of a piece of `source`, with the reader's notes and its error."""

    source: str
    size_bytes: int
    results: list[Result] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: InputError | None = None


class Reading:
    """A recording that cannot be read holds up no other, and is reported in `fault`."""

    def __init__(self, config: Config, engine: Engine, progress: Progress | None) -> None:
        # Workers get the assets' settings and nothing else: the rest holds secrets.
        self._config = Config.model_construct(assets=config.assets)
        self._engine, self._progress = engine, progress or (lambda _size_bytes: None)
        self._errors: list[InputError] = []

    @property
    def fault(self) -> InputError | None:
        lines = list(dict.fromkeys(map(str, self._errors)))
        if len(lines) > _ERRORS_SHOWN:
            lines[_ERRORS_SHOWN:] = [f"and {len(lines) - _ERRORS_SHOWN} more cannot be read"]
        return InputError("\n".join(lines)) if lines else None

    def facts(self, recordings: Sequence[Recording]) -> Iterator[Facts]:
        """One recording after another."""
        if self._engine.remote:
            yield from self._on_workers(partial(_facts, self._config), recordings, self._errors)
            return
        for recording in recordings:
            try:
                yield from in_batches(
                    recording.batches(self._progress), self._config, str(recording.path)
                )
            except InputError as error:
                self._errors.append(error)

    def features(
        self, recordings: Sequence[Recording], *, keep_going: bool = False
    ) -> Iterator[Features | Event]:
        """Merged by time. With `keep_going`, a fault is raised after the other recordings."""
        streams = [_Stream(partial(self._messages, each)) for each in recordings]
        return features_in(merge_by_time(streams, keep_going=keep_going), self._config)

    def _messages(self, recording: Recording) -> Iterator[Message | Features]:
        if not self._engine.remote:
            yield from recording.messages(self._progress)
            return
        errors: list[InputError] = []
        yield from self._on_workers(partial(_extracted, self._config), [recording], errors)
        for error in errors:
            raise error

    def _on_workers(
        self,
        work: Callable[[str, Piece], Iterable[Result]],
        recordings: Sequence[Recording],
        errors: list[InputError],
    ) -> Iterator[Result]:
        """As in one process, nothing is taken from a file after its first fault."""
        failed = set[str]()
        tasks = self._engine.map(partial(_do, work), self._tasks(recordings, errors))
        for done in chain.from_iterable(tasks):
            self._progress(done.size_bytes)
            if done.source not in failed:
                for note in done.notes:
                    log.warning("%s", note)
                yield from done.results
                if done.error:
                    errors.append(done.error)
                    failed.add(done.source)

    def _tasks(
        self, recordings: Sequence[Recording], errors: list[InputError]
    ) -> Iterator[list[tuple[str, Piece]]]:
        """Small files go together, since a task costs as much as a hundred acquisitions."""
        task: list[tuple[str, Piece]] = []
        size_bytes = 0
        for recording in recordings:
            try:
                for piece in recording.pieces():
                    task.append((str(recording.path), piece))
                    if (size_bytes := size_bytes + piece.size_bytes) >= PIECE_BYTES:
                        yield task
                        task, size_bytes = [], 0
            except InputError as error:
                errors.append(error)
        yield task


@dataclass
class _Stream:
    """Can be read again, so that thousands of files need not be open at once."""

    start: Callable[[], Iterator[Message | Features]]

    def __iter__(self) -> Iterator[Message | Features]:
        return self.start()


def _facts(config: Config, source: str, piece: Piece) -> Iterator[Facts]:
    return in_batches(
        piece.batches() if isinstance(piece, Recording) else piece.messages(), config, source
    )


def _extracted(config: Config, _source: str, piece: Piece) -> Iterator[Message | Features]:
    return (
        each
        for message in piece.messages()
        if not isinstance(each := extracted(message, config), ReadingTable)
    )


def _do(
    work: Callable[[str, Piece], Iterable[Result]], task: list[tuple[str, Piece]]
) -> list[_Done[Result]]:
    all_done = []
    for source, piece in task:
        done, notes = _Done[Result](source, piece.size_bytes), BufferingHandler(_MOST_NOTES)
        log.addHandler(notes)
        try:
            done.results.extend(work(source, piece))
        except InputError as error:
            done.error = error
        finally:
            log.removeHandler(notes)
        done.notes = list(map(logging.LogRecord.getMessage, notes.buffer))
        all_done.append(done)
    return all_done
