"""`pdlife replay`: the whole pipeline over recordings."""

import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import compress, islice
from typing import Any

from adapters.errors import InputError
from adapters.fields import switch
from adapters.files import open_recordings
from adapters.tables.export import open_export
from monitor.cli.options import ExportOption, JsonOption, StoreOption
from monitor.cli.output import print_notes
from monitor.cli.progress import progress_bar
from monitor.cli.reading import printed_notes
from monitor.cli.recordings import Recordings
from monitor.cli.replay_sending import deliver
from monitor.cli.spread import Spread
from monitor.pipeline import Counts, open_pipeline
from monitor.pipeline import replay as replaying
from monitor.pipeline.recompute import Revised
from monitor.pipeline.settings import own_config, own_routes
from monitor.records import AlertChange
from monitor.records.assessment import Assessment
from monitor.records.json_form import json_line
from monitor.records.wording import counted
from monitor.store.settings import Routes

_LINES_AT_ONCE = 2000


@printed_notes()
def replay(
    spread: Spread,
    source: Recordings,
    store: StoreOption = None,
    json: JsonOption = False,
    output: ExportOption = None,
    notify: bool = switch("Send the alerts to people and the webhook too."),
    replace: bool = switch("These data correct those of the same asset and time."),
) -> None:
    """Run the whole pipeline over recordings: features, alerts and remaining life.

    Nothing is kept unless a store is configured or given. Data that are stored already count
    once. Without --config, a replay into a store goes by the store's own settings.
    """
    settings = own_config(store) if store and not source.config else source.settings
    if notify and not Routes.of(settings, notify=True).notified:
        raise InputError(
            "--notify has nowhere to send; add a [notify.NAME] or a [webhook] to the configuration"
        )
    recordings = open_recordings(source.files, source.reading.over(settings.files))
    folder = store or (settings.store.path if settings.store else None)
    routes = Routes.of(settings, notify=notify)
    if store and not source.config:
        routes = Routes(own_routes(store).exported, ())
    with open_pipeline(settings, folder, routes) as pipeline, spread.engine() as engine:
        print_notes(*pipeline.notices)
        with open_export(output) if output else nullcontext() as export:
            with progress_bar("Replaying", sum(each.size_bytes for each in recordings)) as advance:
                fault = replaying.replay(
                    recordings, pipeline, replace=replace, engine=engine, progress=advance
                )
                changes, revised = list[AlertChange](), list[Revised]()
                for each in pipeline.catch_up(engine):
                    changes += each.changes
                    revised += [each] if json or export else []
            _write(replaying.results_of(revised, pipeline.touched), json, export)
        if not json and (pipeline.counts.accepted or not fault):
            from monitor.cli.replay_summary import print_summary

            print_summary(pipeline, changes, folder)
        _note_order(pipeline.counts)
        print_notes(*settings.near_misses(pipeline.asset_names()))
        if pipeline.folder:
            deliver(settings, pipeline.folder, notify=notify)
    if fault:
        raise fault
    for first in pipeline.rejected:
        raise InputError(
            f"{counted(pipeline.counts.rejected, 'message')} set aside; "
            f"the first is {first.source}: {first.reason}"
        )


def _write(
    results: Iterator[Assessment | AlertChange], json: bool, export: Callable[[Any], None] | None
) -> None:
    while batch := list(islice(results, _LINES_AT_ONCE)):
        lines = list(map(json_line, batch))
        if json:
            sys.stdout.buffer.write(b"".join(lines))
        if export and (rows := [*compress(lines, (type(e) is Assessment for e in batch))]):
            import polars as pl

            export(pl.read_ndjson(b"".join(rows), infer_schema_length=None))


def _note_order(counts: Counts) -> None:
    if counts.repeats:
        print_notes(f"dropped {counted(counts.repeats, 'repeat')} of an asset and time")
    if counts.late:
        print_notes(
            f"put {counted(counts.late, 'late message')} in order, and reassessed from there"
        )
