"""The condition report: one printable HTML file that needs nothing else."""

import base64
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from adapters.errors import InputError
from adapters.quantities.timestamps import LATEST_NS, format_time, parse_time
from monitor.records import RANK, wording
from monitor.report import facts, inspections, plain, sparkline
from monitor.report.fleet import grouped, measured, read_alone, read_asset, read_fleet
from monitor.report.freshness import store_mode
from monitor.report.period import Period, read_changes
from monitor.report.pictures import pattern_picture, phase_pictures, trend_pictures
from monitor.store.views import Json, Views, ranked

DETAILED_ASSETS = 20
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
"""The Content-Security-Policy under which the report shows in full."""
_SIDE_BY_SIDE, _COMPARED_EQUIPMENTS = 3, 3


def render_report(
    views: Views,
    period: Period,
    name: str | None = None,
    advance: Callable[[int], None] = lambda _: None,
) -> str:
    """Of the fleet, or of one asset in full. `advance(1)` follows each asset that is drawn."""
    assets = _at_the_end(views, period, name)
    now_ns = time.time_ns()
    mode, daemon_ns = store_mode(views, now_ns)
    is_stale = mode == "stopped" and period.end_ns >= (daemon_ns or 0)
    times_ns = [parse_time(a[key]) for a in assets for key in ("first_time", "time") if a[key]]
    # A recording has no present but its last data.
    is_recording = mode == "recorded" and period.end_ns == LATEST_NS
    end_ns = max(times_ns, default=now_ns) if is_recording else min(period.end_ns, now_ns)
    to_inspect, unjudged = defaultdict(list), defaultdict(list)
    warned = {asset["asset"] for asset in assets if asset["state"] in ("critical", "warning")}
    for asset in assets:
        asset["line"] = sparkline.sparkline(views, asset, period)
        asset["inspection"] = inspections.inspection_of(asset, end_ns, warned)
        if asset["inspection"]:
            to_inspect[asset["state"], asset["inspection"]].append(asset)
        elif asset["unknown"]:
            unjudged[plain.statements(asset["unknown"])].append(asset)
    details = assets[:DETAILED_ASSETS]
    for place, asset in enumerate(details, 1):
        asset |= {"place": place, **_pictures(views, asset, period, whole=len(assets) == 1)}
        advance(1)
    return _template().render(
        assets=assets,
        details=details,
        to_inspect=to_inspect,
        unjudged=unjudged,
        changes=read_changes(views, assets, period),
        worse_since=_worse_since(views, assets, period, name),
        side_by_side=_side_by_side(views, assets, period),
        with_laws={each["name"] for each in views.classes() if each["laws"]},
        states=Counter(asset["state"] for asset in assets),
        stale_since=format_time(daemon_ns or 0) if is_stale else None,
        start=format_time(period.start_ns or min(times_ns, default=end_ns)),
        end=format_time(end_ns),
        written=format_time(now_ns),
    )


def _at_the_end(views: Views, period: Period, name: str | None) -> list[Json]:
    """No asset is called sound by data from before the period."""
    at_ns = None if period.end_ns == LATEST_NS else period.end_ns
    if not name:
        assets = read_fleet(views, at_ns)
    elif at_ns is None:
        assets = [read_asset(views, name)]
    else:
        assets = read_alone(views, name, at_ns)
    if not assets:
        raise InputError(
            "there is no asset to report on; "
            + ("give a period that ends later" if at_ns else "give recordings that hold some")
        )
    for asset in assets:
        if asset["state"] in ("ok", "info") and parse_time(asset["time"]) < period.start_ns:
            asset |= {"state": "unknown", "unknown": "it was not measured in the period"}
    return ranked(assets)


def _worse_since(views: Views, assets: list[Json], period: Period, name: str | None) -> list[Json]:
    """The assets that have broken down since the period's end, or have a worse alert today."""
    if period.end_ns == LATEST_NS:
        return []
    ranks = RANK | {"info": 0, "breakdown": len(RANK)}
    then = {asset["asset"]: ranks.get(asset["state"], 0) for asset in assets}
    today = [views.known_asset(name)] if name else views.assets()
    return [each for each in today if ranks.get(each["state"], 0) > then.get(each["asset"], 0)]


def _pictures(views: Views, asset: Json, period: Period, *, whole: bool) -> Json:
    """An asset that needs no inspection gets one row of trends, and no pattern."""
    rows = None if whole else 2 if asset["inspection"] else 1
    pattern = None
    if asset["features"] and (whole or asset["inspection"]):
        pattern = pattern_picture(views, asset, "svg", period.end_ns)
    return {"trends": trend_pictures(views, asset, period, rows), "pattern": pattern}


def _side_by_side(views: Views, assets: list[Json], period: Period) -> dict[str, list[bytes]]:
    """The most urgent phases of the first equipments to inspect. An axis has one unit."""
    alike = defaultdict(list)
    for asset in assets:
        if asset["equipment"] and asset["phase"] and (features := asset["features"]):
            alike[asset["equipment"], features["q_unit"], features["decibel_unit"]].append(asset)
    pictures = defaultdict[str, list[bytes]](list)
    for (equipment, *_), phases in alike.items():
        if len(phases) > 1 and phases[0]["inspection"] and len(pictures) < _COMPARED_EQUIPMENTS:
            pictures[equipment] += phase_pictures(views, grouped(phases[:_SIDE_BY_SIDE]), period)
    return pictures


def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("monitor.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        facts=facts, inspections=inspections, plain=plain, sparkline=sparkline, measured=measured
    )
    environment.filters.update(
        number=wording.number, counted=wording.counted, minute=wording.minute, address=_address
    )
    return environment.get_template(
        "report.html", globals={"POLICY": POLICY, "version": version("pdlife")}
    )


def _address(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
