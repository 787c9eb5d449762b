"""The web application: health, metrics, the API and the pages, behind one check of access."""

from functools import partial

from fastapi import FastAPI, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.web.api.routes import describe
from labqc.daemon.web.api.routes import routes as api
from labqc.daemon.web.failures import failure
from labqc.daemon.web.guard.authentication import Authentication
from labqc.daemon.web.guard.throttle import Throttle
from labqc.daemon.web.metrics.counters import Metrics
from labqc.daemon.web.pages import (
    downloads,
    entry,
    incidents,
    limits,
    lists,
    login,
    lots,
    overview,
    reporting,
    review,
    runs,
    series,
    upload,
    users,
)

PAGES = (
    overview,
    runs,
    series,
    incidents,
    limits,
    lots,
    lists,
    entry,
    upload,
    downloads,
    reporting,
    review,
    users,
    login,
)


def make_app(lab: Lab, health: Health, metrics: Metrics) -> FastAPI:
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None, redirect_slashes=False)
    app.state.lab, app.state.health, app.state.throttle = lab, health, Throttle()
    app.state.reports = reporting.ReportWriter()
    app.add_middleware(Authentication, lab, health)
    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, failure)
    plain = partial(app.api_route, methods=["GET", "HEAD"], include_in_schema=False)

    # These two are answered on the event loop, so a pile of slow requests cannot hold them up.
    @plain("/healthz")
    async def alive() -> Response:
        return JSONResponse({"status": "alive"})

    @plain("/readyz")
    async def ready() -> Response:
        problems = health.problems
        return JSONResponse({"problems": problems}, 503 if problems else 200)

    @plain("/metrics")
    def scrape() -> Response:
        return Response(metrics.scrape(), media_type="text/plain; version=0.0.4")

    @plain("/api/v1/openapi.json")
    def description() -> Response:
        return JSONResponse(describe(app, lab.config.http.prefix))

    app.include_router(api)
    for module in PAGES:
        app.include_router(module.routes, include_in_schema=False)
    return app
