"""Which limits hold at a place on the chart, and when its sums last started afresh."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from labqc.rules.history.sets import Position
from labqc.rules.plan import Plan


class Version(NamedTuple):
    """A frozen plan. Versions count from 1, and the first covers all earlier times."""

    number: int
    starts: Position
    plan: Plan


class Timeline:
    """A series' versions, and the times at which a closed incident restarted its sums.

    A version holds from its start, also over an earlier one that a wrong clock put in the future.
    """

    __slots__ = ("_restarts", "_starts", "versions")

    def __init__(self, versions: Sequence[Version], restarts: Iterable[float] = ()) -> None:
        self.versions = [versions[0]]
        self._starts: list[Position] = []  # of the second version and later ones
        self._restarts: list[Position] = sorted(map(Position, restarts))
        for version in versions[1:]:
            self.append(version)

    def append(self, version: Version) -> None:
        for index, start in enumerate(self._starts):
            if start > version.starts:
                self._starts[index] = version.starts
                if start in self._restarts:
                    self._restarts.remove(start)
                    insort(self._restarts, version.starts)
        plan, before = version.plan, self.versions[-1].plan
        step_of_learning = bool(plan.learned) and plan.days > before.days
        if plan.limit_settings != before.limit_settings and not step_of_learning:
            insort(self._restarts, version.starts)
        self.versions.append(version)
        self._starts.append(version.starts)

    def restart(self, time: float) -> bool:
        """Returns whether it is new."""
        new = Position(time) not in self._restarts
        if new:
            insort(self._restarts, Position(time))
        return new

    def at(self, position: Position) -> Version:
        return self.versions[bisect_right(self._starts, position)]

    def version(self, number: int) -> Version:
        return self.versions[number - 1]

    def plan(self, number: int) -> Plan:
        return self.version(number).plan

    def restarted(self, after: Position, until: Position) -> bool:
        if not self._restarts:
            return False
        return bisect_right(self._restarts, after) != bisect_right(self._restarts, until)

    def restarted_since(self, position: Position) -> bool:
        return bool(self._restarts) and self._restarts[-1] > position

    def longest_timeout(self) -> float:
        return max(version.plan.set_timeout for version in self.versions)
