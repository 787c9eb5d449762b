"""Who made a request. It is looked up for each request, so a change of users holds at once."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.exceptions import HTTPException

from labqc.daemon.lab.actions.access import digest
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.roles import Role
from labqc.daemon.web.guard.failed_logins import note_failed_login
from labqc.storage.admin.users import has_users, token_by_hash, user_of_session

SESSION_COOKIE = "labqc_session"
ADD_A_USER = "labqc user add NAME --role manager"
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


@dataclass(frozen=True)
class Caller:
    name: str | None  # None where there is no login
    role: Role

    def by(self, given: str | None) -> str:
        """The name for the audit trail. With a login, what the request says does not count."""
        return self.name or given or ""

    def require(self, role: Role) -> None:
        if not self.role.covers(role):
            raise HTTPException(403, f"this takes the {role} role, and yours is {self.role}")


def bearer(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def is_local(lab: Lab, request: Request) -> bool:
    """A proxy that the config does not mention exposes the daemon all the same."""
    return not (lab.config.http.exposed or any(name in request.headers for name in _PROXY_HEADERS))


def identify(lab: Lab, request: Request) -> Caller | None:
    with lab.db.read() as tx:
        if (token := bearer(request)) is not None:
            found = token_by_hash(tx, digest(token))
            if found is None:
                note_failed_login(request, "token")
                return None
            return Caller(f"{found.name} (token)", Role(found.role))
        secret = request.cookies.get(SESSION_COOKIE)
        if secret and (user := user_of_session(tx, digest(secret), lab.clock())):
            return Caller(user.name, Role(user.role))
        if not is_local(lab, request) or has_users(tx):
            return None
    return Caller(None, Role.MANAGER)


def _needing(role: Role) -> Any:
    async def check(request: Request) -> Caller:
        caller: Caller = request.state.caller
        caller.require(role)
        return caller

    return Depends(check)


Operator = Annotated[Caller, _needing(Role.OPERATOR)]
Manager = Annotated[Caller, _needing(Role.MANAGER)]
