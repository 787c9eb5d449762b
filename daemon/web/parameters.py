"""What routes take from a request."""

from typing import Annotated

from fastapi import Depends, Path, Request

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import parse_instant, parse_instants, parse_moment, parse_period
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab

LARGEST_ID = 2**62
_EARLIEST, _LATEST = -2.2e9, 7.3e9  # about 1900 and 2200


async def _lab(request: Request) -> Lab:
    lab: Lab = request.app.state.lab
    return lab


async def _health(request: Request) -> Health:
    health: Health = request.app.state.health
    return health


TheLab = Annotated[Lab, Depends(_lab)]
TheHealth = Annotated[Health, Depends(_health)]
Id = Annotated[int, Path(ge=0, le=LARGEST_ID)]


def moment(lab: Lab, text: str | None, *, end: bool = False) -> float | None:
    return _plausible(parse_moment(text, lab.config.timezone, end=end))


def instant(lab: Lab, text: str) -> float | None:
    return _plausible(parse_instant(text, lab.config.timezone))


def instants(lab: Lab, text: str | None) -> list[float] | None:
    """Both that a local time may mean when the clocks go back."""
    if text is None:
        return None
    found = parse_instants(text, lab.config.timezone)
    _plausible(found[0])
    return found


def period(lab: Lab, since: str | None, until: str | None) -> tuple[float | None, float | None]:
    start, end = parse_period(since, until, lab.config.timezone)
    return _plausible(start), _plausible(end)


def _plausible(time: float | None) -> float | None:
    if time is not None and not _EARLIEST < time < _LATEST:
        raise UsageError("a time must lie between the years 1900 and 2200")
    return time
