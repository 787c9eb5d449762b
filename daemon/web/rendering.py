"""Templates as pages.

The stylesheets and scripts go into the pages and are allowed by their hashes. So no file has to
be served to strangers for the login page's sake, and nothing else can style a page or run in it.
"""

import base64
import hashlib
from functools import partial
from importlib.resources import files
from typing import Any
from urllib.parse import unquote, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from labqc.daemon.config.times import local
from labqc.daemon.lab.roles import Role
from labqc.daemon.web import filters

NAME_COOKIE = "labqc_name"

_STATIC = {
    file.name: file.read_text(encoding="utf-8")
    for file in files(__package__).joinpath("static").iterdir()
    if file.name.endswith((".css", ".js"))
}
# labqc.css goes first, so that the others can build on it.
_STYLE = "".join(
    _STATIC[name]
    for name in sorted(_STATIC, key=lambda name: (name != "labqc.css", name))
    if name.endswith(".css")
)
_SCRIPTS = {name: text for name, text in sorted(_STATIC.items()) if name.endswith(".js")}


def _allowed(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


CONTENT_POLICY = (
    f"default-src 'none'; style-src {_allowed(_STYLE)}; "
    f"script-src {' '.join(map(_allowed, _SCRIPTS.values()))}; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'"
)

_templates = Environment(
    loader=PackageLoader("labqc.daemon.web"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=lambda value: "" if value is None else value,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals |= {
    "style": Markup(_STYLE),
    "scripts": {name: Markup(text) for name, text in _SCRIPTS.items()},
}
_templates.filters |= filters.FILTERS


def address(request: Request, path: str, /, **query: object) -> str:
    """Where a browser finds a path of ours. Empty parameters are left out."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    prefix: str = request.app.state.lab.config.http.prefix
    if given:
        return f"{prefix}{path}?{urlencode(given)}"
    return prefix + path


def redirect(request: Request, path: str, /, **query: object) -> Response:
    return RedirectResponse(address(request, path, **query), 303)


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    lab, caller = request.app.state.lab, request.state.caller
    now = lab.clock()

    def here(**changes: object) -> str:
        return address(request, request.scope["path"], **{**request.query_params, **changes})

    html = _templates.get_template(template).render(
        url=partial(address, request),
        here=here,
        path=request.scope["path"],
        asked=request.query_params,
        visitor=caller,  # Jinja keeps the name "caller" for itself
        may=lambda role: caller is not None and caller.role.covers(Role(role)),
        last_name=unquote(request.cookies.get(NAME_COOKIE, "")),
        problems=request.app.state.health.problems,
        zone=lab.config.timezone,
        now=now,
        when=partial(local, zone=lab.config.timezone),
        ago=partial(filters.ago, now),
        is_old=partial(filters.is_old, now),
        **values,
    )
    return HTMLResponse(html.encode(errors="replace"), status)
