"""The release gate: a question that stores nothing, and releases that are kept for recall."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from labqc.daemon.config.errors import NotFoundError
from labqc.daemon.lab.actions.releases import post_release
from labqc.daemon.lab.records import release_record
from labqc.daemon.lab.state.gate.answer import gate
from labqc.daemon.web.api import shapes
from labqc.daemon.web.api.answers import History, Naming, Signed, answer, page_of
from labqc.daemon.web.guard.callers import Manager, Operator
from labqc.daemon.web.parameters import LARGEST_ID, Id, TheLab, instants, period
from labqc.storage.qc.releases import State, find_releases

routes = APIRouter(tags=["gate"])


class GateQuestion(Naming):
    at: str | None = Field(None, min_length=1, description="An ISO 8601 time. Default: now.")


class NewRelease(GateQuestion, Signed):
    sample: str = Field(description="The name of the sample or batch, by which it is recalled.")


class Override(NewRelease):
    reason: str


class ReleaseSearch(History):
    sample: str | None = Field(None, pattern=r"^[^\x00]+$")
    state: State | None = None
    incident: int | None = Field(None, ge=1, le=LARGEST_ID)


@routes.get("/gate", response_model=shapes.Gate)
def ask_gate(lab: TheLab, asked: Annotated[GateQuestion, Query()]) -> Response:
    """Was this control, or this instrument, in control at a time, and if not, why?"""
    times = instants(lab, asked.at)
    with lab.db.read() as tx:
        now = lab.clock()
        return answer(gate(tx, lab.config, asked.selection, times or [now], now).record())


@routes.post("/releases", response_model=shapes.Release)
def add_release(lab: TheLab, caller: Operator, body: NewRelease) -> Response:
    """Ask the gate for a sample, and keep the answer with its evidence. For operators."""
    by = caller.by(body.by) or "source http"
    return answer(
        release_record(post_release(lab, body.sample, body.selection, instants(lab, body.at), by))
    )


@routes.post("/releases/override", response_model=shapes.Release)
def override_gate(lab: TheLab, caller: Manager, body: Override) -> Response:
    """Release a sample whatever the gate says. It goes into the audit trail. For managers."""
    times = instants(lab, body.at)
    posted = post_release(
        lab, body.sample, body.selection, times, caller.by(body.by), override=body.reason
    )
    return answer(release_record(posted))


@routes.get("/releases", response_model=shapes.Page[shapes.Release])
def list_releases(lab: TheLab, asked: Annotated[ReleaseSearch, Query()]) -> Response:
    """Posted releases, the last first. A period goes by when the sample was measured."""
    since, until = period(lab, asked.since, asked.until)
    with lab.db.read() as tx:
        found = find_releases(
            tx,
            sample=asked.sample,
            state=asked.state,
            incident_id=asked.incident,
            since=since,
            until=until,
            before_id=asked.number,
            limit=asked.limit + 1,
        )
    return page_of(found, asked, release_record, lambda release: release.id)


@routes.get("/releases/{id}", response_model=shapes.Release)
def get_release(lab: TheLab, id: Id) -> Response:
    """One release, and whether it still stands."""
    with lab.db.read() as tx:
        found = find_releases(tx, ids=[id])
    if not found:
        raise NotFoundError(f"there is no release {id}")
    return answer(release_record(found[0]))
