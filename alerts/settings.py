"""The config's base model, and its tables for incidents and routes."""

import re
from datetime import time
from fnmatch import fnmatchcase
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from labqc.rules.signals import Severity

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
_PART = r"([0-9]+(?:\.[0-9]+)?)\s*(s|min|m|h|d|w)\s*"
_LONGEST = 100 * 365 * 86400


def parse_duration(given: object) -> float:
    """Seconds, from "90s", "1h30m", "2d" or a number of seconds."""
    if isinstance(given, str) and re.fullmatch(f"(?:{_PART})+", text := given.strip().lower()):
        given = sum(float(count) * _SECONDS[unit[0]] for count, unit in re.findall(_PART, text))
    if isinstance(given, bool) or not isinstance(given, int | float) or not 0 <= given <= _LONGEST:
        raise ValueError(f'{given!r} is not a duration; write it like "30s", "15m", "4h" or "90d"')
    return float(given)


def duration_text(seconds: float) -> str:
    """Roughly how long, for a person to read."""
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size or (seconds >= size and seconds % size == 0):
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


Duration = Annotated[float, BeforeValidator(parse_duration)]
Period = Annotated[Duration, Field(gt=0)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Settings(BaseModel):
    """A table of the config. An unknown key is an error, and no error repeats a secret."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, allow_inf_nan=False
    )


class AlertSettings(Settings):
    group_interval: Duration = 60.0
    remind_every: Period = 3600.0
    escalate_after: Period = 4 * 3600.0
    escalate_to: Names = ()
    digest_at: time = time(7)  # the lab's time of day for the digest of the preset's warnings
    head_to: Names = ()  # channels that get the digest, with the chain's head, on quiet days too


class Route(Settings):
    """Which channels hear of which incidents. Every route that matches counts."""

    channels: Names = Field(min_length=1)
    control: Names = ()
    analyte: Names = ()
    instrument: Names = ()
    severity: Severity = Severity.WARNING  # this and worse
    escalate_to: Names = ()


def matches(patterns: tuple[str, ...], name: str | None) -> bool:
    """No pattern matches everything. `*` and `?` are wildcards, and case does not count."""
    if not patterns:
        return True
    if name is None:
        return False
    folded = name.casefold()
    wanted = (pattern.strip().casefold() for pattern in patterns)
    return any(folded == pattern or fnmatchcase(folded, pattern) for pattern in wanted)
