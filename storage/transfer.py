"""Copy a whole lab from SQLite into an empty PostgreSQL database."""

from itertools import chain, islice
from typing import Any

from sqlalchemy import Connection, Table, func, inspect, select, table

from labqc.storage.database import Database
from labqc.storage.errors import StorageError
from labqc.storage.migrate import migrate
from labqc.storage.schema import whole_schema

# The driver buffers what the server has not yet read, but never more than one COPY.
_ROWS_A_COPY = 2000


def transfer(source: Database, target: Database) -> dict[str, int]:
    """All or nothing, in one transaction. Returns each table's count of rows."""
    source.claim_file()  # refuses beside a daemon, and keeps one from starting
    with target.read() as tx:
        _require_empty(tx, target)
    migrate(source)
    migrate(target)
    # The source's write lock keeps out an import or a command, whose rows would be left behind.
    with source.write() as old, target.write() as new:
        _require_empty(new, target)
        counts = {each: _count(old, each) for each in whole_schema().sorted_tables}
        for each, count in counts.items():
            _copy(old, new, each)
            if (copied := _count(new, each)) != count:
                raise StorageError(f"{target}: {each.name} got {copied} of {count} rows; undone")
            new.exec_driver_sql(f'ANALYZE "{each.name}"')
    return {each.name: count for each, count in counts.items()}


def _require_empty(tx: Connection, target: Database) -> None:
    """labqc's own tables may be there without rows, as a transfer that failed leaves them."""
    for name in sorted(set(inspect(tx).get_table_names()) - {"alembic_version"}):
        any_row = select(1).select_from(table(name)).limit(1)
        if name not in whole_schema().tables or tx.scalar(any_row):
            raise StorageError(f"{target} is not empty (table {name}); create a new database")


def _count(tx: Connection, counted: Table) -> int:
    return tx.scalar(select(func.count()).select_from(counted)) or 0


def _copy(old: Connection, new: Connection, copied: Table) -> None:
    import psycopg

    names = ", ".join(f'"{column.name}"' for column in copied.columns)
    rows = iter(old.execute(select(copied)))
    driver: Any = new.connection.driver_connection
    try:
        for first in rows:
            with (
                driver.cursor() as cursor,
                cursor.copy(f'COPY "{copied.name}" ({names}) FROM STDIN') as copy,
            ):
                for row in chain([first], islice(rows, _ROWS_A_COPY)):
                    copy.write_row(row)
    except psycopg.Error as error:
        cause = str(error).partition("\n")[0]  # the rest would quote the row
        raise StorageError(f"cannot copy the table {copied.name}: {cause}; undone") from error
