"""The number formats of an XLSB workbook's cells. Records are numbered as in [MS-XLSB] 2.3."""

import struct
from collections.abc import Iterator
from zipfile import ZipFile

_ROW, _FORMAT, _STYLE, _SHEET, _BEGIN_CELL_STYLES, _END_CELL_STYLES = 0, 44, 47, 156, 617, 618
_NUMBERS = (2, 5, 9)  # a short number, a full one, and a formula's


def cell_styles(archive: ZipFile) -> tuple[dict[int, str], list[int]]:
    """The code of each of the workbook's own formats, and the format of each style."""
    codes, styles, of_cells = {}, [], False
    for kind, body in _records(archive, "xl/styles.bin"):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif kind in (_BEGIN_CELL_STYLES, _END_CELL_STYLES):
            of_cells = kind == _BEGIN_CELL_STYLES
        elif kind == _STYLE and of_cells:
            styles.append(struct.unpack_from("<H", body, 2)[0])
    return codes, styles


def sheet_links(archive: ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and the id of the link to its cells."""
    for kind, body in _records(archive, "xl/workbook.bin"):
        if kind == _SHEET:
            link, end = _text(body, 8)
            yield _text(body, end)[0], link


def styled_numbers(archive: ZipFile, member: str, styles: set[int]) -> Iterator[tuple[int, int]]:
    """The row from 1 and the column from 0 of each number in one of these styles."""
    row = 0
    for kind, body in _records(archive, member):
        if kind == _ROW:
            row = struct.unpack_from("<I", body)[0]
        elif kind in _NUMBERS:
            column, style = struct.unpack_from("<II", body)
            if style & 0xFFFFFF in styles:
                yield row + 1, column


def _records(archive: ZipFile, member: str) -> Iterator[tuple[int, bytes]]:
    content, at = archive.read(member), 0
    while at < len(content):
        kind, at = _number(content, at)
        size, at = _number(content, at)
        yield kind, content[at : at + size]
        at += size


def _number(content: bytes, start: int) -> tuple[int, int]:
    """Seven bits a byte, the lowest first, and where it ends."""
    number = 0
    for count, byte in enumerate(content[start : start + 4]):
        number |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return number, start + count + 1
    raise ValueError("a record is cut short")


def _text(body: bytes, start: int) -> tuple[str, int]:
    """A text, and where it ends."""
    (length,) = struct.unpack_from("<I", body, start)
    end = start + 4 + (0 if length == 0xFFFFFFFF else 2 * length)
    return body[start + 4 : end].decode("utf-16-le", "replace"), end
