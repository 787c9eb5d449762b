"""What the pages' forms and lists share."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, Generic, NamedTuple, TypeVar
from urllib.parse import quote

from fastapi import Depends, Form, Query, Request, Response

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions.typed_text import FieldError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.web.parameters import LARGEST_ID, period
from labqc.daemon.web.rendering import NAME_COOKIE, page, redirect

Row = TypeVar("Row")

ROWS = 50
_MOST_FIELDS = 5000

# A blank field is for the action to refuse, in its own words.
Text = Annotated[str, Form()]
Before = Annotated[int | None, Query(ge=1, le=LARGEST_ID)]
PageNumber = Annotated[int, Query(alias="page", ge=1)]


async def _fields(request: Request) -> dict[str, str]:
    form = await request.form(max_fields=_MOST_FIELDS)
    return {name: value for name, value in form.items() if isinstance(value, str)}


# The whole of a form, for one whose fields follow the config, or that is shown again as typed.
Fields = Annotated[dict[str, str], Depends(_fields)]


def form_page(
    request: Request,
    template: str,
    typed: Mapping[str, str],
    error: UsageError | None = None,
    /,
    **values: Any,
) -> Response:
    """For the macros of forms/fields.html, which show what was typed and mark what was wrong."""
    bad = error.field if isinstance(error, FieldError) else ""
    text = str(error) if error else None
    return page(
        request, template, 400 if error else 200, typed=typed, error=text, bad=bad, **values
    )


@contextmanager
def in_field(name: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise FieldError(name, str(error)) from None


def typed_period(lab: Lab, typed: Mapping[str, str]) -> tuple[float | None, float | None]:
    since, until = typed.get("from") or None, typed.get("to") or None
    with in_field("from"):
        period(lab, since, None)
    with in_field("to"):
        return period(lab, since, until)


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
    """On to a page that shows what was done."""
    return keeping_name(request, by, redirect(request, path, **query))


def keeping_name(request: Request, by: str, response: Response) -> Response:
    """With no login, the browser keeps the name typed."""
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
