"""The shape of a stored uncertainty, for the OpenAPI description."""

from datetime import datetime

from pydantic import BaseModel, Field

from labqc.daemon.lab.uncertainty.record import BiasSource, Part


class BudgetLine(BaseModel):
    part: Part
    name: str
    u: float
    basis: str = Field(description="The data behind it, in words.")
    share: float | None = Field(description="Of the combined variance.")


class Uncertainty(BaseModel):
    u_rw: float | None
    u_bias: float | None
    u_c: float | None
    U: float | None = Field(description="Not rounded, in the series' unit, at `level`.")
    U_percent: float | None
    k: int
    level: float | None
    replicates: int | None = Field(description="It is for the mean of so many results.")
    days: int | None = Field(description="And of that on each of so many days.")
    bias_from: BiasSource | None
    budget: list[BudgetLine]
    sets: int
    since: datetime | None
    until: datetime | None
    time: datetime | None
    reason: str | None = Field(description="Why there is no U, if there is none.")
    notes: list[str]
