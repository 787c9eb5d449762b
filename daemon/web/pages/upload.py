"""Upload an export, see what it would store, and confirm it."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated, Literal

from fastapi import APIRouter, File, Form, Request, Response, UploadFile

from labqc.daemon.config.errors import InputError, UsageError
from labqc.daemon.lab.actions import uploads
from labqc.daemon.lab.actions.typed_text import FieldError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.web.guard.callers import Operator
from labqc.daemon.web.pages.forms import PageNumber, Text, done, form_page, list_page
from labqc.daemon.web.parameters import TheLab
from labqc.daemon.web.rendering import redirect
from labqc.storage.qc.results import StoredResult

routes = APIRouter()


@routes.get("/upload")
def upload_page(request: Request, lab: TheLab, _: Operator) -> Response:
    return _form(request, lab, {})


@routes.post("/upload")
def upload(
    request: Request,
    lab: TheLab,
    _: Operator,
    file: Annotated[UploadFile | None, File()] = None,
    source: Text = "",
) -> Response:
    name, content = (file.filename or "", file.file.read()) if file else ("", b"")
    try:
        kept = uploads.hand_in(lab, name, content, source or None)
    except UsageError as error:
        return _form(request, lab, {"source": source}, error)
    return redirect(request, f"/upload/{kept.ticket}")


@routes.get("/upload/{ticket}")
def preview_page(
    request: Request, lab: TheLab, _: Operator, ticket: str, number: PageNumber = 1
) -> Response:
    return _preview(request, lab, ticket, number)


@routes.post("/upload/{ticket}/confirm")
def confirm(
    request: Request,
    lab: TheLab,
    caller: Operator,
    ticket: str,
    kind: Annotated[Literal["live", "history"], Form()],
    by: Text = "",
) -> Response:
    try:
        uploads.confirm(lab, ticket, caller.by(by), live=kind == "live")
    except UsageError as error:
        return _preview(request, lab, ticket, 1, error)
    return done(request, by, f"/upload/{ticket}")


def _form(
    request: Request, lab: Lab, typed: Mapping[str, str], error: UsageError | None = None
) -> Response:
    sources, most = uploads.file_sources(lab.config), uploads.MAX_BYTES
    return form_page(request, "forms/upload.html", typed, error, sources=sources, most=most)


def _preview(
    request: Request, lab: Lab, ticket: str, number: int, error: UsageError | None = None
) -> Response:
    kept = uploads.find_upload(lab, ticket)
    if receipt := uploads.receipt_of(kept):
        return form_page(request, "forms/uploaded.html", {}, upload=kept, receipt=receipt)
    try:
        found = uploads.preview(lab, kept)
    except InputError as refusal:
        problem = FieldError("file", f"{kept.name} is refused: {refusal}")
        return _form(request, lab, {"source": kept.source or ""}, problem)
    by_control: dict[str, list[StoredResult]] = defaultdict(list)
    for result in found.new:
        by_control[found.series[result.series_id].control].append(result)
    return form_page(
        request,
        "forms/preview.html",
        {},
        error,
        upload=kept,
        found=found,
        by_control=by_control,
        shown=list_page(found.new, number),
        others=[
            (name, count)
            for name, count in found.tally.skipped_samples.most_common()
            if name and not lab.config.schedule.control(name)
        ],
    )
