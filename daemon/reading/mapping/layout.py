"""Where a block has each field: in a column, in its titles, or in its sheet's name."""

from dataclasses import dataclass
from functools import cached_property

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.times import joined
from labqc.daemon.reading.mapping.columns import ValueColumn
from labqc.daemon.reading.mapping.sieve import Sieve
from labqc.daemon.reading.mapping.titles import Said


class NoControlsError(InputError):
    """A block does not say which samples it is of."""


class NoValuesError(InputError):
    """A block has no column that is known to hold results."""


@dataclass(frozen=True, eq=False)
class Layout:
    fields: dict[str, int]  # the column of each field but the value
    constants: dict[str, str]
    values: tuple[ValueColumn, ...]
    replicates: bool  # the value columns are the replicates of one set
    strict: bool  # a name that the config lacks is a mistake, not some other sample
    titled: dict[str, Said]  # the constants that come from its titles or its sheet's name
    sieve: Sieve
    sure_of_samples: bool  # false where an unnamed first column stands in for want of better
    half_day_at: int | None = None  # the column of AM and PM

    @cached_property
    def wide(self) -> bool:
        return bool(self.values[0].analyte or self.values[0].control or self.values[0].time)

    def cell(self, field: str, cells: list[str]) -> str:
        at = self.fields.get(field)
        if at is not None and cells[at]:
            return cells[at]
        return self.constants.get(field, "")

    def time(self, cells: list[str]) -> str:
        time = self.cell("time", cells)
        if self.half_day_at is not None and time[-1:].isdigit():
            time = f"{time} {cells[self.half_day_at]}".rstrip()
        if "date" in self.fields or "date" in self.constants:
            return joined(self.cell("date", cells), time)
        return time
