"""The condition report: one printable HTML file that needs nothing else."""

import base64
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from adapters.quantities.timestamps import format_time
from monitor.records import wording
from monitor.report import facts
from monitor.report.drawing import encode
from monitor.report.fleet import Group, grouped, measured
from monitor.report.freshness import store_mode
from monitor.report.pictures import pattern_picture, phase_pictures, trend_picture
from monitor.store.views import Json, Views

DETAILED_ASSETS = 20
_PAST_ALERTS = 20
_SIDE_BY_SIDE = 3

_svg = partial(encode, kind="svg")


def render_report(views: Views, assets: list[Json], advance: Callable[[int], None]) -> str:
    """A table of the ranked `assets`, and the first few in full; `advance(1)` follows each."""
    details = {}
    for place, asset in enumerate(assets[:DETAILED_ASSETS], 1):
        details[asset["asset"]] = {"place": place, **_details(views, asset)}
        advance(1)
    groups = grouped(assets)
    chapters = [
        (group, _side_by_side(views, group), shown)
        for group in groups
        if (shown := [details[a["asset"]] for a in group.assets if a["asset"] in details])
    ]
    now_ns = time.time_ns()
    return (
        _environment()
        .get_template("report.html")
        .render(
            assets=assets,
            groups=groups,
            details=details,
            chapters=chapters,
            states=Counter(asset["state"] for asset in assets),
            mode=store_mode(views.daemon_time_ns(), now_ns),
            written=format_time(now_ns),
            version=version("pdlife"),
        )
    )


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("monitor.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(facts=facts, measured=measured)
    environment.filters.update(
        number=wording.number,
        hours=wording.hours,
        hours_between=wording.hours_between,
        counted=wording.counted,
        minute=wording.minute,
        address=_address,
    )
    return environment


def _details(views: Views, asset: Json) -> Json:
    name = asset["asset"]
    return {
        **asset,
        "events": views.events(name),
        "past_alerts": views.alerts(name, active=False, limit=_PAST_ALERTS),
        "past_alert_count": views.count_alerts(name, active=False),
        "pattern_image": pattern_picture(views, asset, _svg),
        "trend_image": trend_picture(views, asset, _svg),
    }


def _side_by_side(views: Views, group: Group) -> list[bytes]:
    """Pictures of an equipment's phases, three at a time. Only like units can share an axis."""
    by_unit = defaultdict(list)
    for asset in group.assets[:DETAILED_ASSETS]:
        if asset["features"]:
            by_unit[asset["features"]["q_unit"], asset["features"]["decibel_unit"]].append(asset)
    return [
        picture
        for alike in by_unit.values()
        if len(alike) > 1
        for first in range(0, len(alike), _SIDE_BY_SIDE)
        for picture in phase_pictures(views, alike[first : first + _SIDE_BY_SIDE], _svg)
    ]


def _address(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
