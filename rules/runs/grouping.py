"""Which sets are one run. A run never passes midnight, so a day's runs follow from its own sets."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from labqc.rules.history.sets import Position
from labqc.rules.history.timeline import Timeline
from labqc.rules.names import folded
from labqc.rules.panel.days import day_of
from labqc.rules.plan import Plan

LONGEST = 1800.0  # from the first set of a run that its results do not name


class Member(NamedTuple):
    """What a run needs of a set with a point. The names are case-folded."""

    position: Position
    series: int
    set: str
    control: str
    analyte: str
    lot: str
    instrument: str
    run: str | None  # as its results name it
    mean: float | None
    z: float | None
    plan: Plan
    timeline: Timeline
    run_signals: tuple[str, ...] = ()  # as they are stored

    @property
    def lane(self) -> tuple[str, str]:
        """A group has runs of its own on each instrument. Other controls share the instrument's."""
        if self.plan.group is not None:
            return f"group {self.plan.group}", self.instrument
        return ("" if self.instrument else f"control {self.control}"), self.instrument


@dataclass(eq=False)
class Run:
    day: int
    members: list[Member] = field(default_factory=list)  # in chart order
    series: set[int] = field(default_factory=set)

    @property
    def first(self) -> Member:
        return self.members[0]

    @property
    def id(self) -> int:
        """The number of the result that made its first point."""
        return self.first.position.arrival

    def part(self, series: Collection[int]) -> "Run":
        """What it has of these series."""
        members = [member for member in self.members if member.series in series]
        return Run(self.day, members, self.series.intersection(series))

    def by_control(self) -> list[list[Member]]:
        """A lot is a control of its own."""
        found: dict[tuple[str, str], list[Member]] = {}
        for member in self.members:
            found.setdefault((member.control, member.lot), []).append(member)
        return list(found.values())


def runs_of(members: Iterable[Member], zone: str) -> list[Run]:
    """In the order of their first sets. A group's days are those of its own plans' zone.

    Sets that name a run are that run, and others are one within 30 minutes of the first. A series
    that comes again begins the next: a repeat must not be averaged with the failure before it.
    """
    runs: list[Run] = []
    latest: dict[tuple[object, ...], Run] = {}
    for member in sorted(members, key=lambda member: member.position):
        day = day_of(member.position.time, member.plan.zone if member.plan.group else zone)
        key = member.lane, day, folded(member.run or "")
        run = latest.get(key)
        if run is None or _is_over(run, member):
            run = latest[key] = Run(day)
            runs.append(run)
        run.members.append(member)
        run.series.add(member.series)
    return runs


def _is_over(run: Run, member: Member) -> bool:
    too_late = member.run is None and member.position.time - run.first.position.time > LONGEST
    return too_late or member.series in run.series
