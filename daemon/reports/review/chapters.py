"""One series in full: its charts, counts, precision and limits."""

from collections import Counter
from collections.abc import Sequence
from datetime import tzinfo

from matplotlib.figure import Figure
from sqlalchemy import Connection

from labqc.daemon.config.times import local
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.review.assessment import SeriesReview
from labqc.daemon.lab.state.period import MOST_SETS_ON_PAPER, read_period, sigmas_assumed
from labqc.daemon.lab.uncertainty.levels import Statement
from labqc.daemon.reports.document import Block, Heading, Paragraph, Plot, Table, Tone
from labqc.daemon.reports.drawing.series import draw_series
from labqc.daemon.reports.formatting import beside, figure
from labqc.daemon.reports.labels import finding_words, limit_texts
from labqc.daemon.reports.precision import interval_text, sd_text
from labqc.daemon.reports.review.words import reasons
from labqc.daemon.reports.uncertainty import details
from labqc.rules.acceptance import Status
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.plan import Plan
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import StoredVersion, timelines

_COUNTS = ("sets", "results", "retested", "exceeded", "not checked", "warning", "action")


def chapter(
    lab: Lab,
    tx: Connection,
    each: SeriesReview,
    uncertainty: Statement | None,
    since: float | None,
    until: float | None,
) -> list[Block]:
    series, zone = each.series, lab.config.timezone
    blocks: list[Block] = [Heading(series.label)]
    if each.is_exception:
        blocks.append(Paragraph(f"Exception: {reasons(each)}.", Tone.WARNING))

    def draw() -> Figure:
        with lab.db.read() as later:  # read again, so that not all series are held at once
            shown = read_period(later, series.id, since, until, MOST_SETS_ON_PAPER)
        return draw_series(shown, zone)

    if sets := sets_of(tx, series.id, since, until):
        drawn = sets[-MOST_SETS_ON_PAPER:]
        span = f"{local(drawn[0].time, zone)} to {local(drawn[-1].time, zone)}"
        caption = f"Control charts of {series.label}, {span}."
        if len(drawn) < len(sets):
            caption += f" Only the last {len(drawn)} sets are drawn."
        counts = _count(sets, timelines(tx, [series.id])[series.id])
        blocks.append(Plot(draw, caption))
        blocks.append(Table(_COUNTS, [[counts[name] for name in _COUNTS]], "Counts"))
        blocks += _precision(each.estimate, each.plan)
        if uncertainty and uncertainty.own.U:
            blocks += details(uncertainty, zone)
    else:
        blocks.append(Paragraph("Not measured in this period.", Tone.WARNING))
    numbers = ", ".join(str(facts.incident.id) for facts in each.incidents)
    text = f"Incidents, by number: {numbers}." if numbers else "No incident in this period."
    return [*blocks, Paragraph(text, Tone.NOTE), _limits(each.in_force, zone)]


def _count(sets: Sequence[ResultSet], timeline: Timeline) -> Counter[str]:
    counts = Counter({"sets": len(sets)})
    for judged in sets:
        counts["results"] += len(judged.entries)
        counts["retested"] += judged.verdict.n > timeline.plan(judged.version).replicates
        counts["exceeded"] += judged.verdict.status is Status.EXCEEDED
        counts["not checked"] += not judged.checked
        counts[judged.severity or "no signal"] += 1
    return counts


def _precision(estimate: Record, plan: Plan) -> list[Block]:
    if estimate["mean"] is None:
        return [Paragraph(f"No precision estimate: {estimate['reason']}", Tone.NOTE)]
    sigma_r, sigma_i = sigmas_assumed(plan, estimate["mean"])
    rows: list[list[object]] = []
    for name, key, sigma in (
        ("repeatability s_r", "s_r", sigma_r),
        (f"intermediate precision {estimate['name']}", "s_i", sigma_i),
    ):
        if estimate[key]:
            assumed = figure(sigma, 3)
            if sigma and estimate[f"{key}_percent"]:
                assumed = f"{figure(100 * sigma / abs(estimate['mean']), 3)} %"
            rows.append([name, sd_text(estimate, key), interval_text(estimate, key), assumed])
    if not plan.routine:
        sd = estimate["s_i"] or estimate["s_r"] or 0
        learned = plan.centre is not None and "reference" in plan.learned
        centre = beside(float(plan.centre or 0), sd) if learned else plan.reference
        rows.append(["mean", beside(estimate["mean"], sd), None, centre])
    if estimate["bias"] is not None:
        rows.append(["bias", figure(estimate["bias"], 2), None, None])
    unit = f", in {estimate['unit']}" if estimate["unit"] else ""
    caption = f"Precision and bias, from {estimate['sets']} sets{unit}"
    blocks: list[Block] = [Table(["", "found", "95 % interval", "limits assume"], rows, caption)]
    if estimate["findings"]:
        blocks.append(Paragraph(f"Found: {finding_words(estimate)}.", Tone.WARNING))
    if suspects := dict.fromkeys(each["set"] for each in estimate["suspects"]):
        text = f"The figures include sets that the outlier tests flag: {', '.join(suspects)}."
        blocks.append(Paragraph(text, Tone.NOTE))
    return blocks


def _limits(in_force: Sequence[StoredVersion], zone: tzinfo) -> Table:
    shown = ("reference", "warning", "action", "range action")
    rows = []
    for stored in in_force:
        number, starts, plan = stored.version
        cells = limit_texts(plan)
        start = local(starts.time, zone) if number > 1 else "the start"
        reason = "; ".join(filter(None, [stored.reason, str(cells["note"])]))
        rows.append([number, start, *(cells[name] for name in shown), stored.by, reason])
    caption = (
        "Limits, and their changes" if len(in_force) > 1 else "Limits, unchanged in this period"
    )
    return Table(["version", "from", *shown, "by", "reason"], rows, caption)
