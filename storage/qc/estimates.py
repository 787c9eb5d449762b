"""Precision estimates: every one is kept, with its window and count."""

from sqlalchemy import Column, Double, ForeignKey, Index, Integer, Table, Text

from labqc.storage.qc.series import series
from labqc.storage.schema import Id, Time, id_column, metadata

estimates = Table(
    "estimates",
    metadata,
    id_column(),
    Column("series_id", Id, ForeignKey(series.c.id), nullable=False),
    Column("time", Time, nullable=False),  # when it was made
    Column("since", Time, nullable=False),  # its window
    Column("until", Time, nullable=False),
    Column("sets", Integer, nullable=False),
    Column("name", Text),  # such as "s_I(TO)"
    # From all usable sets, in the unit of the results. Null where the data is too little.
    Column("mean", Double),
    Column("s_r", Double),
    Column("s_r_low", Double),  # the 95 % interval
    Column("s_r_high", Double),
    Column("s_i", Double),
    Column("s_i_low", Double),
    Column("s_i_high", Double),
    Column("bias", Double),
    Column("detail", Text, nullable=False),  # the whole review, as JSON
    Index(None, "series_id", "id"),
)
