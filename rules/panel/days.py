"""The preset counts by days, because the checks of one day are not independent of each other."""

from datetime import datetime
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import replace

from labqc.rules.plan import LEARNING_DAYS

_ALLOWANCE = 1.5
_FEWEST_AT_FIRST = 20  # results, for limits after the first five days
_FEWEST_UNDETECTED = 3
SUMS_AFTER_DAYS = 20


def day_of(time: float, zone: str) -> int:
    return datetime.fromtimestamp(time, ZoneInfo(zone)).toordinal()


def day_starts(day: int, zone: str) -> float:
    return datetime.fromordinal(day).replace(tzinfo=ZoneInfo(zone)).timestamp()


class DayCount(Struct, frozen=True, array_like=True, gc=False):
    """Days with a number."""

    day: int | None = None  # the latest
    days: int = 0
    results: int = 0
    today: int = 0  # of those results, the latest day's
    undetected: int = 0  # sets with a value such as <0.01

    def add(self, day: int) -> "DayCount":
        if day == self.day:
            return replace(self, results=self.results + 1, today=self.today + 1)
        return replace(self, day=day, days=self.days + 1, results=self.results + 1, today=1)

    @property
    def mostly_undetected(self) -> bool:
        return self.undetected >= max(self.results, _FEWEST_UNDETECTED)

    def step_due(self, day: int) -> int:
        """The last of `LEARNING_DAYS` that the days before this one have reached, or 0."""
        days, results = self.days, self.results
        if day == self.day:
            days, results = days - 1, results - self.today
        reached = max((step for step in LEARNING_DAYS if step <= days), default=0)
        return 0 if reached == LEARNING_DAYS[0] and results < _FEWEST_AT_FIRST else reached


class DailySums(Struct, frozen=True, array_like=True, gc=False):
    """A CUSUM of the days' mean scores. Today counts with its scores so far.

    >>> sums = DailySums()
    >>> [(sums := sums.add(u, day, 0.0)).high for day, u in enumerate([2.5, 2.8, 2.4])]
    [1.0, 2.3, 3.2]
    """

    day: int | None = None
    total: float = 0.0
    count: int = 0
    high_before: float = 0.0  # at the end of the day before
    low_before: float = 0.0
    high_since: float = 0.0  # the time at which the sum left zero, if it is not there
    low_since: float = 0.0

    @property
    def high(self) -> float:
        return max(0.0, round(self.high_before + self._mean - _ALLOWANCE, 9))

    @property
    def low(self) -> float:
        return min(0.0, round(self.low_before + self._mean + _ALLOWANCE, 9))

    @property
    def _mean(self) -> float:
        return self.total / self.count if self.count else 0.0

    def add(self, score: float, day: int, time: float) -> "DailySums":
        if day == self.day:
            return replace(self, total=self.total + score, count=self.count + 1)
        return DailySums(
            day=day,
            total=score,
            count=1,
            high_before=self.high,
            low_before=self.low,
            high_since=self.high_since if self.high else time,
            low_since=self.low_since if self.low else time,
        )
