"""Times as people type them in commands and forms, and as records show them."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import overload

from labqc.daemon.config.errors import UsageError

_DATE_LENGTH = len("2026-03-02")


@overload
def iso(moment: float) -> str: ...
@overload
def iso(moment: float | None) -> str | None: ...
def iso(moment: float | None) -> str | None:
    """For programs: UTC."""
    if moment is None:
        return None
    return datetime.fromtimestamp(moment, UTC).isoformat().replace("+00:00", "Z")


def local(moment: float | str | None, zone: tzinfo) -> str:
    """For people: the lab's own time, to the minute. It also takes what `iso` gives."""
    if moment is None:
        return ""
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment).timestamp()
    return f"{datetime.fromtimestamp(moment, zone):%Y-%m-%d %H:%M}"


def parse_moment(text: str | None, zone: tzinfo, *, end: bool = False) -> float | None:
    """An ISO 8601 date or time. With `end`, a date alone means the end of that day."""
    if not text:
        return None
    try:
        if len(text.strip()) <= _DATE_LENGTH:
            day = date.fromisoformat(text.strip())
            if end:
                return datetime.combine(day + timedelta(days=1), time(), zone).timestamp() - 1e-6
            return datetime.combine(day, time(), zone).timestamp()
        moment = datetime.fromisoformat(text.strip())
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=zone)
        return moment.astimezone(UTC).timestamp()
    except (ValueError, OverflowError):
        raise UsageError(
            f"{text!r} is not a time; write it like 2026-03-02 or 2026-03-02T08:15"
        ) from None


def parse_instant(text: str, zone: tzinfo) -> float:
    """For an answer that can change within a day, so that a date alone would be a guess."""
    moment = parse_moment(text, zone)
    if moment is None or len(text.strip()) <= _DATE_LENGTH:
        raise UsageError(f"{text!r} has no time of day; write it like 2026-03-02T08:15")
    return moment


def parse_instants(text: str, zone: tzinfo) -> list[float]:
    """Both that a local time may mean where the clocks change, the earlier first; else the one."""
    first = parse_instant(text, zone)
    moment = datetime.fromisoformat(text.strip())
    if moment.tzinfo is not None:
        return [first]
    return sorted({first, moment.replace(tzinfo=zone, fold=1).timestamp()})


def parse_period(
    since: str | None, until: str | None, zone: tzinfo
) -> tuple[float | None, float | None]:
    start, end = parse_moment(since, zone), parse_moment(until, zone, end=True)
    if start is not None and end is not None and start > end:
        raise UsageError(f"the period from {since} to {until} ends before it starts")
    return start, end
