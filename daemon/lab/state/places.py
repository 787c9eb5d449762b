"""Where a series stands among the others: on which instruments, and under which heading."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.rules.names import folded
from labqc.storage.qc.series import Series
from labqc.storage.qc.usage import usage_of


class Place(NamedTuple):
    """A control with analytes has a place of its own. The others share their instrument's."""

    instrument: str  # "" where results name none
    control: str

    @classmethod
    def of(cls, series: Series, instrument: str) -> "Place":
        return cls(instrument, series.control if series.analyte else "")

    @property
    def title(self) -> str:
        return " on ".join(filter(None, (self.control, self.instrument)))


def instruments_of(
    tx: Connection, config: Config, stored: Collection[Series]
) -> dict[int, list[str]]:
    """Those that each series was measured on, by its id. "" stands for results that name none.

    An instrument has one spelling throughout: the config's, if that differs only in case.
    """
    spellings = {folded(each.instrument): each.instrument for each in stored if each.instrument}
    spellings |= {folded(name): name for name in config.instruments}
    own = {series.id: folded(series.instrument or "") for series in stored}
    found = defaultdict(set)
    for used in usage_of(tx, own):
        key = own[used.series_id] or used.instrument
        found[used.series_id].add(spellings.get(key, key))
    return {number: sorted(found[number]) for number in own}
