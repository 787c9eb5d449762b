"""What a fold did to a series' sets."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.storage.bulk import to_json
from labqc.storage.qc.series import Series

Pair = tuple[ResultSet | None, ResultSet | None]  # a set before and after


class Change(NamedTuple):
    """The pairs are in chart order."""

    series: Series
    timeline: Timeline
    pairs: list[Pair]
    new_version: bool = False  # the fold learned its limits, or renewed them
    history: Collection[str] = ()  # names of sets that an import left for this fold to make


def chart_order(pair: Pair) -> tuple[float, ...]:
    """Sets that are gone come first."""
    _, new = pair
    return () if new is None else new.position


def merged(first: Sequence[Pair], then: Sequence[Pair]) -> list[Pair]:
    """Two changes to a series' sets, as one."""
    by_name = {judged.name.casefold(): (old, new) for old, new in first if (judged := new or old)}
    for stored, new in then:
        judged = new or stored
        assert judged is not None
        name = judged.name.casefold()
        if name not in by_name:
            by_name[name] = stored, new
            continue
        old, _ = by_name.pop(name)
        if to_json(old) != to_json(new):
            by_name[name] = old, new
    return sorted(by_name.values(), key=chart_order)
