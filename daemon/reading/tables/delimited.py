"""CSV and its kin."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import IO

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.spreadsheet import revived
from labqc.daemon.reading.tables.encodings import STRAY_BYTES
from labqc.daemon.reading.tables.rows import MAX_LINE, Line, Trailed, check_width

_DELIMITERS = "\t;,|"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_FORMULA_TEXT = re.compile(r'="([^"]*)"')  # how exports keep a spreadsheet from dropping zeros
_LINES_IN_A_CELL = 50
_SAMPLE_LINES = 120


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    wrapped: bool = False  # each whole line stands in quotes


def text_lines(file: IO[bytes], encoding: str) -> Iterator[str]:
    """Every line from the start, whichever line ends the file has."""
    file.seek(0)
    decoder = io.TextIOWrapper(file, encoding, STRAY_BYTES)
    try:
        while line := decoder.readline(MAX_LINE + 1):
            if len(line) > MAX_LINE:
                raise InputError(f"a line is longer than {MAX_LINE >> 20} MB")
            yield line if line.isascii() and "\x1a" not in line else _INVISIBLE.sub("", line)
    except UnicodeError as error:
        raise InputError(f"the text is not {encoding}: {error}") from None
    finally:
        if not file.closed:
            decoder.detach()


def find_dialect(lines: Iterable[str], stated: str | None, known: Callable[[str], bool]) -> Dialect:
    sample = [line[:20_000] for line in islice(lines, _SAMPLE_LINES) if line.strip()]
    if sample and (declared := _SEP_LINE.fullmatch(sample[0])):
        stated, sample = stated or declared[1], sample[1:]
    quoted = sum(bool(re.fullmatch(r'"(?:[^"]|"")*+"\s*', line)) for line in sample)
    wrapped = 2 * quoted > len(sample)
    if stated:
        return Dialect(stated, wrapped)
    bare = [line.strip().strip('"') for line in sample]
    if bare and "," not in bare[0] and all(map(is_value, bare[1:])):
        return Dialect(";")  # one column, perhaps with decimal commas

    def fitness(dialect: Dialect) -> tuple[int, int]:
        """The right delimiter leaves cells that mean something, and none that holds another."""
        if not any(dialect.delimiter in line for line in sample):
            return -(10**9), 0
        cells = [cell for _, row in split_lines(sample, dialect) for cell in row[:60] if cell]
        clean = sum(is_value(cell) or is_time(cell) or known(cell) for cell in cells)
        return clean - sum(";" in cell or "\t" in cell for cell in cells), len(cells)

    return max((Dialect(delimiter, wrapped) for delimiter in _DELIMITERS), key=fitness)


def split_lines(lines: Iterable[str], dialect: Dialect) -> Iterator[Line]:
    """The rows that are not empty, each numbered by its first line."""
    source, delimiter = iter(lines), dialect.delimiter
    ahead: deque[str] = deque()
    number = 0
    while line := ahead.popleft() if ahead else next(source, ""):
        number = first = number + 1
        if first == 1 and _SEP_LINE.fullmatch(line):
            continue
        if dialect.wrapped and (whole := line.strip())[:1] == '"' == whole[-1:]:
            line = whole[1:-1].replace('""', '"')
        if '"' in line:
            ahead.extend(islice(source, _LINES_IN_A_CELL - len(ahead)))
            cells, more = _quoted(line, ahead, delimiter)
            number += more
            for _ in range(more):
                ahead.popleft()
        else:
            cells = line.split(delimiter)
        cells = list(map(str.strip, cells))
        if "'" in line:
            cells = [revived(cell) for cell in cells]
        if cells and not cells[-1]:
            cells = Trailed(cells)
            cells.written = len(cells)
            while cells and not cells[-1]:
                cells.pop()
        if cells:
            check_width(first, len(cells))
            yield first, cells


def _quoted(line: str, ahead: deque[str], delimiter: str) -> tuple[list[str], int]:
    """A row's cells, and how many further lines it takes.

    A quote that is never closed must not swallow the rows after it, so a cell runs over the end
    of its line only where the quoting is flawless.
    """
    reader = csv.reader((line, *ahead), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells, more = next(reader), reader.line_num - 1
    except csv.Error:
        cells, more = line.split(delimiter), 0
        with suppress(csv.Error):
            if line.count('"') % 2 == 0:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    if '="' in line:
        cells = [_FORMULA_TEXT.sub(r"\1", cell) if cell[:1] == "=" else cell for cell in cells]
    return cells, more
