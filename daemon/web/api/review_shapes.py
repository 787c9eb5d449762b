"""What the API answers about reviews, for its OpenAPI description."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from labqc.daemon.lab.review.signing import MonthState
from labqc.daemon.web.api.shapes import Incident, Names


class SignOff(BaseModel):
    month: str
    time: datetime
    by: str
    comment: str
    digest: str


class ReviewMonth(BaseModel):
    month: str
    state: MonthState
    sign_offs: list[SignOff] = Field(description="Oldest first.")
    changed: list[str] = Field(description="What differs from the last sign-off, in words.")


class ReviewFigures(BaseModel):
    n: int = Field(description="Points that are numbers.")
    mean: float | None
    sd: float | None
    cv: float | None = Field(description="In % of the mean.")
    bias: float | None = Field(description="In % of the reference.")
    reference: float | None
    limits_sd: float | None = Field(description="The SD of a point that the limits assume.")
    limits_cv: float | None


class ReviewedExclusion(BaseModel):
    value: str
    measured: datetime
    time: datetime
    by: str
    reason: str


class ReviewedNote(BaseModel):
    time: datetime
    by: str
    text: str


class ReviewedSeries(Names):
    limits: Literal["stated", "learned", "provisional", "none"]
    figures: ReviewFigures
    before: ReviewFigures = Field(description="Of the month before.")
    sets: int
    warnings: int
    actions: int
    own_actions: int = Field(description="Those that are not a whole run's.")
    signals: list[str] = Field(description="Of its own actions.")
    exceeded: int
    findings: list[str]
    incidents: list[int]
    changes: list[int] = Field(description="New versions of limits, but for steps of learning.")
    excluded: list[ReviewedExclusion]
    notes: list[ReviewedNote]


class ReviewedIncident(Incident):
    series_ids: list[int]


class FailedRuns(BaseModel):
    control: str
    instrument: str | None
    time: datetime
    signals: list[str]
    count: int = Field(description="Of series.")
    median_z: float | None


class Review(ReviewMonth):
    digest: str = Field(description="Of the data behind this answer. Send it back to sign.")
    exceptions: list[int] = Field(description="Series, worst first.")
    incidents: list[ReviewedIncident]
    failed_runs: list[FailedRuns]
    series: list[ReviewedSeries]
    not_measured: list[str]
