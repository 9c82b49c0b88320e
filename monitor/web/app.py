"""The application: the page, the API, and the routes for supervision."""

import mimetypes
import threading
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import Gauge, generate_latest

from adapters.errors import InputError, ServiceError
from adapters.quantities.timestamps import parse_period
from monitor.store.views import open_views
from monitor.web import api, changes, models
from monitor.web.source import Source, SourceDependency, Viewing

_one_report_at_a_time = threading.Lock()


def create_app(source: Source) -> FastAPI:
    """The application for a store, without its guard."""
    # FastAPI's documentation pages load scripts from the internet, so only the JSON is served.
    app = FastAPI(
        title="pdlife",
        version=version("pdlife"),
        docs_url=None,
        redoc_url=None,
        responses={"4XX": {"model": models.Problem}, 503: {"model": models.Problem}},
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={
            InputError: _explain,
            ServiceError: _explain,
            RequestValidationError: _explain_invalid,
        },
    )
    app.state.source = source
    app.include_router(api.router, prefix="/api")
    app.include_router(changes.router, prefix="/api")
    app.get("/healthz", response_model=models.Health, responses={503: {"model": models.Health}})(
        get_health
    )
    app.head("/healthz", include_in_schema=False)(get_health)
    app.get("/report", response_class=HTMLResponse)(get_report)
    app.get("/metrics", response_class=PlainTextResponse)(get_metrics)
    # Some Windows registries call scripts text/plain, which a browser will not run as a module.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return app


def get_report(views: Viewing, start: str = "", end: str = "", asset: str = "") -> Response:
    """The printable report of the fleet or of one asset. `start` and `end` may be bare dates."""
    # Matplotlib takes a second to load, which a daemon should not spend at its start.
    from monitor.report.document import POLICY, render_report
    from monitor.report.period import Period

    with _one_report_at_a_time:
        html = render_report(views, Period(*parse_period(start, end)), asset)
    policy = f"{POLICY}; frame-ancestors 'none'"
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})


def get_health(source: SourceDependency, request: Request) -> Response:
    """200 when all is well, else 503. Without the token, the answer holds only `ok`."""
    report = source.health() if source.health else {"ok": True}
    shown = report if request.state.trusted else {"ok": report["ok"]}
    return JSONResponse(shown, 200 if report["ok"] else 503)


def get_metrics(source: SourceDependency) -> Response:
    """The daemon's metrics, for Prometheus; without a daemon, only the number of assets."""
    text = source.metrics() if source.metrics else _store_metrics(source)
    return Response(text, media_type="text/plain; version=0.0.4")


def _store_metrics(source: Source) -> bytes:
    gauge = Gauge("pdlife_assets", "Assets in the store.", registry=None)
    with open_views(source.folder) as views:
        gauge.set(len(source.ranking.get(views).assets))
    return generate_latest(gauge)


async def _explain(_: Request, error: Exception) -> Response:
    return _problem(400 if isinstance(error, InputError) else 503, str(error))


async def _explain_invalid(_: Request, error: RequestValidationError) -> Response:
    causes = (f"{'.'.join(map(str, item['loc']))}: {item['msg']}" for item in error.errors())
    return _problem(400, "; ".join(causes))


def _problem(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail.encode(errors="replace").decode()}, status)
