"""Names for the sets of a table that numbers its replicates but not its sets.

Chart order is time, then replicate. So two pairs within one minute would be read 1, 1, 2, 2 and
paired wrongly, unless each pair has a name.
"""

import math
from dataclasses import dataclass

from labqc.daemon.config.catalog import Catalog
from labqc.daemon.reading.mapping.records import Record, replicate_number, set_name


@dataclass
class _Open:
    name: str
    time: float
    replicates: list[int]
    start: float
    count: int  # of the series' sets that began at `start`


class SetNamer:
    """Give it records in time order."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._open: dict[object, _Open] = {}

    def name(self, record: Record, time: float, mark: str | None) -> str | None:
        """`time` is infinite for a row that has none; its `mark` then stands in."""
        try:
            number = replicate_number(record.replicate)
        except ValueError:
            return None
        if number is None:
            return None
        names = record.control or "", record.analyte, record.lot, record.instrument
        key: object
        try:
            series = self._catalog.series(*names)
            key, timeout = series.key, series.plan.set_timeout
        except ValueError:
            key, timeout = names, math.inf
        last = self._open.get(key)
        if last and not time - last.time > timeout:
            tied = time == last.time and math.isfinite(time)
            if number > max(last.replicates) or (tied and number not in last.replicates):
                last.replicates.append(number)
                last.time = time
                return last.name
        count = last.count + 1 if last and last.start == time else 1
        name = set_name(time, [record.value], count) if math.isfinite(time) else f"row-{mark}"
        self._open[key] = _Open(name, time, replicates=[number], start=time, count=count)
        return name
