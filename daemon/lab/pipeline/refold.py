"""Bring the stored sets of series up to their logs, folding no more than has to be."""

from collections.abc import Mapping
from functools import partial

from sqlalchemy import Connection

from labqc.alerts.changes import Change, Pair
from labqc.daemon.lab.pipeline.history import part_from_history
from labqc.daemon.lab.pipeline.runs import chart_order, judge_runs
from labqc.daemon.lab.pipeline.versions import record_versions, renew_versions
from labqc.rules.history.fold import Folded, Head, fold, rewind
from labqc.rules.history.grouping import possible_names
from labqc.rules.history.sets import Entry, ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.plan import Plan
from labqc.storage.bulk import to_json
from labqc.storage.qc import results, sets
from labqc.storage.qc.series import Series, save_series
from labqc.storage.qc.sets import set_key
from labqc.storage.qc.versions import StoredVersion, timelines

# The parts of an old set may be replayed one by one; give the rest this long to follow.
_GRACE = 30.0


def refold(
    tx: Connection,
    series: Mapping[int, Series],
    added: Mapping[int, list[Entry]],
    cuts: Mapping[int, float],
    now: float,
    *,
    live: bool,
) -> list[Change]:
    """Fold in the `added` entries, which are in the log by now, and fold again from the `cuts`."""
    touched = sorted(added.keys() | cuts.keys())
    timeline_of = timelines(tx, touched)
    versions_before = {number: len(timeline.versions) for number, timeline in timeline_of.items()}
    cuts = _earliest(cuts, renew_versions(tx, series, timeline_of, added, now))
    cuts = _earliest(cuts, part_from_history(tx, series, timeline_of, added, now, live=live))
    heads = {number: series[number].head for number in touched}
    for entries in added.values():
        entries.sort(key=lambda entry: entry.position)
    cuts = _with_late_results(cuts, added, heads)
    in_order = {number: added[number] for number in touched if number not in cuts}
    joinable = _joinable_sets(tx, in_order, heads, timeline_of)

    changes, learned = [], []
    for number in touched:
        timeline, head = timeline_of[number], heads[number]
        if number in cuts:
            folded, pairs = _fold_tail(tx, number, head, timeline, cuts[number])
        else:
            earlier = partial(sets.sets_of, tx, number)
            folded = fold(added[number], timeline, head, joinable[number], earlier)
            pairs = [(joinable[number].get(key), new) for key, new in folded.sets.items()]
        if len(pairs) > 1:
            pairs.sort(key=chart_order)
        for version, baseline in folded.learned:
            reason = f"learned from {baseline}"
            made = StoredVersion(number, version, "baseline", now, "labqc", reason)
            learned.append((series[number], made, timeline.plan(version.number - 1)))
        received = now if live and number in added else series[number].received
        updated = series[number]._replace(head_json=to_json(folded.head), received=received)
        if number in added and folded.head.last != head.last:
            updated = updated._replace(ends_in_history=not live)
        changes.append(
            Change(updated, timeline, pairs, len(timeline.versions) > versions_before[number])
        )
    record_versions(tx, learned)
    _save_sets(tx, changes)
    _save_waits(tx, changes, now, live)
    return judge_runs(tx, changes, cuts)


def _earliest(cuts: Mapping[int, float], more: Mapping[int, float]) -> dict[int, float]:
    return dict(cuts) | {number: min(time, cuts.get(number, time)) for number, time in more.items()}


def _with_late_results(
    cuts: Mapping[int, float], added: Mapping[int, list[Entry]], heads: Mapping[int, Head]
) -> dict[int, float]:
    """By series, the time from which it is folded again. Those left out go on from their head."""
    found = dict(cuts)
    for number, entries in added.items():
        first, last = entries[0], heads[number].last
        if number in cuts:
            found[number] = min(first.time, cuts[number])
        elif last is not None and first.position < last:
            found[number] = first.time
    return found


def _joinable_sets(
    tx: Connection,
    added: Mapping[int, list[Entry]],
    heads: Mapping[int, Head],
    timeline_of: Mapping[int, Timeline],
) -> dict[int, dict[str, ResultSet]]:
    """By series, the stored sets that its new entries may join. Two queries serve all."""
    wanted = {number: _keys(number, entries, heads[number]) for number, entries in added.items()}
    found = sets.sets_by_key(tx, [key for keys in wanted.values() for key in keys])
    joinable = {
        number: _by_name([found[key] for key in keys if key in found])
        for number, keys in wanted.items()
    }
    timed_out = {
        number: entries[0].time - timeline_of[number].longest_timeout()
        for number, entries in added.items()
        if heads[number].filling is not None
    }
    if timed_out:
        for number, judged in sets.spanning_sets(
            tx, timed_out, min(timed_out.values()), automatic=True
        ):
            joinable[number][judged.name.casefold()] = judged
    return joinable


def _keys(number: int, entries: list[Entry], head: Head) -> list[str]:
    names = possible_names(entries, head.last_time, head.ties)
    return [set_key(number, name) for name in (*names, head.filling) if name is not None]


def _by_name(found: list[ResultSet]) -> dict[str, ResultSet]:
    return {judged.name.casefold(): judged for judged in found}


def _fold_tail(
    tx: Connection, number: int, head: Head, timeline: Timeline, cut: float
) -> tuple[Folded, list[Pair]]:
    """Fold again all that a change at `cut` can reach, and find the sets that differ."""
    earlier = results.last_time(tx, number, cut)
    cut = cut if earlier is None else earlier  # `rewind` needs an entry to go on with
    tail = results.entries(tx, number, cut)
    spanning = sets.spanning_sets(tx, [number], cut - timeline.longest_timeout())
    anchors = [sets.last_set(tx, number, cut)]
    if head.filling is not None:
        anchors.append(sets.last_set(tx, number, cut, automatic=True))
    before = _by_name(
        [
            *sets.sets_of(tx, number, cut),
            *sets.sets_by_key(tx, _keys(number, tail, Head())).values(),
            *(judged for _, judged in spanning),
            *filter(None, anchors),
        ]
    )
    head, known = rewind(before.values(), cut, timeline)

    def before_cut() -> list[ResultSet]:
        return [judged for judged in sets.sets_of(tx, number, until=cut) if judged.time < cut]

    folded = fold(tail, timeline, head, known, before_cut)
    return folded, _differences(before, known | folded.sets)


def _differences(before: dict[str, ResultSet], after: dict[str, ResultSet]) -> list[Pair]:
    # Compared as stored text, in which 10.80 and 10.8 are not equal.
    return [
        (before.get(key), after.get(key))
        for key in before | after
        if to_json(before.get(key)) != to_json(after.get(key))
    ]


def _begins_waiting(series: Series, old: ResultSet | None, new: ResultSet, plan: Plan) -> bool:
    """It has gained a result, or an exclusion has left it short, and it was the latest check or
    still has a result that is far out."""
    if old is None or len(old.entries) != len(new.entries):
        return True
    if len(new.far_out(plan)) > len(old.far_out(plan)):
        return True
    return not old.verdict.more and new.position >= (series.head.latest_at or ())


def _save_sets(tx: Connection, changes: list[Change]) -> None:
    changed, gone = [], []
    for series, _, pairs, _ in changes:
        for old, new in pairs:
            if new is not None:
                changed.append((series.id, new))
            elif old is not None:
                gone.append(set_key(series.id, old.name))
    save_series(tx, (change.series for change in changes))
    sets.save_sets(tx, changed, gone)


def _save_waits(tx: Connection, changes: list[Change], now: float, live: bool) -> None:
    """Note when each live set that lacks results will be overdue."""
    waiting, over = [], []
    for series, timeline, pairs, _ in changes:
        for old, new in pairs:
            if new is None or not new.verdict.more:
                if old is not None and old.verdict.more:
                    over.append(set_key(series.id, old.name))
            elif live and _begins_waiting(series, old, new, timeline.plan(new.version)):
                timeout = timeline.plan(new.version).set_timeout
                due = max(min(new.entries[-1].time, now) + timeout, now + min(timeout, _GRACE))
                waiting.append((set_key(series.id, new.name), series.id, due))
    sets.save_waits(tx, waiting, over)
