"""Reading another system's database, and never writing to it."""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Dialect,
    NullPool,
    TextClause,
    bindparam,
    create_engine,
    make_url,
    text,
)

from labqc.daemon.config.sources import SqlSource
from labqc.daemon.sources.polling import SourceLostError
from labqc.daemon.sources.wrapping import split_query

_READ_ONLY = {
    "postgresql": "SET TRANSACTION READ ONLY",
    "sqlite": "PRAGMA query_only = ON",
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
}
_PSYCOPG = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "client_encoding": "utf8",  # or a SQL_ASCII database gives bytes
}
_SQLITE_STEPS = 100_000  # between two looks at the clock


@contextmanager
def connect(source: SqlSource) -> Iterator[Connection]:
    """A read-only transaction, never committed. Raises SourceLostError."""
    url = make_url(source.url.get_secret_value())
    backend = url.get_backend_name()
    if backend == "sqlite" and not Path(url.database or "").is_file():
        raise SourceLostError(f"there is no file {url.database}")  # connecting would make one
    # A little after our own time-out, so that the incident reads the same for every driver.
    seconds = math.ceil(source.timeout) + 1
    try:
        url = url.update_query_dict({**_driver_options(url, seconds), **url.query})
        with create_engine(url, poolclass=NullPool).connect() as connection:
            if backend in _READ_ONLY:
                connection.exec_driver_sql(_READ_ONLY[backend])
            _limit_queries(connection, seconds)
            yield connection
    except SourceLostError:
        raise
    except ImportError as error:
        raise SourceLostError(f"its driver is not installed ({error})") from None
    except Exception as error:  # SQLAlchemy wraps only some of what a driver raises
        raise SourceLostError(_cause(error, url)) from None


def column_names(lims: Connection, source: SqlSource) -> list[str]:
    return list(lims.execute(_wrapped(source.query, lims.dialect, "0 = 1")).keys())


def rows_from(lims: Connection, source: SqlSource, cursor: str, since: Any) -> Iterator[Any]:
    query = rows_query(source.query, lims.dialect, cursor, since)
    return iter(lims.execute(query, execution_options={"yield_per": 1000}))


def rows_query(query: str, dialect: Dialect, cursor: str, since: Any) -> TextClause:
    """In the order of the cursor column, from `since` on."""
    # `text` doubles a % for the drivers that need it, and so has `quote`.
    key = _verbatim(dialect.identifier_preparer.quote(cursor))
    if key.count("%") > cursor.count("%"):
        key = key.replace("%%", "%")
    if since is None:
        return _wrapped(query, dialect, f"{key} IS NOT NULL ORDER BY {key}")
    rows = _wrapped(query, dialect, f"{key} >= :since ORDER BY {key}")
    return rows.bindparams(bindparam("since", since))


def _wrapped(query: str, dialect: Dialect, condition: str) -> TextClause:
    before, inner, after = map(_verbatim, split_query(query, dialect.name))
    # The query may end in a comment.
    return text(f"{before}SELECT * FROM ({inner}\n) lims WHERE {condition} {after}")


def _verbatim(sql: str) -> str:
    """Its colons are SQL's own, and no parameters."""
    return sql.replace(":", "\\:")


def _driver_options(url: URL, seconds: int) -> dict[str, str]:
    """Without these, a server that vanishes in mid-query would hold its thread for hours."""
    driver = url.get_driver_name()
    if driver.startswith("psycopg"):
        return _PSYCOPG
    if driver in ("pymysql", "mysqldb"):
        return {"connect_timeout": "10", "read_timeout": str(seconds + 1)}
    if driver == "pymssql":
        return {"timeout": str(seconds)}
    return {}


def _limit_queries(connection: Connection, seconds: int) -> None:
    """Have a query ended once it is given up, so that it does not go on loading the LIMS."""
    dialect = connection.dialect
    driver: Any = connection.connection.driver_connection
    if dialect.name == "postgresql":
        connection.exec_driver_sql(f"SET LOCAL statement_timeout = '{seconds}s'")
    elif getattr(dialect, "is_mariadb", False):
        connection.exec_driver_sql(f"SET SESSION max_statement_time = {seconds}")
    elif isinstance(driver, sqlite3.Connection):
        deadline = time.monotonic() + seconds
        driver.set_progress_handler(lambda: time.monotonic() > deadline, _SQLITE_STEPS)
    elif dialect.driver == "pyodbc":
        driver.timeout = seconds


def _cause(error: Exception, url: URL) -> str:
    said = getattr(error, "orig", None) or error
    cause = str(said).strip() or type(said).__name__
    secrets = [
        str(given)
        for key, given in url.query.items()
        if key.lower() in ("password", "passwd", "pwd", "odbc_connect")
    ]
    for secret in filter(None, (url.password, *secrets)):
        cause = cause.replace(secret, "***")
    return cause.partition("\n")[0][:300]
