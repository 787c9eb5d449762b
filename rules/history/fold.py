"""The fold: results in chart order give sets, verdicts and points.

Everything that judges results goes through `fold`. It can go on from any `Head`, and `rewind`
gives the head of an earlier time, so folding in pieces equals folding the whole.

Set names match in any case: maps of sets, and a head, hold them case-folded.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from msgspec import Struct

from labqc.rules.acceptance import judge
from labqc.rules.charting.baseline import Baseline
from labqc.rules.charting.points import ChartState, Point, step
from labqc.rules.history.sets import Entry, Position, ResultSet, assess
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.plan import Plan

# A sender that never changes the set's name must not slow everything down. Surplus results past
# this count stay in the log, but the set does not list them.
MAX_ENTRIES = 500


class Head(Struct, frozen=True, array_like=True, gc=False):
    """Where a fold stopped."""

    last: Position | None = None  # of the latest result
    ties: int = 0  # results at that same time
    filling: str | None = None  # the set that a result with no set name may join
    latest: str | None = None  # the set of the latest point
    latest_at: Position | None = None
    chart: ChartState | None = None
    last_good: float | None = None


class Folded(NamedTuple):
    sets: dict[str, ResultSet]  # those that gained a result
    head: Head
    learned: tuple[Version, Baseline] | None  # limits frozen on the way; the timeline has them


def fold(
    entries: Sequence[Entry], timeline: Timeline, head: Head, known: Mapping[str, ResultSet]
) -> Folded:
    """Go on from `head` with sorted entries, all after it.

    `known` holds the earlier sets that they may join: `head.filling`, and any in `set_names`.
    """
    walk = _Walk(timeline, head, known)
    names, ties = set_names(entries, head)
    for entry, name in zip(entries, names, strict=True):
        walk.take(entry, name)
    stopped = Head(
        last=entries[-1].position if entries else head.last,
        ties=ties,
        filling=walk.filling,
        latest=walk.latest,
        latest_at=walk.latest_at,
        chart=walk.chart,
        last_good=walk.last_good,
    )
    return Folded(walk.sets, stopped, walk.learned)


class _Walk:
    """A fold under way. Between any two entries:

    - A set has a point if and only if it holds its first n usable results.
    - A set with a point keeps it, with its position and version. Later results can change only its
      verdict, so the charts never go back.
    - `chart` is the state after the latest point, and `last_good` the time of the latest clean one.
    """

    def __init__(self, timeline: Timeline, head: Head, known: Mapping[str, ResultSet]) -> None:
        self._timeline, self._known = timeline, known
        self.sets: dict[str, ResultSet] = {}
        self.learned: tuple[Version, Baseline] | None = None
        self.filling = head.filling
        self.latest, self.latest_at = head.latest, head.latest_at
        self.chart, self.last_good = head.chart, head.last_good

    def take(self, entry: Entry, name: str) -> None:
        key = self._key_for(entry, name)
        before = self.sets.get(key) or self._known.get(key)
        if before is None:
            self._place(key, name, (entry,))
        elif before.point is None:
            self._place(key, before.name, (*before.entries, entry))
        elif len(before.entries) < MAX_ENTRIES:
            self.sets[key] = _rejudged(before, (*before.entries, entry), self._timeline)

    def _key_for(self, entry: Entry, name: str) -> str:
        """A result that names no set joins the automatic set that is filling, if that takes it."""
        if entry.set is None and self.filling is not None:
            filling = self.sets.get(self.filling) or self._known[self.filling]
            if _takes(filling, entry, self._timeline):
                return self.filling
        return name.casefold()

    def _place(self, key: str, name: str, members: tuple[Entry, ...]) -> None:
        """Move a set that has no point yet to its newest result, and chart it if it is complete."""
        position = members[-1].position
        version = self._timeline.at(position)
        values = _usable(members)
        point = None
        if len(values) >= version.plan.replicates:
            point = self._chart(key, name, values, position, version)
        last_good = None if point is None else self.last_good
        placed = judged_set(name, members, position, version, point, last_good)
        self.sets[key] = placed
        if placed.clean:
            self.last_good = position.time
        if placed.automatic:
            self.filling = key

    def _chart(
        self, key: str, name: str, values: list[str], position: Position, version: Version
    ) -> Point:
        plan = version.plan
        point = step(self._state_before(position, plan), values, plan, name, position.time)
        self.chart, self.latest, self.latest_at = point.state, key, position
        if plan.unlearned and version is self._timeline.versions[-1]:
            self._learn(point, position)
        return point

    def _state_before(self, position: Position, plan: Plan) -> ChartState:
        if self.chart is None or self.latest_at is None:
            return ChartState()
        if not self._timeline.restarted(self.latest_at, position):
            return self.chart
        # Closing an incident restarts the sums, but leaves a baseline to go on.
        if self._timeline.at(self.latest_at).plan.limit_settings == plan.limit_settings:
            return ChartState(baseline=self.chart.baseline)
        return ChartState()

    def _learn(self, point: Point, position: Position) -> None:
        """Freeze a baseline that is complete. Its limits hold from the very next result."""
        current, baseline = self._timeline.versions[-1], point.state.baseline
        if baseline is None:
            return
        if plan := baseline.freeze(current.plan):
            starts = position._replace(arrival=position.arrival + 1)
            version = Version(current.number + 1, starts, plan)
            self._timeline.append(version)
            self.learned = version, baseline


def set_names(entries: Iterable[Entry], head: Head) -> tuple[list[str], int]:
    """The set that each entry names or would open, and the ties at the last time.

    An unnamed set is called after the time of its first result, so that its name does not hang
    on the order of arrival and a later result can name it.
    """
    names = []
    time = head.last.time if head.last else None
    ties = head.ties
    for entry in entries:
        ties = ties + 1 if entry.time == time else 1
        time = entry.time
        if entry.set is not None:
            names.append(entry.set)
        else:
            stamp = datetime.fromtimestamp(entry.time, UTC).isoformat().replace("+00:00", "Z")
            names.append(stamp if ties == 1 else f"{stamp}#{ties}")
    return names, ties


def rewind(
    sets: Iterable[ResultSet], cut: float, timeline: Timeline
) -> tuple[Head, dict[str, ResultSet]]:
    """The head and the sets as they were before any result at or after the time `cut`.

    `sets` must hold every set with such a result, and, of the sets placed before the cut, the
    last with a point and the last automatic one. The head is whole again once it has folded an
    entry, so cut no later than the last result.
    """
    known = {}
    for later in sets:
        if earlier := _as_it_was(later, cut, timeline):
            known[later.name.casefold()] = earlier
    newest_first = sorted(known.values(), key=lambda found: found.position, reverse=True)
    filling = next((found.name.casefold() for found in newest_first if found.automatic), None)
    for found in newest_first:
        if found.point is not None:
            head = Head(
                filling=filling,
                latest=found.name.casefold(),
                latest_at=found.position,
                chart=found.point.state,
                last_good=found.time if found.clean else found.last_good,
            )
            return head, known
    return Head(filling=filling), known


def _as_it_was(later: ResultSet, cut: float, timeline: Timeline) -> ResultSet | None:
    members = tuple(entry for entry in later.entries if entry.time < cut)
    if not members:
        return None
    if later.time < cut:
        return _rejudged(later, members, timeline)
    position = members[-1].position  # it had no point yet
    return judged_set(later.name, members, position, timeline.at(position), None, None)


def _takes(filling: ResultSet, entry: Entry, timeline: Timeline) -> bool:
    plan = timeline.plan(filling.version)
    if entry.time - filling.entries[-1].time > plan.set_timeout:
        return False
    if any(member.excluded for member in filling.entries):
        # Excluded results keep their place, or one exclusion would pair all later results anew.
        return judge([member.value for member in filling.entries], plan).more > 0
    return filling.verdict.more > 0


def _rejudged(old: ResultSet, members: tuple[Entry, ...], timeline: Timeline) -> ResultSet:
    """A set with other results after the one that placed it."""
    version = timeline.version(old.version)
    return judged_set(old.name, members, old.position, version, old.point, old.last_good)


def judged_set(
    name: str,
    members: tuple[Entry, ...],
    position: Position,
    version: Version,
    point: Point | None,
    last_good: float | None,
) -> ResultSet:
    verdict, signals, severity = assess(_usable(members), point, version.plan)
    return ResultSet(
        name=name,
        entries=members,
        position=position,
        version=version.number,
        verdict=verdict,
        point=point,
        last_good=last_good,
        signals=signals,
        severity=severity,
    )


def _usable(members: tuple[Entry, ...]) -> list[str]:
    return [member.value for member in members if not member.excluded]
