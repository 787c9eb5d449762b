"""Reports and tables as files."""

import tempfile
from collections.abc import Iterator, Mapping
from typing import IO

import msgspec
from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions.typed_text import FieldError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.exports import COLUMNS, records
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.daemon.lab.state.spreadsheets import write_csv
from labqc.daemon.web.pages.forms import form_page, in_field, typed_period
from labqc.daemon.web.pages.reporting import TheWriter
from labqc.daemon.web.parameters import TheLab
from labqc.storage.qc.series import all_series

routes = APIRouter()

_NAMES = ("control", "analyte", "lot", "instrument")
_TYPES = {
    "pdf": "application/pdf",
    "html": "text/html; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "jsonl": "application/jsonl",
}
_encode = msgspec.json.Encoder(decimal_format="number").encode


@routes.get("/downloads")
def downloads_page(request: Request, lab: TheLab) -> Response:
    return _form(request, lab, request.query_params)


@routes.get("/downloads/file")
def download(request: Request, lab: TheLab, writer: TheWriter) -> Response:
    """`what` is such as report.pdf or results.csv."""
    typed = request.query_params
    kind, _, ending = typed.get("what", "").partition(".")
    selection = Selection(*(typed.get(name) or None for name in _NAMES))
    try:
        since, until = typed_period(lab, typed)
        with in_field("control"), lab.db.read() as tx:
            if selection and not select_series(tx, lab.config, selection):
                raise UsageError(f"no results are stored for {selection}")
        if kind == "report" and ending in ("pdf", "html"):
            response = Response(writer.write(lab, selection, (since, until), ending))
        elif kind in COLUMNS and ending in ("csv", "jsonl"):
            response = StreamingResponse(
                _chunks(_table(lab, kind, selection, since, until, ending))
            )
        else:
            raise FieldError("what", "choose a report or a table")
    except UsageError as error:
        return _form(request, lab, typed, error)
    days = (typed.get(name, "")[:10] for name in ("from", "to"))
    name = "-".join(["labqc", kind, *("".join(filter(str.isdecimal, day)) for day in days if day)])
    response.headers["Content-Type"] = _TYPES[ending]
    response.headers["Content-Disposition"] = f'attachment; filename="{name}.{ending}"'
    return response


def _table(
    lab: Lab, kind: str, selection: Selection, since: float | None, until: float | None, ending: str
) -> IO[str]:
    """Written whole before any is sent: a failure must not look like a shorter table."""
    file = tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace", newline="")  # noqa: SIM115
    try:
        with lab.db.read() as tx:
            found = records(tx, lab.config, kind, selection, since, until)
            if ending == "csv":
                file.write("\N{ZERO WIDTH NO-BREAK SPACE}")  # by which Excel knows UTF-8
                write_csv(file, found, COLUMNS[kind])
            else:
                file.writelines(_encode(record).decode() + "\n" for record in found)
    except BaseException:
        file.close()
        raise
    return file


def _chunks(file: IO[str]) -> Iterator[str]:
    with file:
        file.seek(0)
        while chunk := file.read(2**18):
            yield chunk


def _form(
    request: Request, lab: Lab, typed: Mapping[str, str], error: UsageError | None = None
) -> Response:
    with lab.db.read() as tx:
        stored = all_series(tx)
    names = {name: sorted({getattr(s, name) for s in stored} - {None}) for name in _NAMES}
    return form_page(request, "forms/downloads.html", typed, error, names=names)
