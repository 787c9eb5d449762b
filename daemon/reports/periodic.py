"""The periodic review: what a quality manager signs and an auditor reads."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import tzinfo
from importlib.metadata import version

from labqc.daemon.config.times import local
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.in_use import unmeasured
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.daemon.reports.chapters import Chapter, chapter, incident_table
from labqc.daemon.reports.document import (
    Block,
    Cell,
    Document,
    Heading,
    Paragraph,
    Table,
    Tone,
)
from labqc.daemon.reports.formatting import figure
from labqc.daemon.reports.labels import finding_words
from labqc.storage.alerting.incidents import Incident, by_series, find_incidents
from labqc.storage.qc.series import all_series

_SIGN_OFF = " ".join(
    f"{name}\N{NO-BREAK SPACE}{'_' * length}"
    for name, length in (("Reviewed by", 28), ("Date", 16), ("Signature", 28))
)
_METHOD = (
    "Each set is judged by the limits in force when it was measured (ISO 5725-6). Precision and "
    "bias come from the first n results of the period's sets, without excluded results, and are "
    "tested against the limits of its last set. Counts are of sets."
)


def periodic_review(
    lab: Lab, selection: Selection, since: float | None, until: float | None
) -> Document:
    config, now, zone = lab.config, lab.clock(), lab.config.timezone
    chapters, idle = [], []
    with lab.db.read() as tx:
        incidents = find_incidents(tx, since=since, until=until)[::-1]
        incidents = by_series(tx, incidents)
        of_series = defaultdict(list)
        for incident in incidents:
            of_series[incident.series_id].append(incident)
        for series in select_series(tx, config, selection):
            if found := chapter(lab, tx, series, of_series[series.id], since, until):
                chapters.append(found)
            if not (found and found.counts["sets"]):
                idle.append(series.label)
        idle += [s.label for s in unmeasured(config, all_series(tx)) if selection.covers(s)]
    # A fault of intake bears on every series, whichever are chosen.
    faults = [i for i in incidents if not i.series_id and (not i.control or selection.covers(i))]

    blocks: list[Block] = [Heading("Summary"), _conclusion(chapters, faults)]
    if chapters:
        blocks += [_summary(chapters), Paragraph(_METHOD, Tone.NOTE)]
    if idle:
        blocks.append(Paragraph(f"Not measured in this period: {'; '.join(idle)}.", Tone.WARNING))
    if faults:
        blocks.append(incident_table(faults, zone, "Other incidents"))
    blocks += [Heading("Sign-off", 2), Paragraph(_SIGN_OFF)]
    blocks += [block for each in chapters for block in each.blocks]
    facts = [
        ("Series", str(selection) or "all"),
        ("Time zone", str(zone)),
        ("Made", f"{local(now, zone)}, by labqc {version('labqc')}"),
    ]
    period = _period(since, now if until is None else until, zone)
    return Document("Quality control review", blocks, subtitle=period, facts=facts, footer=period)


def _period(since: float | None, until: float, zone: tzinfo) -> str:
    end = local(until, zone).removesuffix(" 23:59")
    if since is None:
        return f"All results up to {end}"
    return f"{local(since, zone).removesuffix(' 00:00')} to {end}"


def _conclusion(chapters: Sequence[Chapter], faults: Sequence[Incident]) -> Paragraph:
    incidents = [incident for each in chapters for incident in each.incidents] + list(faults)
    unended = sum(i.ending is None for i in incidents)
    sets, actions = (sum(c.counts[name] for c in chapters) for name in ("sets", "action"))
    measured = sum(bool(each.counts["sets"]) for each in chapters)
    text = (
        f"Series measured: {measured}. Sets: {sets}, {actions} with an action signal. "
        f"Incidents: {len(incidents)}, {unended} still open."
    )
    return Paragraph(text, Tone.WARNING if unended else Tone.KEY)


def _count_cell(of: Chapter, severity: Tone) -> Cell:
    count = of.counts[severity]
    return Cell(str(count), severity if count else Tone.PLAIN)


def _summary(chapters: Sequence[Chapter]) -> Table:
    rows = [
        [
            each.series.label,
            each.counts["sets"],
            _count_cell(each, Tone.WARNING),
            _count_cell(each, Tone.ACTION),
            len(each.incidents),
            figure(each.estimate.get("s_r"), 3),
            figure(each.estimate.get("s_i"), 3),
            figure(each.estimate.get("bias"), 2),
            each.series.unit,
            Cell(finding_words(each.estimate), Tone.WARNING),
        ]
        for each in chapters
    ]
    counted = ["sets", "warning", "action", "incidents"]
    return Table(["series", *counted, "s_r", "s_I", "bias", "unit", "findings"], rows)
