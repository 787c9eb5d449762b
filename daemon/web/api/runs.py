"""Runs: what an instrument measured together, with one verdict."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response

from labqc.daemon.lab.state.runs import JudgedRun, Runs
from labqc.daemon.web.api import shapes
from labqc.daemon.web.api.answers import History, Naming, answer, page_of
from labqc.daemon.web.parameters import Id, TheLab, period

routes = APIRouter(tags=["runs"])


class RunSearch(History, Naming):
    pass


@routes.get("/runs", response_model=shapes.Page[shapes.Run])
def list_runs(lab: TheLab, asked: Annotated[RunSearch, Query()]) -> Response:
    """Runs, the latest first. A period takes those that began in it."""
    since, until = period(lab, asked.since, asked.until)
    with lab.db.read() as tx:
        runs = Runs(tx, lab.config)
        if asked.number is None:
            found = runs.latest_first(asked.selection, since, until)
        else:
            last = runs.by_id(asked.number).run.first.position
            found = (
                each
                for each in runs.latest_first(asked.selection, since, last.time)
                if each.run.first.position < last
            )
        rows = list(islice(found, asked.limit + 1))
    return page_of(rows, asked, JudgedRun.record, lambda each: each.run.id)


@routes.get("/runs/{id}", response_model=shapes.WholeRun)
def get_run(lab: TheLab, id: Id) -> Response:
    """One run, with each of its sets."""
    with lab.db.read() as tx:
        return answer(Runs(tx, lab.config).by_id(id).whole_record())
