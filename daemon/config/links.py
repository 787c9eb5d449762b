"""How an instrument is wired to labqc, and how a place in its messages is written."""

import re
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from labqc.alerts.settings import Duration, Settings
from labqc.daemon.config.fields import LocalPath
from labqc.daemon.config.http import is_loopback

_PLACE = re.compile(
    r"([A-Z][A-Z0-9]{2}|[A-Z])(?:\[([^]]+)\])?-([1-9]\d{0,2})(?:\.([1-9]\d?))?(?:\.([1-9]\d?))?"
)


class Place(NamedTuple):
    """A record or segment, and within it numbers from 1. A part that is not given is 0."""

    segment: str
    test: str | None  # in OBX[05001]-5: the order's row of that test, and not the row in hand
    field: int
    component: int
    subcomponent: int


@lru_cache(1024)
def place_of(text: str) -> Place:
    """Raises ValueError.

    >>> place_of("O-3.1")
    Place(segment='O', test=None, field=3, component=1, subcomponent=0)
    """
    found = _PLACE.fullmatch(text)
    if found is None:
        raise ValueError(f'{text!r} is not a place; write it like "O-3.1" or "OBX-3.2"')
    return Place(found[1], found[2], int(found[3]), int(found[4] or 0), int(found[5] or 0))


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _address(given: object) -> Address:
    """A port alone is on loopback."""
    host, colon, port = str(given).rpartition(":")
    if (colon and not host.strip("[]")) or not (port.isdecimal() and 0 < int(port) < 65536):
        raise ValueError('write a host and a port, like "127.0.0.1:5000"')
    return Address(host.strip("[]") or "127.0.0.1", int(port))


def _network(given: object) -> IPv4Network | IPv6Network:
    try:
        return ip_network(str(given))
    except ValueError:
        raise ValueError(
            f'{given!r} is not an address or a network; write it like "10.0.4.17" or "10.0.4.0/24"'
        ) from None


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


HostAndPort = Annotated[Address, PlainValidator(_address)]
Network = Annotated[IPv4Network | IPv6Network, PlainValidator(_network)]


class LinkSettings(Settings):
    listen: HostAndPort | None = None
    allow: Annotated[tuple[Network, ...], BeforeValidator(_listed)] = ()
    stays_connected: bool = False  # so it is lost while nobody is connected
    connect: HostAndPort | None = None
    serial: LocalPath | None = None
    baud: int = Field(9600, gt=0, le=4_000_000)
    bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd", "mark", "space"] = "none"
    stop_bits: Literal[1, 2] = 1
    handshake: Literal["none", "xonxoff", "rtscts"] = "none"
    alert_after: Duration = 10.0

    @property
    def link(self) -> str:
        """For people."""
        return str(self.serial or self.connect or self.listen)

    def allows(self, host: str) -> bool:
        """With no list it listens on loopback, where all may connect."""
        peer = ip_address(host)
        if isinstance(peer, IPv6Address):
            peer = peer.ipv4_mapped or peer
        return any(peer in network for network in self.allow) if self.allow else peer.is_loopback

    @model_validator(mode="after")
    def _one_way(self) -> "LinkSettings":
        if len([way for way in (self.listen, self.connect, self.serial) if way]) != 1:
            raise ValueError("give one of listen, connect and serial")
        belongs_to = {
            "listen": ("allow", "stays_connected"),
            "serial": ("baud", "bits", "parity", "stop_bits", "handshake"),
        }
        for way, keys in belongs_to.items():
            for key in self.model_fields_set.intersection(keys):
                if getattr(self, way) is None:
                    raise ValueError(f"{key} goes only with {way}")
        if self.listen and not is_loopback(self.listen.host) and not self.allow:
            raise ValueError(
                f"other machines can reach {self.listen}, and the protocol has no login; "
                'list who may send, like allow = ["10.0.4.17"]'
            )
        return self
