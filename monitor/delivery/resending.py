"""Sending stored results again, for a database that refused them, lost them or is new."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from adapters.errors import InputError, ServiceError
from adapters.store import assets, chunks, outbox
from adapters.store.database import transaction
from adapters.store.outbox import Gap
from monitor.config.destinations import PointDestination
from monitor.config.root import Config
from monitor.delivery.point_lanes import ResendLane
from monitor.delivery.workers import empty
from monitor.store.opening import open_to_change


class Resent(NamedTuple):
    """`gap` is what had been refused before, and `problem` says why points were refused now."""

    destination: str
    sent: int
    refused: int
    problem: str | None
    gap: Gap | None


def count_resendable(folder: Path, since_ns: int) -> int:
    """About the number of acquisitions that `resend` would send to each database."""
    with open_to_change(folder) as database:
        ids = [asset.id for asset in assets.load_all(database).values()]
        return sum(
            run.rows
            for each in ids
            for run in chunks.runs(database, each, "acquisitions", since_ns)
        )


def resend(
    config: Config, folder: Path, since_ns: int, advance: Callable[[int], None]
) -> list[Resent]:
    """Write all points from a time on, beside a daemon or without one.

    Earlier refusals then count as dealt with. Raises ServiceError if a database stays down.
    """
    results = []
    for name, settings in config.destinations().items():
        if not isinstance(settings, PointDestination):
            continue
        with closing(settings.client()) as client, open_to_change(folder) as database:
            gap = outbox.gap(database, name)
            lane = ResendLane(name, client, since_ns, advance)
            if error := empty(lane, database):
                raise ServiceError(f"{error}; then run this command again")
            if gap:
                with transaction(database):
                    outbox.narrow_gap(database, name, gap.points)
            problem = lane.refused and f"{lane.refused.reason}; {lane.refused.cure}"
            results.append(Resent(name, lane.points_taken, lane.set_aside, problem, gap))
    if not results:
        raise InputError("there is nowhere to send to; give --config a file with an [influxdb]")
    return results
