"""The grids of runs, one run's page, and the results that were excluded together."""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.lab.actions.results import set_all_excluded
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.incidents import earlier_answers
from labqc.daemon.lab.state.period import period_around
from labqc.daemon.lab.state.run_grids import grid_places, read_grid
from labqc.daemon.lab.state.run_story import Reading, readings_of, released_on
from labqc.daemon.lab.state.runs import JudgedRun, Runs, RunVerdict
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.daemon.lab.state.sets import sets_holding
from labqc.daemon.lab.state.standing import standings
from labqc.daemon.web.guard.callers import Caller, Manager, Operator
from labqc.daemon.web.pages.answering import Act, Answer, Typed, or_again
from labqc.daemon.web.pages.charts import control_chart
from labqc.daemon.web.pages.forms import Before, PageNumber, Text, done, list_page
from labqc.daemon.web.parameters import Id, TheLab, moment
from labqc.daemon.web.rendering import page, redirect
from labqc.rules.history.sets import Position
from labqc.rules.names import folded
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import incidents_of_sets
from labqc.storage.qc.browsing import end_of, excluded_with, latest_exclusions
from labqc.storage.qc.results import LoggedResult, find_results
from labqc.storage.qc.series import all_series, series_label
from labqc.storage.qc.sets import set_key

routes = APIRouter()

_GRIDS = 12
_RUNS_OF_EACH, _RUNS_OF_ONE = 8, 40


@routes.get("/runs")
def runs_page(
    request: Request,
    lab: TheLab,
    control: str = "",
    instrument: str = "",
    until: Annotated[str, Query(alias="to")] = "",
    before: Before = None,
    number: PageNumber = 1,
) -> Response:
    time = moment(lab, until, end=True)
    with lab.db.read() as tx:
        runs = Runs(tx, lab.config)
        end: Position | None = None if time is None else end_of(time)
        if before is not None:
            end = runs.by_id(before).run.first.position
        everywhere = grid_places(tx, lab.config, all_series(tx))
        chosen = set(select_series(tx, lab.config, Selection(control or None)))
        places = [
            (place, own)
            for place, stored in everywhere.items()
            if folded(instrument) in ("", folded(place.instrument))
            if (own := [series for series in stored if series in chosen])
        ]
        count = _RUNS_OF_ONE if len(places) == 1 or before else _RUNS_OF_EACH
        shown, number, pages = list_page(places, number, _GRIDS)
        grids = [read_grid(runs, place, own, count, end) for place, own in shown]
    return page(
        request,
        "runs/grids.html",
        grids=[grid for grid in grids if grid.rows],
        controls=sorted({series.control for own in everywhere.values() for series in own}),
        instruments=sorted({place.instrument for place in everywhere} - {""}),
        control=control,
        instrument=instrument,
        number=number,
        pages=pages,
    )


class Part(NamedTuple):
    """One control in a run."""

    label: str
    verdict: RunVerdict
    readings: list[Reading]  # worst first


class Choice(NamedTuple):
    """Results of a run that can be excluded together."""

    label: str
    results: list[int]


@routes.get("/runs/{id}")
def run_page(request: Request, lab: TheLab, id: Id) -> Response:
    return _or_exclusion(request, lab, id, lambda: _run(request, lab, id, Answer()))


def _or_exclusion(request: Request, lab: Lab, id: int, answer: Callable[[], Response]) -> Response:
    """Links to a run, and its form, outlive it when all its results are excluded."""
    try:
        return answer()
    except NotFoundError:
        with lab.db.read() as tx:
            if not _still_excluded(tx, id):
                raise
        return redirect(request, f"/exclusions/{id}")


def _run(request: Request, lab: Lab, id: int, typed: Answer, error: str = "") -> Response:
    with lab.db.read() as tx:
        whole = Runs(tx, lab.config).by_id(id)
        readings = readings_of(whole)
        worst = readings[0]
        keys = [set_key(series.id, judged.name) for series, judged in whole.sets]
        incidents = incidents_of_sets(tx, keys)
        still_open = [incident for incident in incidents if incident.ending is None]
        shown = period_around(tx, worst.series.id, worst.judged.time)
        released = released_on(tx, whole)
        earlier = earlier_answers(tx, still_open or incidents)
        unanswered = None if incidents else _unanswered(tx, lab, readings)
    return page(
        request,
        "runs/run.html",
        400 if error else 200,
        whole=whole,
        run=whole.run,
        parts_of_run=_parts(whole),
        readings=readings,
        chart=control_chart(shown, None, lab.clock()),
        incidents=incidents,
        still_open=still_open,
        unanswered=unanswered,
        released=released,
        choices=_choices(whole),
        newest=max(entry.id for _, judged in whole.sets for entry in judged.entries),
        earlier=earlier,
        typed=typed,
        error=error,
    )


def _unanswered(tx: Connection, lab: Lab, readings: list[Reading]) -> int | None:
    """A series whose last check failed in this run, as imported history."""
    failed = {r.series.id: r.judged for r in readings if r.judged.severity is Severity.ACTION}
    for each in standings(tx, lab.config, lab.clock(), failed) if failed else ():
        if each.unanswered and each.latest and each.latest.name == failed[each.series.id].name:
            return each.series.id
    return None


def _parts(whole: JudgedRun) -> list[Part]:
    """Worst first. Controls that have no analytes share a part."""
    by_label: dict[str, set[int]] = {}
    for series, _ in whole.sets:
        label = series_label(series.control, None, series.lot) if series.analyte else ""
        by_label.setdefault(label, set()).add(series.id)
    parts = []
    for label, own in by_label.items():
        part = JudgedRun(whole.run.part(own), [pair for pair in whole.sets if pair[0].id in own])
        parts.append(Part(label, part.verdict, readings_of(part)))
    return sorted(parts, key=lambda part: list(RunVerdict).index(part.verdict))


def _choices(whole: JudgedRun, newest: float = math.inf) -> dict[str, Choice]:
    """By the value that the form sends, which must not change its meaning as the run grows."""
    controls = {series.control for series, _ in whole.sets}
    choices = {"failed": Choice("The sets that failed", [])}
    if len(controls) > 1:
        choices |= {f"control {name}": Choice(f"All of {name}", []) for name in sorted(controls)}
    choices["all"] = Choice("The whole run", [])
    for series, judged in whole.sets:
        usable = [each.id for each in judged.entries if not each.excluded and each.id <= newest]
        keys = ["all", f"control {series.control}"]
        if judged.severity is Severity.ACTION:
            keys.append("failed")
        for key in choices.keys() & keys:
            choices[key].results.extend(usable)
    return {key: choice for key, choice in choices.items() if choice.results}


@routes.post("/runs/{id}/acknowledge")
def acknowledge(request: Request, lab: TheLab, caller: Operator, id: Id, typed: Typed) -> Response:
    return _answer(request, lab, caller, id, typed, Answer.acknowledge)


@routes.post("/runs/{id}/close")
def close(request: Request, lab: TheLab, caller: Operator, id: Id, typed: Typed) -> Response:
    return _answer(request, lab, caller, id, typed, Answer.close)


def _answer(
    request: Request, lab: Lab, caller: Caller, id: int, typed: Answer, act: Act
) -> Response:
    path = f"/runs/{id}"

    def attempt() -> Response:
        act(typed, lab, caller)
        return done(request, typed.by, path)

    return or_again(request, path, attempt, lambda why: _run(request, lab, id, typed, why))


@routes.post("/runs/{id}/exclude")
def exclude(request: Request, lab: TheLab, caller: Manager, id: Id, typed: Typed) -> Response:
    def attempt() -> Response:
        with lab.db.read() as tx:
            choice = _choices(Runs(tx, lab.config).by_id(id), typed.newest).get(typed.exclude)
        if choice is None:
            raise UsageError("choose the results that are to be excluded")
        set_all_excluded(lab, choice.results, True, caller.by(typed.by), typed.cause)
        return done(request, typed.by, f"/exclusions/{min(choice.results)}")

    def again(why: str) -> Response:
        return _run(request, lab, id, typed, why)

    return _or_exclusion(request, lab, id, lambda: or_again(request, f"/runs/{id}", attempt, again))


@routes.get("/exclusions/{id}")
def exclusion_page(request: Request, lab: TheLab, id: Id) -> Response:
    with lab.db.read() as tx:
        found = _require_excluded(tx, id)
        time, by, reason = latest_exclusions(tx, [id])[id]
        stored = all_series(tx, {logged.result.series_id for logged in found})
    return page(
        request,
        "runs/exclusion.html",
        id=id,
        results=[logged.result for logged in found],
        series={series.id: series for series in stored},
        time=time,
        by=by,
        reason=reason,
    )


@routes.post("/exclusions/{id}/restore")
def restore(
    request: Request, lab: TheLab, caller: Manager, id: Id, reason: Text = "", by: Text = ""
) -> Response:
    with lab.db.read() as tx:
        numbers = [logged.result.id for logged in _require_excluded(tx, id)]
    restored = set_all_excluded(lab, numbers, False, caller.by(by), reason)
    with lab.db.read() as tx:
        holding = sets_holding(tx, [restored[0].result])
    for _, judged in holding:
        if judged.point:
            return done(request, by, f"/runs/{judged.position.arrival}")
    return done(request, by, f"/series/{restored[0].result.series_id}")


def _still_excluded(tx: Connection, result_id: int) -> list[LoggedResult]:
    """This result and those that were excluded with it. Nothing, if it is not excluded now."""
    together = excluded_with(tx, result_id)
    last = latest_exclusions(tx, together)
    found = [
        logged
        for logged in find_results(tx, ids=together)
        if logged.excluded and not logged.corrected and last[logged.result.id] == last[result_id]
    ]
    return found if any(logged.result.id == result_id for logged in found) else []


def _require_excluded(tx: Connection, result_id: int) -> list[LoggedResult]:
    if found := _still_excluded(tx, result_id):
        return found
    raise NotFoundError(f"result number {result_id} is not excluded")
