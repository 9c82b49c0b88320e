"""Whether a store's data is live, stale or a recording."""

from typing import Literal

from adapters.quantities.timestamps import NS_PER_S
from monitor.store.views import Views

Mode = Literal["live", "stopped", "recorded"]

_DAEMON_LOST_NS = 60 * NS_PER_S


def store_mode(views: Views, now_ns: int) -> tuple[Mode, int | None]:
    """With when its daemon was last there. A store that no daemon has fed is old by nature."""
    if (heard_ns := views.daemon_time_ns()) is not None:
        return "live" if now_ns - heard_ns < _DAEMON_LOST_NS else "stopped", heard_ns
    stopped_ns = views.daemon_stopped_ns()
    return "recorded" if stopped_ns is None else "stopped", stopped_ns
