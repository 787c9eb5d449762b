"""Writing a document to a file, in the form that the file's name asks for."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.review.assessment import Progress
from labqc.daemon.reports.document import Document, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_report_path(path: Path) -> None:
    """Refuse a path that cannot be written, before any work is spent on the report."""
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise UsageError(f"{path}: a report's name must end in .html or .pdf")
    if not path.parent.is_dir():
        raise UsageError(f"{path}: there is no folder {path.parent}")


def write_report(document: Document, path: Path, progress: Progress | None = None) -> None:
    check_report_path(path)
    content = report_bytes(document, path.suffix.lower().removeprefix("."), progress)
    try:
        path.write_bytes(content)
    except OSError as error:
        raise UsageError(f"{path}: cannot write the report: {error.strerror}") from None


def report_bytes(document: Document, ending: str, progress: Progress | None = None) -> bytes:
    if progress:
        document = _telling(document, progress)
    if ending == "pdf":
        from labqc.daemon.reports.pdf import to_pdf

        return to_pdf(document)
    from labqc.daemon.reports.html import to_html

    return to_html(document).encode(errors="replace")


def _telling(document: Document, progress: Progress) -> Document:
    """The same document, with plots that say when they are drawn: that is where the time goes."""
    total, done = sum(isinstance(block, Plot) for block in document.blocks), 0

    def told(plot: Plot) -> Plot:
        def draw() -> "Figure":
            nonlocal done
            done += 1
            progress("Drawing charts", done, total)
            return plot.draw()

        return replace(plot, draw=draw)

    blocks = [told(block) if isinstance(block, Plot) else block for block in document.blocks]
    return replace(document, blocks=blocks)
