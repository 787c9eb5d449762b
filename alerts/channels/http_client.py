"""An HTTP client for one URL, with the system's authorities and the environment's proxy."""

import ssl
from contextlib import suppress
from ipaddress import ip_address, ip_network
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from labqc.alerts.channels.channel import STEP_TIMEOUT, is_loopback
from labqc.alerts.channels.secrets import mute_loggers
from labqc.alerts.channels.tls import client_context

if TYPE_CHECKING:
    import httpx


def open_client(url: str) -> "httpx.Client":
    import httpx

    mute_loggers("httpx", "httpcore")
    secure = urlsplit(url).scheme == "https"
    return httpx.Client(
        verify=client_context() if secure else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        proxy=proxy_for(url),
        trust_env=False,  # httpx fails on an IPv6 range in NO_PROXY, and ignores an IPv4 one
        timeout=STEP_TIMEOUT,
        limits=httpx.Limits(keepalive_expiry=30),
        headers={"Accept-Encoding": "identity", "User-Agent": "labqc"},
    )


def proxy_for(url: str) -> str | None:
    from urllib.request import getproxies_environment

    parts, proxies = urlsplit(url), getproxies_environment()
    host, port = parts.hostname or "", parts.port or (443 if parts.scheme == "https" else 80)
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    exceptions = proxies.get("no", "").lower().replace(",", " ").split()
    # A proxy's loopback is not ours.
    if not proxy or is_loopback(host) or any(_covers(each, host, port) for each in exceptions):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _covers(entry: str, host: str, port: int) -> bool:
    """An entry of NO_PROXY is *, an address, a range, or a domain with all below it."""
    name = entry.rpartition("://")[2]
    if name.count(":") == 1 or "]:" in name:
        name = name.removesuffix(f":{port}")
    with suppress(ValueError):
        return ip_address(host) in ip_network(name.replace("[", "").replace("]", ""), strict=False)
    return name == "*" or f".{host}".endswith(f".{name.lstrip('*.')}")
