"""A document, apart from how it is shown. All its text is plain: none is read as markup."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from labqc.daemon.reports.cell_text import cell_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMERIC = re.compile(r"[<>≤≥±]? ?[-+−]?[0-9.][-+0-9.,e]*(?: ?%| to [-+0-9.e]+)?\**|")


class Tone(StrEnum):
    PLAIN = "plain"
    NOTE = "note"
    KEY = "key"
    GOOD = "good"
    WARNING = "warning"
    ACTION = "action"


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    level: int = 1
    """1 or 2."""


@dataclass(frozen=True, slots=True)
class Paragraph:
    """A NOTE is in small print. The other tones but PLAIN stand out in a box of their colour."""

    text: str
    tone: Tone = Tone.PLAIN


@dataclass(frozen=True, slots=True)
class Cell:
    """A table's cell in the colour of a tone."""

    text: str
    tone: Tone = Tone.PLAIN


@dataclass(frozen=True, slots=True)
class Table:
    """A value is a Cell or anything else that can be shown; None leaves its cell empty."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    compact: bool = False
    """Many columns of short figures: smaller type, and the header wraps before the cells do."""

    def columns(self) -> list["Column"]:
        """The columns that have something in them."""
        columns = [
            Column(name, [_cell(row[i]) for row in self.rows]) for i, name in enumerate(self.header)
        ]
        return [each for each in columns if not self.rows or any(c.text for c in each.cells)]


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    cells: list[Cell]

    @property
    def numeric(self) -> bool:
        return all(_NUMERIC.fullmatch(cell.text) for cell in self.cells)

    @property
    def longest(self) -> int:
        return max((len(cell.text) for cell in self.cells), default=0)


@dataclass(frozen=True, slots=True)
class Plot:
    """Drawn only when the document is written to a file, and let go straight after."""

    draw: Callable[[], "Figure"]
    caption: str = ""


@dataclass(frozen=True, slots=True)
class Stroke:
    points: Sequence[tuple[float, float]]
    tone: Tone


@dataclass(frozen=True, slots=True)
class SmallChart:
    """It has no axes. Places run from 0 to 1, from the lower left."""

    title: str
    note: str
    strokes: Sequence[Stroke]
    marks: Sequence[tuple[float, float, Tone]]

    @property
    def mark_scale(self) -> float:
        """Marks shrink where they would hide the line."""
        return 1.0 if len(self.marks) <= 40 else 0.5


@dataclass(frozen=True, slots=True)
class SmallCharts:
    charts: Sequence[SmallChart]


Block = Heading | Paragraph | Table | Plot | SmallCharts


@dataclass(frozen=True, slots=True)
class Document:
    title: str
    blocks: Sequence[Block]
    subtitle: str = ""
    facts: Sequence[tuple[str, str]] = ()
    """Names and values under the title, such as where the data came from."""
    footer: str = ""


def _cell(value: object) -> Cell:
    if isinstance(value, Cell):
        return Cell(cell_text(value.text), value.tone)
    return Cell(cell_text(value))
