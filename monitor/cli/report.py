"""`pdlife report`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from adapters.errors import InputError
from adapters.fields import about
from adapters.files import ReadOptions
from adapters.quantities.timestamps import parse_period
from monitor.cli.options import ConfigOption, FromOption, StoreOption, ToOption, check_output
from monitor.cli.output import print_notes
from monitor.cli.progress import progress_bar
from monitor.cli.recordings import Recordings
from monitor.cli.store_output import Store
from monitor.pipeline import open_pipeline
from monitor.pipeline.replay import replay
from monitor.report.document import DETAILED_ASSETS, render_report
from monitor.report.period import Period
from monitor.store.views import open_views


def report(
    reading: ReadOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="Recordings to report on, instead of a store."),
    ] = None,
    config: ConfigOption = None,
    store: StoreOption = None,
    output: Path = about("The file to write.", default=Path("report.html")),
    start: FromOption = None,
    end: ToOption = None,
) -> None:
    """Write a manager's report as one printable HTML file: of the fleet, or of --asset alone."""
    if files and store:
        raise InputError("give recordings or --store, not both")
    check_output("--output", output, (".html", ".htm"))
    period = Period(*parse_period(start, end))
    with ExitStack() as stack:
        if files:
            folder = stack.enter_context(
                _replayed(Recordings(files=files, config=config, reading=reading))
            )
        else:
            folder = Store(config=config, path=store).folder
        views = stack.enter_context(open_views(folder))
        count = 1 if reading.asset else min(len(views.assets()), DETAILED_ASSETS)
        with progress_bar("Drawing", count) as advance:
            output.write_text(render_report(views, period, reading.asset, advance), "utf-8")
    print(f"Wrote {output}")


@contextmanager
def _replayed(source: Recordings) -> Iterator[Path]:
    """A temporary store of the recordings. Nothing is sent anywhere."""
    local = source.settings.model_copy(update={"store": None, "influxdb": None, "webhook": None})
    with TemporaryDirectory(prefix="pdlife-") as folder:
        with (
            open_pipeline(local, Path(folder)) as pipeline,
            source.opened() as (recordings, advance),
        ):
            if fault := replay(recordings, pipeline, progress=advance):
                raise fault
            for rejected in pipeline.rejected:
                print_notes(f"left out {rejected.source}: {rejected.reason}")
            print_notes(*local.near_misses(pipeline.asset_names()))
        yield Path(folder)
