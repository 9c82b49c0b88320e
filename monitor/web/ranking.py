"""The ranked fleet and its small trends, read once for all who are looking."""

import threading
import time
from typing import NamedTuple

from monitor.report.fleet import measured, read_fleet
from monitor.report.trends import read_recent
from monitor.store.status import Status
from monitor.store.views import Json, Views

_REST_FACTOR = 9
# A shelf ends by the clock, with no new revision.
_LONGEST_S = 10
# About 8 kB each.
_MOST_TRENDS = 1000


class Ranking(NamedTuple):
    """All assets, the most urgent first, at a revision of the store."""

    revision: int
    assets: list[Json]


class RankingCache:
    """Spends at most a tenth of the time on ranking, so that viewers cannot crowd out ingestion."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._ranking: Ranking | None = None
        self._read_s = self._cost_s = 0.0
        self._decoded: dict[int, tuple[int, Status]] = {}
        self._recent: dict[str, tuple[object, Json]] = {}

    def get(self, views: Views) -> Ranking:
        """The ranking; that of a large and busy fleet may be a second or two old."""
        with self._lock:
            age_s = time.monotonic() - self._read_s
            if self._ranking is None or (
                age_s > _REST_FACTOR * self._cost_s
                and (self._ranking.revision != views.revision() or age_s > _LONGEST_S)
            ):
                started_s, views.decoded = time.thread_time(), self._decoded
                self._ranking = Ranking(views.revision(), read_fleet(views))
                self._read_s, self._cost_s = time.monotonic(), time.thread_time() - started_s
            return self._ranking

    def recent(self, views: Views, asset: Json) -> Json:
        """An asset's small trend. Those of one page cost twice as much as ranking 1,000 assets."""
        name, stamp = (
            asset["asset"],
            (asset["acquisitions"], measured(asset) is None, len(asset["alerts"])),
        )
        known = self._recent.get(name)
        if known is None or known[0] != stamp:
            if len(self._recent) >= _MOST_TRENDS:
                self._recent.clear()
            self._recent[name] = known = stamp, read_recent(views, asset)
        return known[1]

    def forget(self) -> None:
        """Let an operator see their own change at once."""
        with self._lock:
            self._ranking = None
