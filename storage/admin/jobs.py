"""When each scheduled piece of work last ran, so that a missed run is made up."""

from sqlalchemy import Column, Table, Text

from labqc.storage.schema import Time, metadata

jobs = Table(
    "jobs",
    metadata,
    Column("name", Text, primary_key=True),
    Column("ran", Time, nullable=False),
)
