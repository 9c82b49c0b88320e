"""The route that gives the condition report."""

import threading

from fastapi.responses import HTMLResponse

from adapters.quantities.timestamps import parse_period
from monitor.web.source import SourceDependency

_one_at_a_time = threading.Lock()


def get_report(
    source: SourceDependency, start: str = "", end: str = "", asset: str = ""
) -> HTMLResponse:
    """The printable report of the fleet or of one asset. `start` and `end` may be bare dates."""
    # Matplotlib takes a second to load, which a daemon should not spend at its start.
    from monitor.report.document import POLICY, render_report
    from monitor.report.period import Period

    with _one_at_a_time, source.views() as views:
        html = render_report(views, Period(*parse_period(start, end)), asset)
    policy = f"{POLICY}; frame-ancestors 'none'"
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})
