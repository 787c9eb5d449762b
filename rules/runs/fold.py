"""A group's runs in order: the signals that whole runs give their sets.

It goes on from the state at the end of any day, so folding in pieces equals folding the whole.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

from msgspec import Struct, field

from labqc.rules.history.sets import Position
from labqc.rules.runs.common import CommonState, judge_together
from labqc.rules.runs.grouping import Member, Run, runs_of
from labqc.rules.runs.westgard import LOOK_BACK, broken_rules
from labqc.rules.signals import WESTGARD_RULES, Severity


class LookBack(Struct, frozen=True, array_like=True, gc=False):
    """An analyte's accepted runs, since its last restart."""

    runs: tuple[tuple[tuple[str, float], ...], ...] = ()
    last: Position | None = None


class GroupState(Struct, array_like=True):
    common: dict[str, CommonState] = field(default_factory=dict)  # by instrument, control and lot
    look_back: dict[str, LookBack] = field(default_factory=dict)  # by instrument and analyte


class FoldedRuns(NamedTuple):
    signals: dict[tuple[int, str], tuple[str, ...]]  # by series and set, for those with any
    days: dict[int, GroupState]  # at the end of each


def fold_runs(
    group: str,
    members: Sequence[Member],
    before: GroupState,
    earlier: Callable[[], Iterable[Member]] = list,
) -> FoldedRuns:
    """`members` are all sets of the group's series from the start of a day on, and `earlier` gives
    the rest. Those from before a series was in the group are not judged, but learned from."""
    own_sets = (member for member in members if member.plan.group == group)
    runs = sorted(runs_of(own_sets, "UTC"), key=lambda run: run.day)
    every = cache(lambda: [*earlier(), *members])
    folded = FoldedRuns({}, {})
    state = before
    for run in runs:
        if run.day not in folded.days:
            state = folded.days[run.day] = GroupState(dict(state.common), dict(state.look_back))
        fired: dict[tuple[int, str], list[str]] = defaultdict(list)
        for key, own in _by(_control_key, [m for m in run.members if m.plan.panel]).items():
            history = partial(_runs_before, every, own, run.day)
            after, names = judge_together(state.common.get(key), own, run.day, history)
            if after is not None:
                state.common[key] = after
            _give(fired, own, names)
        for key, own in _by(_analyte_key, filter(_under_westgard, run.members)).items():
            state.look_back[key], names = _judge_levels(state.look_back.get(key, LookBack()), own)
            _give(fired, own, names)
        folded.signals.update((key, tuple(names)) for key, names in fired.items())
    return folded


def _judge_levels(before: LookBack, members: list[Member]) -> tuple[LookBack, list[str]]:
    runs, last = before.runs, before.last
    if last and any(m.timeline.restarted(last, m.position) for m in members if m.position > last):
        runs = ()
    levels = tuple((f"{member.control}/{member.lot}", _watched_z(member)) for member in members)
    names = [f"westgard.{name}" for name in broken_rules(levels, runs)]
    rejected = any(
        m.plan.severities.get(name) is Severity.ACTION for m in members for name in names
    )
    if not rejected:
        runs = (*runs, levels)[-LOOK_BACK:]
    return LookBack(runs, members[-1].position), names


def _watched_z(member: Member) -> float:
    z, side = member.z or 0.0, member.plan.side
    return 0.0 if (side == "upper" and z < 0) or (side == "lower" and z > 0) else z


def _under_westgard(member: Member) -> bool:
    return member.z is not None and not WESTGARD_RULES.keys().isdisjoint(member.plan.severities)


def _give(fired: dict[tuple[int, str], list[str]], members: list[Member], names: list[str]) -> None:
    for member in members if names else ():
        for name in names:
            unwatched = {"upper": "low", "lower": "high"}.get(member.plan.side)
            if name in member.plan.severities and not (unwatched and name.endswith(unwatched)):
                fired[member.series, member.set].append(name)


def _control_key(member: Member) -> str:
    return f"{member.instrument}/{member.control}/{member.lot}"


def _analyte_key(member: Member) -> str:
    return f"{member.instrument}/{member.analyte}"


def _by(key: Callable[[Member], str], members: Iterable[Member]) -> dict[str, list[Member]]:
    found = defaultdict(list)
    for member in members:
        found[key(member)].append(member)
    return found


def _runs_before(every: Callable[[], list[Member]], present: list[Member], day: int) -> list[Run]:
    """Of the same series, on any instrument that shares their limits."""
    series = {member.series for member in present}
    runs = runs_of((member for member in every() if member.series in series), "UTC")
    return sorted((run for run in runs if run.day < day), key=lambda run: run.day)
