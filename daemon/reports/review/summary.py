"""The front of the review: exceptions, then figures, then the sign-off."""

from collections.abc import Sequence
from datetime import tzinfo

from labqc.daemon.config.times import local
from labqc.daemon.lab.review.assessment import Review, SeriesReview
from labqc.daemon.lab.review.signing import SHORT_DIGEST, MonthStanding
from labqc.daemon.reports.document import Block, Cell, Heading, Paragraph, Table, Tone
from labqc.daemon.reports.review import words

MOST_ROWS = 30  # of each list of exceptions, unless all are asked for

_BY_HAND = " ".join(
    f"{name}\N{NO-BREAK SPACE}{'_' * length}"
    for name, length in (("Reviewed by", 28), ("Date", 16), ("Signature", 28))
)
_STATE_TONES = {"signed": Tone.GOOD, "changed": Tone.ACTION}


def summary(
    review: Review,
    standing: MonthStanding | None,
    zone: tzinfo,
    uncertainty: Sequence[Block] = (),
    *,
    full: bool,
) -> list[Block]:
    """Only a whole lab's month has a `standing`. Any other review is signed on paper."""
    tone = Tone.WARNING if review.open_incidents else Tone.KEY
    blocks: list[Block] = [Heading("Summary"), Paragraph(words.conclusion(review), tone)]
    if standing:
        blocks.append(_standing(standing, zone))
    blocks += [Heading("Exceptions"), *_exceptions(review, zone, full)]
    if review.measured:
        blocks += [Heading("Figures"), *_figures(review, zone)]
    return [*blocks, *uncertainty, Heading("Sign-off"), *_sign_off(review, standing, zone)]


def _standing(standing: MonthStanding, zone: tzinfo) -> Paragraph:
    tone = _STATE_TONES.get(standing.state, Tone.WARNING)
    return Paragraph(words.standing_text(standing, zone), tone)


def _exceptions(review: Review, zone: tzinfo, full: bool) -> list[Block]:
    blocks: list[Block] = []
    for table in (
        _incidents(review, zone),
        _runs(review, zone),
        _series(review),
        _remarks(review, zone),
    ):
        rows = table.rows if full else table.rows[:MOST_ROWS]
        if rows:
            blocks.append(Table(table.header, rows, table.caption))
        if left_out := len(table.rows) - len(rows):
            text = f"And {left_out} more, which the full report and the review's page list."
            blocks.append(Paragraph(text, Tone.WARNING))
    for what, labels in (
        ("Without limits, so not judged", review.unjudged),
        ("Not measured in this period", review.idle),
    ):
        if labels:
            names = words.listed(labels, len(labels) if full else MOST_ROWS)
            blocks.append(Paragraph(f"{what}: {names}.", Tone.WARNING))
    return blocks or [Paragraph("None in this period.", Tone.GOOD)]


def _incidents(review: Review, zone: tzinfo) -> Table:
    rows = []
    for facts in words.incidents_in_order(review):
        each = facts.incident
        severity = Cell(each.severity, Tone(each.severity))
        outcome = Cell(words.outcome(each, zone), Tone.PLAIN if each.ending else Tone.WARNING)
        rows.append(
            [each.id, local(each.since, zone), severity, words.incident_text(facts), outcome]
        )
    return Table(["no.", "since", "severity", "what happened", "outcome"], rows, "Incidents")


def _runs(review: Review, zone: tzinfo) -> Table:
    rows = [
        [local(runs.time, zone), words.runs_name(runs), words.runs_text(runs)]
        for runs in review.failed_runs
    ]
    return Table(["from", "control", "what happened"], rows, "Runs that failed as a whole")


def _series(review: Review) -> Table:
    rows = [[each.series.label, words.reasons(each)] for each in review.exceptions]
    return Table(["series", "why"], rows, "Series, worst first")


def _remarks(review: Review, zone: tzinfo) -> Table:
    rows = [
        [local(each.time, zone), each.series.label, each.by, each.what, each.why]
        for each in words.remarks(review, zone)
    ]
    header = ["when", "series", "who", "what", "why"]
    return Table(header, rows, "Changes of limits, exclusions and notes")


def _figures(review: Review, zone: tzinfo) -> list[Block]:
    header = ["series", "unit", "n", "mean", "SD", "CV %", "limits' CV %", "bias %"]
    header += ["mean before", "CV % before", "bias % before", "warn.", "action", "limits"]
    note = f"{words.METHOD} An exception is marked *."
    if review.before:
        since, until = (local(end, zone) for end in review.before)
        name = review.month.plus(-1).name if review.month else f"{since} to {until}"
        note += f" Before is {name}."
    rows = list(map(_figure_row, review.measured))
    return [Paragraph(note, Tone.NOTE), Table(header, rows, compact=True)]


def _figure_row(each: SeriesReview) -> Sequence[object]:
    texts, label = words.figure_texts(each), each.series.label
    return [
        Cell(f"{label} *", Tone.WARNING) if each.is_exception else label,
        each.series.unit,
        *(texts.n, texts.mean, texts.sd, texts.cv, texts.limits_cv, texts.bias),
        *(texts.mean_before, texts.cv_before, texts.bias_before),
        Cell(str(each.warnings), Tone.WARNING if each.warnings else Tone.PLAIN),
        Cell(str(each.actions), Tone.ACTION if each.actions else Tone.PLAIN),
        each.limits,
    ]


def _sign_off(review: Review, standing: MonthStanding | None, zone: tzinfo) -> list[Block]:
    if standing is None:
        return [Paragraph(_BY_HAND)]
    blocks: list[Block] = [_standing(standing, zone)]
    rows = [
        [local(each.time, zone), each.by, each.comment, each.digest[:SHORT_DIGEST]]
        for each in standing.sign_offs
    ]
    if rows:
        blocks.append(Table(["signed", "by", "comment", "digest"], rows))
    return [*blocks, Paragraph(f"The digest of this review is {review.digest}.", Tone.NOTE)]
