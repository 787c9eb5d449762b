"""Limits that a fold learns on its way. Each becomes the timeline's last version."""

import math
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

from msgspec.structs import replace

from labqc.rules.charting.points import Point
from labqc.rules.history.sets import Position, ResultSet
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.panel.days import DayCount, day_of
from labqc.rules.panel.learning import learn, to_learn
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.rules.values import direction

Earlier = Callable[[], Iterable[ResultSet]]


class Learner:
    """`earlier` gives the sets from before this fold. Only the preset asks for them, and seldom."""

    def __init__(self, timeline: Timeline, earlier: Earlier, own: Mapping[str, ResultSet]) -> None:
        self._timeline, self._earlier, self._own = timeline, earlier, own
        self.learned: list[tuple[Version, str]] = []  # each with what it was learned from

    def after_point(self, point: Point, position: Position) -> None:
        """Freeze a baseline that is complete. Its limits hold from the very next result."""
        baseline = point.state.baseline
        if baseline is not None and (frozen := baseline.freeze(self._timeline.versions[-1].plan)):
            plan, learned_from = frozen
            self._append(position._replace(arrival=position.arrival + 1), plan, str(learned_from))

    def before_point(self, count: DayCount, position: Position) -> None:
        """Under the preset, learn anew if the days before this one have reached the next step."""
        plan = self._timeline.versions[-1].plan
        today = day_of(position.time, plan.zone)
        days = count.step_due(today)
        due = days > plan.days or (days and plan.unlearned)
        if not due or not to_learn(plan) or count.mostly_undetected:
            return
        sets = [
            (day, [Decimal(entry.value) for entry in judged.used[: plan.replicates]])
            for judged in self._points(plan, position)
            if judged.point
            and judged.point.mean is not None
            and not self._failed(judged)
            and (day := day_of(judged.time, plan.zone)) < today
        ]
        if learned := learn(plan, sets, days):
            self._append(
                position,
                learned,
                f"{days} days; provisional" if learned.provisional else f"{days} days",
            )

    def count_so_far(self, plan: Plan, position: Position) -> DayCount:
        """For a series that had results before it had the preset, or before an accepted shift."""
        count = DayCount()
        for judged in self._points(plan, position):
            if judged.point and judged.point.mean is not None:
                count = count.add(day_of(judged.time, plan.zone))
            elif all(direction(entry.value) <= 0 for entry in judged.used):
                count = replace(count, undetected=count.undetected + 1)
        return count

    def _failed(self, judged: ResultSet) -> bool:
        """A fault that the limits so far have caught must not widen the next ones."""
        plan = self._timeline.plan(judged.version)
        fired = judged.point.fired if judged.point and plan.panel else ()
        return any(plan.severities.get(name) is Severity.ACTION for name in fired)

    def _points(self, plan: Plan, before: Position) -> list[ResultSet]:
        """In chart order, those that were sets of the plan's size."""
        sets = {judged.name.casefold(): judged for judged in self._earlier()} | dict(self._own)
        found = [
            judged
            for judged in sets.values()
            if judged.point
            and (plan.learns_from or -math.inf) <= judged.time
            and judged.position < before
            and self._timeline.plan(judged.version).replicates == plan.replicates
        ]
        return sorted(found, key=lambda judged: judged.position)

    def _append(self, starts: Position, plan: Plan, learned_from: str) -> None:
        version = Version(len(self._timeline.versions) + 1, starts, plan)
        self._timeline.append(version)
        self.learned.append((version, learned_from))
