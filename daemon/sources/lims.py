"""Reading another system's database, and never writing to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    NullPool,
    column,
    create_engine,
    false,
    make_url,
    select,
    text,
)
from sqlalchemy.exc import SQLAlchemyError

from labqc.daemon.config.sources import SqlSource
from labqc.daemon.sources.polling import SourceLostError

_QUERY_SECONDS = 300
_READ_ONLY = {
    "postgresql": f"SET TRANSACTION READ ONLY; SET LOCAL statement_timeout = '{_QUERY_SECONDS}s'",
    "sqlite": "PRAGMA query_only = ON",
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
}
# Without these, a server that vanishes in mid-query would hold the poll for hours.
_PSYCOPG = {"connect_timeout": "10", "keepalives_idle": "30", "keepalives_interval": "10"}


@contextmanager
def connect(source: SqlSource) -> Iterator[Connection]:
    """A read-only transaction, never committed. Raises SourceLostError."""
    url = make_url(source.url.get_secret_value())
    backend = url.get_backend_name()
    if backend == "sqlite" and not Path(url.database or "").is_file():
        raise SourceLostError(f"there is no file {url.database}")  # connecting would make one
    if "psycopg" in url.drivername:
        url = url.update_query_dict({**_PSYCOPG, **url.query})
    try:
        with create_engine(url, poolclass=NullPool).connect() as connection:
            if backend in _READ_ONLY:
                connection.exec_driver_sql(_READ_ONLY[backend])
            yield connection
    except ImportError as error:
        raise SourceLostError(f"its driver is not installed ({error})") from None
    except SQLAlchemyError as error:
        raise SourceLostError(_cause(error, url)) from None


def column_names(lims: Connection, source: SqlSource) -> list[str]:
    return list(lims.execute(select(text("*")).select_from(_query(source)).where(false())).keys())


def rows_from(lims: Connection, source: SqlSource, cursor: str, since: Any) -> Iterator[Any]:
    """In the order of the cursor column, from `since` on."""
    key: Any = column(cursor)
    query = select(text("*")).select_from(_query(source)).order_by(key)
    query = query.where(key.is_not(None) if since is None else key >= since)
    return iter(lims.execute(query, execution_options={"yield_per": 1000}))


def _query(source: SqlSource) -> Any:
    # Its colons are SQL's own, and it may end in a comment.
    return text(source.query.replace(":", "\\:") + "\n").columns().subquery("lims")


def _cause(error: SQLAlchemyError, url: URL) -> str:
    cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
    secrets = [
        str(given) for key, given in url.query.items() if key in ("password", "odbc_connect")
    ]
    for secret in filter(None, (url.password, *secrets)):
        cause = cause.replace(secret, "***")
    return cause[:300]
