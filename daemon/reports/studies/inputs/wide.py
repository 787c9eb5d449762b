"""Tables with several columns of results: one for each level, or one for each replicate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.mapping.names import find_column, missing_column, replicate_name
from labqc.daemon.reading.study_table import has_column
from labqc.daemon.reading.tables.rows import Header, Table

LEVEL = "level"

_NAMED_LEVEL = re.compile(r"(?i)(?:level|material|sample)(?:[ _-]?[0-9]+|[ _-][a-z])(?: *\(.*\))?")
_BARE = re.compile(r"[0-9]+")


@dataclass(frozen=True, slots=True)
class Wide:
    columns: Sequence[str]
    are_levels: bool
    """Else they are replicates."""


def find_wide(table: Table, labels: Sequence[str]) -> Wide | None:
    """The columns of results, in a table that has none called value. Raises InputError if
    several columns could hold them and their names do not tell how.

    Columns headed by bare numbers are levels only if the rows are plainly the replicates.
    """
    if any(has_column(header, "value") for header in table.headers):
        return None
    for header in table.headers:
        if all(has_column(header, name) for name in labels) and (wide := _of(header, labels)):
            return wide
    for header in table.headers:
        if len(header.names) > len(labels) + 1 and all(has_column(header, n) for n in labels):
            raise InputError(
                f"{missing_column(header, 'value')}; name the results with --value, "
                "--level-columns or --replicate-columns"
            )
    return None


def level_name(column: str) -> str:
    """
    >>> [level_name(column) for column in ("Level 2", "3", "sample A")]
    ['2', '3', 'sample A']
    """
    return re.sub(r"(?i)^level(?:[ _-]+|(?=[0-9]))(?=.)", "", column)


def _of(header: Header, labels: Sequence[str]) -> Wide | None:
    places = [at for name in labels if (at := find_column(header, name)) is not None]
    others = [name for at, name in enumerate(header.names) if at not in places]
    stems = {name: found[0] for name in others if (found := replicate_name(name))}
    if len(stems) > 1 and len(set(stems.values())) == 1:
        return Wide(list(stems), are_levels=False)
    has_levels = has_column(header, LEVEL)
    named = [name for name in others if _NAMED_LEVEL.fullmatch(name)]
    if len(named) > 1 and not has_levels:
        return Wide(named, are_levels=True)
    bare = [name for name in others if _BARE.fullmatch(name)]
    if len(bare) < 2:
        return None
    cells = [tuple(row[at] for at in places) for row in header.head]
    # One cell that comes twice may be a slip, or a lab that sent a second row.
    if places and not has_levels and 2 * len(set(cells)) <= len(cells):
        return Wide(bare, are_levels=True)
    listed = ",".join(bare)
    raise InputError(
        f"the columns {', '.join(bare)} may be levels or replicates; "
        f"say which, with --level-columns {listed} or --replicate-columns {listed}"
    )
