"""Versions of limits, proposals and their approval."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions import limits as actions
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.records import proposal_record, version_record
from labqc.daemon.lab.state.selection import Selection, require_series
from labqc.daemon.web.api import shapes
from labqc.daemon.web.api.answers import Paging, Period, Reasoned, Signed, answer, slice_of
from labqc.daemon.web.guard.callers import Caller, Manager
from labqc.daemon.web.parameters import LARGEST_ID, Id, TheLab, period
from labqc.storage.qc.proposals import Proposal, pending_proposals
from labqc.storage.qc.series import all_series
from labqc.storage.qc.versions import find_versions

routes = APIRouter(tags=["limits"])


class Basis(Signed, Period):
    """By default, all the series' sets."""

    estimate: bool = Field(False, description="From the latest precision estimate instead.")
    reference: str | float | None = None
    sigma_r: str | float | None = None
    sigma_i: str | float | None = None

    def propose(self, lab: Lab, series_id: int, caller: Caller) -> Proposal:
        figures = {"reference": self.reference, "sigma_r": self.sigma_r, "sigma_i": self.sigma_i}
        given = {name: str(figure) for name, figure in figures.items() if figure not in (None, "")}
        since, until = period(lab, self.since, self.until)
        if self.estimate and (since or until or given):
            raise UsageError("the precision estimate brings its own period and figures")
        by = caller.by(self.by)
        return actions.propose(
            lab, series_id, by, since=since, until=until, from_estimate=self.estimate, given=given
        )


@routes.get("/series/{id}/limits", response_model=shapes.Page[shapes.Version])
def list_versions(lab: TheLab, id: Id, asked: Annotated[Paging, Query()]) -> Response:
    """Every version of a series' limits, the one in force first."""
    with lab.db.read() as tx:
        series, found = require_series(tx, id), find_versions(tx, [id])
    return slice_of(found[::-1], asked, partial(version_record, series))


@routes.post("/series/{id}/proposals", response_model=shapes.Proposal)
def propose_limits(lab: TheLab, caller: Manager, id: Id, body: Basis) -> Response:
    """Work out new limits. Nothing changes until they are approved. For managers."""
    proposal = body.propose(lab, id, caller)
    with lab.db.read() as tx:
        return answer(proposal_record(require_series(tx, id), proposal))


@routes.get("/proposals", response_model=shapes.Page[shapes.Proposal])
def list_proposals(lab: TheLab, asked: Annotated[Paging, Query()]) -> Response:
    """The proposals that await approval, the latest first."""
    with lab.db.read() as tx:
        found = pending_proposals(tx)
        series = {s.id: s for s in all_series(tx, [each.series_id for each in found])}
    return slice_of(found[::-1], asked, lambda p: proposal_record(series[p.series_id], p))


@routes.post("/proposals/{id}/approve", response_model=shapes.Version)
def approve_proposal(lab: TheLab, caller: Manager, id: Id, body: Reasoned) -> Response:
    """Put a proposal in force for what is measured from now on. For managers."""
    approved = actions.approve(lab, id, caller.by(body.by), body.reason)
    with lab.db.read() as tx:
        return answer(version_record(require_series(tx, approved.series_id), approved))


class WholeControl(Signed, Period):
    """By default, from all the sets of each series of the lot in use."""

    control: str = Field(min_length=1)
    lot: str | None = Field(None, min_length=1)
    instrument: str | None = Field(None, min_length=1)
    estimate: bool = Field(False, description="From the latest precision estimates instead.")


class Decision(Reasoned):
    ids: list[Annotated[int, Field(ge=1, le=LARGEST_ID)]] = Field(description="Of proposals.")


@routes.post("/proposals", response_model=shapes.Proposals)
def propose_for_control(lab: TheLab, caller: Manager, body: WholeControl) -> Response:
    """Work out new limits for every series of a control. For managers."""
    since, until = period(lab, body.since, body.until)
    if body.estimate and (since or until):
        raise UsageError("the precision estimate brings its own period")
    chosen = actions.series_to_review(lab, Selection(body.control, None, body.lot, body.instrument))
    made = actions.propose_together(
        lab, chosen, caller.by(body.by), since=since, until=until, from_estimate=body.estimate
    )
    series = {each.id: each for each in chosen}
    return answer(
        {
            "proposals": [proposal_record(series[p.series_id], p) for p in made.proposals],
            "passed_over": [{"series": n, "cause": why} for n, why in made.passed_over.items()],
        }
    )


@routes.post("/proposals/approve", response_model=shapes.Page[shapes.Version])
def approve_proposals(lab: TheLab, caller: Manager, body: Decision) -> Response:
    """Put several proposals in force, all or none. For managers."""
    approved = actions.approve_together(lab, body.ids, caller.by(body.by), body.reason)
    with lab.db.read() as tx:
        items = [version_record(require_series(tx, each.series_id), each) for each in approved]
    return answer({"items": items, "next": None})


@routes.post("/proposals/reject", response_model=shapes.Page[shapes.Proposal])
def reject_proposals(lab: TheLab, caller: Manager, body: Decision) -> Response:
    """Reject proposals, all or none. The limits in force stay. For managers."""
    rejected = actions.reject(lab, body.ids, caller.by(body.by), body.reason)
    with lab.db.read() as tx:
        items = [proposal_record(require_series(tx, each.series_id), each) for each in rejected]
    return answer({"items": items, "next": None})
