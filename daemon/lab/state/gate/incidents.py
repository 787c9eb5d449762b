"""Action incidents hold from their failure until a person has answered them."""

import math
from collections.abc import Iterator

from labqc.alerts.ledger import title
from labqc.daemon.lab.state.gate.duties import Duty, is_unplaced
from labqc.daemon.lab.state.gate.lanes import Lane
from labqc.daemon.lab.state.gate.question import Question
from labqc.daemon.lab.state.gate.reasons import Reason
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.names import folded
from labqc.storage.alerting.incidents import Incident, by_series, failures_lasting


def of_incidents(
    question: Question, duties: list[Duty], lanes: list[Lane], now: float
) -> Iterator[Reason]:
    """Those of a control that has left the config hold too, until they are closed."""
    lasting = sorted(failures_lasting(question.tx, question.at), key=lambda found: found.id)
    named = set()  # a group's incident is one reason, however many of its series count
    for incident in by_series(question.tx, lasting):
        if (
            incident.id not in named
            and _lasted(incident, question.at, now)
            and _concerns(question, incident, duties, lanes)
        ):
            named.add(incident.id)
            ending = "close it" if incident.ended is None else "measure the sample again"
            text = (
                f"{title(incident)}: incident {incident.id} was open: "
                f"{', '.join(incident.signals)}; {ending}"
            )
            yield Reason(
                "incident", text, incident.series_id, incident.control, incident.instrument
            )


def holding_since(question: Question, incidents: list[Incident], duty: Duty, now: float) -> float:
    """The first failure of those `incidents` that held a duty at the time asked."""
    failures = (
        incident.failed
        for incident in incidents
        if incident.failed is not None
        and question.names.control(incident.control or "") is duty.control
        and _lasted(incident, question.at, now)
        and _concerns(question, incident, [duty], [])
    )
    return min(failures, default=math.inf)


def _lasted(incident: Incident, at: float, now: float) -> bool:
    if incident.failed is None or incident.ending == "withdrawn":
        return False
    # Times that lie ahead were written while a clock was wrong.
    start = now - CLOCK_SLACK if incident.failed > now + CLOCK_SLACK else incident.failed
    if incident.ended is None:
        return start <= at
    end = incident.fixed or incident.ended
    return start <= at < (incident.until if end > now + CLOCK_SLACK else end)


def _concerns(
    question: Question, incident: Incident, duties: list[Duty], lanes: list[Lane]
) -> bool:
    names, selection = question.names, question.selection
    control_name = incident.control or ""
    times = min(incident.since, question.at), min(incident.until, question.at)
    if not any(question.is_about_lot(control_name, incident.lot, time) for time in times):
        return False
    asked = names.instrument_key(selection.instrument)
    own = names.instrument_key(incident.instrument) == asked
    if asked and not (own or is_unplaced(names, incident.instrument, asked)):
        return False
    listed = names.instrument(incident.instrument)
    if not asked and listed is not None and listed.retired:
        return False

    control = names.control(control_name)
    analyte = names.analyte(control, incident.analyte) if control else None
    if control is not None and not control.retired and (analyte or not incident.analyte):
        return any(
            duty.control is control and (not incident.analyte or duty.analyte is analyte)
            for duty in duties
        )
    # No duty is left of it, so go by its names alone.
    if selection.control and control is not names.control(selection.control):
        return False
    if (
        selection.analyte
        and incident.analyte
        and folded(selection.analyte) != folded(incident.analyte)
    ):
        return False
    return any(
        lane.series.control == control_name and asked in ("", names.instrument_key(lane.instrument))
        for lane in lanes
    )
