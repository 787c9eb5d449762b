"""The periodic review: what a quality manager signs and an auditor reads."""

from collections.abc import Sequence
from datetime import tzinfo
from importlib.metadata import version

from labqc.daemon.config.times import local
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.review.assessment import Progress, Review, SeriesReview, assess
from labqc.daemon.lab.review.facts import Facts
from labqc.daemon.lab.review.signing import month_standing
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.reports.document import Block, Document, Heading, Paragraph, SmallCharts, Tone
from labqc.daemon.reports.review.chapters import chapter
from labqc.daemon.reports.review.small_charts import small_chart
from labqc.daemon.reports.review.summary import summary
from labqc.daemon.reports.review.uncertainty import section, uncertainties
from labqc.storage.seals.chain import chain_head

MOST_CHAPTERS = 10  # unless all are asked for


def periodic_review(
    lab: Lab,
    selection: Selection,
    since: float | None,
    until: float | None,
    *,
    full: bool = False,
    progress: Progress | None = None,
) -> Document:
    """With `full`, every series has its full charts and no list is cut short."""
    config, now, zone = lab.config, lab.clock(), lab.config.timezone
    with lab.db.read() as tx:
        stored = Facts(tx, config, selection, since, until)
        review = assess(stored, progress)
        budgets = uncertainties(stored, review, now)
        standing = None
        if review.month and not selection:
            standing = month_standing(tx, config, review.month, now, review.parts)
        blocks = summary(review, standing, zone, section(list(budgets.values())), full=full)
        in_full, head = _in_full(review, full), chain_head(tx)
        for each in in_full:
            blocks += chapter(lab, tx, each, budgets.get(each.series.id), since, until)
    blocks += _small_charts(review, in_full, zone)
    facts = [
        ("Series", str(selection) or "all"),
        ("Time zone", str(zone)),
        ("Made", f"{local(now, zone)}, by labqc {version('labqc')}"),
        ("Chain head", str(head)),
    ]
    period = _period(since, now if until is None else until, zone)
    if review.month:
        period = f"{review.month.name}: {period}"
    return Document("Quality control review", blocks, subtitle=period, facts=facts, footer=period)


def _in_full(review: Review, full: bool) -> list[SeriesReview]:
    """A report on one series is about that series, whether or not it is an exception."""
    if full or len(review.measured) == 1:
        return review.exceptions + [each for each in review.series if not each.is_exception]
    return [each for each in review.exceptions if each.sets][:MOST_CHAPTERS]


def _small_charts(review: Review, in_full: Sequence[SeriesReview], zone: tzinfo) -> list[Block]:
    drawn = {each.series.id for each in in_full}
    rest = [each for each in review.measured if each.series.id not in drawn]
    if not rest:
        return []
    note = (
        "Each shows the points, evenly spaced, with the centre and the action limits. A square "
        "marks a set with an action, and a triangle one with a warning, on any of its charts."
    )
    if exceptions := sum(each.is_exception for each in rest):
        note += f" The worst exceptions have full charts; {exceptions} more are here."
    return [
        Heading("The other series" if in_full else "Charts"),
        Paragraph(note, Tone.NOTE),
        SmallCharts([small_chart(each, zone) for each in rest]),
    ]


def _period(since: float | None, until: float, zone: tzinfo) -> str:
    end = local(until, zone).removesuffix(" 23:59")
    if since is None:
        return f"All results up to {end}"
    return f"{local(since, zone).removesuffix(' 00:00')} to {end}"
