"""The rules on plain lists of values, for a notebook or a script."""

from collections.abc import Iterable, Sequence

from labqc.rules.acceptance import Verdict, judge
from labqc.rules.history.fold import Head, fold
from labqc.rules.history.sets import Entry, Position, ResultSet
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.plan import Plan
from labqc.rules.values import Number, value_text


def accept(values: Iterable[Number], plan: Plan) -> Verdict:
    """Judge one set, its values in the order measured. The gold assay of ISO 5725-6, 5.2.4:

    >>> verdict = accept([11.0, 11.0, 10.8, 10.5], Plan(replicates=4, sigma_r=0.12, retest="none"))
    >>> print(verdict.status, verdict.final, verdict.basis)
    exceeded 10.9 median
    >>> accept(["5.00", "5.29"], Plan(replicates=2, sigma_r=0.1)).more
    2
    """
    return judge([value_text(value) for value in values], plan)


def chart(sets: Iterable[Number | Iterable[Number]], plan: Plan) -> list[ResultSet]:
    """Judge and chart sets in order. They are named "1", "2" and so on, and count as a day each.

    >>> for judged in chart([10.1, 10.3, 10.31], Plan(reference=10, sigma_i=0.1)):
    ...     print(judged.name, judged.point.z, judged.signals)
    1 1.0 ()
    2 3.0 ('mean.warning',)
    3 3.1 ('mean.action', 'mean.two_warnings', 'cusum.high')
    """
    entries: list[Entry] = []
    for day, given in enumerate(sets, 1):
        values: Sequence[Number] = (
            [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        )
        for value in values:
            entries.append(Entry(day * 86400.0, 0, len(entries), value_text(value), str(day)))
    timeline = Timeline([Version(1, Position(0.0), plan)])
    return list(fold(entries, timeline, Head(), {}).sets.values())
