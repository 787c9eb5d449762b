"""Incidents. An alert's link leads here."""

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

from labqc.daemon.lab.actions import incidents as actions
from labqc.daemon.lab.roles import Role
from labqc.daemon.lab.state.overview import standing_of
from labqc.daemon.lab.state.period import period_around
from labqc.daemon.web.guard.callers import Operator
from labqc.daemon.web.pages.charts import control_chart
from labqc.daemon.web.pages.forms import ROWS, Before, Text, done, older_than
from labqc.daemon.web.parameters import Id, TheLab, instant
from labqc.daemon.web.rendering import page
from labqc.rules.history.sets import ResultSet
from labqc.storage.alerting.incidents import Incident, by_series, find_incidents, gathered_sets
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.sets import series_of_key, sets_by_key
from labqc.storage.qc.versions import series_of_groups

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
        gathered = sets_by_key(tx, gathered_sets(tx, id))
        sets = sorted(gathered.values(), key=lambda judged: judged.position)
        members = _members(tx, incident, gathered) if incident.group else []
        charted = members[0][0].id if members else incident.series_id
        if charted is not None:
            chart = control_chart(period_around(tx, charted, incident.until), None, lab.clock())
    return page(
        request, "incident.html", incident=incident, chart=chart, sets=sets, members=members
    )


def _members(
    tx: Connection, incident: Incident, gathered: dict[str, ResultSet]
) -> list[tuple[Series, ResultSet]]:
    """Each series of a group's incident with its latest set in it, the furthest out first."""
    latest = {
        series_of_key(key): judged
        for key, judged in sorted(gathered.items(), key=lambda item: item[1].position)
    }
    ids = [part.series_id for part in by_series(tx, [incident]) if part.series_id in latest]
    found = [
        (series, latest[series.id])
        for series in all_series(tx, [number for number in ids if number])
    ]
    return sorted(found, key=lambda pair: -abs(pair[1].point.z or 0) if pair[1].point else 0)


@routes.post("/series/{id}/incident")
def open_incident(
    request: Request, lab: TheLab, caller: Operator, id: Id, by: Text = ""
) -> Response:
    """A group's failures are answered together."""
    with lab.db.read() as tx:
        group = standing_of(tx, lab, id).plan.group
        ids = series_of_groups(tx, [group])[group] if group else [id]
    opened = actions.open_for_history(lab, ids, caller.by(by))
    return done(request, by, f"/incidents/{opened[0].id}")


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
    accept_shift: Text = "",
    by: Text = "",
) -> Response:
    if accept_shift:
        caller.require(Role.MANAGER)
    time = instant(lab, fixed) if fixed else None
    actions.close(lab, id, caller.by(by), cause, corrective_action, time, shift=bool(accept_shift))
    return done(request, by, f"/incidents/{id}")
