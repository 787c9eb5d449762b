"""The search for a block's layout."""

from collections.abc import Mapping

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.mapping import fields as named
from labqc.daemon.reading.mapping import hints, names, titles, values
from labqc.daemon.reading.mapping.across import across_columns, with_times
from labqc.daemon.reading.mapping.columns import ValueColumn, holds, holds_units, value_column
from labqc.daemon.reading.mapping.layout import Layout, NoControlsError, NoValuesError
from labqc.daemon.reading.mapping.sieve import Sieve
from labqc.daemon.reading.mapping.titles import Said
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import CLOCK, filled, is_datum, is_number
from labqc.daemon.reading.tables.rows import Header
from labqc.rules.names import folded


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
        if mapping.across.get("control"):  # then Sample heads the labels of rows, not samples
            columns.pop("control", None)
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
            self.values = with_times(header, self.vocabulary, self.values)
        if not self._has("control") and not self.values[0].control:
            self._find_control()
        if not header.keyed:
            self._read_titles()
        if type(mapping.fields.get("value")) is int and is_value(header.names[self.values[0].at]):
            raise InputError(f"row {header.number} looks like data; set header = 0 for its source")
        if by_name and "value" not in self.settled:
            series = [fields[name] for name in ("control", "analyte") if name in fields]
            values.check_not_nominal(header, by_name[0], self._free(), series)
        unused = [] if header.keyed or named.is_own(header) else self._free()
        signs = (
            [*unused, fields["operator"]] if not header.keyed and "operator" in fields else unused
        )
        self.values = [values.with_sign(header, column, signs) for column in self.values]
        run_at = named.run_column(header, unused, fields.get("control"))
        if run_at is not None and "run" not in self.settled:
            fields["run"] = run_at  # it stays among the unused, as it may yet tell values apart
        return Layout(
            fields=fields,
            constants=self.constants,
            values=tuple(self.values),
            replicates=self.replicates,
            strict=self._is_strict(),
            titled=self.titled,
            sieve=Sieve(header, mapping, unused, fields.get("control")),
            sure_of_samples=self.sure_of_samples,
            half_day_at=named.half_day_column(header, unused, fields.get("time")),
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
        """Each shape in turn, from that with the most evidence."""
        header, vocabulary, free = self.header, self.vocabulary, self._free()
        by_control, by_analyte = not self._has("control"), not self._has("analyte")
        across = self.mapping.across or (by_control and not by_analyte and len(by_name) != 1)
        if across and (found := across_columns(header, vocabulary, free)):
            self.across = True
            return found
        grouped = by_analyte and not any(vocabulary.analyte(header.names[at]) for at in free)
        if grouped and (found := values.grouped_columns(header, vocabulary, free)):
            return found
        if len(by_name) > 1:
            raise named.twins_error(header, "value", by_name)
        if by_name:
            return [value_column(header, by_name[0])]
        if found := values.replicate_columns(header, free):
            self.replicates = True
            return found
        found = values.wide_columns(header, vocabulary, free, by_control, discover=False)
        if not found and not header.keyed and (at := self._lone_value(free)) is not None:
            return [value_column(header, at)]
        if self.discover and by_analyte and not (found and found[0].control):
            found = values.wide_columns(header, vocabulary, free, by_control, discover=True)
        if not found:
            raise NoValuesError(
                f"no column of values was found ({names.listed_columns(header)}); "
                "name one value, or set fields.value or analytes for its source"
            )
        return found

    def _lone_value(self, free: list[int]) -> int | None:
        """Unless the analyte is known, numbers under an unknown name may be another analyte's."""
        if self._has("analyte") or self._analyte_title(free):
            return values.likeliest_value(self.header, free)
        at = values.likeliest_value(self.header, free, hinted=True)
        plain = hints.VALUE | hints.QUALIFYING
        return at if at is not None and hints.words_of(self.header.names[at]) <= plain else None

    def _find_units(self, by_name: list[int]) -> None:
        """Of several columns of units, a value's own is the one that follows it."""
        header, free = self.header, self._free()
        if "unit" in self.settled:
            return
        if len(by_name) == 1:
            self.fields["unit"] = by_name[0]
            return
        for number, column in enumerate(self.values):
            after = column.at + 1
            unnamed = after in free and not column.unit and holds_units(header, after)
            if after in by_name or unnamed:
                self.values[number] = column._replace(unit_at=after)
        if any(column.unit_at is not None for column in self.values):
            return
        if by_name:
            raise named.twins_error(header, "unit", by_name)
        hinted = [at for at in free if hints.words_of(header.names[at]) & {"unit", "units"}]
        lone = len(hinted) == len(self.values) == 1 and not self.values[0].unit
        if lone and holds_units(header, hinted[0]):
            self.fields["unit"] = hinted[0]

    def _find_control(self) -> None:
        header, fields, free = self.header, self.fields, self._free()
        # A name with no value beside it may be a title.
        measured = [row for row in header.head if any(is_value(row[c.at]) for c in self.values)]
        at = named.control_by_content(measured, self.vocabulary, free, fields)
        titled = at is None and ("analyte" in fields or not any(map(self._may_name_samples, free)))
        said = titles.control_above(header, self.vocabulary) if titled else None
        if said and not self._ids_may_be_samples(said):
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

    def _ids_may_be_samples(self, title: Said) -> bool:
        at = self.fields.get("id")
        if at is None or "id" in self.settled or "analyte" in self.fields:
            return False
        return self._may_name_samples(at) and not hints.hints_at(title.label, hints.SAMPLE)

    def _may_name_samples(self, at: int) -> bool:
        """Then a control in a title may only be mentioned there."""
        cells = {row[at] for row in self.header.head if len(filled(row)) > 1} - {""}
        texts = [c for c in cells if not (is_datum(c) or CLOCK.fullmatch(c) or names.is_summary(c))]
        incidental = hints.hints_at(self.header.names[at], hints.INCIDENTAL)
        return len(texts) > 1 and not incidental and not any(map(is_number, cells))

    def _analyte_title(self, columns: list[int]) -> Said | None:
        beneath = {row[at] for row in self.header.beneath for at in columns}
        if len(known := list(filter(self.vocabulary.analyte, beneath))) == 1:
            return Said("", known[0], "", self.header.number)
        return titles.analyte_above(self.header, self.vocabulary)

    def _read_titles(self) -> None:
        header, vocabulary, first = self.header, self.vocabulary, self.values[0]
        given = {*self.fields, *self.settled}
        analyte = None if "analyte" in given or first.analyte else self._analyte_title([first.at])
        if analyte:
            self.titled["analyte"] = analyte
            self.constants["analyte"] = vocabulary.analyte(analyte.text) or analyte.text
        if "unit" not in given and (unit := titles.unit_above(header, vocabulary, analyte)):
            self.values = [column._replace(unit=column.unit or unit) for column in self.values]
        if "date" in given or "time" in self.settled or first.time or self.across:
            return
        # A date above a whole table of samples may be only that of the report.
        at = self.fields.get("time")
        wanted = bool(self.titled) if at is None else holds(header, at, CLOCK.fullmatch)
        if wanted and (time := titles.time_above(header, vocabulary, self.titled.get("control"))):
            self.constants["time" if at is None else "date"] = time
            if at is None:
                self.titled["time"] = Said("", time, "", header.number)

    def _is_strict(self) -> bool:
        if self.mapping.others:
            return self.mapping.others == "reject"
        if "control" in self.fields:
            return folded(self.header.names[self.fields["control"]]) == "control"
        by_name = "{control}" in (self.mapping.file_name or "")
        return not (self.across or by_name or "control" in self.titled)
