"""A judged set, and the results that it is made of."""

from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from labqc.rules.acceptance import Status, Verdict, judge, verdict_signals
from labqc.rules.charting.censored import proves_action
from labqc.rules.charting.points import Point
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.rules.values import is_censored


class Position(NamedTuple):
    """A place on a series' charts. Positions sort into chart order."""

    time: float
    replicate: int = 0
    arrival: int = 0


class Entry(NamedTuple):
    """What the charts need of a result. Entries sort into chart order."""

    time: float
    replicate: int  # 0 where none was sent
    arrival: int  # the result's number in the log; for a correction, its original's
    value: str
    set: str | None = None
    excluded: bool = False
    correction: int | None = None  # a correction's own number

    @property
    def id(self) -> int:
        return self.correction or self.arrival

    @property
    def position(self) -> Position:
        return Position(self.time, self.replicate, self.arrival)


class ResultSet(Struct, array_like=True, gc=False):
    """A set with its verdict and, once its first n results are in, its point."""

    name: str
    entries: tuple[Entry, ...]
    position: Position  # of the result that made the point, or else of the latest
    version: int  # of the limits that it is judged by
    verdict: Verdict
    point: Point | None
    last_good: float | None  # the time of the last clean point before its own
    signals: tuple[str, ...]
    severity: Severity | None

    @property
    def time(self) -> float:
        return self.position.time

    @property
    def automatic(self) -> bool:
        """Whether it was opened by a result that named no set."""
        return self.entries[0].set is None

    @property
    def usable(self) -> list[str]:
        """The values that are not excluded, surplus ones too."""
        return [entry.value for entry in self.entries if not entry.excluded]

    @property
    def checked(self) -> bool:
        return self.point is not None and self.point.checked

    @property
    def clean(self) -> bool:
        """Whether it was checked and has no signal."""
        return self.checked and not self.signals

    def strays(self, timeout: float) -> list[float]:
        """The times of surplus results that came so long after the verdict that they are more
        likely a new check under a name that was used before. Nothing has judged them."""
        times = [entry.time for entry in self.entries if not entry.excluded]
        used = self.verdict.n
        return [time for time in times[used:] if time - times[used - 1] > timeout]

    def record(self) -> dict[str, object]:
        """The set's own part of the set record."""
        verdict = self.verdict
        values = [value if is_censored(value) else Decimal(value) for value in self.usable]
        return {
            "set": self.name,
            "values": values[: verdict.n],
            "status": verdict.status.value,
            "final": None if verdict.final is None else float(verdict.final),
            "basis": verdict.basis,
            "n": verdict.n,
            "more": verdict.more,
            "signals": list(self.signals),
            "severity": self.severity.value if self.severity else None,
            "surplus": values[verdict.n :],
        }


def assess(
    values: list[str], point: Point | None, plan: Plan
) -> tuple[Verdict, tuple[str, ...], Severity | None]:
    """A set's verdict, the signals of the rules that are on, and the worst of their severities."""
    if not values:  # every result is excluded: nothing to judge, nothing to wait for
        return Verdict(Status.UNCHECKED, 0), (), None
    verdict = judge(values, plan)
    fired = verdict_signals(values, verdict, plan)
    if point is not None:
        fired += point.fired
    if not fired:
        return verdict, (), None
    severities = {name: plan.severities[name] for name in fired if name in plan.severities}
    # Switching off the warning for ordinary censored values must not hide a proven failure.
    if "result.censored" in fired and proves_action(values, plan):
        severities["result.censored"] = Severity.ACTION
    if not severities:
        return verdict, (), None
    worst = Severity.ACTION if Severity.ACTION in severities.values() else Severity.WARNING
    return verdict, tuple(severities), worst
