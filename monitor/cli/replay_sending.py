"""Sending what a command has left in a store's outbox, when no daemon is there to do it."""

from pathlib import Path

from adapters.errors import InputError, ServiceError
from monitor.cli.output import print_notes
from monitor.cli.progress import progress_bar
from monitor.config.root import Config
from monitor.records.wording import counted
from monitor.store.settings import Routes


def deliver(settings: Config, folder: Path, *, notify: bool) -> None:
    """Send what waits in a store's outbox, if the configuration says where to."""
    if not Routes.of(settings, notify=notify).destinations:
        return
    from monitor.delivery import deliver_pending

    with progress_bar("Sending", None):
        refused = deliver_pending(settings, folder, notify=notify, picture=_picture)
    if refused:
        print_notes(f"{counted(refused, 'record')} refused for good; see pdlife rejects")


def export_if_possible(settings: Config, folder: Path) -> None:
    """The same for InfluxDB alone, after a change that stands whether or not this succeeds."""
    try:
        deliver(settings, folder, notify=False)
    except (InputError, ServiceError) as error:
        print_notes(f"{error}. The next `pdlife run` or `pdlife replay` sends what waits")


def _picture(folder: Path, asset: str) -> bytes | None:
    from monitor.report.pictures import asset_picture

    return asset_picture(folder, asset)
