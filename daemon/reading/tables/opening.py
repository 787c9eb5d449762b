"""Open any file as a table. Its content says what it is; its name does not."""

import codecs
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.tables import json_rows
from labqc.daemon.reading.tables.blocks import block_rows
from labqc.daemon.reading.tables.delimited import find_dialect, split_lines, text_lines
from labqc.daemon.reading.tables.encodings import STRAY_BYTES, find_encoding
from labqc.daemon.reading.tables.headers import data_rows, find_header
from labqc.daemon.reading.tables.lines import Words
from labqc.daemon.reading.tables.rows import MAX_FILE, Broken, Header, Line, Row, Table
from labqc.daemon.reading.tables.workbooks import is_workbook, read_sheets

TOO_LARGE = f"the file is larger than {MAX_FILE >> 30} GB; split it"
_CHUNK = 2**16


@contextmanager
def open_file(path: Path) -> Iterator[IO[bytes]]:
    """A file that can be read more than once, even if it is a pipe. Errors get its name."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not file.seekable():
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        try:
            yield file
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


@contextmanager
def open_table(
    file: IO[bytes],
    mapping: MappingSettings,
    known: Callable[[str], bool],
    expected: Collection[str],
    words: Words | None = None,
) -> Iterator[Table]:
    """`known` tells the name of a column; `expected` are words that the file may hold.

    With `words`, a sheet is read as blocks; without, as one table.
    """
    if file.seek(0, 2) > MAX_FILE:
        raise InputError(TOO_LARGE)
    file.seek(0)
    if not is_workbook(file.read(4)):
        encoding = find_encoding(file, mapping.encoding, expected)
        yield _text_table(file, mapping, known, words, encoding)
        return
    with tempfile.TemporaryFile() as spool:
        sheets = read_sheets(file, spool, mapping.sheet)
        headers = []
        for sheet in sheets:
            header, last = find_header(sheet.lines(), mapping.header, known, words)
            shown = sheet.name if len(sheets) > 1 else None
            headers.append((replace(header, sheet=shown, sheet_name=sheet.name), last))

        def rows() -> Iterator[Row]:
            for sheet, (header, last) in zip(sheets, headers, strict=True):
                for row in _rows(sheet.lines(), header, last, mapping, words):
                    if not row.aside:  # a note beside the table shifts nothing
                        del row.cells[len(row.header.names) :]
                    yield row

        facts = {"format": "workbook", "sheets": ", ".join(sheet.name for sheet in sheets)}
        yield Table(rows, facts, tuple(header for header, _ in headers))


def _rows(
    lines: Iterator[Line], header: Header, last: int, mapping: MappingSettings, words: Words | None
) -> Iterator[Row]:
    if words is None:
        return data_rows(lines, header, last)
    return block_rows(lines, header, last, mapping, words)


def _text_table(
    file: IO[bytes],
    mapping: MappingSettings,
    known: Callable[[str], bool],
    words: Words | None,
    encoding: str,
) -> Table:
    def chunks() -> Iterator[str]:
        file.seek(0)
        decoded = codecs.iterdecode(iter(partial(file.read, _CHUNK), b""), encoding, STRAY_BYTES)
        try:
            yield next(decoded, "").lstrip("\ufeff")
            yield from decoded
        except UnicodeError as error:
            raise InputError(f"the text is not {encoding}: {error}") from None

    lines = partial(text_lines, file, encoding)
    start = next(chunks())
    if start.lstrip()[:9].lower().startswith(("<?xml", "<html", "<!doctype", "<table", "%pdf")):
        raise InputError("this is XML, HTML or PDF; export it as CSV or XLSX")
    if form := json_rows.json_format(start):
        if form == "JSON" and file.seek(0, 2) > json_rows.MAX_DOCUMENT:
            limit = json_rows.MAX_DOCUMENT >> 20
            raise InputError(f"one JSON object may be {limit} MB; use an array or JSON lines")

        def objects() -> Iterator[Row | Broken]:
            if form == "JSON":
                return json_rows.json_rows([(1, "".join(chunks()).encode())], mapping.records)
            array = form == "JSON array"
            texts = json_rows.array_texts(chunks()) if array else json_rows.line_texts(lines())
            return json_rows.json_rows(texts, mapping.records)

        return Table(objects, {"format": form, "encoding": encoding})
    dialect = find_dialect(lines(), mapping.delimiter, known)
    header, last = find_header(split_lines(lines(), dialect), mapping.header, known, words)
    return Table(
        lambda: _rows(split_lines(lines(), dialect), header, last, mapping, words),
        {"format": "text", "encoding": encoding, "delimiter": dialect.delimiter},
        (header,),
    )
