"""The fold: results in chart order give sets, verdicts and points.

Everything that judges results goes through `fold`. It can go on from any `Head`, and `rewind`
gives the head of an earlier time, so folding in pieces equals folding the whole.

Set names match in any case: maps of sets, and a head, hold them case-folded.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from labqc.rules.charting.points import ChartState, Point, step
from labqc.rules.history.grouping import MAX_ENTRIES, Grouping, stamps
from labqc.rules.history.learning import Earlier, Learner
from labqc.rules.history.sets import Entry, Position, ResultSet, assess_entries
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.names import folded
from labqc.rules.panel.scoring import PanelState
from labqc.rules.plan import Plan


class Head(Struct, frozen=True, array_like=True, gc=False):
    """Where a fold stopped."""

    last: Position | None = None  # of the latest result
    ties: int = 0  # results at that same time
    filling: str | None = None  # the set that a result with no set name may join
    latest: str | None = None  # the set of the latest point
    latest_at: Position | None = None
    chart: ChartState | None = None
    last_good: float | None = None

    @property
    def last_time(self) -> float | None:
        return None if self.last is None else self.last.time


class Folded(NamedTuple):
    sets: dict[str, ResultSet]  # those that gained a result
    head: Head
    learned: list[tuple[Version, str]]  # limits that the timeline has gained, and from what


def fold(
    entries: Sequence[Entry],
    timeline: Timeline,
    head: Head,
    known: Mapping[str, ResultSet],
    earlier: Earlier = list,
) -> Folded:
    """Go on from `head` with sorted entries, all after it.

    `known` holds the earlier sets that they may join: `head.filling`, any in `possible_names`,
    and, for entries that name no set, the automatic sets that have not timed out.
    """
    walk = _Walk(timeline, head, known, earlier)
    ties = head.ties
    for entry, stamp in zip(entries, stamps(entries, head.last_time, ties), strict=True):
        walk.take(entry, stamp)
        _, ties = stamp
    stopped = Head(
        last=entries[-1].position if entries else head.last,
        ties=ties,
        filling=walk.grouping.filling,
        latest=walk.latest,
        latest_at=walk.latest_at,
        chart=walk.chart,
        last_good=walk.last_good,
    )
    return Folded(walk.sets, stopped, walk.learner.learned)


class _Walk:
    """A fold under way. Between any two entries:

    - A set has a point if and only if it holds its first n usable results.
    - A set with a point keeps it, with its position and version. Later results can change only its
      verdict, so the charts never go back.
    - `chart` is the state after the latest point, and `last_good` the time of the latest clean one.
    """

    def __init__(
        self, timeline: Timeline, head: Head, known: Mapping[str, ResultSet], earlier: Earlier
    ) -> None:
        self._timeline = timeline
        self.grouping = Grouping(timeline, known, head.filling)
        self.sets: dict[str, ResultSet] = {}
        self.learner = Learner(timeline, earlier, self.grouping.sets)
        self.latest, self.latest_at = head.latest, head.latest_at
        self.chart, self.last_good = head.chart, head.last_good

    def take(self, entry: Entry, stamp: tuple[float, int]) -> None:
        position = entry.position
        version = self._timeline.at(position)
        name = self.grouping.name_for(entry, stamp, version.plan)
        key = name.casefold()
        before = self.grouping.sets.get(key)
        if before is None:
            judged = self._place(key, name, (entry,), position, version)
        elif before.point is None:
            judged = self._place(key, before.name, (*before.entries, entry), position, version)
        elif len(before.entries) < MAX_ENTRIES:
            judged = _rejudged(before, (*before.entries, entry), self._timeline)
        else:
            return
        self.sets[key] = judged
        self.grouping.note(key, judged)

    def _place(
        self, key: str, name: str, members: tuple[Entry, ...], position: Position, version: Version
    ) -> ResultSet:
        """Move a set that has no point yet to its newest result, and chart it if it is complete."""
        if members[0].set is None:
            self.grouping.filling = key
        values = [member.value for member in members if not member.excluded]
        if len(values) < version.plan.replicates:
            return judged_set(name, members, position, version, None, None)

        instrument = members[-1].instrument
        before = self._state_before(position, version.plan, instrument)
        if before.panel is not None and version is self._timeline.versions[-1]:
            self.learner.before_point(before.panel.count, position)
            version = self._timeline.versions[-1]
        plan = version.plan
        point = step(before, values, plan, name, position.time)
        placed = judged_set(name, members, position, version, point, self.last_good)
        if plan.edition > 1 and instrument and point.mean is not None and placed.failed(plan):
            point.state.failed_on = folded(instrument)
        self.chart, self.latest, self.latest_at = point.state, key, position
        if placed.clean:
            self.last_good = position.time
        if plan.unlearned and not plan.panel and version is self._timeline.versions[-1]:
            self.learner.after_point(point, position)
        return placed

    def _state_before(self, position: Position, plan: Plan, instrument: str | None) -> ChartState:
        if self.chart is None or self.latest_at is None:
            return ChartState()
        state = self._carried(self.chart, self.latest_at, position, plan, instrument)
        if not plan.panel:
            return state if state.panel is None else replace(state, panel=None)
        # A restart empties the sums, but the days go on counting.
        panel, was = self.chart.panel, self._timeline.at(self.latest_at).plan
        if panel is None or (was.replicates, was.learns_from) != (
            plan.replicates,
            plan.learns_from,
        ):
            return replace(state, panel=PanelState(self.learner.count_so_far(plan, position)))
        return state if state.panel else replace(state, panel=PanelState(panel.count))

    def _carried(
        self,
        chart: ChartState,
        latest_at: Position,
        position: Position,
        plan: Plan,
        instrument: str | None,
    ) -> ChartState:
        # Where instruments share a series, the failure of one must not fail the next one too.
        failed_on = chart.failed_on
        anothers_failure = failed_on and instrument and failed_on != folded(instrument)
        if not anothers_failure and not self._timeline.restarted(latest_at, position):
            return chart
        # Closing an incident restarts the sums, but leaves a baseline to go on.
        if self._timeline.at(latest_at).plan.limit_settings == plan.limit_settings:
            return ChartState(baseline=chart.baseline)
        return ChartState()


def rewind(
    sets: Iterable[ResultSet], cut: float, timeline: Timeline
) -> tuple[Head, dict[str, ResultSet]]:
    """The head and the sets as they were before any result at or after the time `cut`.

    `sets` must hold every set with such a result, and, of the sets placed before the cut, the
    last with a point, the last automatic one and those that `fold` asks for. The head is whole
    again once it has folded an entry, so cut no later than the last result.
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
    verdict, signals, severity = assess_entries(members, point, version.plan)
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
