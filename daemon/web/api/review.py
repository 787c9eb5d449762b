"""The monthly review and its sign-off."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field
from starlette.exceptions import HTTPException

from labqc.daemon.lab.review.assessment import assess
from labqc.daemon.lab.review.facts import Facts
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.review.records import month_record, review_record, sign_off_record
from labqc.daemon.lab.review.signing import DataChangedError, month_standing, months_to_review, sign
from labqc.daemon.web.api import review_shapes, shapes
from labqc.daemon.web.api.answers import Paging, Signed, answer, slice_of
from labqc.daemon.web.guard.callers import Manager
from labqc.daemon.web.parameters import TheLab

routes = APIRouter(tags=["review"])


class Signature(Signed):
    digest: str = Field(description="Of the review that was read.")
    comment: str


@routes.get("/reviews", response_model=shapes.Page[review_shapes.ReviewMonth])
def list_reviews(lab: TheLab, asked: Annotated[Paging, Query()]) -> Response:
    """The months that have results, the latest first, and whether each is signed."""
    config, now = lab.config, lab.clock()
    with lab.db.read() as tx:
        months = months_to_review(tx, config, now)
        return slice_of(months, asked, lambda m: month_record(month_standing(tx, config, m, now)))


@routes.get("/reviews/{month}", response_model=review_shapes.Review)
def get_review(lab: TheLab, month: str) -> Response:
    """A month, such as 2026-03: its exceptions, figures and sign-offs."""
    config, chosen = lab.config, Month.parse(month)
    with lab.db.read() as tx:
        review = assess(Facts.of_month(tx, config, chosen))
        standing = month_standing(tx, config, chosen, lab.clock(), review.parts)
    return answer(review_record(review, standing))


@routes.post("/reviews/{month}/sign", response_model=review_shapes.SignOff)
def sign_review(lab: TheLab, caller: Manager, month: str, body: Signature) -> Response:
    """Sign a month off. 409 if its data is no longer that of the digest. For managers."""
    try:
        signed = sign(lab, Month.parse(month), body.digest, caller.by(body.by), body.comment)
    except DataChangedError as error:
        raise HTTPException(409, str(error)) from None
    return answer(sign_off_record(signed))
