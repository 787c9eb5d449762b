"""JSON answers, and lists a page at a time."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import msgspec
from fastapi import Response
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Connection

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.selection import Selection, require_series
from labqc.daemon.web.parameters import LARGEST_ID

Row = TypeVar("Row")

BAD_CURSOR = "cursor: pass on the `next` of the page before, unchanged"
_encode = msgspec.json.Encoder(decimal_format="number").encode


class Question(BaseModel):
    """A query or a body. A misspelt name is refused, or it would answer another question."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Signed(Question):
    by: str | None = Field(None, description="Who does it. Needed, and used, only with no login.")


class Reasoned(Signed):
    reason: str


class Period(Question):
    since: str | None = Field(None, alias="from", description="An ISO 8601 date or time.")
    until: str | None = Field(None, alias="to", description="A date alone means its end.")


class Paging(Question):
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, description="The `next` of the page before.")

    @property
    def number(self) -> int | None:
        """The cursor of a list that is paged by id or by place."""
        if self.cursor is None:
            return None
        if not (self.cursor.isdecimal() and len(self.cursor) < 19):
            raise UsageError(BAD_CURSOR)
        return int(self.cursor)


class History(Paging, Period):
    pass


class OfSeries(History):
    series: int | None = Field(None, ge=1, le=LARGEST_ID)

    def series_ids(self, tx: Connection) -> list[int] | None:
        return None if self.series is None else [require_series(tx, self.series).id]


class Naming(Question):
    """An empty name is refused: it would widen the question to all."""

    control: str | None = Field(None, min_length=1)
    analyte: str | None = Field(None, min_length=1)
    lot: str | None = Field(None, min_length=1)
    instrument: str | None = Field(None, min_length=1)

    @property
    def selection(self) -> Selection:
        return Selection(
            control=self.control, analyte=self.analyte, lot=self.lot, instrument=self.instrument
        )


def answer(record: object, status: int = 200) -> Response:
    """A measured value keeps its digits, which the usual encoder would not see to."""
    return Response(_encode(record), status, media_type="application/json")


def page_of(
    rows: Sequence[Row],
    paging: Paging,
    record: Callable[[Row], Record],
    key: Callable[[Row], object],
) -> Response:
    """`rows` were fetched with a limit one higher, to tell whether more follow."""
    shown = rows[: paging.limit]
    following = str(key(shown[-1])) if len(rows) > paging.limit else None
    return answer({"items": list(map(record, shown)), "next": following})


def slice_of(rows: Sequence[Row], paging: Paging, record: Callable[[Row], Record]) -> Response:
    """A page of a list that is held whole."""
    start = paging.number or 0
    end = start + paging.limit
    return page_of(rows[start : end + 1], paging, record, lambda _: end)
