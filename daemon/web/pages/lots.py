"""The lots of each control: enter one, take it into use, change its expiry, retire it."""

from collections.abc import Mapping
from datetime import date

from fastapi import APIRouter, Request, Response

from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.lab.actions import lots as actions
from labqc.daemon.lab.actions.typed_text import FieldError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.lots import (
    evaluation_of,
    lot_standings,
    offered_lots,
    plans_of_lot,
    require_control,
)
from labqc.daemon.web.guard.callers import Manager
from labqc.daemon.web.pages.forms import Fields, done, form_page
from labqc.daemon.web.parameters import TheLab
from labqc.daemon.web.rendering import page
from labqc.rules.names import folded

routes = APIRouter()

_FIGURES = ("reference", "sigma_r", "sigma_i")


@routes.get("/lots")
def lots_page(request: Request, lab: TheLab) -> Response:
    config, now = lab.config, lab.clock()
    with lab.db.read() as tx:
        controls = {
            name: lot_standings(tx, config, name, now)
            for name, table in config.controls.items()
            if not table.retired
        }
    return page(request, "lists/lots.html", controls=controls)


@routes.get("/lots/new")
def new_lot_page(request: Request, lab: TheLab, _: Manager, control: str) -> Response:
    typed = {"control": control, "evaluation": "on"}
    if "old" in request.query_params:
        typed["old"] = request.query_params["old"]
    return _new_form(request, lab, typed)


@routes.post("/lots/new")
def add_lot(request: Request, lab: TheLab, caller: Manager, typed: Fields) -> Response:
    control, by = require_control(lab.config, typed.get("control", "")), typed.get("by", "")
    targets: dict[str, dict[str, str]] = {}
    for place, text in typed.items():
        figure, _, analyte = place.partition("/")
        if figure in _FIGURES and text.strip():
            targets.setdefault(analyte, {})[figure] = text.strip()
    try:
        new = actions.NewLot(
            control=control,
            name=typed.get("name", ""),
            expires=_expiry(typed),
            evaluation="evaluation" in typed,
            old=typed.get("old", ""),
            old_name=typed.get("old_name", ""),
            targets=targets,
            keep_reference=typed.get("blank_reference") == "keep",
            keep_sigma=typed.get("blank_sigma") != "learn",
        )
        if not (lab.config.controls[control].lots or new.old or "named" in typed):
            raise FieldError("named", f"confirm that results of {control} will name their lot")
        actions.add_lot(lab, new, caller.by(by), typed.get("reason", ""))
    except UsageError as error:
        return _new_form(request, lab, typed, error)
    return done(request, by, "/lots/lot", control=control, lot=new.name.strip())


@routes.get("/lots/lot")
def lot_page(request: Request, lab: TheLab, control: str, lot: str) -> Response:
    return _lot_form(request, lab, {"control": control, "lot": lot, "retire_others": "on"})


@routes.post("/lots/change")
def change_lot(request: Request, lab: TheLab, caller: Manager, typed: Fields) -> Response:
    control, lot, by, reason = (typed.get(key, "") for key in ("control", "lot", "by", "reason"))
    try:
        match typed.get("step"):
            case "use":
                # Only those that the page named, whatever has come into use since.
                others = typed.get("others", "").splitlines() if "retire_others" in typed else []
                actions.take_into_use(lab, control, lot, caller.by(by), reason, retire=others)
            case "retire":
                actions.retire_lot(lab, control, lot, caller.by(by), reason)
            case "expiry":
                actions.set_expiry(lab, control, lot, _expiry(typed), caller.by(by), reason)
            case _:
                raise FieldError("step", "choose what to do with the lot")
    except UsageError as error:
        return _lot_form(request, lab, typed, error)
    return done(request, by, "/lots/lot", control=control, lot=lot)


def _expiry(typed: Mapping[str, str]) -> date | None:
    text = typed.get("expires", "").strip()
    try:
        day = date.fromisoformat(text) if text else None
    except ValueError:
        raise FieldError("expires", f"{text} is no date; write it like 2027-03-31") from None
    if day and not 1970 < day.year < 2200:
        raise FieldError("expires", "an expiry must lie between the years 1970 and 2200")
    return day


def _new_form(
    request: Request, lab: Lab, typed: Mapping[str, str], error: UsageError | None = None
) -> Response:
    config = lab.config
    control = require_control(config, typed.get("control", ""))
    with lab.db.read() as tx:
        lots = offered_lots(tx, config, control, lab.clock())
        old = next((lot for lot in lots if lot.name == typed.get("old")), lots[0] if lots else None)
        plans = plans_of_lot(tx, config, control, old)
    return form_page(
        request,
        "forms/new_lot.html",
        typed,
        error,
        control=control,
        first=not config.controls[control].lots,
        lots=lots,
        old=old,
        plans=plans,
    )


def _lot_form(
    request: Request, lab: Lab, typed: Mapping[str, str], error: UsageError | None = None
) -> Response:
    config, name = lab.config, typed.get("lot", "")
    control = require_control(config, typed.get("control", ""))
    with lab.db.read() as tx:
        lots = lot_standings(tx, config, control, lab.clock())
        lot = next((each for each in lots if name and folded(each.name) == folded(name)), None)
        if lot is None:
            raise NotFoundError(f"{control} has no lot {name}")
        plans = plans_of_lot(tx, config, control, lot)
        shown = evaluation_of(tx, lot)
    return form_page(
        request,
        "forms/lot.html",
        {"expires": str(lot.expires or ""), **typed},
        error,
        control=control,
        lot=lot,
        others=[each for each in lots if each is not lot and each.stage in ("in use", "expired")],
        plans=plans,
        shown=shown,
    )
