"""The review's section on measurement uncertainty."""

import math
from collections.abc import Sequence

from labqc.daemon.lab.review.assessment import Review
from labqc.daemon.lab.review.facts import Facts
from labqc.daemon.lab.uncertainty.evidence import Evidence, Span
from labqc.daemon.lab.uncertainty.levels import Statement, statements
from labqc.daemon.reports.document import Block, Heading, Paragraph, Tone
from labqc.daemon.reports.uncertainty import METHOD, overview

_BASIS = (
    "It is as of the period's end, from each series' window of precision or from the period, "
    "whichever is longer. So it rests on more than the digest of a sign-off covers."
)


def uncertainties(facts: Facts, review: Review, now: float) -> dict[int, Statement]:
    """By series. A month alone has too few sets for it."""
    span = Span(
        until=now if facts.until is None else min(facts.until, now),
        since=-math.inf if facts.since is None else facts.since,
        widen=True,
    )
    chosen = [each.series for each in review.measured if not each.plan.routine]
    found = statements(Evidence(facts.tx, facts.config, span), chosen)
    return {each.series.id: each for each in found}


def section(found: Sequence[Statement]) -> list[Block]:
    if not found:
        return []
    heading, rest = Heading("Measurement uncertainty"), overview(found, compact=True)
    if any(each.own.U for each in found):
        return [heading, Paragraph(f"{METHOD} {_BASIS}", Tone.NOTE), *rest]
    # A lab that has not set it up is told how, and spared a table of halves.
    return [heading, *(block for block in rest if isinstance(block, Paragraph))]
