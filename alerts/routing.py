"""Which channels hear of an incident."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import NamedTuple, Protocol

from labqc.alerts.settings import AlertSettings, Route, matches
from labqc.rules.signals import Severity


class About(NamedTuple):
    """What a fault is about, where that is no one series."""

    control: str
    analyte: str | None = None
    lot: str | None = None
    instrument: str | None = None


class Named(Protocol):
    """A series, or anything that is about one."""

    @property
    def control(self) -> str | None: ...
    @property
    def analyte(self) -> str | None: ...
    @property
    def lot(self) -> str | None: ...
    @property
    def instrument(self) -> str | None: ...


@dataclass(frozen=True)
class Policy:
    """The part of the config that incidents go by."""

    channels: tuple[str, ...]
    routes: tuple[Route, ...]
    settings: AlertSettings
    zone: tzinfo

    def audience(self, about: Named, severity: Severity, but: str | None = None) -> list[str]:
        routed = [name for route in self._routes(about, severity) for name in route.channels]
        chosen = [name for name in dict.fromkeys(routed) if name != but]
        # A fault of labqc itself concerns every control, so it never goes unheard.
        if self.routes and (chosen or about.control is not None):
            return chosen
        others = [name for name in self.channels if name != but]
        return [name for name in others if name not in self.settings.escalate_to] or others

    def escalation(self, about: Named) -> list[str]:
        own = [name for route in self._routes(about, Severity.ACTION) for name in route.escalate_to]
        return list(dict.fromkeys(own or self.settings.escalate_to))

    def when(self, time: float) -> str:
        """A time as a message shows it."""
        return f"{datetime.fromtimestamp(time, self.zone):%d %b %Y %H:%M}".lstrip("0")

    def _routes(self, about: Named, severity: Severity) -> list[Route]:
        return [
            route
            for route in self.routes
            if route.severity in (Severity.WARNING, severity)
            and matches(route.control, about.control)
            and matches(route.analyte, about.analyte)
            and matches(route.instrument, about.instrument)
        ]
