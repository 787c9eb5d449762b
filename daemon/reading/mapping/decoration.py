"""Rows that are labelled as a mean or an SD, footers, and remarks."""

from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.mapping.layout import Layout
from labqc.daemon.reading.mapping.names import is_summary
from labqc.daemon.reading.tables.rows import Row


def is_decoration(row: Row, layout: Layout, known: bool, time: str | None = None) -> bool:
    """A Mean or SD row, a footer or a remark. `known`: the row's sample is a control.

    `time` spares finding the row's time again.
    """
    if row.header.keyed:
        return False
    cells, fields = row.cells, layout.fields
    replicate, time = layout.cell("replicate", cells), time or layout.time(cells)
    if replicate and not replicate.isdecimal() and is_summary(replicate):
        return True
    named = known and "control" in fields and bool(cells[fields["control"]])
    if time and not time[0].isdigit() and is_summary(time):
        return True
    own_time = "time" in fields or "date" in fields  # a title's time says nothing of a row
    if not (known and time and own_time and (named or is_time(time))):
        # An operator's initials or a control's name may look like a word of statistics.
        spared = (fields.get("operator"), fields.get("analyte"), fields["control"] if named else -1)
        labels = [cell for at, cell in enumerate(cells[:3]) if cell and at not in spared]
        if any(not word[0].isdigit() and is_summary(word, surely=named) for word in labels[:2]):
            sample = layout.cell("control", cells)
            timed = own_time and is_time(time)
            return not timed or not sample or is_summary(sample, surely=True)
    if named:
        return False
    values = [cells[column.at] for column in layout.values]
    return not any(map(is_value, values)) and not (
        any(values) and (known or (own_time and is_time(time)))
    )
