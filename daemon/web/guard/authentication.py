"""The one way in. A route is closed to strangers unless it is named here."""

from collections import Counter
from contextlib import suppress

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from labqc.daemon.lab.actions.access import digest
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.reading.messages import MAX_REQUEST
from labqc.daemon.web.failures import failure
from labqc.daemon.web.guard.callers import bearer, identify, is_local
from labqc.daemon.web.guard.origins import check_host, check_origin
from labqc.daemon.web.rendering import CONTENT_POLICY
from labqc.storage.errors import UnavailableError

MAX_FORM = 256 * 2**10
_LARGER = {"/api/v1/results": MAX_REQUEST, "/upload": MAX_REQUEST + MAX_FORM}
_HEADERS = {
    "Content-Security-Policy": CONTENT_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with no-referrer, our own forms would send Origin: null
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_STRANGER = "log in, or send an API token as `Authorization: Bearer TOKEN`"


class Authentication:
    def __init__(self, app: ASGIApp, lab: Lab, health: Health) -> None:
        self._app, self._lab, self._health = app, lab, health
        self._scrapers: set[str] = set()  # the tokens whose last scrape was let in

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A proxy may pass the prefix on, or take it off.
        prefix, path = self._lab.config.http.prefix, scope["path"]
        if f"{path}/".startswith(f"{prefix}/"):
            scope["path"] = path.removeprefix(prefix) or "/"
        request, started = Request(scope), False
        request.state.caller = None

        async def send_guarded(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started, headers = True, MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._admit(request)
            with suppress(ClientDisconnect):
                await self._app(scope, _limited(request, receive), send_guarded)
        except Exception as error:
            if started:
                raise
            await failure(request, error)(scope, receive, send_guarded)

    async def _admit(self, request: Request) -> None:
        http, path = self._lab.config.http, request.scope["path"]
        if path in ("/healthz", "/readyz") or (path == "/metrics" and http.open_metrics):
            return
        # Prometheus calls by whatever name it has, and no tricked browser holds a token.
        if path != "/metrics" or bearer(request) is None:
            check_host(http, request.headers)
        if request.method not in ("GET", "HEAD"):
            check_origin(http, request.headers)
        if path == "/metrics":
            await self._admit_scrape(request)
            return
        if not (self._health.database and self._health.active):
            raise HTTPException(503, "; ".join(self._health.problems) or "the daemon is starting")
        request.state.caller = await run_in_threadpool(identify, self._lab, request)
        if request.state.caller is None and path != "/login":
            raise HTTPException(401, _STRANGER)
        _check_query(request)

    async def _admit_scrape(self, request: Request) -> None:
        """Metrics must be able to say that the database is down, when no token can be looked up.
        They then hold nothing of the lab's."""
        token = digest(bearer(request) or "")
        try:
            if not self._health.database:
                raise UnavailableError("the database is not available")
            caller = await run_in_threadpool(identify, self._lab, request)
        except UnavailableError:
            if token in self._scrapers:
                return
            if not is_local(self._lab, request):
                raise
            check_host(self._lab.config.http, request.headers)  # a token unseen proves nothing
            return
        if caller is None:
            self._scrapers.discard(token)
            raise HTTPException(401, f"{_STRANGER}, or set http.open_metrics")
        if bearer(request):
            self._scrapers.add(token)


def _check_query(request: Request) -> None:
    if b"%00" in request.scope["query_string"]:
        raise HTTPException(400, "the address holds a NUL character")
    # Only the last would count, so the gate, asked about two controls, would answer for one.
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if count > 1:
            raise HTTPException(400, f"{name} is given {count} times; ask for one at a time")


def _limited(request: Request, receive: Receive) -> Receive:
    """Refuses a body that is too large: at once if it says so, or else as soon as it shows."""
    most = _LARGER.get(request.scope["path"], MAX_FORM)
    size = f"{most >> 20} MB" if most >> 20 else f"{most >> 10} kB"
    refusal = HTTPException(413, f"this request may be {size} at most; send it in parts")
    if int(request.headers.get("content-length", 0)) > most:
        raise refusal
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > most:
            raise refusal
        return message

    return counting
