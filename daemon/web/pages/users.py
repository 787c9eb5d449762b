"""Users and API tokens. No page can leave the lab without a manager."""

from collections.abc import Mapping

from fastapi import APIRouter, Request, Response

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions import access
from labqc.daemon.lab.actions.typed_text import FieldError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.roles import Role
from labqc.daemon.web.guard.callers import Manager
from labqc.daemon.web.pages.forms import Fields, done, form_page
from labqc.daemon.web.parameters import TheLab
from labqc.storage.admin.users import accounts

routes = APIRouter()


@routes.get("/users")
def users_page(request: Request, lab: TheLab, _: Manager) -> Response:
    return _page(request, lab, {})


@routes.post("/users")
def change_access(request: Request, lab: TheLab, caller: Manager, typed: Fields) -> Response:
    name, by = typed.get("name", ""), caller.by(typed.get("by"))
    try:
        match typed.get("step"):
            case "add user":
                access.add_user(lab, name, _role(typed), _password(typed), by, keep_manager=True)
            case "change user":
                password = _password(typed) or None
                role = _role(typed) if typed.get("role") else None
                if role is None and password is None:
                    raise FieldError("role", "choose another role, or type a new password")
                access.change_user(lab, name, role, password, by, keep_manager=True)
            case "remove user":
                access.remove(lab, "user", name, by, keep_manager=True)
            case "add token":
                token = access.add_token(lab, name, _role(typed), by)
                return _page(request, lab, {}, token=(name, token))
            case "remove token":
                access.remove(lab, "token", name, by)
            case _:
                raise UsageError("choose what to do")
    except UsageError as error:
        return _page(request, lab, typed, error)
    return done(request, typed.get("by", ""), "/users")


def _role(typed: Mapping[str, str]) -> Role:
    try:
        return Role(typed.get("role", ""))
    except ValueError:
        raise FieldError("role", f"a role is one of {', '.join(Role)}") from None


def _password(typed: Mapping[str, str]) -> str:
    if typed.get("password", "") != typed.get("again", ""):
        raise FieldError("password", "the two passwords differ")
    return typed.get("password", "")


def _page(
    request: Request,
    lab: Lab,
    typed: Mapping[str, str],
    error: UsageError | None = None,
    token: tuple[str, str] | None = None,
) -> Response:
    with lab.db.read() as tx:
        users, tokens = accounts(tx, "user"), accounts(tx, "token")
    shown = {name: text for name, text in typed.items() if name not in ("password", "again")}
    return form_page(
        request, "forms/users.html", shown, error, users=users, tokens=tokens, token=token
    )
