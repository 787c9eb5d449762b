"""Fold a stretch of a series' past again, and see whether its charts have met the stored ones.

A stretch begins at a change and has a `stop`. The sets with a result between the two are its own.
It reads on to an `end`, so that they have all their results, and it changes no other set. So all
that began before the stop is right afterwards, and a later stretch can go on from there.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from labqc.alerts.changes import Pair
from labqc.rules.history.fold import Folded, Head, fold, rewind
from labqc.rules.history.grouping import MAX_ENTRIES, possible_names
from labqc.rules.history.sets import USUAL_SPAN, ResultSet
from labqc.rules.history.timeline import Timeline, Version
from labqc.storage.bulk import to_json
from labqc.storage.qc import results, sets
from labqc.storage.qc.sets import set_key

_READ_ON = 20  # results past the stop

Sets = dict[str, ResultSet]  # by their case-folded names


class Stretch(NamedTuple):
    head: Head  # of the whole series
    learned: list[tuple[Version, str]]
    pairs: list[Pair]
    stop: float  # infinite if it has reached the series' last result
    end: float
    met: float | None  # the time of a last point from which the stored sets follow as they are


def fold_stretch(
    tx: Connection, series_id: int, head: Head, timeline: Timeline, change: float, size: int
) -> Stretch:
    """It stops `size` results after the time of the change."""
    earlier = results.last_time(tx, series_id, change)
    cut = change if earlier is None else earlier  # `rewind` needs an entry to go on with
    stop = end = math.inf
    if (further := results.time_after(tx, series_id, change, size + _READ_ON)) is not None:
        stop, end = results.time_after(tx, series_id, change, size) or further, further
    learned = []
    while True:
        if head.latest_at is None or head.latest_at.time <= end:
            stop = end = math.inf
        before, after, folded = _fold_period(tx, series_id, head, timeline, cut, end)
        learned += folded.learned
        stop = _past_signals(before.values(), stop, end)
        own = [
            key
            for key in before | after
            if _has_result(before.get(key), cut, stop) or _has_result(after.get(key), cut, stop)
        ]
        pairs = [_with_run_signals(before.get(key), after.get(key), timeline) for key in own]
        needed = max(map(_reach, pairs), default=end)
        if needed <= end:
            break
        end = needed
    # Compared as stored text, in which 10.80 and 10.8 are not equal.
    changed = [(old, new) for old, new in pairs if to_json(old) != to_json(new)]
    if stop == math.inf:
        return Stretch(folded.head, learned, changed, stop, end, met=math.inf)
    standing = [judged for key, judged in before.items() if key not in own]
    standing += (new for _, new in pairs if new)
    head = replace(head, filling=_last_automatic(standing))
    return Stretch(head, learned, changed, stop, end, _met(changed, pairs, stop, timeline))


def by_name(found: Iterable[ResultSet]) -> Sets:
    return {judged.name.casefold(): judged for judged in found}


def _fold_period(
    tx: Connection, series_id: int, head: Head, timeline: Timeline, cut: float, end: float
) -> tuple[Sets, Sets, Folded]:
    """The stored sets that have to do with a period, and the same as the log gives them."""
    until = None if end == math.inf else end
    entries = results.entries(tx, series_id, cut, until)
    names = possible_names(entries, None, 0)
    anchors = [sets.last_set(tx, series_id, cut)]
    if head.filling is not None:
        names.add(head.filling)
        anchors.append(sets.last_set(tx, series_id, cut, automatic=True))
    spanning = sets.spanning_sets(tx, [series_id], cut - timeline.longest_timeout(), until)
    placed = sets.sets_of(tx, series_id, cut, None if until is None else until + USUAL_SPAN)
    before = by_name([*placed, *(judged for _, judged in spanning), *filter(None, anchors)])
    elsewhere = [set_key(series_id, name) for name in names if name.casefold() not in before]
    before |= by_name(sets.sets_by_key(tx, elsewhere).values())
    start, known = rewind(before.values(), cut, timeline)

    def before_cut() -> list[ResultSet]:
        return [judged for judged in sets.sets_of(tx, series_id, until=cut) if judged.time < cut]

    folded = fold(entries, timeline, start, known, before_cut)
    return before, known | folded.sets, folded


def _with_run_signals(old: ResultSet | None, new: ResultSet | None, timeline: Timeline) -> Pair:
    """A set keeps them until its run is judged again, which may be some steps later."""
    if not (old and old.run_signals and new and new.point):
        return old, new
    plan = timeline.plan(new.version)
    if plan.group != timeline.plan(old.version).group:
        return old, new
    kept = tuple(name for name in old.run_signals if name in plan.severities)
    return old, new.in_its_run(kept, plan)


def _past_signals(stored: Iterable[ResultSet], stop: float, end: float) -> float:
    """A stop that parts no set with a signal. If its results pair up anew, those after the stop
    would be in no set for a while, and its incident would seem to have lost its reason."""
    lasts = (
        each.entries[-1].time
        for each in stored
        if each.signals and each.entries[0].time < stop <= each.entries[-1].time < end
    )
    return max((math.nextafter(last, math.inf) for last in lasts), default=stop)


def _has_result(judged: ResultSet | None, since: float, before: float) -> bool:
    return judged is not None and any(since <= entry.time < before for entry in judged.entries)


def _reach(pair: Pair) -> float:
    """Up to when the log must be read, for a set's change to be known."""
    old, new = pair
    if old is None:
        return math.inf if new and len(new.entries) >= MAX_ENTRIES else -math.inf
    # A name that is full, or another instrument's, sends any later result of that name elsewhere.
    full = any(judged and len(judged.entries) >= MAX_ENTRIES for judged in pair)
    had_instrument = old.instrument is not None and not old.automatic
    if full or (had_instrument and (new is None or new.instrument != old.instrument)):
        return math.inf
    return old.entries[-1].time


def _last_automatic(found: Iterable[ResultSet]) -> str | None:
    last = max((each for each in found if each.automatic), key=_position, default=None)
    return None if last is None else last.name.casefold()


def _position(judged: ResultSet) -> tuple[float, ...]:
    return judged.position


def _met(
    changed: Sequence[Pair], own: Sequence[Pair], stop: float, timeline: Timeline
) -> float | None:
    """What lies after the stop hangs only on the last point, and on the sets that are still
    open."""
    old, new = (_last_point(side, stop) for side in zip(*own, strict=True)) if own else (None, None)
    if old is None or new is None or _chart_state(old) != _chart_state(new):
        return None
    regrouped = [pair for pair in changed if _grouping(pair[0]) != _grouping(pair[1])]
    if any(each and _is_open(each, stop, timeline) for pair in regrouped for each in pair):
        return None
    return new.time


def _last_point(found: Iterable[ResultSet | None], stop: float) -> ResultSet | None:
    points = (each for each in found if each and each.point and each.time < stop)
    return max(points, key=_position, default=None)


def _chart_state(judged: ResultSet) -> str:
    return to_json((judged.position, judged.point, judged.last_good, _grouping(judged)))


def _grouping(judged: ResultSet | None) -> object:
    return judged and (judged.name, judged.version, judged.entries)


def _is_open(judged: ResultSet, time: float, timeline: Timeline) -> bool:
    """Whether it has a result from this time on, or could take one that names no set."""
    last = judged.entries[-1].time
    return last >= time or (
        judged.automatic and judged.wanting and time - last <= timeline.longest_timeout()
    )
