"""Writing a document to a file, in the form that the file's name asks for."""

from pathlib import Path

from labqc.daemon.config.errors import UsageError
from labqc.daemon.reports.document import Document


def check_report_path(path: Path) -> None:
    """Refuse a path that cannot be written, before any work is spent on the report."""
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise UsageError(f"{path}: a report's name must end in .html or .pdf")
    if not path.parent.is_dir():
        raise UsageError(f"{path}: there is no folder {path.parent}")


def write_report(document: Document, path: Path) -> None:
    check_report_path(path)
    if path.suffix.lower() == ".pdf":
        from labqc.daemon.reports.pdf import to_pdf

        content = to_pdf(document)
    else:
        from labqc.daemon.reports.html import to_html

        content = to_html(document).encode(errors="replace")
    try:
        path.write_bytes(content)
    except OSError as error:
        raise UsageError(f"{path}: cannot write the report: {error.strerror}") from None
