"""A series with its charts, and a set with the reasons for its verdict."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response

from labqc.daemon.lab.actions.results import note, set_excluded
from labqc.daemon.lab.precision.record import estimate_record
from labqc.daemon.lab.state.overview import standing_of
from labqc.daemon.lab.state.period import MOST_SETS, period_around, read_period, sigmas_assumed
from labqc.daemon.lab.state.sets import set_story, sets_holding
from labqc.daemon.lab.uncertainty.levels import latest_statement
from labqc.daemon.reports import uncertainty as uncertainty_words
from labqc.daemon.web.guard.callers import Manager, Operator
from labqc.daemon.web.pages.charts import control_chart, precision_chart
from labqc.daemon.web.pages.entry import new_ticket
from labqc.daemon.web.pages.forms import Text, done
from labqc.daemon.web.parameters import LARGEST_ID, Id, TheLab, moment, period
from labqc.daemon.web.rendering import page
from labqc.rules.charting.lines import cautions
from labqc.storage.alerting.incidents import find_incidents
from labqc.storage.qc.browsing import recent_estimates, sets_after, sets_before
from labqc.storage.qc.proposals import pending_proposals
from labqc.storage.qc.versions import find_versions

routes = APIRouter()


@routes.get("/series/{id}")
def series_page(
    request: Request,
    lab: TheLab,
    id: Id,
    since: Annotated[str | None, Query(alias="from")] = None,
    until: Annotated[str | None, Query(alias="to")] = None,
    days: Annotated[int | None, Query(ge=1, le=36_500)] = None,
) -> Response:
    start, end = period(lab, since, until)
    now = lab.clock()
    if days is not None:
        start, end = now - days * 86400, None
    with lab.db.read() as tx:
        standing, shown = standing_of(tx, lab, id), read_period(tx, id, start, end)
        estimate = next(iter(recent_estimates(tx, id, 1)), None)
        versions, proposals = find_versions(tx, [id]), pending_proposals(tx, [id])
        incidents = find_incidents(tx, series_ids=[id], since=shown.since, until=end, limit=10)
        uncertainty = latest_statement(tx, lab.config, standing.series)
    return page(
        request,
        "series.html",
        standing=standing,
        series=standing.series,
        shown=shown,
        capped=shown.cut and len(shown.sets) == MOST_SETS,
        chart=control_chart(shown, start, now),
        cautions=cautions(standing.plan),
        estimate=estimate_record(standing.series, estimate) if estimate else None,
        sigmas=sigmas_assumed(standing.plan, estimate.mean if estimate else None),
        precision_chart=precision_chart(id),
        uncertainty=uncertainty,
        uncertainty_words=uncertainty_words,
        versions=versions,
        proposals=proposals,
        incidents=incidents,
    )


@routes.post("/series/{id}/notes")
def add_note(
    request: Request,
    lab: TheLab,
    caller: Operator,
    id: Id,
    text: Text = "",
    time: Text = "",
    by: Text = "",
) -> Response:
    note(lab, id, caller.by(by), text, moment(lab, time))
    return done(request, by, f"/series/{id}")


@routes.get("/series/{id}/set")
def set_page(request: Request, lab: TheLab, id: Id, name: str) -> Response:
    with lab.db.read() as tx:
        story = set_story(tx, id, name)
        judged = story.judged
        shown = period_around(tx, id, judged.time)
        earlier = sets_before(tx, id, judged.position, 1)
        later = sets_after(tx, id, judged.position, 1)
    return page(
        request,
        "set.html",
        story=story,
        series=story.series,
        judged=judged,
        record=story.record(),
        chart=control_chart(shown, None, lab.clock()),
        earlier=earlier,
        later=later,
        ticket=new_ticket(lab),
    )


@routes.post("/results/exclude")
def exclude_result(
    request: Request,
    lab: TheLab,
    caller: Manager,
    number: Annotated[int, Form(ge=1, le=LARGEST_ID)],
    excluded: Annotated[bool, Form()],
    reason: Text = "",
    by: Text = "",
) -> Response:
    result = set_excluded(lab, number, excluded, caller.by(by), reason).result
    with lab.db.read() as tx:
        # Without names, sets are filled afresh, so it may be in another one now.
        for series, judged in sets_holding(tx, [result]):
            return done(request, by, f"/series/{series.id}/set", name=judged.name)
    return done(request, by, f"/series/{result.series_id}")
