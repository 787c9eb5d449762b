"""A series' measurement uncertainty."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from labqc.daemon.lab.state.selection import require_series
from labqc.daemon.lab.uncertainty.levels import latest_statement
from labqc.daemon.web.api import shapes
from labqc.daemon.web.api.answers import Question, answer
from labqc.daemon.web.api.uncertainty_shapes import Uncertainty
from labqc.daemon.web.parameters import Id, TheLab

routes = APIRouter(tags=["series"])


class Level(Question):
    at: float | None = Field(None, gt=-1e30, lt=1e30, description="Also give U at this level.")


class OtherLevel(shapes.Names):
    level: float | None
    U: float | None
    U_percent: float | None


class TwoRanges(BaseModel):
    U: float = Field(description="Up to the crossover.")
    crossover: float
    U_percent: float = Field(description="Above it.")


class AtLevel(BaseModel):
    level: float
    U: float | None
    U_percent: float | None
    extrapolated: bool = Field(description="The level is beyond those of the controls.")


class SeriesUncertainty(Uncertainty, shapes.Names):
    levels: list[OtherLevel] = Field(description="The method's controls, if it has several.")
    two_ranges: TwoRanges | None
    at: list[AtLevel]


@routes.get("/series/{id}/uncertainty", response_model=SeriesUncertainty)
def get_uncertainty(lab: TheLab, id: Id, asked: Annotated[Level, Query()]) -> Response:
    """A series' measurement uncertainty with its budget, as of the latest review."""
    with lab.db.read() as tx:
        statement = latest_statement(tx, lab.config, require_series(tx, id))
    return answer(statement.record(() if asked.at is None else [asked.at]))
