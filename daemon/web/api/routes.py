"""All routes of the API, and their OpenAPI description."""

from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.openapi.utils import get_openapi

from labqc.daemon.web.api import (
    gate,
    incidents,
    lab,
    limits,
    results,
    review,
    runs,
    series,
    shapes,
    uncertainty,
)

_ABOUT = (
    "All that labqc's pages show and do. Times are ISO 8601: UTC in answers, and the lab's zone "
    "where a request gives no offset. A later release may add keys, but removes none."
)
_FAILURES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": shapes.Error, "description": "Nothing was done. Mend the request."},
    "5XX": {"model": shapes.Error, "description": "Try again later."},
}

routes = APIRouter(
    prefix="/api/v1", responses=_FAILURES, generate_unique_id_function=lambda route: route.name
)
for _module in (results, runs, gate, lab, series, uncertainty, limits, incidents, review):
    routes.include_router(_module.routes)


def describe(app: FastAPI, prefix: str) -> dict[str, Any]:
    described = get_openapi(
        title="labqc",
        version=version("labqc"),
        description=_ABOUT,
        routes=app.routes,
        servers=[{"url": prefix or "/"}],
    )
    described["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return described | {"security": [{"token": []}]}
