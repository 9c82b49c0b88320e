"""The routes under /api that read the store."""

import threading
import time
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Query, Response

from adapters.errors import InputError
from adapters.quantities.timestamps import format_time, parse_time
from monitor.pipeline import trial
from monitor.records import Features, Severity, as_json
from monitor.report import fleet
from monitor.report.freshness import store_mode
from monitor.report.prpd import Prpd, beside_baseline
from monitor.report.trends import read_trends
from monitor.store.views import Json, Views
from monitor.web import models
from monitor.web.search import matching
from monitor.web.source import SourceDependency, Viewing

router = APIRouter()

_SEARCHED = "Words that the list of the fleet shows. An asset of that name comes first."
_PAGED: dict[int | str, dict[str, Any]] = {
    200: {
        "headers": {
            "X-Total-Count": {"description": "Items on all pages.", "schema": {"type": "integer"}}
        }
    }
}
_one_history_at_a_time = threading.Lock()


@dataclass
class _Page:
    response: Response
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000
    offset: Annotated[int, Query(ge=0, le=10**12)] = 0

    def of(self, items: list[Json]) -> list[Json]:
        self.response.headers["X-Total-Count"] = str(len(items))
        return items[self.offset : self.offset + self.limit]


Page = Annotated[_Page, Depends()]


@router.get("/status", response_model=models.Status)
def get_status(source: SourceDependency, views: Viewing) -> Json:
    """Whether the data is live, and how many assets are in each state."""
    revision, assets = source.ranking.get(views)
    mode, daemon_ns = store_mode(views, now_ns := time.time_ns())
    health = source.health() if source.health else {"ok": True}
    times = [asset["time"] for asset in assets if asset["time"]]
    return {
        "revision": revision,
        "time": format_time(now_ns),
        "mode": "live" if source.health else mode,
        "ok": health["ok"],
        "problems": health.get("problems", {}),
        "warnings": health.get("warnings", []),
        "daemon_time": daemon_ns and format_time(daemon_ns),
        "last_data": max(times, key=parse_time, default=None),
        "simulated": any(asset["simulated"] for asset in assets),
        "assets": len(assets),
        "states": Counter(asset["state"] for asset in assets),
        "can_delete": source.has_token,
        "active_alerts": sum(len(asset["alerts"]) for asset in assets),
    }


@router.get(
    "/assets",
    response_model=list[models.Asset],
    response_model_exclude_unset=True,
    responses=_PAGED,
)
def list_assets(
    source: SourceDependency,
    views: Viewing,
    page: Page,
    search: Annotated[str, Query(description=_SEARCHED)] = "",
    state: models.State | None = None,
    asset: Annotated[str | None, Query(description="An exact name.")] = None,
    equipment: Annotated[str | None, Query(description="An exact name.")] = None,
    peer_group: Annotated[str | None, Query(description="An exact name.")] = None,
    grouped: Annotated[bool, Query(description="Keep each equipment's phases together.")] = False,
    recent: bool = False,
) -> list[Json]:
    """The assets, the most urgent first."""
    wanted = {"state": state, "equipment": equipment, "peer_group": peer_group}
    if asset is None:
        found = source.ranking.get(views).assets
    else:
        found = [source.asset(views, asset)] if views.asset(asset) else []
    for key, value in wanted.items():
        if value is not None:
            found = [item for item in found if item[key] == value]
    if search:
        found = matching(found, search)
    if grouped:
        found = fleet.grouped(found)
    if recent:
        return [{**item, "recent": source.ranking.recent(views, item)} for item in page.of(found)]
    return page.of(found)


@router.get("/assets/{asset:path}", response_model=models.Asset, response_model_exclude_unset=True)
def get_asset(source: SourceDependency, views: Viewing, asset: str) -> Json:
    """One asset."""
    _known(views, asset)
    return source.asset(views, asset) | {"acts": views.acts(asset)}


@router.get("/trends", response_model=models.Trends)
def get_trends(
    views: Viewing,
    asset: str,
    start: models.Time | None = None,
    end: models.Time | None = None,
    points: Annotated[int, Query(ge=2, le=20_000)] = 1000,
) -> Json:
    """An asset's history, thinned to at most about `points` whole rows that keep its peaks."""
    with _one_history_at_a_time:
        trends = read_trends(views, _known(views, asset), points, _time_ns(start), _time_ns(end))
        acts = [act for act in views.acts(asset) if _touches(act, start, end)]
    return {
        "acts": acts,
        "time": [format_time(time_ns) for time_ns in trends.series.time_ns.tolist()],
        "values": {
            name: np.where(np.isfinite(column), column, np.array(None)).tolist()
            for name, column in trends.series.values.items()
        },
        "acquisitions": trends.acquisitions,
        "invalid": trends.invalid,
        "daily_until": trends.daily_until_ns and format_time(trends.daily_until_ns),
        "charts": trends.charts,
        "marks": [{"time": format_time(time_ns), "kind": kind} for time_ns, kind in trends.marks],
    }


@router.get("/patterns", response_model=models.Patterns)
def get_patterns(
    views: Viewing,
    asset: str,
    time: models.Time | None = None,
    against: Annotated[str | None, Query(description="A time, in place of the baseline.")] = None,
) -> Json:
    """The last PRPD pattern kept at or before `time`, or the latest, and the baseline's."""
    _known(views, asset)
    baseline, chosen = beside_baseline(views, asset, _time_ns(time), _time_ns(against))
    return {"baseline": baseline and _pattern(*baseline), "chosen": chosen and _pattern(*chosen)}


@router.get("/alerts", response_model=list[models.Alert], responses=_PAGED)
def list_alerts(
    views: Viewing,
    page: Page,
    asset: str | None = None,
    active: bool | None = None,
    severity: Severity | None = None,
) -> list[Json]:
    """The alerts, the most recently changed first."""
    page.response.headers["X-Total-Count"] = str(views.count_alerts(asset, active, severity))
    return views.alerts(asset, active, page.limit, page.offset, severity)


@router.get("/events", response_model=list[models.Event], responses=_PAGED)
def list_events(views: Viewing, page: Page, asset: str | None = None) -> list[Json]:
    """Breakdowns, replacements, retirements and changes of sensor, the newest first."""
    return page.of(views.events(asset)[::-1])


@router.get("/acts", response_model=list[models.Act], responses=_PAGED)
def list_acts(views: Viewing, page: Page, asset: str | None = None) -> list[Json]:
    """What operators have done and not undone, the newest first."""
    return page.of(views.acts(asset)[::-1])


@router.get("/trial", response_model=models.Trial)
def try_limits(
    source: SourceDependency, views: Viewing, limits: Annotated[models.TypedLimits, Query()]
) -> Json:
    """When other limits would have alerted, beside what did alert. Nothing is changed."""
    _known(views, limits.asset)
    typed = limits.model_dump(exclude={"asset"}, exclude_none=True)
    with _one_history_at_a_time:
        return trial.try_limits(source.folder, limits.asset, typed)


def _touches(act: Json, start: str | None, end: str | None) -> bool:
    first_ns, last_ns = parse_time(act["time"]), parse_time(act["until"] or act["time"])
    return (_time_ns(start) or 0) <= last_ns and first_ns <= (_time_ns(end) or first_ns)


def _known(views: Views, name: str) -> Json:
    try:
        return views.known_asset(name)
    except InputError as error:
        raise HTTPException(404, str(error)) from error


def _time_ns(text: str | None) -> int | None:
    return None if text is None else parse_time(text)


def _pattern(features: Features, prpd: Prpd) -> Json:
    return {
        "features": as_json(features),
        "q_range": prpd.q_range,
        "q_step": prpd.q_step,
        "cells": prpd.cells().tolist(),
        "beyond": prpd.beyond,
        "hqn": prpd.hqn.tolist(),
    }
