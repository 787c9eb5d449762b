"""Whether a line of text is a header, and which lines around it belong to it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.units import is_unit
from labqc.daemon.reading.tables.headers import is_unit_row, joined_names
from labqc.daemon.reading.tables.lines import Words, filled, is_blank, is_datum
from labqc.daemon.reading.tables.rows import Line

_MAX_BENEATH = 4


@dataclass
class Start:
    """A block begins. One with no `header` goes on under the header before it."""

    titles: list[Line]
    header: Line | None = None
    beneath: list[list[str]] = field(default_factory=list)


class Context(NamedTuple):
    names: list[str]  # of the header in force
    columns: list[int]  # in which the next row of data has numbers
    begun: bool  # false above the sheet's first header
    after_gap: bool
    like_a_title: bool


def header_merit(cells: list[str], context: Context, words: Words) -> int:
    """0 for a line that is no header. A row with words for values must not pass for one."""
    texts, columns = filled(cells), context.columns
    if len(texts) < 2 or any(map(is_datum, texts)) or is_unit_row(cells):
        return 0
    over = {cells[at] for at in columns if at < len(cells) and not is_blank(cells[at])}
    beside = [cell for at, cell in enumerate(cells) if cell and at not in columns]
    same = sum(bool(a) and a == b for a, b in zip(cells, context.names, strict=False))
    fields, known = sum(map(words.is_field, texts)), sum(map(words.is_column, texts))
    if not over and same < 2:
        return 0
    if same < len(texts) and fields < 2:
        if any(map(words.is_control, beside)) or (over and all(map(is_value, over))):
            return 0
        if context.like_a_title or (not same and any(map(words.analyte, beside))):
            return 0
    likely = same > 0 or fields > 1
    if context.begun:
        likely |= known > 1 and (len(texts) > 2 or not fields)
        covers = len(over) >= max(len(columns) - 1, 1) and (len(over) > 1 or len(texts) > 2)
        likely |= covers and (context.after_gap or not cells[0])
        likely |= all(words.analyte(cell) for cell in over)
    else:
        likely &= 2 * same >= len(texts)
    return 2 * (same + known) + len(set(texts)) if likely else 0


def block_start(
    titles: list[Line],
    header: Line,
    after: list[Line],
    columns: list[int],
    stated: int | tuple[int, ...] | None,
    words: Words,
) -> tuple[Start, int]:
    """A block's start, and how many of the lines after its header belong to that."""
    used = 0
    if isinstance(stated, tuple):
        number, lowest = header
        upper = [cells for above, cells in titles if number - above < len(stated)]
        titles = titles[: len(titles) - len(upper)]
        header = number, joined_names([*upper, lowest])
    elif after and not stated and _is_lower_row(header[1], after[0][1], words):
        titles, header, used = [*titles, header], after[0], 1
    start = Start(titles, header)
    for _, cells in after[used : used + _MAX_BENEATH]:
        # A row of data would name its sample or number, and mostly in its first cells.
        lead = cells[:1] if columns == [1] else cells[:2]
        labels = not any(lead) and not any(map(words.is_control, cells))
        analytes = any(words.analyte(cells[at]) for at in columns if at < len(cells))
        if not (is_unit_row(cells) or labels or analytes):
            break
        start.beneath.append(cells)
        used += 1
    return start, used


def _is_lower_row(upper: list[str], lower: list[str], words: Words) -> bool:
    """Whether the columns' own names stand beneath a title, or a row that only groups them."""
    over, texts = filled(upper), filled(lower)
    if len(texts) < len(over) or any(map(is_datum, texts)) or is_unit_row(lower):
        return False
    if any(map(words.is_control, texts)) or any(map(words.analyte, texts)):
        return False
    names = [cell for cell in texts if not is_blank(cell) and not is_value(cell)]
    fields = any(map(words.is_field, names))
    if len(texts) > len(over) and (fields or len(set(names)) < len(names)):
        return True
    # As in "Sample: | QC 1" or "Compound | Zinc". A row of units is no row of names.
    title = any(map(words.is_control, over)) or sum(map(words.is_field, over)) < 2
    named = any(words.is_control(cell) or words.analyte(cell) for cell in over)
    plain = len(names) == len(texts) and not any(map(is_unit, names))
    return title and plain and (named or over[0].endswith(":"))
