"""Bring the stored sets of series up to their logs, folding no more than has to be."""

from collections.abc import Mapping

from sqlalchemy import Connection

from labqc.alerts.tracking import Change
from labqc.daemon.lab.pipeline.versions import record_versions
from labqc.rules.history.fold import Folded, Head, fold, rewind, set_names
from labqc.rules.history.sets import Entry, ResultSet
from labqc.rules.history.timeline import Timeline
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
    lines = timelines(tx, touched)
    heads = {number: series[number].head for number in touched}
    cuts = dict(cuts)
    wanted: dict[int, list[str]] = {}
    for number, entries in added.items():
        entries.sort()
        last = heads[number].last
        if number in cuts or (last is not None and entries[0].position < last):
            cuts[number] = min(entries[0].time, cuts.get(number, entries[0].time))
        else:
            wanted[number] = _keys(number, entries, heads[number])
    found = sets.sets_by_key(tx, [key for keys in wanted.values() for key in keys])

    changes, learned = [], []
    for number in touched:
        timeline = lines[number]
        if number in cuts:
            before, after, folded = _fold_tail(tx, number, heads[number], timeline, cuts[number])
            pairs = _differences(before, after)
        else:
            before = _by_name([found[key] for key in wanted[number] if key in found])
            folded = fold(added[number], timeline, heads[number], before)
            pairs = [(before.get(key), new) for key, new in folded.sets.items()]
        if len(pairs) > 1:
            pairs.sort(key=lambda pair: pair[1].position if pair[1] else ())
        if folded.learned is not None:
            version, baseline = folded.learned
            reason = f"learned from {baseline}"
            made = StoredVersion(number, version, "baseline", now, "labqc", reason)
            learned.append((series[number], made, timeline.plan(version.number - 1)))
        received = now if live and number in added else series[number].received
        updated = Series(*series[number][:7], to_json(folded.head), received)
        changes.append(Change(updated, timeline, pairs))
    record_versions(tx, learned)
    _save(tx, changes, now, live)
    return changes


def _keys(number: int, entries: list[Entry], head: Head) -> list[str]:
    names, _ = set_names(entries, head)
    return [set_key(number, name) for name in {*names, head.filling} if name is not None]


def _by_name(found: list[ResultSet]) -> dict[str, ResultSet]:
    return {judged.name.casefold(): judged for judged in found}


def _fold_tail(
    tx: Connection, number: int, head: Head, timeline: Timeline, cut: float
) -> tuple[dict[str, ResultSet], dict[str, ResultSet], Folded]:
    """The sets that a change at `cut` can reach, as they were and as they are now."""
    earlier = results.last_time(tx, number, cut)
    cut = cut if earlier is None else earlier  # `rewind` needs an entry to go on with
    tail = results.entries(tx, number, cut)
    # A corrected result has left the tail, but not yet the set that it names.
    named = {row.result.set for row in results.find_results(tx, series_ids=[number], since=cut)}
    keys = _keys(number, tail, Head()) + [set_key(number, name) for name in named if name]
    anchors = [sets.last_set(tx, number, cut)]
    if head.filling is not None:
        anchors.append(sets.last_set(tx, number, cut, automatic=True))
    before = _by_name(
        [
            *sets.sets_of(tx, number, cut),
            *sets.sets_by_key(tx, keys).values(),
            *filter(None, anchors),
        ]
    )
    head, known = rewind(before.values(), cut, timeline)
    folded = fold(tail, timeline, head, known)
    return before, known | folded.sets, folded


def _differences(
    before: dict[str, ResultSet], after: dict[str, ResultSet]
) -> list[tuple[ResultSet | None, ResultSet | None]]:
    # Compared as stored text, in which 10.80 and 10.8 are not equal.
    return [
        (before.get(key), after.get(key))
        for key in before | after
        if to_json(before.get(key)) != to_json(after.get(key))
    ]


def _begins_waiting(series: Series, old: ResultSet | None, new: ResultSet) -> bool:
    """It has gained a result, or it was the latest check until one of its results was excluded."""
    if old is None or len(old.entries) != len(new.entries):
        return True
    return not old.verdict.more and new.position >= (series.head.latest_at or ())


def _save(tx: Connection, changes: list[Change], now: float, live: bool) -> None:
    changed, gone, waiting, complete = [], [], [], []
    for series, timeline, pairs in changes:
        for old, new in pairs:
            if old is not None and (new is None or (old.verdict.more and not new.verdict.more)):
                complete.append(set_key(series.id, old.name))
                gone += complete[-1:] * (new is None)
            if new is None:
                continue
            changed.append((series.id, new))
            if live and new.verdict.more and _begins_waiting(series, old, new):
                timeout = timeline.plan(new.version).set_timeout
                due = max(new.entries[-1].time + timeout, now + min(timeout, _GRACE))
                waiting.append((set_key(series.id, new.name), series.id, due))
    save_series(tx, (change.series for change in changes))
    sets.save_sets(tx, changed, gone)
    sets.save_waits(tx, waiting, complete)
