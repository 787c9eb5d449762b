"""Database URLs."""

from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError


def database_url(text: str, folder: Path) -> str:
    """Check a URL, start a relative SQLite path at `folder`, and choose the driver."""
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):  # their text would quote a password
        url = None
    backend = url.get_backend_name() if url else None
    if url and backend == "sqlite" and url.database and url.database != ":memory:":
        return f"sqlite:///{folder / Path(url.database).expanduser()}"
    if url and backend in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg").render_as_string(hide_password=False)
    raise ValueError("write sqlite:///labqc.db or postgresql://user:password@host/name")
