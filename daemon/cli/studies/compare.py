"""`labqc compare`: do final results agree, with each other or with a reference value?"""

from typing import Annotated

import typer

from labqc.daemon.cli.options import AsJson
from labqc.daemon.cli.studies.study_options import Report, deliver

commands = typer.Typer()


# So that a negative result is not taken for an option.
@commands.command(context_settings={"ignore_unknown_options": True})
def compare(
    finals: Annotated[
        list[str],
        typer.Argument(
            metavar="RESULT…",
            help="Results to average (406,431), a mean of n (418.5:2) or a median (420:4:median).",
        ),
    ],
    sigma_r: Annotated[
        str | None, typer.Option("--sigma-r", metavar="σ", help="The repeatability SD.")
    ] = None,
    sigma_big_r: Annotated[
        str | None,
        typer.Option("--sigma-R", metavar="σ", help="The reproducibility SD, if labs differ."),
    ] = None,
    r: Annotated[
        str | None, typer.Option("--r", metavar="LIMIT", help="In place of --sigma-r: 2.8 σ_r.")
    ] = None,
    big_r: Annotated[
        str | None, typer.Option("--R", metavar="LIMIT", help="In place of --sigma-R: 2.8 σ_R.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="VALUE", help="Compare the labs' mean with this value.")
    ] = None,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Compare two final results, or labs with a reference value (ISO 5725-6, 4.2 and 5.3)."""
    from labqc.daemon.reports.studies.differences import study_difference

    study = study_difference(finals, (sigma_r, r), (sigma_big_r, big_r), reference)
    deliver(study, as_json, report, facts=[])
