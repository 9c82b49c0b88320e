"""Which shelf holds back an alert's notices.

A shelf that was made for a firing alert covers the severity that the operator saw. Any other is
planned: it covers warnings, and all that an outage does to the measurement.
"""

from adapters.store import acts, alerts
from adapters.store.alerts import AlertRow, Shelf
from adapters.store.database import Database
from monitor.records import RANK

ALL = "all"
_OF_AN_OUTAGE = ("sensor_silent", "data_quality")


def shelf_over(database: Database, alert: AlertRow, now_ns: int) -> Shelf | None:
    """The one that lasts longest. A planned one is stored only once it has held something back."""
    stored = alerts.shelf(database, alert.asset, alert.rule)
    worst = "critical" if alert.rule in _OF_AN_OUTAGE else "warning"
    shelves = [stored] if stored else []
    shelves += (
        Shelf(alert.asset, alert.rule, act.until_ns, worst, bool(stored and stored.withheld))
        for act in acts.shelves(database, alert.asset, now_ns)
        if act.time_ns <= now_ns and act.rule in (alert.rule, ALL)
    )
    covering = (
        s for s in shelves if s.until_ns > now_ns and RANK[s.severity] >= RANK[alert.severity]
    )
    return max(covering, key=lambda shelf: shelf.until_ns, default=None)
