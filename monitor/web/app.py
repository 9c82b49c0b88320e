"""The routes: the page, the API, and those for supervision."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from monitor.config.root import Config

Health = Callable[[], dict[str, Any]]
Metrics = Callable[[], bytes]


def create_app(
    config: Config, folder: Path, *, health: Health | None, metrics: Metrics | None
) -> FastAPI:
    """The application for the store in `folder`."""
    app = FastAPI(title="pdlife", docs_url=None, redoc_url=None)

    @app.get("/healthz")
    def get_health(request: Request) -> JSONResponse:
        """200 when all is well, else 503. Without the token, the answer holds only `ok`."""
        report = health() if health else {"ok": True}
        shown = report if request.state.trusted else {"ok": report["ok"]}
        return JSONResponse(shown, 200 if report["ok"] else 503)

    @app.get("/metrics")
    def get_metrics() -> Response:
        """The daemon's metrics, for Prometheus."""
        if metrics is None:
            raise HTTPException(404, "only `pdlife run` has metrics")
        return Response(metrics(), media_type="text/plain; version=0.0.4")

    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return app
