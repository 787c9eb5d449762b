"""Propose, approve and reject limits, for a series or a whole control."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.lab.actions import limits as actions
from labqc.daemon.lab.actions.typed_text import FieldError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.daemon.web.api.limits import Basis
from labqc.daemon.web.guard.callers import Manager
from labqc.daemon.web.pages.forms import (
    ROWS,
    Fields,
    Text,
    done,
    form_page,
    keeping_name,
    typed_period,
)
from labqc.daemon.web.parameters import LARGEST_ID, Id, TheLab
from labqc.daemon.web.rendering import page
from labqc.storage.qc.browsing import latest_changes
from labqc.storage.qc.proposals import pending_proposals
from labqc.storage.qc.series import all_series
from labqc.storage.qc.versions import find_versions, timelines

routes = APIRouter()

_FIGURES = ("reference", "sigma_r", "sigma_i")


@routes.get("/limits")
def limits_page(request: Request, lab: TheLab) -> Response:
    with lab.db.read() as tx:
        proposals, changed = pending_proposals(tx), latest_changes(tx, ROWS)
        series = {each.id: each for each in all_series(tx)}
        found = find_versions(tx, {series_id for series_id, _ in changed})
    versions = {(each.series_id, each.version.number): each for each in found}
    in_config = [each for each in series.values() if lab.config.catalog.find(*each.names)]
    return page(
        request,
        "lists/limits.html",
        series=series,
        controls=Counter(each.control for each in in_config),
        waiting=Counter(series[each.series_id].control for each in proposals),
        doubtful=Counter(series[each.series_id].control for each in proposals if each.warning),
        changes=[versions[key] for key in changed],
    )


@routes.get("/limits/control")
def control_page(request: Request, lab: TheLab, control: str, lot: str = "") -> Response:
    return _table(request, lab, {"control": control, "lot": lot})


@routes.post("/limits/proposals")
def propose_for_control(request: Request, lab: TheLab, caller: Manager, typed: Fields) -> Response:
    chosen, by = actions.series_to_review(lab, _selection(typed)), typed.get("by", "")
    given = {}
    for series in chosen:
        figures = {name: typed.get(f"{name}/{series.id}", "").strip() for name in _FIGURES}
        if any(figures.values()):
            given[series.id] = {name: figure for name, figure in figures.items() if figure}
    try:
        if typed.get("basis") == "given" and not given:
            raise FieldError(f"reference/{chosen[0].id}", "type at least one figure")
        since, until = typed_period(lab, typed)
        made = actions.propose_together(
            lab,
            chosen,
            caller.by(by),
            since=since,
            until=until,
            from_estimate=typed.get("basis") == "estimate",
            given=given,
        )
    except UsageError as error:
        return _table(request, lab, typed, error)
    if not made.passed_over:
        return done(request, by, "/limits/control", control=typed["control"], lot=typed.get("lot"))
    kept = {name: typed.get(name, "") for name in ("control", "lot", "by")}
    return keeping_name(request, by, _table(request, lab, kept, passed_over=made.passed_over))


@routes.post("/limits/decide")
def decide(
    request: Request,
    lab: TheLab,
    caller: Manager,
    typed: Fields,
    id: Annotated[list[int], Form(default_factory=list)],
) -> Response:
    by, choice = typed.get("by", ""), typed.get("decision")
    if choice not in ("approve", "reject") or not all(0 < number < LARGEST_ID for number in id):
        raise UsageError("choose proposals, and then Approve or Reject")
    try:
        decided = actions.approve_together if choice == "approve" else actions.reject
        count = len(decided(lab, id, caller.by(by), typed.get("reason", "")))
    except UsageError as error:
        return _table(request, lab, typed, error, ticked=id)
    place = {"control": typed.get("control"), "lot": typed.get("lot"), choice: count}
    return done(request, by, "/limits/control", **place)


def _selection(typed: Mapping[str, str]) -> Selection:
    return Selection(control=typed.get("control"), lot=typed.get("lot") or None)


def _table(
    request: Request,
    lab: Lab,
    typed: Mapping[str, str],
    error: UsageError | None = None,
    passed_over: Mapping[int, str] | None = None,
    ticked: list[int] | None = None,
) -> Response:
    selection = _selection(typed)
    try:
        chosen = actions.series_to_review(lab, selection)
    except NotFoundError:
        chosen = []
    with lab.db.read() as tx:
        # What awaits approval is shown whatever its lot, or it could be found nowhere.
        every = {each.id: each for each in select_series(tx, lab.config, selection)}
        waiting = {each.series_id: each for each in pending_proposals(tx, every)}
        timeline_of = timelines(tx, {*waiting, *(each.id for each in chosen)})
    order = dict.fromkeys([*(each.id for each in chosen), *waiting])
    proposals = [waiting[number] for number in order if number in waiting]
    return form_page(
        request,
        "forms/limits.html",
        typed,
        error,
        control=next((each.control for each in every.values()), selection.control),
        chosen=chosen,
        series=every,
        plans={number: timeline.versions[-1].plan for number, timeline in timeline_of.items()},
        proposals=sorted(proposals, key=lambda each: not each.warning),
        passed_over=passed_over or {},
        ticked=[each.id for each in proposals if not each.warning] if ticked is None else ticked,
        second_approver=lab.config.second_approver,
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
    approved = actions.approve(lab, id, caller.by(by), reason)
    return done(request, by, f"/series/{approved.series_id}#limits")
