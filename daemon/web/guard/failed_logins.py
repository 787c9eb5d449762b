"""Failed logins, logged and counted."""

import logging
import threading
from typing import Literal, get_args

from starlette.requests import Request

log = logging.getLogger(__name__)

Kind = Literal["password", "throttled", "token"]
KINDS: tuple[Kind, ...] = get_args(Kind)
_CAUSES: dict[Kind, str] = {
    "password": "wrong name or password",
    "throttled": "too many attempts",
    "token": "unknown API token",
}
_counting = threading.Lock()


def note_failed_login(request: Request, kind: Kind) -> None:
    """Never with the name: people type their password there."""
    with _counting:
        request.app.state.health.failed_logins[kind] += 1
    address = request.client.host if request.client else ""
    log.warning("a login from %r failed: %s", address, _CAUSES[kind])
