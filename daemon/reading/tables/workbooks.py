"""XLSX, XLS and ODS."""

import marshal
import math
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import Exact, Percent
from labqc.daemon.reading.tables.rows import Line, check_width
from labqc.rules.names import folded

MAX_UNPACKED = 256 * 2**20
_TIME_LIMIT = 300
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    spool: IO[bytes]
    start: int

    def lines(self) -> Iterator[Line]:
        self.spool.seek(self.start)
        while isinstance(entry := _next_entry(self.spool), list):
            number, cells = entry
            check_width(number, len(cells))
            yield number, [cell if isinstance(cell, str) else _number(cell) for cell in cells]


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _OLD_EXCEL))


def number_text(number: float) -> str:
    """As a spreadsheet shows it: 15 digits, which leaves out the noise of binary fractions."""
    if not math.isfinite(number):
        return str(number)
    return Exact(int(number) if number == int(number) and abs(number) < 1e19 else f"{number:.15g}")


def _number(cell: float | tuple[float]) -> str:
    return Percent(number_text(cell[0])) if isinstance(cell, tuple) else number_text(cell)


def read_sheets(file: IO[bytes], spool: IO[bytes], wanted: str | int | None) -> list[Sheet]:
    """The sheet that is asked for, or else all that are visible. Their rows wait in `spool`."""
    _check_size(file)
    file.seek(0)
    command = [sys.executable, "-P", "-m", "labqc.daemon.reading.tables.workbook_process"]
    try:
        done = subprocess.run(
            command, input=file.read(), stdout=spool, stderr=subprocess.PIPE, timeout=_TIME_LIMIT
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"the workbook took over {_TIME_LIMIT} s to read") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        if "memory" in said.lower():
            raise InputError("a sheet spans too many cells; delete stray cells far from the table")
        cause = said.rpartition("\n")[2].rpartition("Error: ")[2][:200]
        raise InputError(f"the workbook cannot be read ({cause}); save it again, with no password")
    spool.seek(0)
    sheets = []
    while entry := _next_entry(spool):
        if isinstance(entry, tuple):
            name, visible = entry
            sheets.append(Sheet(name, visible, spool, start=spool.tell()))
    if not wanted:
        return [sheet for sheet in sheets if sheet.visible]
    for position, sheet in enumerate(sheets, 1):
        if wanted == position or (isinstance(wanted, str) and folded(wanted) == folded(sheet.name)):
            return [sheet]
    raise InputError(f"there is no sheet {wanted}{near(str(wanted), (s.name for s in sheets))}")


def _next_entry(spool: IO[bytes]) -> Any:
    size = int.from_bytes(spool.read(4))
    return marshal.loads(spool.read(size)) if size else None


def _check_size(file: IO[bytes]) -> None:
    size = file.seek(0, 2)
    file.seek(0)
    if size <= MAX_UNPACKED and file.read(4) == _ZIP:
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise InputError("the workbook is cut short or damaged; save it again") from None
    if size > MAX_UNPACKED:
        raise InputError(f"the workbook unpacks to over {MAX_UNPACKED >> 20} MB; export it as CSV")
