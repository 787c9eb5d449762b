"""The latest runs of each instrument or control, as grids of runs by analytes."""

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.lab.state.places import Place, instruments_of
from labqc.daemon.lab.state.run_story import Reading, readings_of
from labqc.daemon.lab.state.runs import JudgedRun, Runs
from labqc.rules.history.sets import Position
from labqc.rules.names import folded
from labqc.rules.runs.grouping import Run
from labqc.storage.qc.series import Series


class GridRow(NamedTuple):
    id: int  # of the whole run
    part: JudgedRun  # what it has of this grid's series
    cells: dict[str, Reading]  # by column; the worst, where two lots or two sets meet


class Grid(NamedTuple):
    place: Place
    columns: list[str]
    rows: list[GridRow]  # the latest first
    more: bool  # whether there are earlier runs


def grid_places(
    tx: Connection, config: Config, stored: Collection[Series]
) -> dict[Place, list[Series]]:
    """With no instrument, a control has runs of its own, and so a grid."""
    instruments, found = instruments_of(tx, config, stored), defaultdict(list)
    for series in sorted(stored, key=lambda series: series.id):
        for instrument in instruments[series.id]:
            place = Place.of(series, instrument) if instrument else Place("", series.control)
            found[place].append(series)
    return dict(sorted(found.items(), key=lambda item: tuple(map(folded, item[0]))))


def read_grid(
    runs: Runs, place: Place, stored: list[Series], count: int, before: Position | None
) -> Grid:
    ids, end = {series.id for series in stored}, before or Position(math.inf)
    earlier = runs.of_series(ids, folded(place.instrument), end.time)
    found = list(islice((run for run in earlier if run.first.position < end), count + 1))
    rows = [_row(runs, run, ids) for run in found[:count]]
    # In the order in which the series first came, which is the instrument's own.
    names = dict.fromkeys(map(_column, stored))
    columns = [name for name in names if any(name in row.cells for row in rows)]
    return Grid(place, columns, rows, len(found) > count)


def _row(runs: Runs, run: Run, ids: set[int]) -> GridRow:
    part = runs.judged(run.part(ids))
    cells = {_column(each.series): each for each in reversed(readings_of(part))}
    return GridRow(run.id, part, cells)


def _column(series: Series) -> str:
    return series.analyte or series.control
