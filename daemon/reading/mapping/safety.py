"""Checks that a reading makes sense. They refuse a file before any of it is stored."""

from collections import Counter

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.cells.units import is_unit
from labqc.daemon.reading.mapping import hints
from labqc.daemon.reading.mapping.clashes import Clashes
from labqc.daemon.reading.mapping.columns import holds_values, label
from labqc.daemon.reading.mapping.doubtful_times import (
    DoubtfulTimes,
    check_no_duration,
    time_remark,
)
from labqc.daemon.reading.mapping.layout import Layout, NoControlsError, NoValuesError
from labqc.daemon.reading.mapping.names import is_summary
from labqc.daemon.reading.mapping.records import Record
from labqc.daemon.reading.mapping.samples import Samples
from labqc.daemon.reading.mapping.sieve import Drop
from labqc.daemon.reading.mapping.stray_units import StrayUnits
from labqc.daemon.reading.mapping.titles import (
    SHEET,
    Said,
    bare_titles,
    names_field,
    template_for,
    texts_above,
)
from labqc.daemon.reading.mapping.walk import Layouts, Step
from labqc.daemon.reading.tables.lines import filled, is_blank, is_number, is_page_line, title_kind
from labqc.daemon.reading.tables.rows import Header, Row

_SEARCHED = 5000  # rows of other samples in which a control's name is looked for
_MAX_REMARKS = 10


class SafetyNet:
    """Give it every row of a second pass, and then call `finish`. Each may raise InputError."""

    def __init__(self, layouts: Layouts, samples: Samples) -> None:
        self._layouts, self._samples = layouts, samples
        self._vocabulary, self._mapping = layouts.vocabulary, layouts.vocabulary.mapping
        self._clashes = Clashes(self._vocabulary)
        self._units = StrayUnits(samples, scaled=self._mapping.factor is not None)
        self._times = DoubtfulTimes()
        self._header: Header | None = None
        self._titled: dict[Said, Header] = {}  # the first block under each title that is in force
        self._overruled: dict[str, str] = {}  # by field, why such a title may no longer hold
        self._firsts: dict[str | None, Header] = {}  # the first block of each sheet that was read
        self._wide: set[str | None] = set()  # sheets with a column for each analyte
        self._searched = 0
        self._read: set[str | None] = set()
        self._mentions: dict[str | None, str] = {}  # of controls outside the column of samples
        self._dropped: Counter[Drop] = Counter()
        self._remarks: dict[str, None] = {}

    def passed(self, step: Step, records: list[Record]) -> list[Record]:
        """Those of a row's records that are results."""
        row, layout = step.row, step.layout
        if step.drop and records:
            self._drop(step.drop, row, layout)
        if not records and not row.header.keyed and isinstance(layout, Layout):
            self._units.see_other(row, layout)
        if step.drop or row.aside:
            return []
        if row.header.keyed:
            return records
        if not isinstance(layout, Layout):
            self._check_unread(row, layout)
            return []
        if row.header is not self._header:
            self._enter(row.header, layout)
        if not records:
            self._check_no_header(row, layout)
            self._note_stray_line(row, layout)
            self._check_skipped(row, layout)
            return []
        for record in records:
            control, has_analytes = self._samples.control(record.control)
            if has_analytes and not record.analyte and self._is_of_another(row.header, "analyte"):
                self._remark(f"{_block(row.header)} was skipped: it names no listed analyte")
                return []
            if self._overruled:
                self._check_overruled(has_analytes)
            self._read.add(control)
            if record.id is None:
                self._clashes.see(record, row, layout, has_analytes)
        self._times.see(row, layout, record, control)
        self._units.see_results(row, records)
        return records

    def finish(self) -> list[str]:
        """Returns remarks on what was passed over."""
        self._units.finish()
        for control, cause in self._mentions.items():
            if control not in self._read:
                raise InputError(cause)
        counts = [f"rows of controls skipped as {d.value}: {n:,}" for d, n in self._dropped.items()]
        return [*self._remarks, *counts]

    def _drop(self, drop: Drop, row: Row, layout: Layout | InputError) -> None:
        if drop is Drop.DOUBTED and isinstance(layout, Layout):
            raise InputError(f"row {row.number}: {layout.sieve.doubt(row.header, row.cells)}")
        if name := self._layouts.statistics(row.header):
            self._remark(f"{name!r} was skipped, as statistics or signals")
        elif drop is not Drop.FILTERED:
            self._dropped[drop] += 1

    def _enter(self, header: Header, layout: Layout) -> None:
        self._header = header
        self._units.enter(header, layout)
        check_no_duration(header, layout, self._mapping)
        self._note_subheadings(header, layout)
        if header.sheet not in self._firsts and (
            remark := time_remark(header, layout, self._mapping)
        ):
            self._remark(remark)
        if layout.values[0].analyte:
            self._wide.add(header.sheet)
        first, mapping = self._firsts.setdefault(header.sheet, header), self._mapping
        for column in (*mapping.fields.values(), *mapping.analytes.values(), *mapping.replicates):
            if type(column) is not int or not first.number:
                continue
            if (
                _labels(first, column - 1) != _labels(header, column - 1)
                and "analyte" not in layout.titled
            ):
                raise InputError(
                    f"the header changes in row {header.number}, where column {column} is "
                    f"{label(header, column - 1)}; give the columns of its source by their names"
                )

    def _note_subheadings(self, header: Header, layout: Layout) -> None:
        """After "Analyte: Cu" and its rows, a bare "Pb" may be the next analyte, or a remark."""
        earlier, self._titled, self._overruled = self._titled, {}, {}
        vocabulary = self._vocabulary
        for field in ("control", "analyte"):
            said = layout.titled.get(field)
            if not said or not said.label or self._mapping.above:
                continue
            first = self._titled[said] = earlier.get(said, header)
            of_the_other = vocabulary.analyte if field == "control" else vocabulary.is_control
            known = bare_titles(first, vocabulary)
            for text, number in bare_titles(header, vocabulary).items():
                if text not in known and not of_the_other(text):
                    labelled = template_for(first, said, field)
                    self._overruled[field] = (
                        f"{text!r} in row {number} may be the next {field} after {said.text}; if "
                        f'so, set above = ["{{{field}}}", {labelled}] for its source, and if it '
                        f"is a remark, above = {labelled}"
                    )

    def _note_stray_line(self, row: Row, layout: Layout) -> None:
        """A subheading with a number, such as "Zn, 213.8 nm", passes for a row of another
        sample."""
        said, texts = layout.titled.get("analyte"), filled(row.cells)
        if not said or not said.label or self._mapping.above or not texts or is_summary(texts[0]):
            return
        valued = any(row.cells[column.at] for column in layout.values)
        like_a_row = (
            valued or is_time(layout.time(row.cells)) or is_page_line((row.number, row.cells))
        )
        if self._vocabulary.analyte(texts[0]) or not (
            like_a_row or self._samples.is_control(texts[0])
        ):
            self._overruled["analyte"] = (
                f"{texts[0]!r} in row {row.number} may be the next analyte after {said.text}; "
                "give it a title "
                "like the first, or if it is a remark, set above = "
                f"{template_for(row.header, said, 'analyte')} for its source"
            )

    def _check_overruled(self, has_analytes: bool) -> None:
        for field, cause in self._overruled.items():
            if field == "control" or has_analytes:
                raise InputError(cause)

    def _check_unread(self, row: Row, error: InputError) -> None:
        """A row of a block that could not be read."""
        header, is_control = row.header, self._samples.is_control
        if self._mapping.others == "skip" or not any(map(is_number, row.cells)):
            return
        if isinstance(error, NoControlsError):
            self._check_titled(row)
            return
        named = any(map(is_control, row.cells))
        if not named and any(map(self._vocabulary.analyte, row.cells)):
            named = any(is_control(said.text) for said in texts_above(header, self._vocabulary))
        if not named or (header.sheet or "") not in self._layouts.used:
            return  # a whole sheet that is skipped gets a remark
        if isinstance(error, NoValuesError):
            columns = [name for at, name in enumerate(header.names) if holds_values(header, at)]
            derived = all(hints.hints_at(n, hints.NOT_A_RESULT | hints.MEAN) for n in columns)
            titles = [said.text for said in texts_above(header, self._vocabulary)]
            titles += [cell for cells in header.beneath for cell in cells]
            first = self._firsts.get(header.sheet, header)
            alike = any(a == b for a, b in zip(header.names, first.names, strict=False))
            unlisted = alike and header.sheet in self._wide
            unlisted = unlisted or self._is_of_another(header, "analyte")
            if derived or (unlisted and not any(map(self._vocabulary.analyte, titles))):
                self._remark(f"{_block(header)} was skipped: it names no listed analyte")
                return
        raise InputError(
            f"row {row.number} has numbers of a control, but in {_block(header)} {error}; "
            'to pass over such blocks, set others = "skip"'
        )

    def _check_no_header(self, row: Row, layout: Layout) -> None:
        """A header that was taken for a row would leave the rows beneath under the wrong names."""
        guessed = "analyte" in layout.titled and not self._mapping.above
        titled = layout.constants["analyte"] if guessed else None
        for column in layout.values:
            cell, current = row.cells[column.at], column.analyte or titled
            if not current or not cell[:1].isalpha() or is_value(cell) or is_blank(cell):
                continue
            named = self._vocabulary.analyte(cell)
            if titled:  # there a lone word can only be the next analyte, listed or not
                named = (named or cell) if not any(row.cells[: column.at]) else None
            if named and named != current and not is_unit(cell):
                raise InputError(
                    f"the header changes in row {row.number}, which names {named} under {current}; "
                    "repeat the whole header there, or split the file"
                )

    def _check_skipped(self, row: Row, layout: Layout) -> None:
        """A row that gave no result, in a block that was read."""
        header, cells, is_control = row.header, row.cells, self._samples.is_control
        if self._searched > _SEARCHED or self._mapping.others == "skip":
            return
        sample = layout.cell("control", cells)
        if is_control(sample) or not any(is_number(cells[c.at]) for c in layout.values):
            return
        self._searched += 1
        if not layout.sure_of_samples:
            self._check_titled(row)
        if "control" not in layout.fields or "control" in self._mapping.fields:
            return
        numbered = not sample or (sample.isdecimal() and len(sample) < 3)
        title = header.above[-1][1][0] if header.parent and header.above else ""
        if numbered and is_control(title):
            raise InputError(
                f"row {row.number} has numbers under the title {title!r}, but names no "
                'control; if they are its results, set above = "{control}" for its source'
            )
        if not hints.hints_at(header.names[layout.fields["control"]], hints.SAMPLE):
            self._note_titled_sample(row, layout)
        for at in layout.sieve.unused:
            spared = hints.hints_at(header.names[at], hints.MENTION | hints.INCIDENTAL)
            if not spared and is_control(cells[at]):
                self._mentions.setdefault(
                    self._samples.control(cells[at])[0],
                    f"row {row.number} names {cells[at]} in column {label(header, at)}, but "
                    f"samples were looked for in column {label(header, layout.fields['control'])};"
                    " set fields.control for its source",
                )

    def _note_titled_sample(self, row: Row, layout: Layout) -> None:
        """Beneath "Sample: QC 1", a column headed Name may hold quantities and not samples."""
        column = label(row.header, layout.fields["control"])
        for said in texts_above(row.header, self._vocabulary):
            sample = names_field(said.label, "control") and "sample" in hints.words_of(said.label)
            if sample and self._samples.is_control(said.text):
                template = template_for(row.header, said, "control")
                self._mentions.setdefault(
                    self._samples.control(said.text)[0],
                    f"row {said.row} names {said.text}, but samples were looked for in column "
                    f"{column}; set above = {template} for its source",
                )

    def _check_titled(self, row: Row) -> None:
        """Where titles name the samples, a block that lacks such a title may be anybody's."""
        header = row.header
        titled = (
            self._layouts.title_kinds.get("control") and (header.sheet or "") in self._layouts.used
        )
        if titled and not self._is_of_another(header, "control"):
            raise InputError(
                f"no title names the sample of row {row.number}, as titles do elsewhere; set above "
                'for its source, or others = "skip" to pass over such blocks'
            )

    def _is_of_another(self, header: Header, field: str) -> bool:
        """Whether a block has the kind of title that gives this field in other blocks."""
        kinds = self._layouts.title_kinds.get(field)
        if not kinds:
            return False
        own = {title_kind(cells, self._vocabulary) for _, cells in header.above}
        if "" in kinds and (own or header.beneath):
            return True
        return SHEET in kinds or not kinds.isdisjoint(own)

    def _remark(self, text: str) -> None:
        if len(self._remarks) < _MAX_REMARKS:
            self._remarks[text] = None


def _labels(header: Header, at: int) -> list[str]:
    rows = (header.names, *header.beneath)
    return [row[at] for row in rows if at < len(row) and row[at]]


def _block(header: Header) -> str:
    sheet = f" of sheet {header.sheet}" if header.sheet else ""
    row = header.above[-1][0] if header.parent and header.above else header.number
    return f"the block at row {row}{sheet}"
