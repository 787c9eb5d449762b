"""Calendar months, in the lab's time zone."""

import re
from datetime import date, datetime, tzinfo
from typing import NamedTuple

from labqc.daemon.config.errors import UsageError

TICK = 1e-6  # a period takes in both its ends, so it stops this short of the next


class Month(NamedTuple):
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Month":
        found = re.fullmatch(r"((?:19|20|21)[0-9]{2})-(0[1-9]|1[0-2])", text.strip())
        if not found:
            raise UsageError(f"{text[:40]!r} is not a month; write it like 2026-03")
        return cls(int(found[1]), int(found[2]))

    @classmethod
    def of(cls, time: float, zone: tzinfo) -> "Month":
        moment = datetime.fromtimestamp(time, zone)
        return cls(moment.year, moment.month)

    @classmethod
    def spanning(cls, since: float | None, until: float | None, zone: tzinfo) -> "Month | None":
        """The month that a period is, if it is just that."""
        if since is None:
            return None
        month = cls.of(since, zone)
        return month if month.period(zone) == (since, until) else None

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    @property
    def name(self) -> str:
        return f"{date(self.year, self.number, 1):%B %Y}"

    def plus(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def start(self, zone: tzinfo) -> float:
        return datetime(self.year, self.number, 1, tzinfo=zone).timestamp()

    def period(self, zone: tzinfo) -> tuple[float, float]:
        return self.start(zone), self.plus(1).start(zone) - TICK

    def is_over(self, now: float, zone: tzinfo) -> bool:
        return now >= self.plus(1).start(zone)
