"""The `[http]` table."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from pydantic import field_validator

from labqc.alerts.settings import Names, Settings

_PATH_SIGNS = frozenset("/-._~")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class HttpSettings(Settings):
    listen: str = "127.0.0.1:9725"
    public_url: str | None = None
    hosts: Names = ()  # further names that it is reached by
    open_metrics: bool = False

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)

    @property
    def link_base(self) -> str:
        """Where a person reaches the pages, with no slash at the end."""
        host, port = self.address
        own = f"localhost:{port}" if host in ("0.0.0.0", "::") else self.listen
        return (self.public_url or f"http://{own}").rstrip("/")

    @property
    def prefix(self) -> str:
        return urlsplit(self.link_base).path

    @property
    def names(self) -> list[str]:
        """Every host that this table says the daemon is reached by."""
        public = urlsplit(self.link_base).hostname or ""
        return [name.lower() for name in (self.address[0], public, *self.hosts)]

    @property
    def exposed(self) -> bool:
        """Whether other machines can reach it, directly or through a proxy."""
        return not all(map(is_loopback, self.names))

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 65536):
            raise ValueError('write a host and a port, like "127.0.0.1:9725"')
        return listen

    @field_validator("public_url")
    @classmethod
    def _plain_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        path = parts.path.isascii() and all(c.isalnum() or c in _PATH_SIGNS for c in parts.path)
        whole = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        if not (whole and path) or "//" in parts.path or set(url) & set(" \t\r\n?#@"):
            raise ValueError('write a plain address, like "https://lab.example.org/qc"')
        return url

    @field_validator("hosts")
    @classmethod
    def _bare_names(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        if any(not name or set(name) & set(" /:*") for name in hosts):
            raise ValueError('write names with no port or wildcard, like ["qc.example.org"]')
        return hosts
