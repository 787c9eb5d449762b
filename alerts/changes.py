"""What a fold did to a series' sets."""

from typing import NamedTuple

from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.storage.qc.series import Series

Pair = tuple[ResultSet | None, ResultSet | None]  # a set before and after


class Change(NamedTuple):
    """The pairs are in chart order."""

    series: Series
    timeline: Timeline
    pairs: list[Pair]
    new_version: bool = False  # the fold learned its limits, or renewed them
