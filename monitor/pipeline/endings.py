"""A life has one breakdown, and not before its data. A wrong one would be taught to the class."""

from bisect import bisect_left

from adapters.messages import Event
from adapters.quantities.timestamps import format_time
from adapters.store.assets import AssetRow


def impossible(event: Event, asset: AssetRow, known: list[Event]) -> str | None:
    """Why an event cannot be true beside the `known` ones, with the cure."""
    if event.event != "breakdown" or event in known:
        return None
    first_ns = asset.first_time_ns or 0
    if event.time_ns < first_ns:
        return (
            f"a breakdown at {format_time(event.time_ns)} is before the first data of "
            f"{asset.name!r}, of {format_time(first_ns)}; check the time and the asset"
        )
    births_ns = [each.time_ns for each in known if each.event == "replaced"]
    life = bisect_left(births_ns, event.time_ns)
    for other in known:
        is_ending = other.event == "breakdown" and other.time_ns >= first_ns
        if is_ending and bisect_left(births_ns, other.time_ns) == life:
            return (
                f"{asset.name!r} already broke down at {format_time(other.time_ns)}; record "
                "`replaced` between the two, or take that one back with `pdlife event --undo`"
            )
    return None
