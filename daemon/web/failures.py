"""What went wrong, as JSON for a program and as a page for a person. Never a traceback."""

import logging
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from labqc.daemon.config.errors import InputError, NotFoundError, UsageError
from labqc.daemon.web.rendering import page, redirect
from labqc.storage.errors import UnavailableError

log = logging.getLogger(__name__)

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}
_TITLES = {
    403: "Not allowed",
    404: "Not found",
    500: "Something went wrong",
    503: "labqc is not available",
}


def failure(request: Request, error: Exception) -> Response:
    status, text = _describe(request, error)
    text = text[:2000].encode(errors="backslashreplace").decode()
    path = request.scope["path"]
    if path.startswith("/api/") or path == "/metrics":
        response: Response = JSONResponse({"error": text}, status)
    elif status == 401:
        return _to_login(request)
    else:
        title = _TITLES.get(status, "That could not be done")
        response = page(request, "failure.html", status, title=title, text=text, code=status)
    response.headers.update(_HEADERS.get(status, {}))
    response.headers.update(getattr(error, "headers", None) or {})
    return response


def _to_login(request: Request) -> Response:
    """After the login comes the page that was asked for."""
    wanted = quote(request.scope["path"])
    if request.url.query:
        wanted += f"?{request.url.query}"
    if request.method == "GET" and wanted != "/":
        return redirect(request, "/login", next=wanted)
    return redirect(request, "/login")


def _describe(request: Request, error: Exception) -> tuple[int, str]:
    match error:
        case HTTPException(status_code=404):
            return 404, "there is nothing at this address"
        case HTTPException():
            return error.status_code, error.detail
        case RequestValidationError():
            return 400, "; ".join(map(_problem, error.errors()[:5]))
        case NotFoundError():
            return 404, str(error)
        case UsageError() | InputError():
            return 400, str(error)
        case UnavailableError():
            # The cause names the database's file or host, which is not for strangers.
            log.warning("a request was turned away: %s", error)
            return 503, "the database is not available; try again"
    log.error("%s %r failed", request.method, request.scope["path"], exc_info=error)
    return 500, "labqc failed on this request; its log has the cause"


def _problem(problem: dict[str, object]) -> str:
    place = problem["loc"]
    assert isinstance(place, tuple)
    if place == ("body",) or problem["type"] == "json_invalid":
        return "the body must be a JSON object, sent as application/json"
    name = ".".join(map(str, place[1:]))
    if problem["type"] == "extra_forbidden":
        return f"{name} is not known here; /api/v1/openapi.json lists what is"
    return f"{name}: {str(problem['msg']).lower()}"
