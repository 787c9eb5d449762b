"""A document as text on standard output, without its plots."""

import shutil
import sys
import textwrap

from rich.cells import cell_len

from labqc.daemon.reports.cell_text import cell_text
from labqc.daemon.reports.document import Column, Document, Heading, Paragraph, Table, Tone

_STYLES = {Tone.KEY: "1", Tone.NOTE: "2", Tone.GOOD: "32", Tone.WARNING: "33", Tone.ACTION: "1;31"}


def print_document(document: Document) -> None:
    width = min(100, shutil.get_terminal_size((100, 0)).columns)
    title = " · ".join(filter(None, [document.title, document.subtitle]))
    print(_styled(cell_text(title), Tone.KEY))
    for name, value in document.facts:
        print(cell_text(f"{name}: {value}"))
    for block in document.blocks:
        match block:
            case Heading(text, level):
                text = cell_text(text)
                underline = "=" if level == 1 else "-"
                print(f"\n{_styled(text, Tone.KEY)}\n{underline * cell_len(text)}")
            case Paragraph(text, tone):
                lines = textwrap.fill(cell_text(text), width, break_on_hyphens=False)
                print(f"\n{_styled(lines, tone)}")
            case Table():
                print(f"\n{cell_text(block.caption)}" if block.caption else "")
                for row in zip(*map(_lines, block.columns()), strict=True):
                    print("  " + "  ".join(row).rstrip())


def _lines(column: Column) -> list[str]:
    name, numeric = cell_text(column.name), column.numeric
    width = max(map(cell_len, [name, *(cell.text for cell in column.cells)]))

    def pad(text: str, tone: Tone = Tone.PLAIN) -> str:
        space = " " * (width - cell_len(text))
        return space + _styled(text, tone) if numeric else _styled(text, tone) + space

    return [pad(name), "-" * width, *(pad(cell.text, cell.tone) for cell in column.cells)]


def _styled(text: str, tone: Tone) -> str:
    style = _STYLES.get(tone) if sys.stdout.isatty() else None
    return f"\x1b[{style}m{text}\x1b[0m" if style else text
