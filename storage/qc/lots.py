"""What people have set for lots. It is laid over the config, in the order in which it was set."""

from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Column, Connection, Table, Text, func, select

from labqc.storage.bulk import to_json
from labqc.storage.schema import Time, id_column, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

_changes = Table(
    "lot_changes",
    metadata,
    id_column(),
    Column("time", Time, nullable=False),
    *(
        Column(name, Text, nullable=False)
        for name in ("by", "control", "lot", "settings", "configured")
    ),
)
_sealed = SealedTable(_changes, Part("change to a lot", changes=True))
_LAST = select(func.max(_changes.c.id))


class LotChange(NamedTuple):
    id: int
    time: float
    by: str
    control: str
    lot: str
    settings: dict[str, Any]  # a part of a lot's table in the config
    configured: dict[str, Any]  # the table that the config file had for the lot then

    @property
    def enters(self) -> bool:
        """Whether it lists the lot. The others change the expiry or the use of a listed one."""
        return "retired" not in self.settings and self.settings.keys() != {"expires"}


def last_lot_change(tx: Connection) -> int:
    return tx.scalar(_LAST) or 0


def lot_changes(tx: Connection) -> list[LotChange]:
    """Oldest first."""
    return [
        LotChange._make((*columns, msgspec.json.decode(settings), msgspec.json.decode(configured)))
        for *columns, settings, configured in tx.execute(select(_changes).order_by(_changes.c.id))
    ]


def save_lot_change(tx: Connection, change: LotChange) -> None:
    """One that is stored already is saved again only to follow a rename."""
    row = change._asdict() | {
        "settings": to_json(change.settings),
        "configured": to_json(change.configured),
    }
    names = "control", "lot", "settings", "configured"
    _sealed.save(tx, [tuple(row.values())], update=names)
