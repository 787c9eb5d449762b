"""What every study command takes: where its results are, and where its outcome goes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.output import print_json, remark
from labqc.daemon.config.errors import UsageError

if TYPE_CHECKING:
    from labqc.daemon.reports.studies.inputs.results import Results
    from labqc.daemon.reports.studies.inputs.wide import Wide
    from labqc.daemon.reports.studies.outcome.study import Study

Report = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write a report with plots: .html or .pdf.")
]


@dataclass
class StudyOptions:
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A table with one result in each row.")
    ] = None
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Study each level of this column apart.")
    ] = None
    value: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The column of results. Default: value, or result."),
    ] = None
    level_columns: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="In place of --value: a column for each level."),
    ] = None
    replicate_columns: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="In place of --value: a column for each replicate."),
    ] = None
    exclude: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT", help="Leave out labs (6,8), a cell (lab=6,level=4) or row=17."
        ),
    ] = None
    as_json: options.AsJson = False
    report: Report = None
    control: Annotated[
        list[str] | None,
        typer.Option(help="Study this control's stored results, in place of a file. Repeatable."),
    ] = None
    analyte: options.Analyte = None
    lot: options.Lot = None
    instrument: options.Instrument = None
    since: options.Since = None
    until: options.Until = None
    config: options.ConfigPath = options.DEFAULT_CONFIG
    facts: list[tuple[str, str]] = field(default_factory=list, init=False)  # of the data, once read

    def levels(self, *columns: str, split_by_level: bool = True) -> list["Results"]:
        """The results with these columns. --exclude takes bare labels to be of the first.

        With `split_by_level`, a file's `level` column splits it even without --by.
        """
        from labqc.daemon.reports.studies.inputs.from_file import read_results
        from labqc.daemon.reports.studies.inputs.results import parse_exclusions

        exclusions = parse_exclusions(self.exclude or [], columns[0])
        by = column_name(self.by) if self.by else self.by
        if by in columns or len(set(columns)) < len(columns):
            raise UsageError("a column cannot have two roles in a study")
        names = [*columns, by]
        for exclusion in exclusions:
            names.extend(exclusion.labels)
        wanted = [name for name in dict.fromkeys(names) if name and name != "row"]
        if (self.file is not None) == bool(self.control):
            raise UsageError("give either a FILE, or --control NAME to study stored results")
        if self.file is None:
            results = self._stored(wanted, by)
        elif any([self.analyte, self.lot, self.instrument, self.since, self.until]):
            raise UsageError("--analyte, --lot, --instrument, --from and --to go with --control")
        else:
            results = read_results(
                self.file, self._value(), wanted, by, split_by_level and "level" not in columns
            )
        levels = results.levels(exclusions)
        self.facts = [("Data", results.source), *(("Note", note) for note in results.notes)]
        if exclusions:
            count = len(results.values) - sum(len(level.values) for level in levels)
            left_out = "; ".join(map(str, exclusions))
            self.facts.append(
                ("Left out", f"{left_out} ({count} of {len(results.values)} results)")
            )
        return levels

    def _value(self) -> "str | Wide":
        from labqc.daemon.reports.studies.inputs.wide import Wide

        if sum(map(bool, [self.value, self.level_columns, self.replicate_columns])) > 1:
            raise UsageError("give only one of --value, --level-columns and --replicate-columns")
        listed = self.level_columns or self.replicate_columns
        if not listed:
            return column_name(self.value or "value")
        columns = [column_name(name) for name in listed.split(",")]
        if len(set(columns)) < len(columns):
            raise UsageError(f"{listed} names a column twice")
        return Wide(columns, are_levels=bool(self.level_columns))

    def _stored(self, columns: list[str], by: str | None) -> "Results":
        from labqc.daemon.config.times import parse_period
        from labqc.daemon.lab.lab import open_lab
        from labqc.daemon.lab.state.selection import Selection
        from labqc.daemon.reports.studies.inputs.from_store import stored_results

        if by or self.value:
            raise UsageError("--by and --value go with a file; stored results are split by series")
        if self.level_columns or self.replicate_columns:
            raise UsageError("--level-columns and --replicate-columns go with a file")
        selections = [
            Selection(name, self.analyte, self.lot, self.instrument) for name in self.control or []
        ]
        with open_lab(self.config) as lab:
            period = parse_period(self.since, self.until, lab.config.timezone)
            return stored_results(lab, selections, period, columns)


def column_name(text: str) -> str:
    if not (name := text.strip().lower()):
        raise UsageError("the name of a column is empty")
    return name


def with_study_options(study: Callable[..., "Study"]) -> Callable[..., None]:
    """Turn `study(options: StudyOptions, its own options…)` into a command.

    Typer reads a command's options from its signature, so the command is given one that lists the
    study's own options and then every field of `StudyOptions`.
    """
    shared = [each.name for each in fields(StudyOptions) if each.init]

    def command(**given: Any) -> None:
        chosen = StudyOptions(**{name: given.pop(name) for name in shared})
        deliver(study(chosen, **given), chosen.as_json, chosen.report, chosen.facts)

    _, *own = inspect.signature(study).parameters.values()
    every = [*own, *inspect.signature(StudyOptions).parameters.values()]
    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in every])
    command.__signature__ = signature  # type: ignore[attr-defined]
    command.__name__, command.__doc__ = study.__name__, study.__doc__
    return command


def deliver(
    study: "Study", as_json: bool, report: Path | None, facts: list[tuple[str, str]]
) -> None:
    """The terminal has the conclusion last, where the eye ends up; a report has it first."""
    from importlib.metadata import version

    from labqc.daemon.reports.document import Block, Document, Heading
    from labqc.daemon.reports.files import write_report
    from labqc.daemon.reports.terminal import print_document

    conclusion: list[Block] = [Heading("Conclusion"), *study.conclusions]
    summary: list[Block] = [Heading("Summary"), *study.summary] if study.summary else []
    details = study.details
    if details and not isinstance(details[0], Heading):
        details = [Heading("Figures"), *details]
    if report:
        footer = f"labqc {version('labqc')}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
        blocks = [*conclusion, *summary, *details]
        write_report(Document(study.title, blocks, study.standard, facts, footer), report)
        remark(f"Wrote {report}")
    if as_json:
        print_json(study.records)
        for name, text in facts[1:]:  # the first only names the data
            remark(f"{name}: {text}")
    else:
        blocks = [*details, *summary, *conclusion]
        print_document(Document(study.title, blocks, study.standard, facts))
