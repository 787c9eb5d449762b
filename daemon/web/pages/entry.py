"""Type in a set or a whole run and get the verdict at once, or correct a value."""

import secrets
from collections.abc import Mapping
from datetime import datetime
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Form, Request, Response

from labqc.daemon.config.catalog import SeriesSpec, UnknownNameError
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.lab.actions.entry import ConflictError, TypedSet, correct, enter_sets
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.daemon.lab.state.lots import LotStanding, offered_lots, require_control
from labqc.daemon.lab.state.selection import require_series
from labqc.daemon.lab.state.sets import sets_holding
from labqc.daemon.web.guard.callers import Caller, Operator
from labqc.daemon.web.pages.forms import Fields, done, form_page, keeping_name
from labqc.daemon.web.parameters import LARGEST_ID, TheLab
from labqc.daemon.web.rendering import page, redirect
from labqc.rules.signals import Severity
from labqc.storage.qc.results import find_results
from labqc.storage.qc.series import SEPARATOR

routes = APIRouter()

_CONDITIONS = ("set", "time", "instrument", "calibration", "run")


def new_ticket(lab: Lab) -> str:
    today = datetime.fromtimestamp(lab.clock(), lab.config.timezone)
    return f"{today:%y%m%d-%H%M}-{secrets.token_hex(3)}"


@routes.get("/enter")
def entry_page(
    request: Request,
    lab: TheLab,
    _: Operator,
    choice: str = "",
    control: str = "",
    analyte: str = "",
    lot: str = "",
    instrument: str = "",
) -> Response:
    if choice:
        control, _separator, analyte = choice.partition(SEPARATOR)
        return redirect(request, "/enter", control=control, analyte=analyte)
    specs = [spec for spec in lab.config.catalog.stated() if spec.lot is None]
    if not control and len(specs) != 1:
        return page(request, "forms/choose.html", specs=specs, separator=SEPARATOR, runs=_runs(lab))
    spec = _spec(lab, control, analyte) if control else specs[0]
    typed = {"ticket": new_ticket(lab), "lot": lot, "instrument": instrument}
    return _set_form(request, lab, spec, typed, [""] * spec.plan.replicates)


@routes.post("/enter")
def enter(
    request: Request,
    lab: TheLab,
    caller: Operator,
    typed: Fields,
    control: Annotated[str, Form()],
    value: Annotated[list[str], Form(default_factory=list, max_length=200)],
) -> Response:
    spec = _spec(lab, control, typed.get("analyte", ""))
    values = {f"value/{number}": text for number, text in enumerate(value, 1)}
    try:
        outcome = _store(lab, caller, typed, [TypedSet(spec, values, typed.get("lot", "").strip())])
    except UsageError as error:
        return _set_form(request, lab, spec, _after(lab, typed, error), value or [""], error)
    with lab.db.read() as tx:
        for series, judged in sets_holding(tx, outcome.stored + outcome.repeated):
            return done(request, typed.get("by", ""), f"/series/{series.id}/set", name=judged.name)
    return done(request, typed.get("by", ""), "/")


@routes.get("/enter/run")
def run_page(
    request: Request, lab: TheLab, _: Operator, control: str = "", group: str = ""
) -> Response:
    if not (control or group):
        return redirect(request, "/enter")
    return _run_form(request, lab, {"ticket": new_ticket(lab), "control": control, "group": group})


@routes.post("/enter/run")
def enter_run(request: Request, lab: TheLab, caller: Operator, typed: Fields) -> Response:
    sets = [
        TypedSet(
            spec,
            values={name: typed.get(name, "") for name in _value_fields(spec)},
            lot=typed.get(_lot_field(control), ""),
            lot_field=_lot_field(control),
        )
        for control, specs in _members(lab, typed).items()
        for spec in specs
    ]
    run = typed.get("run", "").strip() or typed.get("ticket", "")
    try:
        _check_all_are_known(typed, sets)
        outcome = _store(lab, caller, typed | {"run": run}, sets)
    except UsageError as error:
        return _run_form(request, lab, _after(lab, typed, error), error)
    with lab.db.read() as tx:
        held = sets_holding(tx, outcome.stored + outcome.repeated)
    rank = {Severity.ACTION: 0, Severity.WARNING: 1, None: 2}
    held.sort(key=lambda pair: (rank[pair[1].severity], not pair[1].verdict.more))
    shown = page(request, "forms/entered.html", held=held, run=run, typed=typed, outcome=outcome)
    return keeping_name(request, typed.get("by", ""), shown)


@routes.post("/results/correct")
def correct_result(
    request: Request,
    lab: TheLab,
    caller: Operator,
    typed: Fields,
    number: Annotated[int, Form(ge=1, le=LARGEST_ID)],
) -> Response:
    by = typed.get("by", "")
    try:
        result = correct(
            lab, number, typed.get("value", ""), caller.by(by), typed.get("reason", "")
        )
    except NotFoundError:
        raise
    except UsageError as error:
        with lab.db.read() as tx:
            results = [found.result for found in find_results(tx, ids=[number])]
            if not results:
                raise
            series = require_series(tx, results[0].series_id)
        return form_page(
            request, "forms/correct.html", typed, error, series=series, choices=results
        )
    with lab.db.read() as tx:
        for series, judged in sets_holding(tx, [result]):
            return done(request, by, f"/series/{series.id}/set", name=judged.name)
    return done(request, by, f"/series/{result.series_id}")


def _store(
    lab: Lab, caller: Caller, typed: Mapping[str, str], sets: list[TypedSet]
) -> BatchOutcome:
    ticket = stated(typed.get("ticket"), "the form's ticket")
    conditions = {name: typed.get(name, "") for name in _CONDITIONS}
    outcome = enter_sets(lab, ticket, sets, conditions, caller.by(typed.get("by")))
    if outcome.rejects and not outcome.stored:
        raise ConflictError(outcome.rejects[0].cause)
    return outcome


def _after(lab: Lab, typed: dict[str, str], error: UsageError) -> dict[str, str]:
    """A form whose ticket is used up gets another."""
    return typed | {"ticket": new_ticket(lab)} if isinstance(error, ConflictError) else typed


def _check_all_are_known(typed: Mapping[str, str], sets: list[TypedSet]) -> None:
    known = {name for each in sets for name in each.values}
    for name, value in typed.items():
        if name.startswith("value/") and value.strip() and name not in known:
            raise UsageError(
                f"the config has changed, and has no place for {value}; check the form"
            )


def _spec(lab: Lab, control: str, analyte: str) -> SeriesSpec:
    try:
        return lab.config.catalog.series(control, analyte or None, None, None)
    except UnknownNameError as error:
        raise NotFoundError(str(error)) from None


def _runs(lab: Lab) -> list[tuple[str, str]]:
    """What can be typed on one form: each group of several controls, each of several analytes."""
    controls = {name: table for name, table in lab.config.controls.items() if not table.retired}
    groups = [table.group for table in controls.values() if table.group]
    found = [("group", group) for group in dict.fromkeys(groups) if groups.count(group) > 1]
    found += [("control", name) for name, table in controls.items() if len(table.analytes) > 1]
    return found


def _members(lab: Lab, typed: Mapping[str, str]) -> dict[str, list[SeriesSpec]]:
    tables = lab.config.controls
    if group := typed.get("group"):
        names = [
            name for name, table in tables.items() if table.group == group and not table.retired
        ]
        if not names:
            raise NotFoundError(f"there is no group {group}")
    else:
        names = [require_control(lab.config, typed.get("control", ""))]
    return {name: [_spec(lab, name, a) for a in tables[name].analytes or [""]] for name in names}


def _value_fields(spec: SeriesSpec) -> list[str]:
    """By name and not by place, so that a reload cannot move a value to another analyte."""
    names = "/".join(quote(name or "", safe="") for name in (spec.control, spec.analyte))
    return [f"value/{names}/{number}" for number in range(1, spec.plan.replicates + 1)]


def _lot_field(control: str) -> str:
    return f"lot/{quote(control, safe='')}"


def _lots(lab: Lab, control: str) -> list[LotStanding]:
    with lab.db.read() as tx:
        return offered_lots(tx, lab.config, control, lab.clock())


def _set_form(
    request: Request,
    lab: Lab,
    spec: SeriesSpec,
    typed: Mapping[str, str],
    values: list[str],
    error: UsageError | None = None,
) -> Response:
    return form_page(
        request,
        "forms/enter.html",
        typed,
        error,
        spec=spec,
        settings=lab.config.controls[spec.control],
        lots=_lots(lab, spec.control),
        instruments=lab.config.instruments,
        values=values,
    )


def _run_form(
    request: Request, lab: Lab, typed: Mapping[str, str], error: UsageError | None = None
) -> Response:
    members = _members(lab, typed)
    return form_page(
        request,
        "forms/run.html",
        typed,
        error,
        members=members,
        lots={control: _lots(lab, control) for control in members},
        per_instrument=any(lab.config.controls[control].per_instrument for control in members),
        instruments=lab.config.instruments,
        value_fields=_value_fields,
        lot_field=_lot_field,
    )
