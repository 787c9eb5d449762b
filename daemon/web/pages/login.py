"""Log in and out."""

import re

from fastapi import APIRouter, Request, Response

from labqc.alerts.settings import duration_text
from labqc.daemon.lab.actions import access
from labqc.daemon.web.guard.callers import ADD_A_USER, SESSION_COOKIE
from labqc.daemon.web.guard.failed_logins import note_failed_login
from labqc.daemon.web.guard.throttle import Throttle
from labqc.daemon.web.pages.forms import Text, set_cookie
from labqc.daemon.web.parameters import TheLab
from labqc.daemon.web.rendering import page, redirect
from labqc.storage.admin.users import has_users

routes = APIRouter()

# A browser reads //host and /\host as another site, and drops tabs and line ends first.
_OWN_PATH = re.compile(r"/(?!/)[!-\[\]-~]*")


def _onward(request: Request, path: str) -> Response:
    return redirect(request, path if _OWN_PATH.fullmatch(path) else "/")


@routes.get("/login")
def login_page(request: Request, lab: TheLab, next: str = "/") -> Response:
    if request.state.caller is not None:
        return _onward(request, next)
    with lab.db.read() as tx:
        error = None if has_users(tx) else f"There are no users. On the server, run: {ADD_A_USER}"
    return page(request, "forms/login.html", next=next, name="", error=error)


@routes.post("/login")
def log_in(
    request: Request, lab: TheLab, name: Text = "", password: Text = "", next: Text = "/"
) -> Response:
    throttle: Throttle = request.app.state.throttle
    address = request.client.host if request.client else ""
    if wait := throttle.attempt(name, address, lab.clock()):
        note_failed_login(request, "throttled")
        error = f"Too many failed logins. Try again in {duration_text(wait)}."
        refusal = page(request, "forms/login.html", 429, next=next, name=name, error=error)
        refusal.headers["Retry-After"] = str(wait)
        return refusal
    session = access.log_in(lab, name, password)
    if session is None:
        note_failed_login(request, "password")
        error = "The name or the password is wrong."
        return page(request, "forms/login.html", 403, next=next, name=name, error=error)
    throttle.succeeded(name, address)
    response = _onward(request, next)
    secret, seconds = session
    set_cookie(request, response, SESSION_COOKIE, secret, seconds)
    return response


@routes.post("/logout")
def log_out(request: Request, lab: TheLab) -> Response:
    access.log_out(lab, request.cookies.get(SESSION_COOKIE, ""))
    response = redirect(request, "/login")
    set_cookie(request, response, SESSION_COOKIE, "", 0)
    return response
