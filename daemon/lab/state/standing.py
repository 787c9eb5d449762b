"""How each series stands now. This is the one place that ranks outcomes."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.alerts.settings import duration_text
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import Record, plan_record
from labqc.rules.history.fold import Head
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import Incident, open_incidents
from labqc.storage.qc.series import Series, SeriesKey, all_series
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
_OVERDUE = (faults.SET_OVERDUE, faults.CONTROL_OVERDUE)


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
    stored = all_series(tx)
    heads = {series.id: series.head for series in stored}
    current = current_lots((series, heads[series.id]) for series in stored)
    chosen = stored if ids is None else [series for series in stored if series.id in ids]
    lines = timelines(tx, [series.id for series in chosen])
    keys = {s.id: set_key(s.id, name) for s in chosen if (name := heads[s.id].latest)}
    latest_sets = sets_by_key(tx, keys.values())
    incidents: dict[object, list[Incident]] = defaultdict(list)
    for incident in open_incidents(tx):
        incidents[incident.series_id or (incident.control, incident.analyte)].append(incident)

    found = []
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
        standing.state, standing.why = _judge(standing, timeline, now)
        found.append(standing)
    for spec in unmeasured(config, stored) if ids is None else ():
        series = Series(0, spec.key, spec.control, spec.analyte, None, None, spec.unit)
        raised = incidents.get((spec.control, spec.analyte), [])
        state = State.OVERDUE if raised else State.UNCHECKED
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
    return sorted(found, key=lambda standing: (RANK[standing.state], standing.series.key))


def lotless_key(key: str) -> SeriesKey:
    """What the lots of one control share."""
    return SeriesKey.of(key)._replace(lot="")


def analyte_key(key: str) -> SeriesKey:
    """What its lots and instruments share."""
    return SeriesKey.of(key)._replace(lot="", instrument="")


def current_lots(stored: Iterable[tuple[Series, Head]]) -> set[int]:
    """Of each control, analyte and instrument, the series with the latest point."""
    current: dict[SeriesKey, int] = {}
    for series, _head in sorted(stored, key=lambda pair: pair[1].latest_at or ()):
        # The series from before `per_instrument` was set gives way to those of the instruments.
        current.pop(analyte_key(series.key), None)
        current[lotless_key(series.key)] = series.id
    return set(current.values())


def unmeasured(config: Config, stored: Iterable[Series]) -> list[SeriesSpec]:
    measured = {analyte_key(series.key) for series in stored}
    stated = (spec for spec in config.catalog.stated() if spec.lot is None)
    return [spec for spec in stated if analyte_key(spec.key) not in measured]


def lateness(spec: SeriesSpec | None, last_check: float, now: float) -> str | None:
    """Why a control is overdue, if it is."""
    if spec is None or spec.expected_every is None or now - last_check <= spec.expected_every:
        return None
    every = duration_text(spec.expected_every)
    return f"not measured for {duration_text(now - last_check)}; expected every {every}"


def _judge(standing: Standing, timeline: Timeline, now: float) -> tuple[State, str]:
    latest, plan = standing.latest, standing.plan
    answered = latest is not None and timeline.restarted_since(latest.position)
    for severity in (Severity.ACTION, Severity.WARNING):
        raised = [
            i for i in standing.incidents if i.severity is severity and i.kind not in _OVERDUE
        ]
        signals = [name for incident in raised for name in incident.signals]
        # Imported history has signals but no incidents.
        if not signals and latest and latest.severity is severity and not answered:
            signals = list(latest.signals)
        if signals:
            return State(severity.value), ", ".join(signals)
    if standing.current and latest and (late := lateness(standing.spec, latest.time, now)):
        return State.OVERDUE, late
    if any(incident.kind == faults.SET_OVERDUE for incident in standing.incidents):
        return State.OVERDUE, "a set is left waiting for results"
    if standing.spec is None:
        return State.UNCHECKED, "no longer in the config"
    if plan.unlearned:
        return State.LEARNING, _progress(standing, timeline)
    if latest is None:
        return State.UNCHECKED, "no set is complete yet"
    if latest.signals or latest.verdict.more or (answered and not latest.checked):
        return State.UNCHECKED, "waiting for the next check"
    if not latest.checked:
        return State.UNCHECKED, "there are no limits that its last set could be checked against"
    return State.IN_CONTROL, ""


def _progress(standing: Standing, timeline: Timeline) -> str:
    """How far a series has come with its baseline."""
    latest, plan, chart = standing.latest, standing.plan, standing.head.chart
    count = 0
    if latest and chart and chart.baseline:
        # Under other settings the baseline starts again with the next set.
        same = timeline.plan(latest.version).limit_settings == plan.limit_settings
        count = chart.baseline.sets if same else 0
    if count >= (plan.baseline or 0):
        return f"{count} of {plan.baseline} sets; its results do not vary yet"
    return f"{count} of {plan.baseline} sets"
