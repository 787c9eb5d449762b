"""Incidents. An alert's link leads here."""

from fastapi import APIRouter, Request, Response

from labqc.daemon.lab.actions import incidents as actions
from labqc.daemon.lab.state.period import period_around
from labqc.daemon.web.guard.callers import Operator
from labqc.daemon.web.pages.charts import control_chart
from labqc.daemon.web.pages.forms import ROWS, Before, Text, done, older_than
from labqc.daemon.web.parameters import Id, TheLab, instant
from labqc.daemon.web.rendering import page
from labqc.storage.alerting.incidents import find_incidents, gathered_sets
from labqc.storage.qc.sets import sets_by_key

routes = APIRouter()


@routes.get("/incidents")
def incidents_page(
    request: Request, lab: TheLab, all: bool = False, before: Before = None
) -> Response:
    with lab.db.read() as tx:
        found = find_incidents(tx, only_open=not all, before_id=before, limit=ROWS + 1)
    older = older_than(found, lambda incident: incident.id)
    return page(request, "lists/incidents.html", incidents=found[:ROWS], all=all, older=older)


@routes.get("/incidents/{id}")
def incident_page(request: Request, lab: TheLab, id: Id) -> Response:
    with lab.db.read() as tx:
        incident, chart = actions.require_incident(tx, id), None
        sets = sorted(sets_by_key(tx, gathered_sets(tx, id)).values(), key=lambda s: s.position)
        if incident.series_id is not None:
            shown = period_around(tx, incident.series_id, incident.until)
            chart = control_chart(shown, None, lab.clock())
    return page(request, "incident.html", incident=incident, chart=chart, sets=sets)


@routes.post("/incidents/{id}/acknowledge")
def acknowledge(request: Request, lab: TheLab, caller: Operator, id: Id, by: Text = "") -> Response:
    actions.acknowledge(lab, id, caller.by(by))
    return done(request, by, f"/incidents/{id}")


@routes.post("/incidents/{id}/close")
def close(
    request: Request,
    lab: TheLab,
    caller: Operator,
    id: Id,
    cause: Text = "",
    corrective_action: Text = "",
    fixed: Text = "",
    by: Text = "",
) -> Response:
    actions.close(
        lab, id, caller.by(by), cause, corrective_action, instant(lab, fixed) if fixed else None
    )
    return done(request, by, f"/incidents/{id}")
