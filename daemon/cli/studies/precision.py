"""`labqc precision`: the estimates of each series."""

from typing import Annotated

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.output import print_json, remark

commands = typer.Typer()


@commands.command()
def precision(
    config: options.ConfigPath = options.DEFAULT_CONFIG,
    control: options.Control = None,
    analyte: options.Analyte = None,
    lot: options.Lot = None,
    instrument: options.Instrument = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Estimate now, and raise or clear findings.")
    ] = False,
    history: Annotated[
        bool, typer.Option("--history", help="Every estimate, not only the latest.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Show each series' repeatability and intermediate precision; of one series, in detail."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.precision import schedule as job
    from labqc.daemon.lab.precision.record import estimate_record
    from labqc.daemon.lab.state.selection import Selection, select_series
    from labqc.storage.qc.estimates import estimates_of, latest_estimates

    with open_lab(config) as lab:
        with lab.db.read() as tx:
            chosen = select_series(tx, lab.config, Selection(control, analyte, lot, instrument))
        ids = [series.id for series in chosen]
        if recompute:
            job.recompute(lab, ids)
        with lab.db.read() as tx:
            latest = latest_estimates(tx, ids)
            found = []
            for series in chosen:
                if series.id not in latest:
                    continue
                estimates = estimates_of(tx, series.id) if history else [latest[series.id]]
                found += [(series.label, estimate_record(series, stored)) for stored in estimates]

    if not chosen:
        remark("No results are stored for that.")
    elif len(latest) < len(chosen):
        remark(f"{len(chosen) - len(latest)} series have no estimate yet; --recompute makes one.")
    if as_json:
        print_json(record for _, record in found)
    elif found:
        from labqc.daemon.reports.document import Document
        from labqc.daemon.reports.precision import details, overview
        from labqc.daemon.reports.terminal import print_document

        zone = lab.config.timezone
        more = []
        if len(found) == 1:
            _, only_record = found[0]
            more = details(only_record, zone)
        print_document(Document("Precision", [overview(found, zone), *more]))
