"""`labqc uncertainty`: each series' measurement uncertainty, with its budget."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.output import print_json, remark
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import local, parse_period

if TYPE_CHECKING:
    from labqc.daemon.config.model import Config
    from labqc.daemon.config.uncertainty import UncertaintySettings
    from labqc.daemon.lab.uncertainty.levels import Statement
    from labqc.daemon.reports.document import Document

commands = typer.Typer()

_BIAS = ("references", "proficiency", "recoveries")


@commands.command()
def uncertainty(
    config: options.ConfigPath = options.DEFAULT_CONFIG,
    control: Annotated[
        list[str] | None,
        typer.Option(help="Only this control. Several are taken as the levels of one method."),
    ] = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    since: options.Since = None,
    until: options.Until = None,
    reference: Annotated[
        list[str] | None,
        typer.Option(metavar="CONTROL", help="Take the bias from this material. May be repeated."),
    ] = None,
    proficiency: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take it from proficiency-test rounds.")
    ] = None,
    recoveries: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take it from recoveries of spikes.")
    ] = None,
    spike_uncertainty: Annotated[
        str | None, typer.Option(metavar="N%", help="The standard uncertainty of the amount added.")
    ] = None,
    duplicates: Annotated[
        str | None, typer.Option(metavar="CONTROL", help="Add these routine duplicates to u(Rw).")
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(min=1, max=100, help="A reported result is the mean of so many."),
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=100, help="And of that on each of so many days.")
    ] = None,
    crossover: Annotated[
        float | None,
        typer.Option(metavar="LEVEL", help="Errors are absolute below it, and relative above."),
    ] = None,
    at: Annotated[
        list[float] | None,
        typer.Option(metavar="LEVEL", help="Also give U at this level. May be repeated."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an .html or .pdf file.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Work out each series' measurement uncertainty; of one method, with the budgets.

    Options stand in for the config's settings. Nothing is stored.
    """
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.state.selection import Selection, select_series
    from labqc.daemon.lab.uncertainty.evidence import Evidence, Span
    from labqc.daemon.lab.uncertainty.levels import statements
    from labqc.daemon.lab.uncertainty.record import ROUTINE
    from labqc.daemon.reports.files import check_report_path, write_report
    from labqc.daemon.reports.terminal import print_document

    controls, levels = control or [], at or []
    if report is not None:
        check_report_path(report)
    if not all(abs(level) < 1e30 for level in levels):
        raise UsageError("--at must be a number below 1e30")
    given = _checked(
        controls,
        references=tuple(reference) if reference else None,
        proficiency=proficiency,
        recoveries=recoveries,
        spike_uncertainty=spike_uncertainty,
        duplicates=duplicates,
        replicates=replicates,
        days=days,
        crossover=crossover,
    )
    with open_lab(config) as lab, lab.db.read() as tx:
        start, end = parse_period(since, until, lab.config.timezone)
        span = Span(lab.clock() if end is None else min(end, lab.clock()), start)
        chosen = {
            series.id: series
            for name in controls or [""]
            for series in select_series(tx, lab.config, Selection(name, analyte, lot, instrument))
        }
        tables = _tables(lab.config, controls, given)
        file_analyte = analyte if proficiency or recoveries else None
        evidence = Evidence(tx, lab.config, span, tables, file_analyte)
        found = statements(evidence, list(chosen.values()))
    found = [each for each in found if each.own != ROUTINE] or found
    if not found:
        remark("No results are stored for that.")
        return
    document = _document(lab.config, found, levels, span.until)
    if as_json:
        print_json(each.record(levels) for each in found)
    else:
        print_document(document)
    if report is not None:
        write_report(document, report)
        remark(f"Wrote {report}.")


def _checked(controls: Sequence[str], **flags: Any) -> dict[str, Any]:
    """The settings that the options give. A file that is named here and is unusable is an error,
    where one of the config's is only a reason for no figure."""
    from labqc.daemon.config.uncertainty import per_cent
    from labqc.daemon.lab.uncertainty.files import read_table
    from labqc.daemon.reading.bias_tables import read_recoveries, read_rounds

    given = {name: value for name, value in flags.items() if value is not None}
    sources = [name for name in _BIAS if name in given]
    if len(sources) > 1:
        raise UsageError("give one of --reference, --proficiency and --recoveries")
    if (sources or "duplicates" in given) and not controls:
        raise UsageError("say with --control which method that data is of")
    if not given.get("crossover", 1) > 0:
        raise UsageError("--crossover must be a level above zero")
    if "spike_uncertainty" in given:
        try:
            given["spike_uncertainty"] = per_cent(given["spike_uncertainty"])
        except ValueError as error:
            raise UsageError(f"--spike-uncertainty {error}") from None
    if "proficiency" in given:
        read_table(given["proficiency"], read_rounds)
    if "recoveries" in given:
        read_table(given["recoveries"], read_recoveries)
    if sources:
        return {"references": (), "proficiency": None, "recoveries": None} | given
    return given


def _tables(
    config: "Config", controls: Sequence[str], given: dict[str, Any]
) -> dict[str, "UncertaintySettings"]:
    """Each control's settings, with the options laid over them."""
    from labqc.daemon.config.uncertainty import UncertaintySettings

    if len(controls) > 1:
        given = given | {"controls": tuple(controls)}
    tables = {}
    for name in config.controls:
        own = config.uncertainty_of.get(name) or UncertaintySettings()
        try:
            tables[name] = own.model_copy(update=given).resolved(config.catalog)
        except ValueError as error:
            _, _, cause = str(error).partition(": ")
            raise UsageError(cause) from None
    asked = [tables[name] for name in map(config.catalog.control, controls) if name]
    if any(each.recoveries and each.spike_uncertainty is None for each in asked):
        raise UsageError("--recoveries needs --spike-uncertainty, that of the amount added: 1%")
    return tables


def _document(
    config: "Config", found: Sequence["Statement"], levels: Sequence[float], until: float
) -> "Document":
    from labqc.daemon.reports import uncertainty as parts
    from labqc.daemon.reports.document import Block, Document, Heading, Paragraph, Tone

    zone = config.timezone
    blocks: list[Block] = []
    first = found[0]
    of_one_method = {first.series.id, *(series.id for series, _ in first.levels)}
    if all(each.series.id in of_one_method for each in found):
        for each in found:
            blocks += [Heading(each.series.label, 2), *parts.details(each, zone)]
        blocks += parts.by_level(first)
    else:
        blocks += parts.overview(found)
    if levels:
        blocks.append(parts.at_levels(found, levels))
    if any(each.own.U for each in found):
        blocks.append(Paragraph(parts.METHOD, Tone.NOTE))
    return Document("Measurement uncertainty", blocks, subtitle=f"as of {local(until, zone)}")
