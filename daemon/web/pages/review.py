"""The monthly review: the months, one month, its sign-off and its report."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.review.assessment import assess
from labqc.daemon.lab.review.facts import Facts
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.review.signing import (
    SHORT_DIGEST,
    DataChangedError,
    month_standing,
    months_to_review,
    sign,
    unsigned_months,
)
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.reports.review import words
from labqc.daemon.reports.review.small_charts import small_chart
from labqc.daemon.reports.svg import small_svg
from labqc.daemon.web.guard.callers import Manager
from labqc.daemon.web.pages.forms import PageNumber, Text, done, list_page
from labqc.daemon.web.pages.reporting import TheWriter
from labqc.daemon.web.parameters import TheLab
from labqc.daemon.web.rendering import page, redirect

routes = APIRouter()

_MONTHS = 12  # to a page: each signed one is read again, to see whether it has changed


@routes.get("/review")
def months_page(request: Request, lab: TheLab, month: str = "", number: PageNumber = 1) -> Response:
    if month:
        return redirect(request, f"/review/{Month.parse(month)}")
    config, now = lab.config, lab.clock()
    with lab.db.read() as tx:
        months, number, pages = list_page(months_to_review(tx, config, now), number, _MONTHS)
        standings = [month_standing(tx, config, each, now) for each in months]
        unsigned = unsigned_months(tx, config, now)
    return page(
        request,
        "review/months.html",
        standings=standings,
        unsigned=unsigned,
        words=words,
        number=number,
        pages=pages,
    )


@routes.get("/review/{month}")
def month_page(request: Request, lab: TheLab, month: str) -> Response:
    return _month_page(request, lab, Month.parse(month))


@routes.post("/review/{month}/sign")
def sign_month(
    request: Request,
    lab: TheLab,
    caller: Manager,
    month: str,
    digest: Text = "",
    comment: Text = "",
    by: Text = "",
) -> Response:
    chosen = Month.parse(month)
    try:
        sign(lab, chosen, digest, caller.by(by), comment)
    except UsageError as error:  # the month as it is now, with the comment kept
        status = 409 if isinstance(error, DataChangedError) else 400
        return _month_page(request, lab, chosen, status, str(error), comment)
    return done(request, by, f"/review/{chosen}")


@routes.get("/review/{month}/report")
def month_report(
    lab: TheLab,
    writer: TheWriter,
    month: str,
    kind: Annotated[Literal["pdf", "html"], Query(alias="format")] = "pdf",
    full: bool = False,
) -> Response:
    chosen = Month.parse(month)
    content = writer.write(lab, Selection(), chosen.period(lab.config.timezone), kind, full=full)
    headers = {"Content-Disposition": f'attachment; filename="labqc-review-{chosen}.{kind}"'}
    media_type = "application/pdf" if kind == "pdf" else "text/html"
    return Response(content, headers=headers, media_type=media_type)


def _month_page(
    request: Request,
    lab: Lab,
    month: Month,
    status: int = 200,
    refusal: str = "",
    comment: str = "",
) -> Response:
    config, now = lab.config, lab.clock()
    with lab.db.read() as tx:
        review = assess(Facts.of_month(tx, config, month))
        standing = month_standing(tx, config, month, now, review.parts)
        months = sorted({month, *months_to_review(tx, config, now)}, reverse=True)
    since, until = month.period(config.timezone)
    return page(
        request,
        "review/month.html",
        status,
        month=month,
        months=months,
        review=review,
        standing=standing,
        since=since,
        until=until,
        words=words,
        chart=lambda each: small_svg(small_chart(each, config.timezone)),
        short=SHORT_DIGEST,
        refusal=refusal,
        comment=comment,
    )
