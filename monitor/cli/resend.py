"""`pdlife resend`."""

from adapters.errors import ServiceError
from adapters.fields import about
from adapters.quantities.timestamps import format_time, parse_typed
from monitor.cli.output import print_notes
from monitor.cli.progress import progress_bar
from monitor.cli.store_output import Store
from monitor.config.loading import load_config
from monitor.delivery import resending
from monitor.records.wording import counted


def resend(
    store: Store, since: str = about("The data's time, or a day in UTC.", "TIME", ...)
) -> None:
    """Send stored results to InfluxDB again: after it refused or lost them, or to fill a new one.

    Nothing is stored twice and no one is notified. It is safe while the daemon runs.
    """
    since_ns, settings, folder = parse_typed(since), load_config(store.config), store.folder
    with progress_bar("Sending", resending.count_resendable(folder, since_ns)) as advance:
        results = resending.resend(settings, folder, since_ns, advance)
    for name, sent, refused, _, gap in results:
        facts = {"destination": name, "sent": sent, "refused": refused}
        store.say(facts, f"Sent {counted(sent, 'point')} to {name}.")
        if gap and gap.since_ns < since_ns:
            print_notes(
                f"{name} had refused points from {format_time(gap.since_ns)} on; "
                "those before --since were not sent"
            )
    for name, _, refused, problem, _ in results:
        if refused:
            raise ServiceError(f"{name} refused {counted(refused, 'point')}: {problem}")
