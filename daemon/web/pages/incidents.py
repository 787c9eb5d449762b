"""Incidents. An alert's link leads here."""

from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from labqc.daemon.lab.actions import incidents as actions
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.incidents import affected_by, earlier_answers, search_incidents
from labqc.daemon.lab.state.overview import standing_of
from labqc.daemon.lab.state.period import period_over
from labqc.daemon.web.guard.callers import Caller, Operator
from labqc.daemon.web.pages.answering import Act, Answer, Typed, or_again
from labqc.daemon.web.pages.charts import control_chart
from labqc.daemon.web.pages.forms import Text, done
from labqc.daemon.web.parameters import LARGEST_ID, Id, TheLab, period
from labqc.daemon.web.rendering import page
from labqc.rules.signals import Severity
from labqc.storage.qc.versions import series_of_groups

routes = APIRouter()

# A failed run can open one for each of its analytes, and they should fit on one page.
ROWS = 250
_ROWS_OF_ALL = 50


class Filter(BaseModel):
    all: bool = False
    search: str = ""
    severity: Literal["", "action", "warning"] = ""
    control: str = ""
    since: str = Field("", alias="from")
    until: str = Field("", alias="to")
    before: int | None = Field(None, ge=1, le=LARGEST_ID)
    closed: int = Field(0, ge=0)  # by the form that led here
    acknowledged: int = Field(0, ge=0)

    def query(self) -> dict[str, object]:
        """What narrows the list."""
        left_out = {"before", "closed", "acknowledged"}
        return self.model_dump(by_alias=True, exclude_defaults=True, exclude=left_out)


Filtered = Annotated[Filter, Query()]


@routes.get("/incidents")
def incidents_page(request: Request, lab: TheLab, wanted: Filtered) -> Response:
    return _list(request, lab, wanted, Answer())


def _list(request: Request, lab: Lab, wanted: Filter, typed: Answer, error: str = "") -> Response:
    since, until = period(lab, wanted.since, wanted.until)
    rows = _ROWS_OF_ALL if wanted.all else ROWS
    with lab.db.read() as tx:
        fitting = search_incidents(
            tx,
            wanted.search,
            severity=Severity(wanted.severity) if wanted.severity else None,
            control=wanted.control,
            only_open=not wanted.all,
            since=since,
            until=until,
            before_id=wanted.before,
        )
        found = list(islice(fitting, rows + 1))
        still_open = [incident for incident in found[:rows] if incident.ending is None]
        earlier = earlier_answers(tx, still_open)
    return page(
        request,
        "lists/incidents.html",
        400 if error else 200,
        incidents=found[:rows],
        still_open=still_open,
        older=found[rows - 1].id if len(found) > rows else None,
        wanted=wanted,
        controls=sorted(lab.config.controls),
        earlier=earlier,
        typed=typed,
        error=error,
    )


@routes.get("/incidents/{id}")
def incident_page(request: Request, lab: TheLab, id: Id) -> Response:
    return _incident(request, lab, id, Answer())


def _incident(request: Request, lab: Lab, id: int, typed: Answer, error: str = "") -> Response:
    with lab.db.read() as tx:
        incident, chart = actions.require_incident(tx, id), None
        affected = affected_by(tx, incident)
        sets = affected[0].sets if affected else []
        charted = affected[0].series.id if affected else incident.series_id
        if charted is not None:
            first = sets[0].time if sets else incident.until
            chart = control_chart(
                period_over(tx, charted, first, incident.until), None, lab.clock()
            )
        earlier = earlier_answers(tx, [incident])
    # Any of a run's points finds it.
    first_run = next((judged.position.arrival for judged in sets if judged.point), None)
    return page(
        request,
        "incident.html",
        400 if error else 200,
        incident=incident,
        chart=chart,
        sets=sets,
        members=affected if incident.group else [],
        run=incident.run or first_run,
        earlier=earlier,
        typed=typed,
        error=error,
    )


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
def acknowledge(request: Request, lab: TheLab, caller: Operator, id: Id, typed: Typed) -> Response:
    return _answer_one(request, lab, caller, id, typed, Answer.acknowledge)


@routes.post("/incidents/{id}/close")
def close(request: Request, lab: TheLab, caller: Operator, id: Id, typed: Typed) -> Response:
    return _answer_one(request, lab, caller, id, typed, Answer.close)


@routes.post("/incidents/acknowledge")
def acknowledge_ticked(
    request: Request, lab: TheLab, caller: Operator, wanted: Filtered, typed: Typed
) -> Response:
    return _answer_ticked(request, lab, caller, wanted, typed, Answer.acknowledge, "acknowledged")


@routes.post("/incidents/close")
def close_ticked(
    request: Request, lab: TheLab, caller: Operator, wanted: Filtered, typed: Typed
) -> Response:
    return _answer_ticked(request, lab, caller, wanted, typed, Answer.close, "closed")


def _answer_one(
    request: Request, lab: Lab, caller: Caller, id: int, typed: Answer, act: Act
) -> Response:
    path = f"/incidents/{id}"

    def attempt() -> Response:
        act(typed.model_copy(update={"ids": [id]}), lab, caller)
        return done(request, typed.by, path)

    return or_again(request, path, attempt, lambda why: _incident(request, lab, id, typed, why))


def _answer_ticked(
    request: Request, lab: Lab, caller: Caller, wanted: Filter, typed: Answer, act: Act, state: str
) -> Response:
    def attempt() -> Response:
        act(typed, lab, caller)
        query = wanted.query() | {state: len(set(typed.ids))}
        return done(request, typed.by, "/incidents", **query)

    return or_again(
        request, "/incidents", attempt, lambda why: _list(request, lab, wanted, typed, why)
    )
