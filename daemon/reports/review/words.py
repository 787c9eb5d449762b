"""A review's figures and exceptions as text, the same on the page and in the report."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

from labqc.alerts.ledger import title
from labqc.daemon.config.times import local
from labqc.daemon.lab.review.assessment import FailedRuns, Review, SeriesReview
from labqc.daemon.lab.review.facts import IncidentFacts
from labqc.daemon.lab.review.signing import MonthStanding
from labqc.daemon.reports.formatting import beside, figure
from labqc.daemon.reports.labels import bare_text, finding_words, limit_texts, signal_words
from labqc.storage.alerting.incidents import Incident
from labqc.storage.qc.series import Series

METHOD = (
    "n counts the points: the mean of each set's first results, without excluded or censored ones. "
    "CV is SD / mean. Bias is the mean less the reference, in % of the reference. The reference "
    "and the limits' CV are those that judged the last set. Against learned or provisional "
    "limits, bias says nothing of trueness. Warnings and actions count sets."
)


class FigureTexts(NamedTuple):
    n: str
    mean: str
    sd: str
    cv: str
    limits_cv: str
    bias: str
    reference: str
    n_before: str
    mean_before: str
    cv_before: str
    bias_before: str


class Remark(NamedTuple):
    """Something that a person did to a series."""

    time: float
    series: Series
    by: str
    what: str
    why: str


def figure_texts(each: SeriesReview) -> FigureTexts:
    now, before = each.figures, each.before
    scale = now.sd or now.limits_sd or before.sd or 0
    return FigureTexts(
        n=str(now.n),
        mean=beside(now.mean, scale),
        sd=figure(now.sd, 3),
        cv=_percent(now.cv),
        limits_cv=_percent(now.limits_cv),
        bias=_percent(now.bias, "+"),
        reference=beside(now.reference, scale),
        n_before=str(before.n or ""),
        mean_before=beside(before.mean, scale),
        cv_before=_percent(before.cv),
        bias_before=_percent(before.bias, "+"),
    )


def _percent(value: float | None, sign: str = "") -> str:
    if value is None:
        return ""
    if abs(value) >= 1e5:
        return f"{value:{sign}.1e}"
    text = f"{value:{sign}.{2 if abs(value) < 10 else 1}f}"
    return text if float(text) else "0.00"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int) -> str:
    rest = f"; and {len(names) - most} more" if len(names) > most else ""
    return "; ".join(names[:most]) + rest


def conclusion(review: Review) -> str:
    sets = sum(each.sets for each in review.series)
    actions = sum(each.actions for each in review.series)
    text = (
        f"Series measured: {len(review.measured)}. Sets: {sets}, {actions} with an action signal. "
        f"Incidents: {len(review.incidents)}, {review.open_incidents} still open. "
        f"Series with an exception: {len(review.exceptions)}."
    )
    if review.unjudged:
        text += f" Series without limits: {len(review.unjudged)}."
    if review.failed_runs:
        text += f" Failures of a whole run: {len(review.failed_runs)}."
    return text


def reasons(each: SeriesReview) -> str:
    """Why a series is an exception."""
    said = []
    if each.own_actions:
        words = dict.fromkeys(signal_words([name]) for name in each.signals)
        said.append(f"action in {each.own_actions} of {each.sets} sets ({', '.join([*words][:2])})")
    if each.findings:
        said.append(finding_words({**each.estimate, "findings": each.findings}))
    if each.exceeded:
        said.append(f"{counted(each.exceeded, 'set')} over the critical range")
    if each.excluded:
        said.append(f"{counted(len(each.excluded), 'result')} excluded")
    if incidents := each.own_incidents:
        unended = sum(facts.incident.ending is None for facts in incidents)
        said.append(counted(len(incidents), "incident") + (f", {unended} open" if unended else ""))
    if each.changes:
        said.append("limits changed")
    return "; ".join(said)


def runs_name(runs: FailedRuns) -> str:
    return f"{runs.control}, on {runs.instrument}" if runs.instrument else runs.control


def runs_text(runs: FailedRuns) -> str:
    text = f"{signal_words(runs.signals)}: {runs.series} series"
    if runs.furthest:
        series, z = runs.furthest
        text += f", median z {runs.median_z:+.1f}; furthest out {series.label}, z {z:+.1f}"
    return text


def incidents_in_order(review: Review) -> list[IncidentFacts]:
    """Open ones first, then actions before warnings, each by age."""
    return sorted(
        review.incidents,
        key=lambda each: (each.incident.ending is not None, each.incident.severity != "action"),
    )


def incident_name(facts: IncidentFacts) -> str:
    name = title(facts.incident)
    return f"{name} ({len(facts.series_ids)} series)" if facts.incident.group else name


def incident_text(facts: IncidentFacts) -> str:
    return f"{incident_name(facts)}: {bare_text(facts.incident)}"


def outcome(incident: Incident, zone: tzinfo) -> str:
    text = f"{incident.ending or 'open'} {local(incident.ended, zone)}".strip()
    if incident.closed_by:
        text += f" by {incident.closed_by}. Cause: {(incident.cause or '').rstrip('.')}."
        text += f" Corrective action: {incident.corrective_action}"
    return text


def remarks(review: Review, zone: tzinfo) -> list[Remark]:
    """Changes of limits, exclusions and notes, oldest first."""
    found = []
    for each in review.series:
        for stored in each.changes:
            number, starts, plan = stored.version
            action = limit_texts(plan)["action"]
            what = f"limits v{number}" + (f", action {action}" if action else "")
            found.append(Remark(starts.time, each.series, stored.by, what, stored.reason))
        for result in each.excluded:
            what = f"excluded {result.value}, measured {local(result.measured, zone)}"
            found.append(Remark(result.time, each.series, result.by, what, result.reason))
        found += [Remark(note.time, each.series, note.by, "note", note.text) for note in each.notes]
    return sorted(found, key=lambda remark: remark.time)


def standing_text(standing: MonthStanding, zone: tzinfo) -> str:
    if not standing.sign_offs:
        return "Not signed." if standing.state == "unsigned" else "The month is not over."
    last = standing.sign_offs[-1]
    text = f"Signed by {last.by} on {local(last.time, zone)}."
    if standing.changed:
        text += f" The data has changed since: {listed(standing.changed, 8)}."
    return text
