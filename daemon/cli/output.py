"""Data goes to standard output, as a table or JSON lines; remarks go to standard error."""

import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import Any

import msgspec
from rich.cells import cell_len

from labqc.daemon.config.times import local
from labqc.daemon.reports.cell_text import cell_text

_COLOURS = {
    "action": "1;31",
    "exceeded": "1;31",
    "warning": "33",
    "retest": "33",
    "overdue": "35",
    "in control": "32",
    "accepted": "32",
}
_TIMES = frozenset({"time", "received", "opened", "since", "until", "at"})
_encode = msgspec.json.Encoder(decimal_format="number").encode


def print_json(records: Iterable[object]) -> None:
    """One JSON line for each record. Decimals keep their digits; NaN becomes null."""
    for record in records:
        sys.stdout.write(_encode(record).decode() + "\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns, never cut. A column that is empty in every row is left out."""
    body = [[cell_text(value) for value in row] for row in rows]
    shown = [i for i in range(len(header)) if not body or any(row[i] for row in body)]
    widths = {i: max(cell_len(row[i]) for row in (header, *body)) for i in shown}
    colour = sys.stdout.isatty()

    def line(row: Sequence[str]) -> str:
        cells = []
        for i in shown:
            code = _COLOURS.get(row[i]) if colour else None
            text = f"\x1b[{code}m{row[i]}\x1b[0m" if code else row[i]
            cells.append(text + " " * (widths[i] - cell_len(row[i])))
        return "  ".join(cells).rstrip()

    print(line(header))
    print("  ".join("-" * widths[i] for i in shown)[: shutil.get_terminal_size((999, 0)).columns])
    for row in body:
        print(line(row))


def print_records(
    records: Iterable[Mapping[str, Any]], as_json: bool, *columns: str, zone: tzinfo | None = None
) -> None:
    """Whole records as JSON lines, or the named keys of each as a table, with times in `zone`."""

    def cell(key: str, value: Any) -> object:
        return local(value, zone) if zone and key in _TIMES else value

    if as_json:
        print_json(records)
    else:
        print_table(columns, ([cell(key, record[key]) for key in columns] for record in records))


def remark(text: str) -> None:
    """Tell the person at the terminal, apart from the data."""
    print("\n".join(map(cell_text, text.split("\n"))), file=sys.stderr)
