"""An alert: one event in the life of an incident, as it is stored and sent."""

from typing import Literal

from msgspec import Struct

from labqc.rules.signals import Severity

Event = Literal[
    "opened",
    "escalated",
    "reminder",
    "recall",
    "acknowledged",
    "resolved",
    "closed",
    "withdrawn",
    "digest",
    "report",
    "test",
]


class Alert(Struct, frozen=True, kw_only=True):
    id: str  # the same on every retry and on every channel
    event: Event
    time: float
    incident: int | None
    severity: Severity
    signals: tuple[str, ...]
    # One plain line that can be acted on, such as "ACTION nickel: duplicates differ by …".
    # It holds users' text, so each channel has to keep it from being read as markup.
    text: str
    series: int | None = None  # None for a fault that is no one series'
    control: str | None = None
    analyte: str | None = None
    lot: str | None = None
    instrument: str | None = None
    set: str | None = None
    last_good: float | None = None
    recall: tuple[str, ...] = ()  # the samples whose release the incident has taken back
