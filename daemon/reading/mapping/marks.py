"""The mark of a row that has neither id nor time: a digest of its file's path and the rows so far.

Marks are part of stored identities, so what goes into them can never change: every line beneath
a sheet's first usable header, as written, and in a workbook only as wide as that header.
"""

from hashlib import blake2b

from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.walk import Step
from labqc.daemon.reading.tables.rows import Header


class RowMarks:
    def __init__(self, file: str | None) -> None:
        self._digest = blake2b(ascii(file).encode(), digest_size=8)
        self._first: Header | None = None

    def add(self, step: Step) -> None:
        header, first, cells = step.row.header, self._first, step.written
        if first is None or header.keyed or header.sheet != first.sheet:
            if not isinstance(step.layout, Layout):
                return
            first = self._first = header
        if header.sheet_name and not header.offset:
            cells = (
                cells[: len(first.names)]
                if step.row.aside or header.names == first.names
                else cells
            )
        self._digest.update("\x1f".join(cells).rstrip("\x1f").encode() + b"\n")

    def latest(self) -> str:
        return self._digest.hexdigest()
