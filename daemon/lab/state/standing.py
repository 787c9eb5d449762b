"""How each series stands now. This is the one place that ranks outcomes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import Record, plan_record
from labqc.daemon.lab.state.gate.checks import shortcoming
from labqc.daemon.lab.state.in_use import Part, Scheduled, read_part, scheduled
from labqc.rules.history.fold import Head
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.names import folded
from labqc.rules.panel.days import DayCount
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import (
    Incident,
    by_series,
    open_incidents_of,
    open_incidents_of_kind,
)
from labqc.storage.qc.checks import sets_still_waiting
from labqc.storage.qc.holds import Hold, latest_holds
from labqc.storage.qc.series import Series, any_live_series
from labqc.storage.qc.sets import set_key, sets_by_key
from labqc.storage.qc.versions import timelines


class State(StrEnum):
    """Worst first. What was not checked is never in control."""

    ACTION = "action"
    WARNING = "warning"
    OVERDUE = "overdue"
    UNCHECKED = "unchecked"
    LEARNING = "learning"
    IN_CONTROL = "in_control"

    @property
    def words(self) -> str:
        return self.replace("_", " ")


RANK = {state: rank for rank, state in enumerate(State)}
OVERDUE_KINDS = (faults.SET_OVERDUE, faults.CONTROL_OVERDUE)


@dataclass(slots=True)
class Standing:
    series: Series  # its id is 0 for a control that has no result yet
    spec: SeriesSpec | None  # None if the config no longer has it
    plan: Plan  # in force now
    head: Head
    latest: ResultSet | None  # the set of the latest point
    incidents: list[Incident]  # open ones
    current: bool  # whether its lot is the one measured last
    state: State = State.UNCHECKED
    why: str = ""
    doubted: bool = False  # a set that still waits has a result beyond the action limit
    unanswered: bool = False  # its last check failed, as history, and has no incident

    def record(self) -> Record:
        last, latest = self.head.last, self.latest
        return {
            **self.series.record(),
            "series": self.series.id or None,
            "state": self.state.value,
            "why": self.why,
            "incidents": [incident.id for incident in self.incidents],
            "last_result": iso(last.time) if last else None,
            "last_good": iso(self.head.last_good),
            "latest": latest.record() | {"time": iso(latest.time)} if latest else None,
            "z": latest.point.z if latest and latest.point else None,
            **plan_record(self.plan),
        }


def standings(
    tx: Connection, config: Config, now: float, ids: Collection[int] | None = None
) -> list[Standing]:
    """Worst first. Without `ids`, every series, and every control that has none yet."""
    found = standings_of(tx, config, now, read_part(tx, config, now, ids))
    return sorted(found, key=lambda standing: (RANK[standing.state], standing.series.key))


def standings_of(tx: Connection, config: Config, now: float, part: Part) -> list[Standing]:
    """In no order. Whatever this reads, its writer must pass to `note_changes`."""
    chosen, heads, current = part.series, part.heads, part.current
    lines = timelines(tx, [series.id for series in chosen])
    keys = {s.id: set_key(s.id, name) for s in chosen if (name := heads[s.id].latest)}
    latest_sets = sets_by_key(tx, keys.values())
    incidents = _open_incidents(tx, part)
    holds = defaultdict(list)
    for hold in latest_holds(tx, {series.control for series in chosen}):
        holds[hold.control].append(hold)

    ahead = [s.id for s in chosen if heads[s.id].last != heads[s.id].latest_at]  # of its last point
    doubted = {
        number
        for number, judged in sets_still_waiting(tx, ahead)
        if judged.far_out(lines[number].plan(judged.version))
    }

    found, is_live = [], any_live_series(tx)
    for series in chosen:
        spec, timeline = config.catalog.find(*series.names), lines[series.id]
        standing = Standing(
            series=series,
            spec=spec,
            plan=timeline.versions[-1].plan,
            head=heads[series.id],
            latest=latest_sets.get(keys.get(series.id, "")),
            incidents=incidents.get(series.id, []),
            current=series.id in current,
        )
        own_holds = []
        if standing.current:
            unjudged = [i for i in incidents.get(series.control, ()) if _concerns(i, series)]
            standing.incidents = [*standing.incidents, *unjudged]
            own_holds = [hold for hold in holds.get(series.control, ()) if _concerns(hold, series)]
        entries = scheduled(config.schedule, series)
        standing.doubted = series.id in doubted
        standing.unanswered = _is_unanswered(standing, timeline)
        standing.state, standing.why = _judge(standing, timeline, entries, own_holds, now, is_live)
        found.append(standing)
    for spec in part.unmeasured:
        series = Series(0, spec.key, spec.control, spec.analyte, None, None, spec.unit)
        raised = incidents.get((spec.control, spec.analyte), [])
        overdue = any(incident.kind == faults.CONTROL_OVERDUE for incident in raised)
        state = State.OVERDUE if overdue else State.UNCHECKED
        if unjudged := incidents.get(spec.control, []):
            raised = [*raised, *unjudged]
            state = min((State(i.severity.value) for i in unjudged), key=RANK.__getitem__)
        found.append(
            Standing(
                series=series,
                spec=spec,
                plan=spec.plan,
                head=Head(),
                latest=None,
                incidents=raised,
                current=True,
                state=state,
                why="no result yet",
            )
        )
    return found


def _open_incidents(tx: Connection, part: Part) -> dict[object, list[Incident]]:
    """By the id of their series, else by control and analyte; those of holds by control alone."""
    found: dict[object, list[Incident]] = defaultdict(list)
    ids, unseen = [series.id for series in part.series], {spec.control for spec in part.unmeasured}
    for incident in by_series(tx, open_incidents_of(tx, ids, unseen)):
        if incident.kind != faults.UNJUDGED:
            found[incident.series_id or (incident.control, incident.analyte)].append(incident)
    controls = unseen | {series.control for series in part.series}
    for incident in by_series(tx, open_incidents_of_kind(tx, faults.UNJUDGED, controls)):
        found[incident.control].append(incident)
    return found


def _concerns(named: Incident | Hold, series: Series) -> bool:
    """For what names a control but no one series."""
    pairs = (named.analyte, series.analyte), (named.instrument, series.instrument)
    return all(not (own and other) or folded(own) == folded(other) for own, other in pairs)


def _is_unanswered(standing: Standing, timeline: Timeline) -> bool:
    latest = standing.latest
    if (
        latest is None
        or latest.severity is not Severity.ACTION
        or timeline.restarted_since(latest.position)
    ):
        return False
    return all(incident.severity is not Severity.ACTION for incident in standing.incidents)


def _judge(
    standing: Standing,
    timeline: Timeline,
    entries: Scheduled | None,
    holds: list[Hold],
    now: float,
    is_live: bool,
) -> tuple[State, str]:
    latest, plan = standing.latest, standing.plan
    answered = latest is not None and timeline.restarted_since(latest.position)
    if entries is not None and entries.retired and not standing.incidents:
        return State.UNCHECKED, "retired"
    # In a lab with live results, red means that an incident waits for its answer.
    if standing.unanswered and is_live:
        return State.UNCHECKED, "its last check is imported history, and failed; measure it again"
    for severity in (Severity.ACTION, Severity.WARNING):
        raised = [
            i for i in standing.incidents if i.severity is severity and i.kind not in OVERDUE_KINDS
        ]
        signals = [name for incident in raised for name in incident.signals]
        # Imported history has signals but no incidents.
        if not signals and latest and latest.severity is severity and not answered:
            signals = list(latest.signals)
        if signals:
            return State(severity.value), ", ".join(signals)
    if standing.current and latest and entries and (late := entries.lateness(latest.time, now)):
        return State.OVERDUE, late
    if any(incident.kind == faults.SET_OVERDUE for incident in standing.incidents):
        return State.OVERDUE, "a set is left waiting for results"
    if standing.spec is None or entries is None:
        return State.UNCHECKED, "no longer in the config"
    if any(latest is None or hold.time >= latest.time for hold in holds):
        return State.UNCHECKED, "a result since its last check could not be judged"
    if standing.doubted:
        return State.UNCHECKED, "a result is far out, and its set is not complete"
    if plan.unlearned and not (latest and latest.point and latest.point.bounded):
        return State.LEARNING, _progress(standing, timeline)
    if latest is None:
        return State.UNCHECKED, "no set is complete yet"
    if latest.signals or latest.verdict.more or (answered and not latest.checked):
        return State.UNCHECKED, "waiting for the next check"
    if not latest.checked:
        return State.UNCHECKED, "there are no limits that its last set could be checked against"
    if shortcoming(latest, timeline.plan(latest.version), entries.analyte):
        return State.UNCHECKED, "only the range of its last set was checked"
    if entries.control.lots and entries.lot is None:
        return State.UNCHECKED, "its lot is not listed"
    return State.IN_CONTROL, ""


def _progress(standing: Standing, timeline: Timeline) -> str:
    """How far a series has come with its baseline."""
    latest, plan, chart = standing.latest, standing.plan, standing.head.chart
    count = 0
    if latest and chart and chart.baseline:
        # Under other settings the baseline starts again with the next set.
        same = timeline.plan(latest.version).limit_settings == plan.limit_settings
        count = chart.baseline.sets if same else 0
    if chart and chart.mostly_undetected:
        return "most of its results are under their range; an upper_limit would check them"
    if plan.panel and chart and not chart.panel:
        return "it learns from its days so far with its next result"
    if plan.panel:
        counted = chart.panel.count if chart and chart.panel else DayCount()
        return (
            f"{counted.days} days, {counted.results} sets; limits come after 5 days with 20 sets, "
            "or after 10 days"
        )
    if count >= (plan.baseline or 0):
        if chart and chart.baseline and chart.baseline.has_suspect(plan):
            return f"{count} of {plan.baseline} sets; one is far from the rest, so it takes more"
        return f"{count} of {plan.baseline} sets; its results do not vary yet"
    return f"{count} of {plan.baseline} sets"
