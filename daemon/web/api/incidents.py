"""Incidents, silences and rejects: what the operator on shift deals with."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from labqc.daemon.lab.actions import incidents, rejects, silences
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.records import incident_record, reject_record, silence_record
from labqc.daemon.lab.roles import Role
from labqc.daemon.lab.state.incidents import search_incidents
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.web.api import shapes
from labqc.daemon.web.api.answers import (
    OfSeries,
    Paging,
    Reasoned,
    Signed,
    answer,
    page_of,
    slice_of,
)
from labqc.daemon.web.guard.callers import Caller, Manager, Operator
from labqc.daemon.web.parameters import LARGEST_ID, Id, TheLab, instant, moment, period
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import Incident, by_series
from labqc.storage.alerting.silences import silences_at
from labqc.storage.qc.rejects import State, find_rejects

routes = APIRouter(tags=["incidents"])


class IncidentSearch(OfSeries):
    open: bool = Field(False, description="Only those that have not ended.")
    search: str | None = Field(None, description="Words of its names, its text or its answer.")
    severity: Severity | None = None
    control: str | None = Field(None, min_length=1)


class Remarked(Signed):
    reason: str | None = None


class Closing(Signed):
    cause: str
    corrective_action: str
    fixed: str | None = Field(None, min_length=1, description="When it was mended. Default: now.")
    accept_shift: bool = Field(False, description="Make the new level the centre. For managers.")


class Several(Signed):
    ids: list[Annotated[int, Field(ge=1, le=LARGEST_ID)]] = Field(min_length=1, max_length=1000)


class SeveralRemarked(Several, Remarked):
    pass


class SeveralClosing(Several, Closing):
    pass


class Opening(Signed):
    series: list[Annotated[int, Field(ge=1, le=LARGEST_ID)]] = Field(
        min_length=1, max_length=10_000
    )


class NewSilence(Reasoned):
    """A name that is left out covers all. An empty one is refused, so that a slip does not."""

    until: str = Field(min_length=1, description="An ISO 8601 time, within 90 days.")
    control: str | None = Field(None, min_length=1)
    analyte: str | None = Field(None, min_length=1)
    instrument: str | None = Field(None, min_length=1)


class RejectSearch(Paging):
    state: State | None = None


class Chosen(Signed):
    ids: list[int] | None = Field(None, description="Default: all that are open.")


class Dismissal(Chosen, Reasoned):
    pass


@routes.get("/incidents", response_model=shapes.Page[shapes.Incident])
def list_incidents(lab: TheLab, asked: Annotated[IncidentSearch, Query()]) -> Response:
    """Incidents, the latest first. A period takes those that lasted into it."""
    since, until = period(lab, asked.since, asked.until)
    with lab.db.read() as tx:
        fitting = search_incidents(
            tx,
            asked.search,
            severity=asked.severity,
            control=asked.control,
            series_ids=asked.series_ids(tx),
            only_open=asked.open,
            since=since,
            until=until,
            before_id=asked.number,
        )
        found = list(islice(fitting, asked.limit + 1))
    return page_of(found, asked, incident_record, lambda incident: incident.id)


@routes.get("/incidents/{id}", response_model=shapes.WholeIncident)
def get_incident(lab: TheLab, id: Id) -> Response:
    """One incident."""
    with lab.db.read() as tx:
        incident = incidents.require_incident(tx, id)
        members = [part.series_id for part in by_series(tx, [incident]) if part.series_id]
    return answer(incident_record(incident) | {"members": members})


@routes.post("/incidents", response_model=shapes.Page[shapes.Incident])
def open_incidents(lab: TheLab, caller: Operator, body: Opening) -> Response:
    """Open incidents for last checks that failed and came by import. For operators."""
    opened = incidents.open_for_history(lab, body.series, caller.by(body.by))
    return answer({"items": list(map(incident_record, opened)), "next": None})


@routes.post("/incidents/{id}/acknowledge", response_model=shapes.Incident)
def acknowledge_incident(lab: TheLab, caller: Operator, id: Id, body: Remarked) -> Response:
    """Stop its reminders and escalation. For operators."""
    return answer(incident_record(incidents.acknowledge(lab, id, caller.by(body.by), body.reason)))


@routes.post("/incidents/{id}/close", response_model=shapes.Incident)
def close_incident(lab: TheLab, caller: Operator, id: Id, body: Closing) -> Response:
    """Close it. The series' sums and runs start afresh. For operators."""
    return answer(incident_record(_close(lab, caller, [id], body)[0]))


@routes.post("/incidents/acknowledge", response_model=shapes.Page[shapes.Incident])
def acknowledge_incidents(lab: TheLab, caller: Operator, body: SeveralRemarked) -> Response:
    """Acknowledge several. Those that somebody has acknowledged stay theirs. For operators."""
    found = incidents.acknowledge_together(lab, body.ids, caller.by(body.by), body.reason)
    return answer({"items": list(map(incident_record, found)), "next": None})


@routes.post("/incidents/close", response_model=shapes.Page[shapes.Incident])
def close_incidents(lab: TheLab, caller: Operator, body: SeveralClosing) -> Response:
    """Close several with one answer. If one cannot be closed, none is. For operators."""
    closed = _close(lab, caller, body.ids, body)
    return answer({"items": list(map(incident_record, closed)), "next": None})


def _close(lab: Lab, caller: Caller, ids: list[int], body: Closing) -> list[Incident]:
    fixed = instant(lab, body.fixed) if body.fixed else None
    if body.accept_shift:
        caller.require(Role.MANAGER)
    return incidents.close_together(
        lab,
        ids,
        caller.by(body.by),
        body.cause,
        body.corrective_action,
        fixed,
        shift=body.accept_shift,
    )


@routes.get("/silences", response_model=shapes.Page[shapes.Silence])
def list_silences(lab: TheLab, asked: Annotated[Paging, Query()]) -> Response:
    """The silences that are running, the first to end first."""
    with lab.db.read() as tx:
        return slice_of(silences_at(tx, lab.clock()), asked, silence_record)


@routes.post("/silences", response_model=shapes.Silence)
def add_silence(lab: TheLab, caller: Operator, body: NewSilence) -> Response:
    """Stop messages, never the record. For operators."""
    scope = Selection(control=body.control, analyte=body.analyte, instrument=body.instrument)
    until = moment(lab, body.until, end=True) or 0
    added = silences.silence(lab, scope, until, caller.by(body.by), body.reason)
    return answer(silence_record(added))


@routes.post("/silences/{id}/end", response_model=shapes.Silence)
def end_silence(lab: TheLab, caller: Operator, id: Id, body: Remarked) -> Response:
    """End a silence early. For operators."""
    return answer(silence_record(silences.end_silence(lab, id, caller.by(body.by), body.reason)))


@routes.get("/rejects", response_model=shapes.Page[shapes.Reject])
def list_rejects(lab: TheLab, asked: Annotated[RejectSearch, Query()]) -> Response:
    """Input that could not be used, the latest first."""
    with lab.db.read() as tx:
        found = find_rejects(tx, state=asked.state, before_id=asked.number, limit=asked.limit + 1)
    return page_of(found, asked, reject_record, lambda reject: reject.id)


@routes.post("/rejects/retry", response_model=shapes.Retried)
def retry_rejects(lab: TheLab, caller: Operator, body: Chosen) -> Response:
    """Read open rejects again, under the present config. For operators."""
    return answer(rejects.retry(lab, body.ids, caller.by(body.by))._asdict())


@routes.post("/rejects/dismiss", response_model=shapes.Dismissed)
def dismiss_rejects(lab: TheLab, caller: Manager, body: Dismissal) -> Response:
    """Put rejects aside. They stay stored. For managers."""
    return answer({"dismissed": rejects.dismiss(lab, body.ids, caller.by(body.by), body.reason)})
