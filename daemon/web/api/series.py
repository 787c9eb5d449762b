"""Series: how they stand, their sets, charts, precision and notes."""

import math
from contextlib import suppress
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.results import note
from labqc.daemon.lab.precision.record import estimate_record
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.overview import searched, standing_of
from labqc.daemon.lab.state.period import MOST_SETS, USUAL_SETS, read_period
from labqc.daemon.lab.state.selection import require_series
from labqc.daemon.lab.state.sets import set_story, verdict_record
from labqc.daemon.lab.state.standing import Standing, State, standings
from labqc.daemon.reports.drawing.layout import Size
from labqc.daemon.web.api import shapes
from labqc.daemon.web.api.answers import (
    BAD_CURSOR,
    History,
    Naming,
    Paging,
    Period,
    Question,
    Signed,
    answer,
    page_of,
    slice_of,
)
from labqc.daemon.web.guard.callers import Operator
from labqc.daemon.web.parameters import Id, TheLab, moment, period
from labqc.rules.history.sets import Position, ResultSet
from labqc.storage.qc.browsing import recent_estimates, sets_before
from labqc.storage.qc.notes import Note, notes_of
from labqc.storage.qc.series import all_series
from labqc.storage.qc.sets import waiting_sets
from labqc.storage.qc.versions import timelines

routes = APIRouter(tags=["series"])

_MEDIA = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}
# Opened by itself, a picture may have its own styles and nothing else.
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"


class Search(Paging, Naming):
    state: State | None = None
    search: str | None = Field(None, description="Words that its names must hold.")


class SetName(Question):
    name: str


class Picture(Period):
    kind: Literal["control", "precision"] = "control"
    format: Literal["svg", "png", "pdf"] = "svg"
    size: Size = "medium"
    last: int | None = Field(
        None,
        ge=1,
        le=MOST_SETS,
        description=f"The period's last so many. Default {USUAL_SETS}, or {MOST_SETS} with `from`.",
    )


class NewNote(Signed):
    text: str
    time: str | None = Field(None, description="Where it stands on the chart. Default: now.")


@routes.get("/series", response_model=shapes.Page[shapes.Series])
def list_series(lab: TheLab, asked: Annotated[Search, Query()]) -> Response:
    """Every series, worst first. A control with no result yet has a null `series`."""
    with lab.db.read() as tx:
        found = searched(standings(tx, lab.config, lab.clock()), asked.search)
    covers = asked.selection.covers
    chosen = [s for s in found if asked.state in (None, s.state) and covers(s.series)]
    return slice_of(chosen, asked, Standing.record)


@routes.get("/series/{id}", response_model=shapes.Series)
def get_series(lab: TheLab, id: Id) -> Response:
    """One series' state, and its limits in force."""
    with lab.db.read() as tx:
        return answer(standing_of(tx, lab, id).record())


@routes.get("/series/{id}/sets", response_model=shapes.Page[shapes.Set])
def list_sets(lab: TheLab, id: Id, asked: Annotated[History, Query()]) -> Response:
    """A series' sets, the latest first."""
    since, until = period(lab, asked.since, asked.until)
    with lab.db.read() as tx:
        series = require_series(tx, id)
        found = sets_before(
            tx, id, _position(asked.cursor), limit=asked.limit + 1, since=since, until=until
        )
    record = partial(verdict_record, series)
    return page_of(found, asked, record, lambda judged: "_".join(map(repr, judged.position)))


def _position(cursor: str | None) -> Position | None:
    if cursor is None:
        return None
    with suppress(ValueError):
        time, replicate, number = cursor.split("_")
        if math.isfinite(float(time)):
            return Position(float(time), int(replicate[:9]), int(number[:18]))
    raise UsageError(BAD_CURSOR)


@routes.get("/series/{id}/set", response_model=shapes.Explanation)
def explain_set(lab: TheLab, id: Id, asked: Annotated[SetName, Query()]) -> Response:
    """Why a set got its verdict. Its name goes in the query, because it may hold any sign."""
    with lab.db.read() as tx:
        return answer(set_story(tx, id, asked.name).record())


@routes.get("/waiting", response_model=shapes.Page[shapes.Set])
def list_waiting_sets(lab: TheLab, asked: Annotated[Paging, Query()]) -> Response:
    """The sets that need more results, the first to be overdue first."""
    with lab.db.read() as tx:
        found = waiting_sets(tx, limit=(asked.number or 0) + asked.limit + 1)
        series = {s.id: s for s in all_series(tx, {series_id for series_id, _ in found})}

    def record(waiting: tuple[int, ResultSet]) -> Record:
        series_id, judged = waiting
        return verdict_record(series[series_id], judged)

    return slice_of(found, asked, record)


@routes.get(
    "/series/{id}/chart",
    response_class=Response,
    responses={200: {"description": "The picture.", "content": {m: {} for m in _MEDIA.values()}}},
)
def draw_chart(lab: TheLab, id: Id, asked: Annotated[Picture, Query()]) -> Response:
    """A series' control charts, or its precision history."""
    from labqc.daemon.reports.drawing.canvas import render
    from labqc.daemon.reports.drawing.precision import draw_precision
    from labqc.daemon.reports.drawing.series import draw_series

    since, until = period(lab, asked.since, asked.until)
    zone = lab.config.timezone
    if asked.kind == "control":
        with lab.db.read() as tx:
            shown = read_period(tx, id, since, until, asked.last)
        figure = draw_series(shown, zone, asked.size)
    else:
        with lab.db.read() as tx:
            series, timeline = require_series(tx, id), timelines(tx, [id])[id]
            last = asked.last or (USUAL_SETS if since is None else MOST_SETS)
            found = recent_estimates(tx, id, last, since=since, until=until)
        figure = draw_precision(found[::-1], timeline, series.unit, zone, asked.size)
    headers = {"Content-Security-Policy": _PICTURE_POLICY}
    return Response(render(figure, asked.format), headers=headers, media_type=_MEDIA[asked.format])


@routes.get("/series/{id}/precision", response_model=shapes.Page[shapes.Estimate])
def list_estimates(lab: TheLab, id: Id, asked: Annotated[History, Query()]) -> Response:
    """A series' precision estimates, the latest first."""
    since, until = period(lab, asked.since, asked.until)
    with lab.db.read() as tx:
        series = require_series(tx, id)
        found = recent_estimates(
            tx, id, limit=asked.limit + 1, before_id=asked.number, since=since, until=until
        )
    return page_of(found, asked, partial(estimate_record, series), lambda found: found.id)


@routes.get("/series/{id}/notes", response_model=shapes.Page[shapes.Note])
def list_notes(lab: TheLab, id: Id, asked: Annotated[History, Query()]) -> Response:
    """A series' notes, the latest first."""
    with lab.db.read() as tx:
        series = require_series(tx, id)
        since, until = period(lab, asked.since, asked.until)
        found = notes_of(tx, series.id, since, until)
    return slice_of(found[::-1], asked, _note_record)


@routes.post("/series/{id}/notes", response_model=shapes.Note)
def add_note(lab: TheLab, caller: Operator, id: Id, body: NewNote) -> Response:
    """Put a note on the chart, such as a new calibration. For operators."""
    added = note(lab, id, caller.by(body.by), body.text, moment(lab, body.time))
    return answer(_note_record(added))


def _note_record(found: Note) -> Record:
    return {"series": found.series_id, "time": iso(found.time), "by": found.by, "text": found.text}
