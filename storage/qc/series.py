"""Series, each with the head of its fold."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Boolean, Column, Connection, Table, Text, func, select

from labqc.rules.history.fold import Head
from labqc.storage.bulk import Lookup, among, insert_rows
from labqc.storage.qc.changes import note_changes
from labqc.storage.schema import Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

# Joins the parts of a key. A control's or analyte's name cannot hold it.
SEPARATOR = "\x1f"

series = Table(
    "series",
    metadata,
    id_column(),
    Column("key", Text, nullable=False, unique=True),
    Column("control", Text, nullable=False, index=True),
    Column("analyte", Text),
    Column("lot", Text),
    Column("instrument", Text),
    Column("unit", Text),
    Column("head", Text, nullable=False),
    Column("received", Time),  # of the last result that came live, not by import
    Column("ends_in_history", Boolean),  # its last result was imported; null before release 1.1
)
_NAMES = ("key", "control", "analyte", "lot", "instrument", "unit")
_sealed = SealedTable(series, Part("series", only=_NAMES, changes=True))

_by_id = Lookup(select(series), series.c.id)
_by_key = Lookup(select(series), series.c.key)
_by_control = Lookup(select(series), series.c.control)
_keys = select(series.c.id, series.c.key)
_keys_by_id = Lookup(_keys, series.c.id)
_ANY_LIVE = select(series.c.id).where(series.c.received.is_not(None)).limit(1)
_decode_head = msgspec.json.Decoder(Head).decode


class SeriesKey(NamedTuple):
    """The parts of a series' key: its names, case-folded, and empty where it has none."""

    control: str
    analyte: str
    lot: str
    instrument: str

    @classmethod
    def of(cls, key: str) -> "SeriesKey":
        return cls._make(key.split(SEPARATOR))


class Series(NamedTuple):
    id: int
    key: str
    control: str
    analyte: str | None
    lot: str | None
    instrument: str | None
    unit: str | None
    head_json: str = "[]"
    received: float | None = None
    ends_in_history: bool | None = None

    @property
    def head(self) -> Head:
        return _decode_head(self.head_json)

    @property
    def names(self) -> tuple[str, str | None, str | None, str | None]:
        return self.control, self.analyte, self.lot, self.instrument

    @property
    def label(self) -> str:
        return series_label(*self.names)

    def record(self) -> dict[str, object]:
        return {
            "series": self.id,
            "control": self.control,
            "analyte": self.analyte,
            "lot": self.lot,
            "instrument": self.instrument,
            "unit": self.unit,
        }


def series_label(
    control: str, analyte: str | None, lot: str | None = None, instrument: str | None = None
) -> str:
    """A series as a person reads it: "till-1 Cu, lot L2, on icp-1"."""
    label = f"{control} {analyte}" if analyte else control
    if lot:
        label += f", lot {lot}"
    if instrument:
        label += f", on {instrument}"
    return label


def all_series(tx: Connection, ids: Collection[int] | None = None) -> list[Series]:
    rows = tx.execute(select(series)).all() if ids is None else _by_id(tx, ids)
    return sorted(map(Series._make, rows), key=lambda found: found.key)


def series_by_id(tx: Connection, series_id: int) -> Series | None:
    return next(iter(all_series(tx, [series_id])), None)


def series_by_key(tx: Connection, keys: Collection[str]) -> dict[str, Series]:
    return {row.key: Series._make(row) for row in _by_key(tx, keys)}


def series_of_controls(tx: Connection, controls: Collection[str]) -> list[Series]:
    """The names are spelt as in the config."""
    return list(map(Series._make, _by_control(tx, controls)))


def series_keys(tx: Connection, ids: Collection[int] | None = None) -> dict[int, str]:
    rows = tx.execute(_keys).all() if ids is None else _keys_by_id(tx, ids)
    return dict(rows)


def keys_of_analytes(tx: Connection, found: Collection[Series]) -> dict[int, str]:
    """By id, at least those of all series that share a control and analyte with one of these."""
    query = _keys.where(
        among(tx, series.c.control, {each.control for each in found}),
        among(tx, func.coalesce(series.c.analyte, ""), {each.analyte or "" for each in found}),
    )
    return dict(tx.execute(query).all())


def any_live_series(tx: Connection) -> bool:
    return tx.scalar(_ANY_LIVE) is not None


def count_by_analyte(tx: Connection) -> dict[tuple[str, str | None], int]:
    names = series.c.control, series.c.analyte
    rows = tx.execute(select(*names, func.count()).group_by(*names))
    return {(control, analyte): count for control, analyte, count in rows}


def count_series(tx: Connection) -> int:
    return tx.scalar(select(func.count()).select_from(series)) or 0


def stored_analytes(tx: Connection) -> set[tuple[str, str | None]]:
    rows = tx.execute(select(series.c.control, series.c.analyte).distinct())
    return {(control, analyte) for control, analyte in rows}


def add_series(tx: Connection, rows: Sequence[Series]) -> None:
    _sealed.add(tx, rows)
    note_changes(tx, series=[row.id for row in rows])


def save_series(tx: Connection, rows: Sequence[Series]) -> None:
    """The heads of series that are stored."""
    insert_rows(tx, series, rows, update=("head", "received", "ends_in_history"))
    note_changes(tx, series=[row.id for row in rows])


def save_names(tx: Connection, rows: Sequence[Series]) -> None:
    _sealed.save(tx, rows, update=_NAMES)
    note_changes(tx, series=[row.id for row in rows])
