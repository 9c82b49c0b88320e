"""`pdlife replay`: the whole pipeline over recordings."""

from contextlib import ExitStack
from typing import Annotated

import typer

from adapters.cluster import open_engine
from adapters.errors import InputError
from adapters.files import ReadOptions, open_recordings
from adapters.tables.export import open_export
from monitor.cli.options import (
    ClusterOption,
    ConfigOption,
    ExportOption,
    FilesArgument,
    JsonOption,
    StoreOption,
    WorkersOption,
)
from monitor.cli.output import print_json, print_note
from monitor.cli.progress import progress_bar
from monitor.cli.reading import with_reading_flags
from monitor.cli.replay_sending import deliver
from monitor.cli.replay_summary import ReplaySummary
from monitor.config.loading import load_config
from monitor.pipeline import Pipeline, open_pipeline, open_store
from monitor.store.settings import Routes
from monitor.pipeline.settings import own_config
from monitor.records import as_json
from monitor.records.assessment import Assessment
from monitor.records.wording import counted
from monitor.replay import replay_recordings


@with_reading_flags
def replay(
    files: FilesArgument,
    config: ConfigOption = None,
    store: StoreOption = None,
    json: JsonOption = False,
    output: ExportOption = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="Send the alerts to people and the webhook too.")
    ] = False,
    workers: WorkersOption = None,
    cluster: ClusterOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Run the whole pipeline over recordings: features, alerts and remaining life.

    Nothing is kept unless a store is configured or given. A replay into a store resumes where it
    was interrupted, and without --config it goes by the store's own settings.
    """
    settings = own_config(store) if store and not config else load_config(config)
    if notify and not Routes.of(settings, notify=True).notified:
        raise InputError(
            "--notify has nowhere to send; add a [notify.NAME] or a [webhook] to the configuration"
        )
    recordings = open_recordings(files, reading.over(settings.files))
    folder = store or (settings.store.path if settings.store else None)
    summary = ReplaySummary()
    first_reject = None
    own = store and not config
    opened = (
        open_store(store, notify=False) if own else open_pipeline(settings, folder, notify=notify)
    )
    with opened as pipeline:
        for notice in pipeline.notices:
            print_note(f"note: {notice}")
        with ExitStack() as stack:
            export = stack.enter_context(open_export(output)) if output else None
            engine = stack.enter_context(open_engine(workers, cluster))
            size_bytes = sum(recording.size_bytes for recording in recordings)
            advance = stack.enter_context(progress_bar("Replaying", size_bytes, beside_output=json))
            for batch in replay_recordings(
                recordings, settings, pipeline, engine=engine, progress=advance
            ):
                first_reject = first_reject or next(iter(pipeline.rejected), None)
                if not json:
                    summary.add(batch)
                for result in batch.results:
                    if json:
                        print_json(as_json(result))
                    if export and isinstance(result, Assessment):
                        export(as_json(result))
        if not json:
            summary.show(pipeline.counts, folder)
        _note_order(pipeline)
        for note in settings.near_misses(pipeline.asset_names):
            print_note(f"note: {note}")
        if pipeline.folder:
            deliver(settings, pipeline.folder, notify=notify)
    if first_reject:
        raise InputError(
            f"{counted(pipeline.counts.rejected, 'message')} set aside; "
            f"the first is {first_reject.source}: {first_reject.reason}"
        )


def _note_order(pipeline: Pipeline) -> None:
    counts = pipeline.counts
    if counts.repeats:
        print_note(f"note: dropped {counted(counts.repeats, 'repeat')} of an asset and time")
    if late := counts.late - pipeline.beyond_reach:
        print_note(f"note: put {counted(late, 'late message')} in order, and reassessed from there")
    if pipeline.behind and not pipeline.out_of_order:
        print_note(
            "note: the assets of a class came one after another, so it learned from their events "
            "in that order; with --store it learns in the order of time"
        )
    if pipeline.beyond_reach:
        print_note(
            f"note: kept but did not assess {counted(pipeline.beyond_reach, 'late message')} from "
            "a time that retention has dropped; to assess that time, replay it into a new store"
        )
