"""The `[instruments]`, `[calendars]` and `[gate]` tables."""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from labqc.alerts.settings import Names, Settings

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_HOURS = re.compile(r"([01]?\d|2[0-4]):([0-5]\d) *(?:-|–|to) *([01]?\d|2[0-4]):([0-5]\d)")


def _short_day(given: object) -> object:
    return given.strip().lower()[:3] if isinstance(given, str) else given


class CalendarSettings(Settings):
    days: tuple[Annotated[Day, BeforeValidator(_short_day)], ...] = Field(DAYS, min_length=1)
    hours: str = "00:00-24:00"
    holidays: tuple[date, ...] = ()

    @field_validator("hours")
    @classmethod
    def _two_clock_times(cls, hours: str) -> str:
        start, end = shift_minutes(hours)
        if start >= 24 * 60 or end - start > 24 * 60:
            raise ValueError("must start before 24:00, and last a day at most")
        return hours


def shift_minutes(hours: str) -> tuple[int, int]:
    """From midnight to the start and the end. A night shift ends on the next day."""
    found = _HOURS.fullmatch(hours.strip())
    if found is None:
        raise ValueError('write them like "06:00-22:00"')
    start_hour, start_minute, end_hour, end_minute = map(int, found.groups())
    start, end = 60 * start_hour + start_minute, 60 * end_hour + end_minute
    return start, end if end > start else end + 24 * 60


class InstrumentSettings(Settings):
    controls: Names = ()  # that it owes; left out, it owes those that it has run
    analytes: Names = ()  # that it measures; left out, all of its controls'
    aliases: Names = ()
    calendar: str | None = None
    restarts_numbering: bool = False
    retired: bool = False


class GateSettings(Settings):
    wait_for_closing_check: bool = False
