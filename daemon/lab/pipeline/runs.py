"""Judge the runs of groups again, from the first day on which a set has changed."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

from sqlalchemy import Connection

from labqc.alerts.changes import Change, merged
from labqc.rules.history.sets import ResultSet
from labqc.rules.runs.fold import fold_runs
from labqc.storage.qc.refolds import Cause, Unfinished, note_unfinished
from labqc.storage.qc.runs import (
    Group,
    earliest_point,
    next_day_with_runs,
    save_day_states,
    state_before,
)
from labqc.storage.qc.sets import save_sets, set_key, sets_by_key
from labqc.storage.qc.versions import series_of_groups

_FIRST_DAY = 2  # the earliest whose start every time zone can tell
# One transaction goes on for so many days past the last change. The rest is noted as unfinished.
MOST_DAYS = 20


def judge_runs(
    tx: Connection, changes: list[Change], cuts: Mapping[int, Sequence[float]], cause: Cause
) -> list[Change]:
    """The changes are stored by now, but their sets lack the signals of their runs.

    Returns them with those signals, and with the sets of other series whose signals have changed.
    """
    for name, times in _times_of_change(changes, cuts).items():
        changes = _judge_days(tx, Group.load(tx, name), times, changes, cause)
    return changes


def put_off_runs(
    tx: Connection, changes: list[Change], cuts: Mapping[int, Sequence[float]], cause: Cause
) -> None:
    """In place of `judge_runs`, while other series of their groups may still lack sets."""
    times_of = _times_of_change(changes, cuts)
    note_unfinished(
        tx, [Unfinished(0, name, min(times), max(times), cause) for name, times in times_of.items()]
    )


def resume_runs(tx: Connection, left: Unfinished) -> list[Change]:
    """Days that were put off have sets, but no state yet to say that they are there."""
    group = Group.load(tx, left.group)
    changes = _judge_days(tx, group, [left.since], [], left.cause)
    judged_until = group.start_of(group.day_at(left.since) + MOST_DAYS + 1)
    if (since := earliest_point(tx, group.series, judged_until)) is not None:
        note_unfinished(tx, [Unfinished(0, group.name, since, since, left.cause)])
    return changes


def _judge_days(
    tx: Connection, group: Group, times: Collection[float], changes: list[Change], cause: Cause
) -> list[Change]:
    """As `judge_runs`, for one group from each of these times on."""
    by_series = {change.series.id: change for change in changes}
    for first_day, last_day in _periods({group.day_at(time) for time in times}):
        for number, marked in _mark_sets(tx, group, first_day, last_day).items():
            change = by_series.get(number) or Change(
                group.series[number], group.timelines[number], []
            )
            by_series[number] = change._replace(pairs=merged(change.pairs, marked))
        if day := next_day_with_runs(tx, group.name, last_day):
            since = group.start_of(day)
            note_unfinished(tx, [Unfinished(0, group.name, since, since, cause)])
    return list(by_series.values())


def refold_groups(tx: Connection, series_ids: Collection[int]) -> None:
    """From their first day, after these series were renamed: the state of runs goes by names."""
    for name, members in series_of_groups(tx).items():
        if any(number in series_ids for number in members):
            _mark_sets(tx, Group.load(tx, name), _FIRST_DAY, None)


def _times_of_change(
    changes: list[Change], cuts: Mapping[int, Sequence[float]]
) -> dict[str, set[float]]:
    """By group. A cut counts even if no set differs, since it may be a restart."""
    found: dict[str, set[float]] = {}
    for change in changes:
        groups = {each.plan.group for each in change.timeline.versions if each.plan.group}
        if not groups:
            continue
        times = [judged.time for pair in change.pairs for judged in pair if judged and judged.point]
        times += cuts.get(change.series.id, ())
        for name in groups if times else ():
            found.setdefault(name, set()).update(times)
    return found


def _periods(days: Collection[int]) -> list[tuple[int, int]]:
    """The first and last day of each. They cover these days, and `MOST_DAYS` after each."""
    periods: list[tuple[int, int]] = []
    for day in sorted(days):
        first = periods.pop()[0] if periods and day <= periods[-1][1] + 1 else day
        periods.append((first, day + MOST_DAYS))
    return periods


def _mark_sets(
    tx: Connection, group: Group, day: int, last_day: int | None
) -> dict[int, list[tuple[ResultSet, ResultSet]]]:
    """By series, the sets whose run gives them other signals than are stored, before and after."""
    members = group.members(tx, day, None if last_day is None else last_day + 1)
    folded = fold_runs(
        group.name,
        members,
        state_before(tx, group.name, day),
        partial(group.members, tx, None, day),
    )
    save_day_states(tx, group.name, day, last_day, folded.days)
    differing = {
        set_key(member.series, member.set): (member, signals)
        for member in members
        if member.plan.group == group.name
        and (signals := folded.signals.get((member.series, member.set), ())) != member.run_signals
    }
    marked: dict[int, list[tuple[ResultSet, ResultSet]]] = {}
    for key, stored in sets_by_key(tx, differing).items():
        member, signals = differing[key]
        marked.setdefault(member.series, []).append(
            (stored, stored.in_its_run(signals, member.plan))
        )
    save_sets(tx, [(number, new) for number, pairs in marked.items() for _, new in pairs], [])
    return marked
