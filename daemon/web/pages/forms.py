"""What the pages' forms and lists share."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Generic, NamedTuple, TypeVar
from urllib.parse import quote

from fastapi import Form, Query, Request, Response

from labqc.daemon.web.parameters import LARGEST_ID
from labqc.daemon.web.rendering import NAME_COOKIE, redirect

Row = TypeVar("Row")

ROWS = 50

# A blank field is for the action to refuse, in its own words.
Text = Annotated[str, Form()]
Before = Annotated[int | None, Query(ge=1, le=LARGEST_ID)]
PageNumber = Annotated[int, Query(alias="page", ge=1)]


class ListPage(NamedTuple, Generic[Row]):
    """One page of a list that is held whole."""

    rows: Sequence[Row]
    number: int
    pages: int


def list_page(rows: Sequence[Row], number: int, size: int = ROWS) -> ListPage[Row]:
    """Past the end it is the last page: a list that has shrunk must not look empty."""
    pages = max(1, math.ceil(len(rows) / size))
    number = min(number, pages)
    return ListPage(rows[(number - 1) * size : number * size], number, pages)


def older_than(rows: Sequence[Row], key: Callable[[Row], int]) -> int | None:
    """The `before` of the next page. `rows` were fetched with a limit of ROWS + 1."""
    return key(rows[ROWS - 1]) if len(rows) > ROWS else None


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
