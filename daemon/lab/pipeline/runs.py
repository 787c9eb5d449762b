"""Judge the runs of groups again, from the first day on which a set has changed."""

from collections.abc import Collection, Mapping
from functools import partial

from sqlalchemy import Connection

from labqc.alerts.changes import Change, Pair
from labqc.rules.history.sets import ResultSet
from labqc.rules.runs.fold import fold_runs
from labqc.storage.bulk import to_json
from labqc.storage.qc.runs import Group, save_day_states, state_before
from labqc.storage.qc.sets import save_sets, set_key, sets_by_key
from labqc.storage.qc.versions import series_of_groups

_FIRST_DAY = 2  # the earliest whose start every time zone can tell


def judge_runs(tx: Connection, changes: list[Change], cuts: Mapping[int, float]) -> list[Change]:
    """The changes are stored by now, but their sets lack the signals of their runs.

    Returns them with those signals, and with the sets of other series whose signals have changed.
    """
    by_series = {change.series.id: change for change in changes}
    for name, time in _first_changes(changes, cuts).items():
        group = Group.load(tx, name)
        for number, marked in _mark_sets(tx, group, group.day_at(time)).items():
            change = by_series.get(number) or Change(
                group.series[number], group.timelines[number], []
            )
            by_series[number] = change._replace(pairs=_merged(change.pairs, marked))
    return list(by_series.values())


def refold_groups(tx: Connection, series_ids: Collection[int]) -> None:
    """From their first day, after these series were renamed: the state of runs goes by names."""
    for name, members in series_of_groups(tx).items():
        if any(number in series_ids for number in members):
            _mark_sets(tx, Group.load(tx, name), _FIRST_DAY)


def chart_order(pair: Pair) -> tuple[float, ...]:
    """Sets that are gone come first."""
    _, new = pair
    return () if new is None else new.position


def _first_changes(changes: list[Change], cuts: Mapping[int, float]) -> dict[str, float]:
    """By group. A cut counts even if no set differs, since it may be a restart."""
    first: dict[str, float] = {}
    for series, timeline, pairs, _ in changes:
        groups = {version.plan.group for version in timeline.versions if version.plan.group}
        if not groups:
            continue
        times = [judged.time for pair in pairs for judged in pair if judged and judged.point]
        if series.id in cuts:
            times.append(cuts[series.id])
        for name in groups if times else ():
            first[name] = min(*times, first.get(name, times[0]))
    return first


def _mark_sets(
    tx: Connection, group: Group, day: int
) -> dict[int, list[tuple[ResultSet, ResultSet]]]:
    """By series, the sets whose run gives them other signals than are stored, before and after."""
    members = group.members(tx, day)
    folded = fold_runs(
        group.name,
        members,
        state_before(tx, group.name, day),
        partial(group.members, tx, None, day),
    )
    save_day_states(tx, group.name, day, folded.days)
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


def _merged(pairs: list[Pair], marked: list[tuple[ResultSet, ResultSet]]) -> list[Pair]:
    by_name = {judged.name.casefold(): (old, new) for old, new in pairs if (judged := new or old)}
    for stored, new in marked:
        name = new.name.casefold()
        old, _ = by_name.get(name, (stored, None))
        by_name[name] = old, new
        if to_json(old) == to_json(new):  # it only has its signals back
            del by_name[name]
    return sorted(by_name.values(), key=chart_order)
