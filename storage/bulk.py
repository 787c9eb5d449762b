"""Statements for many rows at once. They are what lets intake keep up."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import (
    ColumnElement,
    Connection,
    Delete,
    Dialect,
    Select,
    Table,
    Text,
    bindparam,
    cast,
    func,
    literal,
    select,
)
from sqlalchemy.dialects.postgresql import JSON


def to_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def next_id(tx: Connection, table: Table) -> int:
    """The first free id. Only a writer may ask, and there is one writer at a time."""
    return int(tx.scalar(_highest_id(table)) or 0) + 1


@cache
def _highest_id(table: Table) -> Select[Any]:
    return select(func.max(table.c.id))


def among(tx: Connection, column: ColumnElement[Any], values: Collection[Any]) -> Any:
    """`column IN values` with one parameter, however many values there are."""
    return _among(tx.dialect.name, column, literal(to_json(list(values)), Text))


class Lookup:
    """A statement on the rows whose `column` is among some values, built once.

    For the way of a single result: building a statement costs ten times as much as running it.
    """

    def __init__(
        self, statement: Select[*tuple[Any, ...]] | Delete, column: ColumnElement[Any]
    ) -> None:
        self._by_dialect = {
            name: statement.where(_among(name, column, bindparam("listed", type_=Text)))
            for name in ("sqlite", "postgresql")
        }

    def __call__(self, tx: Connection, values: Collection[Any], **parameters: Any) -> Sequence[Any]:
        if not values:
            return ()
        parameters["listed"] = to_json(list(values))
        result = tx.execute(self._by_dialect[tx.dialect.name], parameters)
        return result.all() if result.returns_rows else ()


def _among(dialect: str, column: ColumnElement[Any], listed: ColumnElement[str]) -> Any:
    if dialect == "sqlite":
        return column.in_(select(func.json_each(listed).table_valued("value").c.value))
    # An array rather than a join: the planner then uses the index, also on a table that has grown
    # faster than its statistics.
    each = select(cast(func.json_array_elements_text(cast(listed, JSON)), column.type))
    return column == func.any(func.array(each.scalar_subquery()))


def within(column: ColumnElement[Any], since: float | None, until: float | None) -> list[Any]:
    """The conditions of a period. Both ends count, and either may be open."""
    conditions = []
    if since is not None:
        conditions.append(column >= since)
    if until is not None:
        conditions.append(column <= until)
    return conditions


def insert_rows(
    tx: Connection, table: Table, rows: Sequence[Sequence[Any]], update: tuple[str, ...] = ()
) -> None:
    """Insert tuples in the table's column order. Where the key is there, set `update` instead."""
    if not rows:
        return
    statement = _statement(table, tx.dialect, update)
    if tx.dialect.name == "sqlite":
        tx.exec_driver_sql(statement, list(map(tuple, rows)))
    else:
        tx.exec_driver_sql(statement, (to_json(rows),))


@cache
def _statement(table: Table, dialect: Dialect, update: tuple[str, ...]) -> str:
    # Written out, because Core's work for each row's parameters costs more than the insert does.
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    if dialect.name == "sqlite":
        source = f"VALUES ({', '.join('?' * len(table.columns))})"
    else:
        cells = (f"(r->>{i})::{c.type.compile(dialect)}" for i, c in enumerate(table.columns))
        source = f"SELECT {', '.join(cells)} FROM jsonb_array_elements(%s::jsonb) AS r"
    statement = f'INSERT INTO "{table.name}" ({names}) {source}'
    if not update:
        return statement
    keys = ", ".join(f'"{column.name}"' for column in table.primary_key)
    changes = ", ".join(f'"{name}" = excluded."{name}"' for name in update)
    return f"{statement} ON CONFLICT ({keys}) DO UPDATE SET {changes}"
