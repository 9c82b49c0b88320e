"""`pdlife reassess`."""

from operator import itemgetter
from typing import Annotated

import typer

from adapters.fields import switch
from monitor.cli.output import console, print_json, print_notes, print_table, printable
from monitor.cli.progress import progress_bar
from monitor.cli.replay_sending import export_if_possible
from monitor.cli.spread import Spread
from monitor.cli.store_output import Store, coloured, print_heading, print_indented
from monitor.config.loading import load_config
from monitor.pipeline import reassessing, trial
from monitor.records import as_json
from monitor.records.wording import counted, minute
from monitor.store.views import Json


def reassess(
    spread: Spread,
    store: Store,
    assets: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ASSETS]...", help="Names, globs or equipment. Default: all."),
    ] = None,
    dry_run: bool = switch("Only show when these settings would have alerted."),
) -> None:
    """Work out states, assessments and alerts again from the stored features and events.

    Without --config the store's own settings hold. A running daemon does the work between its
    batches. Acknowledgements and all other acts stay.
    """
    folder, settings = store.folder, load_config(store.config) if store.config else None
    if dry_run:
        found = trial.try_settings(folder, assets or [], settings)
        (print_json if store.as_json else _print_trial)(found)
        return
    with spread.engine() as engine, progress_bar("Reassessing", 1) as advance:
        done = reassessing.reassess(folder, assets or [], settings, advance, print_notes, engine)
    if store.as_json:
        counts = {key: getattr(done, key) for key in ("assets", "acquisitions", "revised")}
        print_json(counts | {"alerts": list(map(as_json, done.told))})
    else:
        console().print(
            f"Reassessed {counted(done.acquisitions, 'acquisition')} of "
            f"{counted(len(done.assets), 'asset')}; {counted(done.revised, 'assessment')} changed."
        )
        print_heading("Standing alerts that changed" if done.told else "No standing alert changed.")
        for change in done.told:
            now = change.severity if change.state == "firing" else change.state
            print_indented(f"{change.asset}  {change.rule}  {now}")
            print_indented(change.message, depth=3)
    if settings and not done.by_another:
        export_if_possible(settings, folder)


def _print_trial(result: Json) -> None:
    key = itemgetter("asset", "start", "rule", "severity", "end")
    tried, recorded = ({key(each) for each in result[side]} for side in ("alerts", "recorded"))
    periods = sorted(tried | recorded, key=lambda period: (*period[:4], period in tried))
    rows = []
    for period in periods:
        asset, start, rule, severity, end = period
        times = minute(start), minute(end) if end else "still firing"
        found = ("yes" if period in side else "-" for side in (recorded, tried))
        rows.append([printable(asset), rule, coloured(severity), *times, *found])
    if rows:
        print_table(("Asset", "Rule", "Severity", "From (UTC)", "To", "On record", "Tried"), rows)
    console().print(
        f"These settings give {counted(len(tried), 'period')} of alert on "
        f"{counted(len(result['assets']), 'asset')}. The record has {len(recorded)}, of which "
        f"{len(tried & recorded)} would stay the same. Nothing was changed."
    )
