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
    sets: dict[str, ResultSet] = {}
    learned = None
    filling, latest, latest_at = head.filling, head.latest, head.latest_at
    chart, last_good = head.chart, head.last_good
    names, ties = set_names(entries, head)
    for entry, name in zip(entries, names, strict=True):
        key = name.casefold()
        if entry.set is None and filling is not None:
            candidate = sets.get(filling) or known[filling]
            if _takes(candidate, entry, timeline):
                key = filling
        members: tuple[Entry, ...] = (entry,)
        if before := sets.get(key) or known.get(key):
            name, members = before.name, (*before.entries, entry)
            if before.point is not None:
                if len(members) <= MAX_ENTRIES:
                    sets[key] = _rejudged(before, members, timeline)
                continue

        position = entry.position
        version = timeline.at(position)
        plan = version.plan
        values = [member.value for member in members if not member.excluded]
        point = None
        if len(values) >= plan.replicates:
            if chart is None or latest_at is None:
                chart = ChartState()
            elif timeline.restarted(latest_at, position):
                # Closing an incident restarts the sums, but leaves a baseline to go on.
                same = timeline.at(latest_at).plan.limit_settings == plan.limit_settings
                chart = ChartState(baseline=chart.baseline if same else None)
            point = step(chart, values, plan, name, entry.time)
            chart, latest, latest_at = point.state, key, position
            if plan.unlearned and version is timeline.versions[-1]:
                learned = _learn(point, position, timeline) or learned
        verdict, signals, severity = assess(values, point, plan)
        good = None if point is None else last_good
        sets[key] = ResultSet(
            name, members, position, version.number, verdict, point, good, signals, severity
        )
        if point is not None and point.checked and not signals:
            last_good = entry.time
        if members[0].set is None:
            filling = key
    last = entries[-1].position if entries else head.last
    return Folded(sets, Head(last, ties, filling, latest, latest_at, chart, last_good), learned)


def set_names(entries: Iterable[Entry], head: Head) -> tuple[list[str], int]:
    """The set that each entry names or would open, and the ties at the last time.

    An unnamed set is called after the time of its first result, so that its name does not hang
    on the order of arrival and a later result can name it.
    """
    names = []
    time, ties = head.last and head.last[0], head.ties
    for entry in entries:
        time, ties = entry.time, ties + 1 if entry.time == time else 1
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
        members = tuple(entry for entry in later.entries if entry.time < cut)
        if not members:
            continue
        if later.time < cut:
            known[later.name.casefold()] = _rejudged(later, members, timeline)
            continue
        position = members[-1].position
        version = timeline.at(position)
        values = [member.value for member in members if not member.excluded]
        verdict, signals, severity = assess(values, None, version.plan)
        known[later.name.casefold()] = ResultSet(
            later.name, members, position, version.number, verdict, None, None, signals, severity
        )
    ordered = sorted(known.values(), key=lambda found: found.position, reverse=True)
    filling = next((found.name.casefold() for found in ordered if found.automatic), None)
    for found in ordered:
        if found.point is not None:
            clean = found.checked and not found.signals
            last_good = found.time if clean else found.last_good
            latest = found.name.casefold()
            return Head(
                None, 0, filling, latest, found.position, found.point.state, last_good
            ), known
    return Head(filling=filling), known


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
    values = [member.value for member in members if not member.excluded]
    verdict, signals, severity = assess(values, old.point, timeline.plan(old.version))
    return ResultSet(
        old.name, members, old.position, old.version, verdict, old.point, old.last_good,
        signals, severity,
    )  # fmt: skip


def _learn(point: Point, position: Position, timeline: Timeline) -> tuple[Version, Baseline] | None:
    current, baseline = timeline.versions[-1], point.state.baseline
    plan = baseline.freeze(current.plan) if baseline else None
    if baseline is None or plan is None:
        return None
    time, replicate, arrival = position
    version = Version(current.number + 1, Position(time, replicate, arrival + 1), plan)
    timeline.append(version)
    return version, baseline
