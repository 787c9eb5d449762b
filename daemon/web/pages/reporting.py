"""Reports for the pages: one at a time, since each takes a core that intake needs more."""

import threading
from typing import Annotated

from fastapi import APIRouter, Depends, Request

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.selection import Selection

routes = APIRouter()


class ReportWriter:
    def __init__(self) -> None:
        self._busy = threading.Lock()
        self.progress: dict[str, str | int] = {}  # of the report that is being written

    def write(
        self,
        lab: Lab,
        selection: Selection,
        period: tuple[float | None, float | None],
        ending: str,
        *,
        full: bool = False,
    ) -> bytes:
        # The libraries that draw are large, so they are loaded when they are first needed.
        from labqc.daemon.reports.files import report_bytes
        from labqc.daemon.reports.periodic import periodic_review

        if not self._busy.acquire(blocking=False):
            raise UsageError("another report is being written; try again when it is done")
        try:
            document = periodic_review(lab, selection, *period, full=full, progress=self._note)
            return report_bytes(document, ending, self._note)
        finally:
            self.progress = {}
            self._busy.release()

    def _note(self, step: str, done: int, total: int) -> None:
        self.progress = {"step": step, "done": done, "total": total}


async def _writer(request: Request) -> ReportWriter:
    writer: ReportWriter = request.app.state.reports
    return writer


TheWriter = Annotated[ReportWriter, Depends(_writer)]


@routes.get("/downloads/progress")
async def report_progress(writer: TheWriter) -> dict[str, str | int]:
    return writer.progress
