"""Where a block has each field: in a column, in its titles, or in its sheet's name."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import joined
from labqc.daemon.reading.mapping import fields as named
from labqc.daemon.reading.mapping import hints, names, titles, values
from labqc.daemon.reading.mapping.columns import ValueColumn, holds, holds_units, value_column
from labqc.daemon.reading.mapping.sieve import Sieve
from labqc.daemon.reading.mapping.titles import Said
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import CLOCK
from labqc.daemon.reading.tables.rows import Header
from labqc.rules.names import folded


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

    @cached_property
    def wide(self) -> bool:
        return bool(self.values[0].analyte or self.values[0].control)

    def cell(self, field: str, cells: list[str]) -> str:
        at = self.fields.get(field)
        if at is not None and cells[at]:
            return cells[at]
        return self.constants.get(field, "")

    def time(self, cells: list[str]) -> str:
        if "date" in self.fields or "date" in self.constants:
            return joined(self.cell("date", cells), self.cell("time", cells))
        return self.cell("time", cells)


def find_layout(
    header: Header, vocabulary: Vocabulary, given: Mapping[str, str], *, discover: bool = False
) -> Layout:
    """`given` are further constants. With `discover`, any column of numbers may be an analyte."""
    return _Finder(header, vocabulary, given, discover).layout()


class _Finder:
    """What the mapping states comes first, then the columns, and last the titles."""

    def __init__(
        self, header: Header, vocabulary: Vocabulary, given: Mapping[str, str], discover: bool
    ) -> None:
        self.header, self.vocabulary, self.discover = header, vocabulary, discover
        self.mapping = mapping = vocabulary.mapping
        self.titled = titles.stated_fields(header, mapping)
        self.constants = {
            **mapping.constants,
            **{name: text for name, text in given.items() if text},
        }
        self.constants |= {name: said.text for name, said in self.titled.items()}
        self.fields = named.stated_columns(header, mapping)
        self.settled = {*mapping.fields, *self.constants}
        self.ignored = {names.find_column(header, column) for column in mapping.ignore if column}
        self.values = [self._stated(column) for column in mapping.replicates]
        self.values += [self._stated(c)._replace(analyte=a) for a, c in mapping.analytes.items()]
        if "value" in self.fields:
            self.values = [value_column(header, self.fields.pop("value"))]
        self.replicates = bool(mapping.replicates)
        self.across = False
        self.sure_of_samples = True

    def layout(self) -> Layout:
        header, mapping, fields = self.header, self.mapping, self.fields
        used = set(range(len(header.names))) - set(self._free())
        settled = self.settled | ({"value"} if self.values else set())
        columns = named.named_columns(header, self.vocabulary, settled, used)
        by_name, units = columns.pop("value", []), columns.pop("unit", [])
        for field, twins in columns.items():
            if len(twins) > 1:
                raise named.twins_error(header, field, twins)
            fields[field] = twins[0]
        if not any(column.analyte for column in self.values):
            named.correct_by_content(header, self.vocabulary, fields, self.settled)
        self.values = self.values or self._find_values(by_name)
        self._find_units(units)
        if not {"time", "date"} & self.settled and "date" not in fields:
            fields |= named.date_by_content(header, self._free(), fields.get("time"))
        dated = {"time", "date"} & {*fields, *self.settled}
        if self.values[0].control and not self.across and not dated and "analyte" in fields:
            self.values = values.with_times(header, self.vocabulary, self.values)
        if not self._has("control") and not self.values[0].control:
            self._find_control()
        if not header.keyed:
            self._read_titles()
        if type(mapping.fields.get("value")) is int and is_value(header.names[self.values[0].at]):
            raise InputError(f"row {header.number} looks like data; set header = 0 for its source")
        unused = [] if header.keyed or named.is_own(header) else self._free()
        return Layout(
            fields=fields,
            constants=self.constants,
            values=tuple(self.values),
            replicates=self.replicates,
            strict=self._is_strict(),
            titled=self.titled,
            sieve=Sieve(header, mapping, unused, fields.get("control")),
            sure_of_samples=self.sure_of_samples,
        )

    def _has(self, field: str) -> bool:
        return field in self.fields or field in self.constants

    def _free(self) -> list[int]:
        used = {*self.fields.values(), *self.ignored}
        used.update(at for column in self.values for at in (column.at, column.unit_at))
        return [at for at in range(len(self.header.names)) if at not in used]

    def _stated(self, column: str | int) -> ValueColumn:
        at = names.find_column(self.header, column) if column else None
        if at is None:
            raise names.missing_column(self.header, column)
        return value_column(self.header, at)

    def _find_values(self, by_name: list[int]) -> list[ValueColumn]:
        header, vocabulary, free = self.header, self.vocabulary, self._free()
        by_control = not self._has("control")
        if self.mapping.across or (by_control and len(by_name) != 1 and self._has("analyte")):
            if found := values.across_columns(header, vocabulary, free):
                self.across = True
                return found
        headed = any(vocabulary.analyte(header.names[at]) for at in free)
        if not headed and not self._has("analyte"):
            if found := values.grouped_columns(header, vocabulary, free):
                return found
        if len(by_name) > 1:
            raise named.twins_error(header, "value", by_name)
        if by_name:
            return [value_column(header, by_name[0])]
        if found := values.replicate_columns(header, free):
            self.replicates = True
            return found
        if found := values.wide_columns(header, vocabulary, free, by_control, discover=False):
            if not self.discover or found[0].control:
                return found
        elif not header.keyed:
            # A lone column of numbers under an unknown name may be an analyte that is not listed.
            hinted = not self._has("analyte") and self._analyte_title(free) is None
            if (at := values.likeliest_value(header, free, hinted=hinted)) is not None:
                lone = (
                    not hinted or hints.words_of(header.names[at]) <= hints.VALUE | hints.QUALIFYING
                )
                if lone:
                    return [value_column(header, at)]
        if self.discover and not self._has("analyte"):
            if found := values.wide_columns(header, vocabulary, free, by_control, discover=True):
                return found
        raise NoValuesError(
            f"no column of values was found ({names.listed_columns(header)}); "
            "name one value, or set fields.value or analytes for its source"
        )

    def _find_units(self, by_name: list[int]) -> None:
        """Of several columns of units, a value's own is the one that follows it."""
        header, free = self.header, self._free()
        if "unit" in self.settled:
            return
        if len(by_name) == 1 and (len(self.values) == 1 or by_name[0] - 1 != self.values[-1].at):
            self.fields["unit"] = by_name[0]
            return
        for number, column in enumerate(self.values):
            after = column.at + 1
            if after in by_name or (
                after in free and not column.unit and holds_units(header, after)
            ):
                self.values[number] = column._replace(unit_at=after)
        if len(by_name) == 1:
            self.fields["unit"] = by_name[0]
        elif by_name and all(column.unit_at is None for column in self.values):
            raise named.twins_error(header, "unit", by_name)
        elif len(self.values) == 1 and self.values[0].unit_at is None and not self.values[0].unit:
            hinted = [at for at in free if hints.words_of(header.names[at]) & {"unit", "units"}]
            if len(hinted) == 1 and holds_units(header, hinted[0]):
                self.fields["unit"] = hinted[0]

    def _find_control(self) -> None:
        header, fields, free = self.header, self.fields, self._free()
        # A name with no value beside it may be a title.
        measured = [row for row in header.head if any(is_value(row[c.at]) for c in self.values)]
        at = named.control_by_content(measured, self.vocabulary, free, fields)
        if at is None and (said := titles.control_above(header, self.vocabulary)):
            self.titled["control"], self.constants["control"] = said, said.text
            return
        self.sure_of_samples = at is not None
        if at is None:
            at = named.control_by_content(header.head, self.vocabulary, free, fields)
        if at is None and 0 in free and not header.names[0]:
            at = 0
        if at is None and "id" in fields and self.discover:
            at = fields.pop("id")
        if at is None:
            raise NoControlsError(
                f"no column of controls was found ({names.listed_columns(header)}); name one "
                "control, or set fields.control, above, across or constants.control for its source"
            )
        fields["control"] = at

    def _analyte_title(self, columns: list[int]) -> Said | None:
        beneath = {row[at] for row in self.header.beneath for at in columns}
        if len(known := list(filter(self.vocabulary.analyte, beneath))) == 1:
            return Said("", known[0], "", self.header.number)
        return titles.analyte_above(self.header, self.vocabulary)

    def _read_titles(self) -> None:
        header, vocabulary, first = self.header, self.vocabulary, self.values[0]
        analyte = None
        if not self._has("analyte") and "analyte" not in self.settled and not first.analyte:
            if analyte := self._analyte_title([first.at]):
                self.titled["analyte"] = analyte
                self.constants["analyte"] = vocabulary.analyte(analyte.text) or analyte.text
        if not self._has("unit") and "unit" not in self.settled and not first.unit:
            if unit := titles.unit_above(header, vocabulary, analyte):
                self.values = [c._replace(unit=c.unit or unit) for c in self.values]
        if {"time", "date"} & self.settled or "date" in self.fields or self.across:
            return
        # A date above a whole table of samples may be only that of the report.
        at = self.fields.get("time")
        if holds(header, at, CLOCK.fullmatch) if at is not None else self.titled:
            if time := titles.time_above(header, vocabulary, self.titled.get("control")):
                self.constants["time" if at is None else "date"] = time

    def _is_strict(self) -> bool:
        if self.mapping.others:
            return self.mapping.others == "reject"
        if "control" in self.fields:
            return folded(self.header.names[self.fields["control"]]) == "control"
        by_name = "{control}" in (self.mapping.file_name or "")
        return not (self.across or by_name or "control" in self.titled)
