"""Type in the results of a manual method, and get the verdict at once."""

import json
import secrets
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from pydantic import BaseModel, Field

from labqc.daemon.config.catalog import SeriesSpec, UnknownNameError
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.sources import UNAIDED
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.lab.state.sets import sets_holding
from labqc.daemon.reading.items import Item, Reject
from labqc.daemon.reading.own_json import read_json
from labqc.daemon.web.guard.callers import Operator
from labqc.daemon.web.pages.forms import done
from labqc.daemon.web.parameters import TheLab
from labqc.daemon.web.rendering import page, redirect
from labqc.storage.qc.browsing import lots_of
from labqc.storage.qc.series import SEPARATOR

routes = APIRouter()

SOURCE = "manual"


class Typed(BaseModel):
    """The form. Its ticket names the results, so sending it twice stores them once."""

    ticket: str = Field(min_length=1)
    control: str
    analyte: str = ""
    value: list[str] = Field(default_factory=list, max_length=200)
    set: str = ""
    time: str = ""
    lot: str = ""
    instrument: str = ""
    calibration: str = ""
    by: str = ""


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
        return page(request, "forms/choose.html", specs=specs, separator=SEPARATOR)
    spec = _spec(lab, control, analyte) if control else specs[0]
    typed = Typed(
        ticket=new_ticket(lab),
        control=spec.control,
        value=[""] * spec.plan.replicates,
        lot=lot or next(iter(_lots_used(lab, spec, instrument)), ""),
        instrument=instrument,
    )
    return _form(request, lab, spec, typed, None)


@routes.post("/enter")
def enter(
    request: Request, lab: TheLab, caller: Operator, typed: Annotated[Typed, Form()]
) -> Response:
    spec = _spec(lab, typed.control, typed.analyte)
    try:
        outcome = take(lab, _read(lab, spec, typed, stated(caller.by(typed.by), "a name")), SOURCE)
    except UsageError as error:
        return _form(request, lab, spec, typed, f"Nothing was stored: {error}.")
    if outcome.rejects:
        fresh = typed.model_copy(update={"ticket": new_ticket(lab)})
        return _form(request, lab, spec, fresh, f"Rejected: {outcome.rejects[0].cause}.")
    with lab.db.read() as tx:
        for series, judged in sets_holding(tx, outcome.stored + outcome.repeated):
            return done(request, typed.by, f"/series/{series.id}/set", name=judged.name)
    return done(request, typed.by, "/")


def _read(lab: Lab, spec: SeriesSpec, typed: Typed, operator: str) -> list[Item]:
    """A slip of the finger is shown to who made it. It is no reject for others to be alerted to."""
    stated_too = typed.model_dump(include={"time", "lot", "instrument", "calibration"})
    shared = {name: text for name, text in stated_too.items() if text.strip()} | {
        "control": spec.control,
        "analyte": spec.analyte,
        "set": typed.set.strip() or typed.ticket,
        "operator": operator,
    }
    if lab.config.controls[spec.control].per_instrument and "instrument" not in shared:
        raise UsageError(f"{spec.control} has a chart for each instrument, so name it")
    results = [
        {"id": f"{typed.ticket}-{number}", "value": value.strip(), **shared}
        for number, value in enumerate(typed.value, 1)
        if value.strip()
    ]
    if not results:
        raise UsageError("type at least one result")
    text = json.dumps(results, ensure_ascii=False).encode(errors="replace")
    items = read_json(lab.config, UNAIDED, text, "the entry form", lab.clock())
    for item in items:
        if isinstance(item, Reject):
            raise UsageError(item.cause)
    return items


def _spec(lab: Lab, control: str, analyte: str) -> SeriesSpec:
    try:
        return lab.config.catalog.series(control, analyte or None, None, None)
    except UnknownNameError as error:
        raise NotFoundError(str(error)) from None


def _lots_used(lab: Lab, spec: SeriesSpec, instrument: str) -> list[str]:
    """The latest first. A lot that is left out or misspelt would start a series of its own."""
    own = lab.config.catalog.series(spec.control, spec.analyte, None, instrument or None)
    with lab.db.read() as tx:
        used = lots_of(tx, own.control, own.analyte, own.instrument)
    return [series.lot or "" for series, _ in reversed(used)]


def _form(
    request: Request, lab: Lab, spec: SeriesSpec, typed: Typed, error: str | None
) -> Response:
    settings = lab.config.controls[spec.control]
    status = 400 if error else 200
    lots = dict.fromkeys(filter(None, [*_lots_used(lab, spec, "")[:12], *settings.lots]))
    return page(
        request,
        "forms/enter.html",
        status,
        spec=spec,
        settings=settings,
        lots=lots,
        typed=typed,
        error=error,
    )
