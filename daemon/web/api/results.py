"""Send results, list them, and take one out of the charts."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.lab.pipeline.matching import matched
from labqc.daemon.lab.state.selection import require_series
from labqc.daemon.lab.state.sets import raw_result_record, sets_holding, verdict_record
from labqc.daemon.reading.messages import body_source, read_body
from labqc.daemon.web.api import shapes
from labqc.daemon.web.api.answers import OfSeries, Question, Reasoned, answer, page_of
from labqc.daemon.web.guard.callers import Manager, Operator
from labqc.daemon.web.parameters import Id, TheLab, period
from labqc.storage.qc.results import LoggedResult, find_results
from labqc.storage.qc.series import all_series

routes = APIRouter(tags=["results"])

_TEXTS = "id control analyte unit time set lot operator instrument calibration corrects reason run"
_VALUE = {"type": ["number", "string"]}
_RESULT = {
    "type": "object",
    "required": ["control"],
    "properties": {name: {"type": ["string", "null"]} for name in _TEXTS.split()}
    | {"value": _VALUE, "values": {"type": "array", "items": _VALUE}}
    | {"replicate": {"type": ["integer", "null"]}},
}
_BODY = {
    "application/json": {"schema": {"oneOf": [_RESULT, {"type": "array", "items": _RESULT}]}},
    "text/csv": {"schema": {"type": "string"}},
}
_OUTCOMES: dict[int | str, dict[str, Any]] = {
    207: {"model": shapes.Receipt, "description": "Some were rejected; the rest are stored."},
    422: {"model": shapes.Receipt, "description": "All were rejected."},
}
_RAW_SHOWN = 1000


class Sending(Question):
    source: str | None = Field(None, description="An http source or an analyser, to map by.")


@routes.post(
    "/results",
    response_model=shapes.Receipt,
    responses=_OUTCOMES,
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
async def send_results(
    request: Request, lab: TheLab, caller: Operator, asked: Annotated[Sending, Query()]
) -> Response:
    """Store and judge results. The answer comes after the commit. For operators."""
    body, kind = await request.body(), request.headers.get("content-type", "")
    return await run_in_threadpool(_receive, lab, asked.source, body, kind, caller.name)


def _receive(
    lab: Lab, source: str | None, body: bytes, content_type: str, by: str | None
) -> Response:
    items, skipped = read_body(lab.config, source, body, content_type, lab.clock())
    name, mapping = body_source(lab.config, source, body)
    # One transaction however many there are, so a failed request has not stored a part of them.
    outcome = take(lab, matched(lab, mapping, items), name, by=by)
    kept = outcome.stored + outcome.repeated
    with lab.db.read() as tx:
        held = sets_holding(tx, kept)
    receipt = {
        "stored": len(outcome.stored),
        "repeated": len(outcome.repeated),
        "skipped": skipped,
        "rejects": [
            {
                "where": _sendable(reject.where),
                "cause": _sendable(reject.cause),
                "raw": reject.raw[:_RAW_SHOWN].decode(errors="backslashreplace"),
            }
            for reject in outcome.rejects
        ],
        "sets": [verdict_record(series, judged) for series, judged in held],
    }
    if not outcome.rejects:
        return answer(receipt)
    return answer(receipt, 207 if kept else 422)


def _sendable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


@routes.get("/results", response_model=shapes.Page[shapes.Result])
def list_results(lab: TheLab, asked: Annotated[OfSeries, Query()]) -> Response:
    """The log of results, the last to arrive first."""
    since, until = period(lab, asked.since, asked.until)
    with lab.db.read() as tx:
        found = find_results(
            tx,
            series_ids=asked.series_ids(tx),
            since=since,
            until=until,
            before_id=asked.number,
            limit=asked.limit + 1,
        )
        rows = list(found)
        series = {s.id: s for s in all_series(tx, {row.result.series_id for row in rows})}
    return page_of(
        rows,
        asked,
        lambda row: raw_result_record(series[row.result.series_id], row),
        lambda row: row.result.id,
    )


@routes.post("/results/{number}/exclude", response_model=shapes.Result)
def exclude_result(lab: TheLab, caller: Manager, number: Id, body: Reasoned) -> Response:
    """Take a result out of the charts. It stays visible. For managers."""
    return _shown(lab, set_excluded(lab, number, True, caller.by(body.by), body.reason))


@routes.post("/results/{number}/restore", response_model=shapes.Result)
def restore_result(lab: TheLab, caller: Manager, number: Id, body: Reasoned) -> Response:
    """Put an excluded result back. For managers."""
    return _shown(lab, set_excluded(lab, number, False, caller.by(body.by), body.reason))


def _shown(lab: Lab, logged: LoggedResult) -> Response:
    with lab.db.read() as tx:
        return answer(raw_result_record(require_series(tx, logged.result.series_id), logged))
