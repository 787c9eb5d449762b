"""What all tables share. Each table stands beside its queries, in qc/, alerting/ or admin/.

A time is a float of seconds since 1970, because SQLite drops a timestamp's offset. A measured
value is text, because SQLite's NUMERIC is a float. Ids are given by `bulk.next_id` under the write
lock, so they rise in the order of commit and a copy needs no sequences.
"""

import importlib
import pkgutil

from sqlalchemy import BigInteger, Column, Double, Integer, MetaData

# Every constraint has a name, or Alembic could not alter it on SQLite.
metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

Id = BigInteger().with_variant(Integer(), "sqlite")  # only INTEGER becomes SQLite's rowid
Time: Double[float] = Double()


def id_column() -> Column[int]:
    return Column("id", Id, primary_key=True, autoincrement=False)


def whole_schema() -> MetaData:
    """The metadata with every table in it."""
    for name in ("qc", "alerting", "admin"):
        package = importlib.import_module(f"labqc.storage.{name}")
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    return metadata
