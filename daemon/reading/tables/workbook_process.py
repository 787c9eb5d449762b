"""Unpack a workbook from standard input into rows on standard output.

This runs as a process of its own, with a cap on its memory: the reader lays a sheet out as a full
grid, so one stray cell in the far corner would otherwise end the daemon.
"""

import io
import marshal
import resource
import sys
from contextlib import suppress
from datetime import timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from labqc.daemon.reading.tables.percent_cells import percent_cells

MAX_MEMORY = 2 * 2**30


def _cell(value: object, percent: bool) -> str | float | tuple[float]:
    """A number that is shown in per cent stands alone in a tuple."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return (value,) if percent else value
    if isinstance(value, timedelta):
        return value / timedelta(1)
    return str(value).strip()


def _unpack() -> None:
    """Writes (name, visible) for each sheet, and after it [number, cells] for each row."""
    out = sys.stdout.buffer

    def write(entry: tuple[str, bool] | list[object]) -> None:
        packed = marshal.dumps(entry)
        out.write(len(packed).to_bytes(4) + packed)

    content = sys.stdin.buffer.read()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    percents = percent_cells(content)
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        write((about.name, about.visible == SheetVisibleEnum.Visible))
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.start is None:
            continue
        shown = percents.get(about.name, set())
        for number, row in enumerate(sheet.iter_rows(), 1):
            placed = enumerate(row, sheet.start[1])
            cells = [_cell(value, (number, at) in shown) for at, value in placed]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                write([number, [""] * sheet.start[1] + cells])


if __name__ == "__main__":
    with suppress(ValueError, OSError):  # not every system allows the cap
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    _unpack()
