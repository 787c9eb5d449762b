"""What the pages' forms and lists share."""

from typing import Annotated
from urllib.parse import quote

from fastapi import Form, Query, Request, Response

from labqc.daemon.web.asking import LARGEST_ID
from labqc.daemon.web.rendering import NAME_COOKIE, redirect

ROWS = 50

# A blank field is for the action to refuse, in its own words.
Text = Annotated[str, Form()]
Before = Annotated[int | None, Query(ge=1, le=LARGEST_ID)]


def done(request: Request, by: str, path: str, /, **query: object) -> Response:
    """On to a page that shows what was done. With no login, the browser keeps the name typed."""
    response = redirect(request, path, **query)
    if request.state.caller.name is None:
        set_cookie(request, response, NAME_COOKIE, quote(by.strip()[:100]), 12 * 3600)
    return response


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int) -> None:
    http = request.app.state.lab.config.http
    response.set_cookie(
        name,
        value,
        seconds,
        path=http.prefix or "/",
        secure=http.link_base.startswith("https:"),
        httponly=True,
        samesite="lax",  # strict would ask for a login at each link in an alert
    )
