"""`pdlife export`."""

from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from adapters.errors import InputError
from adapters.fields import about
from adapters.quantities.timestamps import parse_period
from adapters.store import assets as stored_assets
from adapters.tables.export import open_export
from monitor.cli.options import FromOption, ToOption
from monitor.cli.output import print_notes
from monitor.cli.progress import progress_bar
from monitor.cli.store_output import Store
from monitor.pipeline.desk import chosen_assets
from monitor.records.wording import counted
from monitor.store.exported import ACQUISITION, COLUMNS, frames_of
from monitor.store.opening import open_to_read
from monitor.store.settings import stored_settings


def export(
    store: Store,
    assets: Annotated[
        list[str] | None, typer.Argument(help="Names, globs or equipments; else all assets.")
    ] = None,
    output: Path = about("A .csv, .xlsx or .parquet file.", "FILE", ...),
    start: FromOption = None,
    end: ToOption = None,
) -> None:
    """Write the stored history to a table: a row for each acquisition, with its assessment.

    Of days older than retention_days, the store has only the minimum and the maximum, and the
    column `row` says so. It is safe while the daemon runs.
    """
    period = parse_period(start, end)
    rows, daily, written = 0, 0, set[str]()
    with open_to_read(store.folder) as database, open_export(output, COLUMNS) as write:
        known, settings = stored_assets.load_all(database), stored_settings(database)
        chosen = {each.name for one in assets or () for each in chosen_assets(database, one)}
        names = sorted(chosen or known)
        with progress_bar("Exporting", len(names)) as advance:
            for name in names:
                for frame in frames_of(database, settings, known[name], *period):
                    rows += len(frame)
                    daily += int((frame["row"] != ACQUISITION).sum())
                    written.add(name)
                    as_text = pl.col("time").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ")
                    write(frame.with_columns(as_text) if output.suffix.lower() == ".csv" else frame)
                advance(1)
        if not rows:
            raise InputError("there are no such measurements; check the assets, --from and --to")
    facts = {"path": str(output), "assets": len(written), "rows": rows, "daily_rows": daily}
    what = f"{counted(rows, 'row')} of {counted(len(written), 'asset')}"
    store.say(facts, f"Wrote {what} to {output}. Times are in UTC.")
    if daily:
        print_notes(
            f"{daily:,} of the rows are daily minima and maxima, as the store keeps no "
            "single acquisitions beyond retention_days; the column `row` marks them"
        )
