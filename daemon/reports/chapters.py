"""One series' part of the periodic review."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

from matplotlib.figure import Figure
from sqlalchemy import Connection

from labqc.alerts.ledger import title
from labqc.daemon.config.controls import PrecisionSettings
from labqc.daemon.config.times import local
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.precision.outcome import stored_estimate
from labqc.daemon.lab.precision.record import estimate_record
from labqc.daemon.lab.precision.window import Window
from labqc.daemon.lab.records import Record, incident_record
from labqc.daemon.lab.state.period import MOST_SETS_ON_PAPER, read_period, sigmas_assumed
from labqc.daemon.reports.document import Block, Cell, Heading, Paragraph, Plot, Table, Tone
from labqc.daemon.reports.drawing.series import draw_series
from labqc.daemon.reports.formatting import beside, figure
from labqc.daemon.reports.labels import bare_text, finding_words, limit_texts
from labqc.rules.acceptance import Status
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.plan import Plan
from labqc.rules.precision.review.design import Factor
from labqc.rules.precision.review.findings import Review, review
from labqc.storage.alerting.incidents import Incident
from labqc.storage.qc.browsing import latest_exclusions
from labqc.storage.qc.notes import notes_of
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import StoredVersion, find_versions

_COUNTS = ("sets", "results", "retested", "exceeded", "not checked", "warning", "action")


@dataclass(frozen=True)
class Chapter:
    series: Series
    counts: Counter[str]
    estimate: Record
    incidents: Sequence[Incident]
    blocks: list[Block]


def chapter(
    lab: Lab,
    tx: Connection,
    series: Series,
    incidents: Sequence[Incident],
    since: float | None,
    until: float | None,
) -> Chapter | None:
    """None if nothing happened to the series in the period."""
    zone, sets = lab.config.timezone, sets_of(tx, series.id, since, until)
    versions = find_versions(tx, [series.id])
    in_force = _versions_in_force(versions, since, until)
    if not (sets or incidents or len(in_force) > 1):
        return None
    timeline = Timeline([each.version for each in versions])
    counts, estimate = _count(sets, timeline), {}
    blocks: list[Block] = [Heading(series.label)]

    def draw() -> Figure:
        with lab.db.read() as later:  # read again, so that not all series are held at once
            shown = read_period(later, series.id, since, until, MOST_SETS_ON_PAPER)
        return draw_series(shown, zone)

    if sets:
        drawn = sets[-MOST_SETS_ON_PAPER:]
        span = f"{local(drawn[0].time, zone)} to {local(drawn[-1].time, zone)}"
        caption = f"Control charts of {series.label}, {span}."
        if len(drawn) < len(sets):
            caption += f" Only the last {len(drawn)} sets are drawn."
        blocks.append(Plot(draw, caption))
        blocks.append(Table(_COUNTS, [[counts[name] for name in _COUNTS]], "Counts"))
        estimate = _estimate(lab, tx, series, timeline, sets)
        blocks += _precision(estimate, timeline.plan(sets[-1].version))
    else:
        blocks.append(Paragraph("Not measured in this period.", Tone.WARNING))
    blocks.append(_limits(in_force, zone))
    if incidents:
        blocks.append(incident_table(incidents, zone, "Incidents"))
    else:
        blocks.append(Paragraph("No incident in this period.", Tone.NOTE))
    blocks += _remarks(tx, series, sets, since, until, zone)
    return Chapter(series, counts, estimate, incidents, blocks)


def incident_table(incidents: Sequence[Incident], zone: tzinfo, caption: str) -> Table:
    rows = []
    for each in incidents:
        end = f"{incident_record(each)['state']} {local(each.ended, zone)}".strip()
        if each.closed_by:
            end += f" by {each.closed_by}. Cause: {(each.cause or '').rstrip('.')}."
            end += f" Corrective action: {each.corrective_action}"
        state = Cell(end, Tone.PLAIN if each.ending else Tone.WARNING)
        severity = Cell(each.severity, Tone(each.severity))
        what = bare_text(each) if each.series_id else f"{title(each)}: {bare_text(each)}"
        since = local(each.since, zone)
        rows.append([each.id, since, severity, what, state])
    header = ["no.", "since", "severity", "what happened", "outcome"]
    return Table(header, rows, caption)


def _count(sets: Sequence[ResultSet], timeline: Timeline) -> Counter[str]:
    counts = Counter({"sets": len(sets)})
    for judged in sets:
        counts["results"] += len(judged.entries)
        counts["retested"] += judged.verdict.n > timeline.plan(judged.version).replicates
        counts["exceeded"] += judged.verdict.status is Status.EXCEEDED
        counts["not checked"] += not judged.checked
        counts[judged.severity or "no signal"] += 1
    return counts


def _estimate(
    lab: Lab, tx: Connection, series: Series, timeline: Timeline, sets: Sequence[ResultSet]
) -> Record:
    """Of the period itself, not of whatever window the stored estimates have."""
    since, until, plan = sets[0].time, sets[-1].time, timeline.plan(sets[-1].version)
    spec = lab.config.catalog.find(*series.names)
    factors = list(map(Factor, (spec.precision if spec else PrecisionSettings()).factors))
    measured = Window(tx, since, until, lab.config.timezone).sets(series.id, timeline)
    try:
        found = review(measured, plan, factors=factors)
    except (ArithmeticError, ValueError) as error:
        found = Review(None, f"the calculation failed: {error}")
    stored = stored_estimate(series.id, since, until, len(measured), plan, found, [])
    return estimate_record(series, stored)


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
            interval = " to ".join(figure(bound, 3) for bound in estimate[f"{key}_interval"])
            rows.append([name, figure(estimate[key], 3), interval, figure(sigma, 3)])
    if not plan.routine:
        mean = beside(estimate["mean"], estimate["s_i"] or estimate["s_r"] or 0)
        rows.append(["mean", mean, None, plan.reference])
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


def _versions_in_force(
    versions: Sequence[StoredVersion], since: float | None, until: float | None
) -> list[StoredVersion]:
    """Those in force at some time of the period."""
    begun = [v for v in versions[1:] if until is None or v.version.starts.time <= until]
    before = [v for v in begun if since is not None and v.version.starts.time < since]
    # Each version that began before the period had by then replaced the one before it.
    return [versions[0], *begun][len(before) :]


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


def _remarks(
    tx: Connection,
    series: Series,
    sets: Sequence[ResultSet],
    since: float | None,
    until: float | None,
    zone: tzinfo,
) -> list[Block]:
    """Notes, and each result of the period that stands excluded, whenever that was done."""
    rows = [
        [local(note.time, zone), note.by, "note", note.text]
        for note in notes_of(tx, series.id, since, until)
    ]
    excluded = {e.id: (judged, e) for judged in sets for e in judged.entries if e.excluded}
    for number, (time, by, reason) in latest_exclusions(tx, excluded).items():
        judged, entry = excluded[number]
        rows.append([local(time, zone), by, f"excluded {entry.value}, set {judged.name}", reason])
    header = ["when", "who", "what", "why"]
    return [Table(header, sorted(rows), "Notes and exclusions")] if rows else []
