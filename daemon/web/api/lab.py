"""The lab as a whole: a summary and the audit trail."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import audit_record
from labqc.daemon.lab.state.overview import count_states
from labqc.daemon.lab.state.standing import standings
from labqc.daemon.web.api import shapes
from labqc.daemon.web.api.answers import OfSeries, answer, page_of
from labqc.daemon.web.parameters import TheHealth, TheLab, period
from labqc.storage.admin.audit import find_audit_entries
from labqc.storage.alerting.incidents import open_incidents
from labqc.storage.qc.rejects import count_open_rejects

routes = APIRouter(tags=["lab"])


@routes.get("/status", response_model=shapes.Summary)
def get_status(lab: TheLab, health: TheHealth) -> Response:
    """Whether results are being taken, and how much needs attention."""
    now = lab.clock()
    with lab.db.read() as tx:
        summary = {
            "time": iso(now),
            "problems": health.problems,
            "states": count_states(standings(tx, lab.config, now)),
            "incidents": len(open_incidents(tx)),
            "rejects": sum(count_open_rejects(tx).values()),
        }
    return answer(summary)


@routes.get("/audit", response_model=shapes.Page[shapes.AuditEntry])
def list_audit(lab: TheLab, asked: Annotated[OfSeries, Query()]) -> Response:
    """Who did what, when and why; the latest first."""
    since, until = period(lab, asked.since, asked.until)
    with lab.db.read() as tx:
        found = find_audit_entries(
            tx,
            series_ids=asked.series_ids(tx),
            since=since,
            until=until,
            before_id=asked.number,
            limit=asked.limit + 1,
        )
    return page_of(found, asked, lambda pair: audit_record(*pair), lambda pair: pair[0])
