"""Recordings and programs' messages through the pipeline."""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from operator import attrgetter

from adapters.cluster import Engine
from adapters.errors import InputError
from adapters.files import Recording
from adapters.streams import Progress
from monitor.condition.assessments import Run
from monitor.config.root import Config
from monitor.features.facts import Input
from monitor.pipeline.reading import in_batches, read_facts, until_fault
from monitor.pipeline.recompute import Revised
from monitor.pipeline.writer import Pipeline, open_pipeline
from monitor.records import AlertChange
from monitor.records.assessment import Assessment

# The results of all assets are merged by time, so each holds only so many rows meanwhile.
_ROWS_IN_ALL = 200_000


def assess(
    messages: Iterable[Input], config: Config | None = None
) -> Iterator[Assessment | AlertChange]:
    """What `pdlife replay` gives, in order of time. Nothing is kept or sent.

    The messages may come in any order, and are all read before the first result is given.
    """
    with judged(messages, config or Config()) as (revised, touched):
        yield from results_of(revised, touched)


@contextmanager
def judged(
    messages: Iterable[Input], config: Config
) -> Iterator[tuple[list[Revised], Mapping[str, int]]]:
    """The arguments of `results_of`, from a store that lasts as long as the block."""
    with open_pipeline(config, None) as pipeline:
        pipeline.take(in_batches(messages, config, "the messages"), "refuse")
        for rejected in pipeline.rejected:
            raise InputError(f"{rejected.source}: {rejected.reason}")
        yield list(pipeline.catch_up()), pipeline.touched


def replay(
    recordings: Sequence[Recording],
    pipeline: Pipeline,
    *,
    replace: bool = False,
    engine: Engine | None = None,
    progress: Progress,
) -> InputError | None:
    """Take recordings in, in one transaction, and give the faults of the unreadable ones.

    A conflict raises InputError and stores nothing. What precedes a fault in a file is stored.
    """
    faults: list[InputError] = []
    facts = read_facts(recordings, pipeline.config, engine or Engine(), progress)
    pipeline.take(until_fault(facts, faults), "replace" if replace else "refuse")
    return next(iter(faults), None)


def results_of(
    revised: Sequence[Revised], touched: Mapping[str, int]
) -> Iterator[Assessment | AlertChange]:
    """The assessments from when each asset was `touched`, and all changes of alerts, by time.

    An alert follows the assessment that raised it.
    """
    streams: list[Iterable[Assessment | AlertChange]] = [
        chain.from_iterable(map(Run.records, runs)) for runs in runs_of(revised, touched)
    ]
    streams += [each.changes for each in revised if each.changes]
    return iter(heapq.merge(*streams, key=attrgetter("time_ns")))


def runs_of(revised: Sequence[Revised], touched: Mapping[str, int]) -> list[Iterator[Run]]:
    """Those assessments, asset by asset."""
    return [
        each.history.runs(max(each.from_ns, touched[name]), _ROWS_IN_ALL // len(revised))
        for each in revised
        if (name := each.history.asset.name) in touched
    ]
