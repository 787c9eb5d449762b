"""Propose and approve limits."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from labqc.daemon.lab.actions.limits import approve
from labqc.daemon.web.api.limits import Basis
from labqc.daemon.web.guard.callers import Manager
from labqc.daemon.web.pages.forms import ROWS, PageNumber, Text, done, list_page
from labqc.daemon.web.parameters import Id, TheLab
from labqc.daemon.web.rendering import page
from labqc.storage.qc.browsing import latest_changes
from labqc.storage.qc.proposals import pending_proposals
from labqc.storage.qc.series import all_series
from labqc.storage.qc.versions import find_versions

routes = APIRouter()


@routes.get("/limits")
def limits_page(request: Request, lab: TheLab, number: PageNumber = 1) -> Response:
    with lab.db.read() as tx:
        proposals, number, pages = list_page(pending_proposals(tx), number)
        changed = latest_changes(tx, ROWS)
        ids = {each.series_id for each in proposals} | {series_id for series_id, _ in changed}
        series = {each.id: each for each in all_series(tx, ids)}
        versions = {(v.series_id, v.version.number): v for v in find_versions(tx, ids)}
    return page(
        request,
        "lists/limits.html",
        series=series,
        proposals=[(p, versions[p.series_id, p.replaces].version.plan) for p in proposals],
        changes=[versions[key] for key in changed],
        number=number,
        pages=pages,
    )


@routes.post("/series/{id}/proposals")
def propose(
    request: Request, lab: TheLab, caller: Manager, id: Id, basis: Annotated[Basis, Form()]
) -> Response:
    basis.propose(lab, id, caller)
    return done(request, basis.by or "", f"/series/{id}#limits")


@routes.post("/proposals/{id}/approve")
def approve_proposal(
    request: Request, lab: TheLab, caller: Manager, id: Id, reason: Text = "", by: Text = ""
) -> Response:
    approved = approve(lab, id, caller.by(by), reason)
    return done(request, by, f"/series/{approved.series_id}#limits")
