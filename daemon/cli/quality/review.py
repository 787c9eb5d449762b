"""`review`: a month's exceptions and figures, and its sign-off."""

from typing import Annotated

import typer

from labqc.daemon.cli import options
from labqc.daemon.cli.options import DEFAULT_CONFIG, AsJson, ConfigPath
from labqc.daemon.cli.output import print_json, print_table, remark

commands = typer.Typer()
review = typer.Typer(help="Review a month, and sign it off.", no_args_is_help=True)
commands.add_typer(review, name="review")

MonthName = Annotated[str, typer.Argument(metavar="MONTH", help="Such as 2026-03.")]


@review.command("list")
def list_months(config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """List the months, and whether each is signed."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.review.records import month_record
    from labqc.daemon.lab.review.signing import month_standing, months_to_review
    from labqc.daemon.reports.review.words import standing_text

    with open_lab(config) as lab, lab.db.read() as tx:
        now, zone = lab.clock(), lab.config.timezone
        months = months_to_review(tx, lab.config, now)
        found = [month_standing(tx, lab.config, month, now) for month in reversed(months)]
    if as_json:
        print_json(map(month_record, found))
        return
    rows = [[str(e.month), e.state, standing_text(e, zone) if e.sign_offs else ""] for e in found]
    print_table(["month", "state", "sign-off"], rows)


@review.command()
def show(month: MonthName, config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Show a month: exceptions, figures, sign-offs and the digest to sign with."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.review.assessment import assess
    from labqc.daemon.lab.review.facts import Facts
    from labqc.daemon.lab.review.months import Month
    from labqc.daemon.lab.review.records import review_record
    from labqc.daemon.lab.review.signing import month_standing
    from labqc.daemon.reports.document import Document
    from labqc.daemon.reports.review.summary import summary
    from labqc.daemon.reports.terminal import print_document

    chosen = Month.parse(month)
    with open_lab(config, existing=True) as lab, lab.db.read() as tx:
        found = assess(Facts.of_month(tx, lab.config, chosen))
        standing = month_standing(tx, lab.config, chosen, lab.clock(), found.parts)
    if as_json:
        print_json([review_record(found, standing)])
        return
    blocks = summary(found, standing, lab.config.timezone, full=True)
    print_document(Document(f"Review of {chosen.name}", blocks))


@review.command()
def sign(
    month: MonthName,
    digest: Annotated[
        str, typer.Option(help="Of the review that you have read: 12 characters are enough.")
    ],
    comment: Annotated[str, typer.Option(help="What you conclude. It goes on record.")],
    by: options.By = None,
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Sign a month off. It is refused if the data has changed since that review."""
    from labqc.daemon.lab.lab import open_lab
    from labqc.daemon.lab.review import signing
    from labqc.daemon.lab.review.months import Month

    chosen = Month.parse(month)
    with open_lab(config, existing=True) as lab:
        signed = signing.sign(lab, chosen, digest, options.who(by), comment)
    remark(f"{chosen.name} is signed by {signed.by}.")
