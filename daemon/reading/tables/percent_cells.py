"""Which cells of a workbook are shown in per cent. The reader of its values does not say."""

import io
import posixpath
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from labqc.daemon.reading.tables import binary_workbooks

Places = set[tuple[int, int]]  # a row from 1, and a column from 0

_BUILT_IN = ("9", "10")  # 0% and 0.00%
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # a % sign in these multiplies nothing
_REFERENCE = re.compile(r"([A-Z]+)\d+")


def percent_cells(content: bytes) -> dict[str, Places]:
    """By the name of their sheet."""
    if not content.startswith(b"PK"):
        return _xls(content)
    with ZipFile(io.BytesIO(content)) as archive:
        members = archive.namelist()
        if "content.xml" in members:
            return _ods(archive)
        if "xl/styles.bin" in members:
            return _xlsb(archive)
        return _xlsx(archive) if "xl/styles.xml" in members else {}


def _is_percent(code: str) -> bool:
    return "%" in _LITERAL.sub("", code)


def _xls(content: bytes) -> dict[str, Places]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )
    formats = {key for key, form in book.format_map.items() if _is_percent(form.format_str or "")}
    styles = {at for at, style in enumerate(book.xf_list) if style.format_key in formats}
    if not styles:
        return {}
    return {
        sheet.name: {
            (row + 1, column)
            for row in range(sheet.nrows)
            for column in range(sheet.row_len(row))
            if sheet.cell_xf_index(row, column) in styles
        }
        for sheet in book.sheets()
    }


def _xlsx(archive: ZipFile) -> dict[str, Places]:
    formats, styles = set(_BUILT_IN), set()
    for part in _elements(archive, "xl/styles.xml", "numFmts", "cellXfs"):
        for at, entry in enumerate(part):
            number = entry.get("numFmtId", "")
            if _tag(entry.tag) == "numFmt" and _is_percent(entry.get("formatCode", "")):
                formats.add(number)
            elif _tag(entry.tag) == "xf" and number in formats:
                styles.add(str(at))
    if not styles:
        return {}
    members = _linked(archive, "xl/_rels/workbook.xml.rels")
    found = {}
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        if member := members.get(_attribute(sheet, "id")):
            found[sheet.get("name", "")] = set(_styled(archive, member, styles))
    return found


def _xlsb(archive: ZipFile) -> dict[str, Places]:
    codes, formats = binary_workbooks.cell_styles(archive)
    styles = {
        at
        for at, number in enumerate(formats)
        if str(number) in _BUILT_IN or _is_percent(codes.get(number, ""))
    }
    if not styles:
        return {}
    members = _linked(archive, "xl/_rels/workbook.bin.rels")
    return {
        name: set(binary_workbooks.styled_numbers(archive, members[link], styles))
        for name, link in binary_workbooks.sheet_links(archive)
        if link in members
    }


def _linked(archive: ZipFile, links: str) -> dict[str, str]:
    """The member of the archive that each link's id stands for."""
    members = {
        link.get("Id", ""): posixpath.join("xl", link.get("Target", "")).lstrip("/")
        for link in _elements(archive, links, "Relationship")
    }
    return {link: member for link, member in members.items() if member in archive.namelist()}


def _styled(archive: ZipFile, member: str, styles: set[str]) -> Iterator[tuple[int, int]]:
    number = 0
    for row in _elements(archive, member, "row"):
        number, column = int(row.get("r", number + 1)), 0
        for cell in row:
            column += 1
            if reference := _REFERENCE.fullmatch(cell.get("r", "")):
                letters = enumerate(reversed(reference[1]))
                column = sum((ord(letter) - ord("A") + 1) * 26**at for at, letter in letters)
            if cell.get("s", "0") in styles:
                yield number, column - 1


def _ods(archive: ZipFile) -> dict[str, Places]:
    found: dict[str, Places] = {}
    places: Places = set()
    number = 1
    for element in _elements(archive, "content.xml", "table-row", "table"):
        if _tag(element.tag) == "table":  # it ends after its rows
            found[_attribute(element, "name")] = places
            places, number = set(), 1
            continue
        rows, column = int(_attribute(element, "number-rows-repeated") or 1), 0
        for cell in element:
            width = int(_attribute(cell, "number-columns-repeated") or 1)
            if _attribute(cell, "value-type") == "percentage":
                places |= {(number + r, column + c) for r in range(rows) for c in range(width)}
            column += width
        number += rows
    return found


def _elements(archive: ZipFile, member: str, *tags: str) -> Iterator[Element]:
    """Each when it ends. It is emptied afterwards, to spare memory."""
    with archive.open(member) as file:
        for _, element in iterparse(file):
            if _tag(element.tag) in tags:
                yield element
                element.clear()


def _tag(name: str) -> str:
    return name.rpartition("}")[2]


def _attribute(element: Element, name: str) -> str:
    return next((text for key, text in element.items() if _tag(key) == name), "")
