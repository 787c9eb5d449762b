"""Look through a file with no config: its columns, and the samples that look like controls."""

from dataclasses import dataclass
from itertools import islice
from typing import IO

from labqc.daemon.config.catalog import Catalog
from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.inspection.census import Census, Sample
from labqc.daemon.reading.inspection.guessing import Guesses
from labqc.daemon.reading.mapping import hints
from labqc.daemon.reading.mapping.columns import cells_of, holds_values
from labqc.daemon.reading.mapping.decoration import is_decoration
from labqc.daemon.reading.mapping.layout import Layout, NoControlsError
from labqc.daemon.reading.mapping.names import common_field, is_summary
from labqc.daemon.reading.mapping.samples import Samples, row_records
from labqc.daemon.reading.mapping.survey import Survey, survey
from labqc.daemon.reading.mapping.walk import Layouts
from labqc.daemon.reading.tables.lines import is_number
from labqc.daemon.reading.tables.opening import open_table
from labqc.daemon.reading.tables.rows import Broken, Header, Table


@dataclass(frozen=True)
class Findings:
    facts: dict[str, str]
    header: Header
    layout: Layout
    survey: Survey
    samples: int
    controls: list[Sample]
    repeats: tuple[str, int] | None  # the commonest ending of a repeat's name, and how many have it


class _AnySample(Samples):
    def wanted(self, layout: Layout, sample: str) -> bool:
        return True


@dataclass(frozen=True)
class Unsure:
    """A table in which no results could be made out."""

    facts: dict[str, str]
    header: Header
    cause: InputError
    titles: list[str]  # of its blocks, if they differ

    @property
    def sample_like(self) -> list[str]:
        """The names in a column or in titles, if those could be several samples."""
        header = self.header
        for at, name in enumerate(header.names):
            cells = list(dict.fromkeys(cells_of(header, at)))
            known = common_field(name) or hints.hints_at(name, hints.INCIDENTAL)
            if len(cells) > 1 and not (known or holds_values(header, at) or is_time(cells[0])):
                return cells
        return self.titles

    @property
    def may_be_one_control(self) -> bool:
        return isinstance(self.cause, NoControlsError) and not self.sample_like


def inspect(file: IO[bytes], mapping: MappingSettings) -> Findings | Unsure:
    """Raises InputError for a file that is no table."""
    guesses = Guesses(Catalog({}, {}), mapping)
    with open_table(file, mapping, guesses.is_column, guesses.words(), guesses) as table:
        guesses.learn(table.rows())
        try:
            return _findings(table, guesses)
        except InputError as error:
            rows = (row for row in table.rows() if not isinstance(row, Broken))
            numbered = (row.header for row in rows if any(map(is_number, row.cells)))
            headers = list(dict.fromkeys(islice(numbered, 10_000)))
            if not headers:
                raise
            titles = dict.fromkeys(
                " ".join(filter(None, h.above[-1][1])) for h in headers if h.above
            )
            return Unsure(table.facts, headers[0], error, list(titles) if len(titles) > 1 else [])


def _findings(table: Table, guesses: Guesses) -> Findings:
    layouts, census = Layouts(guesses, {}, discover=True), Census()
    first: tuple[Header, Layout] | None = None
    cause = InputError("there are no rows of results")
    semicolons = table.facts.get("delimiter") == ";"
    found = survey(table.rows(), guesses.mapping, layouts, _AnySample(guesses), semicolons)
    for step in layouts.walk(table.rows()):
        if isinstance(step, Broken):
            cause = InputError(step.cause)
            continue
        row, layout = step.row, step.layout
        if isinstance(layout, InputError):
            cause = layout
            continue
        sample = layout.cell("control", row.cells)
        if (
            row.aside
            or step.drop
            or (layouts.title_kinds.get("control") and not layout.sure_of_samples)
        ):
            continue
        if not is_decoration(row, layout, known=bool(sample) and not is_summary(sample)):
            first = first or (row.header, layout)
            named = (*layout.fields, *layout.constants)
            fields: dict[str, object] = {n: layout.cell(n, row.cells) or None for n in named}
            fields.pop("date", None)
            fields["time"] = layout.time(row.cells) or None
            for record, _ in row_records(fields, row.cells, layout):
                census.add(record)
    if first is None or not census.samples:
        raise cause
    header, layout = first
    return Findings(
        facts=table.facts,
        header=header,
        layout=layout,
        survey=found,
        samples=len(census.samples),
        controls=census.controls(every=layout.strict),
        repeats=census.repeats(),
    )
