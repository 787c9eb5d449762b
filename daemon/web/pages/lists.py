"""Silences, rejects and the audit trail."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions import rejects, silences
from labqc.daemon.lab.state.selection import Selection, require_series
from labqc.daemon.web.guard.callers import Manager, Operator
from labqc.daemon.web.pages.forms import ROWS, Before, Text, done, older_than
from labqc.daemon.web.parameters import LARGEST_ID, Id, TheLab, period
from labqc.daemon.web.rendering import page
from labqc.storage.admin.audit import find_audit_entries
from labqc.storage.alerting.silences import silences_at
from labqc.storage.qc.rejects import count_open_rejects, find_rejects

routes = APIRouter()

Ids = Annotated[list[int] | None, Form()]
Count = Annotated[int | None, Query(ge=0)]


@routes.get("/silences")
def silences_page(request: Request, lab: TheLab) -> Response:
    with lab.db.read() as tx:
        running = silences_at(tx, lab.clock())
    return page(
        request, "lists/silences.html", silences=running, controls=sorted(lab.config.controls)
    )


@routes.post("/silences")
def add_silence(
    request: Request,
    lab: TheLab,
    caller: Operator,
    hours: Annotated[float, Form()],
    control: Text = "",
    analyte: Text = "",
    instrument: Text = "",
    reason: Text = "",
    by: Text = "",
) -> Response:
    scope = Selection(control=control, analyte=analyte.strip(), instrument=instrument.strip())
    silences.silence(lab, scope, lab.clock() + hours * 3600, caller.by(by), reason)
    return done(request, by, "/silences")


@routes.post("/silences/{id}/end")
def end_silence(request: Request, lab: TheLab, caller: Operator, id: Id, by: Text = "") -> Response:
    silences.end_silence(lab, id, caller.by(by))
    return done(request, by, "/silences")


@routes.get("/rejects")
def rejects_page(
    request: Request,
    lab: TheLab,
    all: bool = False,
    before: Before = None,
    stored: Count = None,
    still: Count = None,
) -> Response:
    with lab.db.read() as tx:
        found = find_rejects(tx, state=None if all else "open", before_id=before, limit=ROWS + 1)
        total = sum(count_open_rejects(tx).values())
    return page(
        request,
        "lists/rejects.html",
        rejects=found[:ROWS],
        total=total,
        all=all,
        older=older_than(found, lambda reject: reject.id),
        stored=stored,
        still=still,
    )


@routes.post("/rejects/retry")
def retry(
    request: Request, lab: TheLab, caller: Operator, ids: Ids = None, by: Text = ""
) -> Response:
    outcome = rejects.retry(lab, ids, caller.by(by))
    return done(request, by, "/rejects", stored=outcome.stored, still=outcome.still_rejected)


@routes.post("/rejects/dismiss")
def dismiss(
    request: Request,
    lab: TheLab,
    caller: Manager,
    ids: Ids = None,
    reason: Text = "",
    by: Text = "",
) -> Response:
    if not ids:  # all would include those that came after the page was read
        raise UsageError("tick the rejects that are to be dismissed")
    rejects.dismiss(lab, ids, caller.by(by), reason)
    return done(request, by, "/rejects")


@routes.get("/audit")
def audit_page(
    request: Request,
    lab: TheLab,
    series: Annotated[int | None, Query(ge=1, le=LARGEST_ID)] = None,
    since: Annotated[str | None, Query(alias="from")] = None,
    until: Annotated[str | None, Query(alias="to")] = None,
    before: Before = None,
) -> Response:
    start, end = period(lab, since, until)
    with lab.db.read() as tx:
        only = require_series(tx, series) if series else None
        ids = [only.id] if only else None
        found = find_audit_entries(
            tx, series_ids=ids, since=start, until=end, before_id=before, limit=ROWS + 1
        )
    older = older_than(found, lambda pair: pair[0])
    return page(request, "lists/audit.html", entries=found[:ROWS], only=only, older=older)
