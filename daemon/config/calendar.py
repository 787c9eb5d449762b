"""Working time: the clock of `expected_every` runs only while the lab works."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from msgspec import Struct

from labqc.daemon.config.instruments import DAYS, CalendarSettings, shift_minutes


class Calendar(Struct, frozen=True, omit_defaults=True):
    zone: str
    days: tuple[str, ...]
    hours: str
    holidays: tuple[date, ...] = ()

    @classmethod
    def of(cls, settings: CalendarSettings, zone: ZoneInfo) -> "Calendar":
        return cls(zone.key, settings.days, settings.hours, settings.holidays)

    def due(self, since: float, seconds: float, horizon: float) -> float:
        """When so much working time has passed. The search gives up at `horizon`.

        A shift belongs to the day on which it starts.
        """
        zone, left = ZoneInfo(self.zone), seconds
        start, end = (timedelta(minutes=minutes) for minutes in shift_minutes(self.hours))
        day = datetime.fromtimestamp(since, zone).date() - timedelta(days=1)
        while True:
            midnight = datetime.combine(day, time(), zone)
            opens, closes = (midnight + start).timestamp(), (midnight + end).timestamp()
            if opens > horizon:
                return opens
            if DAYS[day.weekday()] in self.days and day not in self.holidays and closes > since:
                begin = max(opens, since)
                if closes - begin > left:
                    return begin + left
                left -= closes - begin
            day += timedelta(days=1)
