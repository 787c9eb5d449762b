"""Bring the stored sets of series up to their logs, folding no more than has to be.

Results in order go on from their series' head. A change in the past is folded in stretches, until
the charts meet the stored ones again. What one transaction has no time for is noted as unfinished.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.alerts.changes import Change, Pair, chart_order, merged
from labqc.daemon.lab.pipeline.history import new_history, part_from_history
from labqc.daemon.lab.pipeline.runs import judge_runs, put_off_runs
from labqc.daemon.lab.pipeline.stretches import by_name, fold_stretch
from labqc.daemon.lab.pipeline.versions import record_versions, renew_versions
from labqc.rules.history.fold import Head, fold
from labqc.rules.history.grouping import possible_names
from labqc.rules.history.sets import Entry, ResultSet
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.plan import Plan
from labqc.storage.bulk import to_json
from labqc.storage.qc import sets
from labqc.storage.qc.refolds import Cause, Unfinished, note_unfinished
from labqc.storage.qc.series import Series, save_series
from labqc.storage.qc.sets import set_key
from labqc.storage.qc.versions import StoredVersion, timelines

# The parts of an old set may be replayed one by one; give the rest this long to follow.
_GRACE = 30.0
# One transaction folds about so many old results again, and at least a few for each series.
MOST_RESULTS = 1000
FEWEST_RESULTS = 20
# After a change, the EWMA is the last to be the same again: in about 170 sets.
_SETS_TO_MEET = 250
# Each set of a group brings its whole run with it.
_SETS_OF_A_GROUP = 40


class _Outcome(NamedTuple):
    head: Head
    learned: list[tuple[Version, str]]
    pairs: list[Pair]  # in chart order


def refold(
    tx: Connection,
    series: Mapping[int, Series],
    added: Mapping[int, list[Entry]],
    cuts: Mapping[int, Sequence[float]],
    now: float,
    cause: Cause,
    *,
    patient: bool = False,
    resumed: Mapping[int, Unfinished] | None = None,
) -> list[Change]:
    """Fold in the `added` entries, which are in the log by now, and fold again from the `cuts`.

    A `patient` caller has more to come, so late entries are only noted as unfinished.
    """
    resumed = resumed or {}
    touched = sorted(added.keys() | cuts.keys() | resumed.keys())
    timeline_of = timelines(tx, touched)
    versions_before = {number: len(timeline.versions) for number, timeline in timeline_of.items()}
    heads = {number: series[number].head for number in touched}
    changed_at = {number: list(times) for number, times in cuts.items()}
    for more in (
        renew_versions(tx, series, timeline_of, added, now),
        part_from_history(tx, series, timeline_of, added, now, live=cause.live),
        {number: each.since for number, each in resumed.items()},
    ):
        for number, time in more.items():
            changed_at.setdefault(number, []).append(time)

    in_order: dict[int, list[Entry]] = {}
    unfinished: list[Unfinished] = []
    for number, entries in added.items():
        entries.sort()
        late = _late(entries, heads[number])
        if late and patient and _can_wait(late, timeline_of[number]):
            unfinished.append(Unfinished(number, "", late[0].time, late[-1].time, cause))
            entries, late = entries[len(late) :], []
        if late or number in changed_at:
            changed_at.setdefault(number, []).extend(entry.time for entry in entries)
        elif entries:
            in_order[number] = entries

    outcomes = _fold_on(tx, in_order, heads, timeline_of)
    for number, times in changed_at.items():
        timeline = timeline_of[number]
        size = _share(timeline, len(changed_at), number in resumed) + len(times) - 1
        past = _Past(tx, number, heads[number], timeline, cause)
        past.fold(sorted(times), size, resumed.get(number))
        outcomes[number] = past.outcome
        unfinished += past.unfinished

    changes, learned = [], []
    for number in touched:
        timeline, updated = timeline_of[number], series[number]
        outcome = outcomes.get(number) or _Outcome(heads[number], [], [])
        for version, baseline in outcome.learned:
            reason = f"learned from {baseline}"
            made = StoredVersion(number, version, "baseline", now, "labqc", reason)
            learned.append((updated, made, timeline.plan(version.number - 1)))
        received = now if cause.live and number in added else updated.received
        ends_in_history = updated.ends_in_history
        if number in added and outcome.head.last != heads[number].last:
            ends_in_history = not cause.live
        updated = updated._replace(
            head_json=to_json(outcome.head), received=received, ends_in_history=ends_in_history
        )
        new_version = len(timeline.versions) > versions_before[number]
        history = new_history(tx, outcome.pairs) if cause.live and number in changed_at else ()
        changes.append(Change(updated, timeline, outcome.pairs, new_version, history))
    record_versions(tx, learned)
    save_series(tx, [change.series for change in changes])
    note_unfinished(tx, unfinished)
    _save_waits(tx, changes, now, cause.live)
    if resumed:
        put_off_runs(tx, changes, changed_at, cause)
        return changes
    return judge_runs(tx, changes, changed_at, cause)


def _late(entries: list[Entry], head: Head) -> list[Entry]:
    if head.last is None or entries[0].position >= head.last:
        return []
    return [entry for entry in entries if entry.position < head.last]


def _can_wait(late: list[Entry], timeline: Timeline) -> bool:
    """Limits must not be learned without them, and the hold of one that is dated ahead needs
    its verdict."""
    plan = timeline.versions[-1].plan
    return not (plan.unlearned or plan.provisional or any(entry.ahead for entry in late))


def _share(timeline: Timeline, among: int, resumed: bool) -> int:
    """How many old results one series may fold again."""
    plan = timeline.versions[-1].plan
    most = MOST_RESULTS // among
    if not resumed:  # a resumed one puts its runs off
        most = min(most, (_SETS_OF_A_GROUP if plan.group else _SETS_TO_MEET) * plan.replicates)
    return max(most, FEWEST_RESULTS)


class _Past:
    """A series with changes before its head. Each stretch is stored at once, for the next to
    read."""

    def __init__(
        self, tx: Connection, number: int, head: Head, timeline: Timeline, cause: Cause
    ) -> None:
        self._tx, self._number, self._timeline, self._cause = tx, number, timeline, cause
        self.outcome = _Outcome(head, [], [])
        self.unfinished: list[Unfinished] = []

    def fold(self, times: list[float], size: int, resumed: Unfinished | None) -> None:
        """Every change gets its stretch now, so no live result waits for its verdict."""
        unsound_until = resumed.until if resumed else -math.inf
        while times:
            head, learned, pairs = self.outcome
            stretch = fold_stretch(self._tx, self._number, head, self._timeline, times[0], size)
            _save_sets(self._tx, {self._number: stretch.pairs})
            self.outcome = _Outcome(
                stretch.head, learned + stretch.learned, merged(pairs, stretch.pairs)
            )
            last_change = max(unsound_until, *(time for time in times if time < stretch.stop))
            if stretch.met is None or stretch.met <= last_change:
                until = max(stretch.end, unsound_until)
                self.unfinished.append(
                    Unfinished(self._number, "", stretch.stop, until, self._cause)
                )
            times, size = [time for time in times if time >= stretch.stop], FEWEST_RESULTS


def _fold_on(
    tx: Connection,
    added: Mapping[int, list[Entry]],
    heads: Mapping[int, Head],
    timeline_of: Mapping[int, Timeline],
) -> dict[int, _Outcome]:
    """From the series' heads."""
    joinable = _joinable_sets(tx, added, heads, timeline_of)
    outcomes = {}
    for number, entries in added.items():
        known, earlier = joinable[number], partial(sets.sets_of, tx, number)
        folded = fold(entries, timeline_of[number], heads[number], known, earlier)
        pairs: list[Pair] = [(known.get(key), new) for key, new in folded.sets.items()]
        if len(pairs) > 1:
            pairs.sort(key=chart_order)
        outcomes[number] = _Outcome(folded.head, folded.learned, pairs)
    _save_sets(tx, {number: outcome.pairs for number, outcome in outcomes.items()})
    return outcomes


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
        number: by_name([found[key] for key in keys if key in found])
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


def _begins_waiting(series: Series, old: ResultSet | None, new: ResultSet, plan: Plan) -> bool:
    """It has gained a result, or an exclusion has left it short, and it was the latest check or
    still has a result that is far out."""
    if old is None or len(old.entries) != len(new.entries):
        return True
    if len(new.far_out(plan)) > len(old.far_out(plan)):
        return True
    return not old.verdict.more and new.position >= (series.head.latest_at or ())


def _save_sets(tx: Connection, pairs_of: Mapping[int, list[Pair]]) -> None:
    changed, gone = [], []
    for number, pairs in pairs_of.items():
        for old, new in pairs:
            if new is not None:
                changed.append((number, new))
            elif old is not None:
                gone.append(set_key(number, old.name))
    sets.save_sets(tx, changed, gone)


def _save_waits(tx: Connection, changes: list[Change], now: float, live: bool) -> None:
    """Note when each live set that lacks results will be overdue."""
    waiting, over = [], []
    for change in changes:
        series, timeline = change.series, change.timeline
        for old, new in change.pairs:
            if new is None or not new.verdict.more:
                if old is not None and old.verdict.more:
                    over.append(set_key(series.id, old.name))
            elif new.name in change.history:
                continue
            elif live and _begins_waiting(series, old, new, timeline.plan(new.version)):
                timeout = timeline.plan(new.version).set_timeout
                due = max(min(new.entries[-1].time, now) + timeout, now + min(timeout, _GRACE))
                waiting.append((set_key(series.id, new.name), series.id, due))
    sets.save_waits(tx, waiting, over)
