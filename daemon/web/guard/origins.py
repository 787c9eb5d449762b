"""Requests that a browser was tricked into: from another site's page, or to another site's name."""

import socket
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from labqc.daemon.config.http import HttpSettings, is_loopback


def check_host(http: HttpSettings, headers: Headers) -> None:
    """Another site can point its own name at this machine, and would then count as our origin."""
    name = ""
    with suppress(ValueError):
        name = (urlsplit(f"//{headers.get('host', '')}").hostname or "").removesuffix(".")
    if is_loopback(name) or name in http.names or (http.exposed and _is_this_machine(name)):
        return
    raise HTTPException(
        400, "labqc is not set up for this host name; add it to http.public_url or http.hosts"
    )


def check_origin(http: HttpSettings, headers: Headers) -> None:
    """For a request that changes something. A program sends neither header; a browser must."""
    public, host = urlsplit(http.link_base.lower()), headers.get("host", "").lower()
    netloc = public.netloc.removesuffix(":443" if public.scheme == "https" else ":80")
    own = {f"{public.scheme}://{netloc}", f"https://{host}"}
    if host != netloc:
        own.add(f"http://{host}")
    fetched, origin = headers.get("sec-fetch-site", "none"), headers.get("origin")
    if fetched not in ("same-origin", "none") or (origin is not None and origin not in own):
        raise HTTPException(403, "a request from another site is refused")


def _is_this_machine(name: str) -> bool:
    try:
        ip_address(name)  # nobody can repoint an address
    except ValueError:
        return name == socket.gethostname().lower()
    return True
