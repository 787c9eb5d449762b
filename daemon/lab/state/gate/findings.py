"""What speaks against a duty's check: between it and the time asked, or before the next good
one."""

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.lab.state.gate.duties import Duty
from labqc.daemon.lab.state.gate.gross import gross_results
from labqc.daemon.lab.state.gate.lanes import Lane
from labqc.daemon.lab.state.gate.question import Question
from labqc.daemon.lab.state.gate.reasons import Code, Reason
from labqc.rules.charting.single import is_far_out
from labqc.rules.explain import explain_far_out
from labqc.rules.history.sets import USUAL_SPAN, Entry, Position, ResultSet
from labqc.rules.plan import Plan
from labqc.storage.qc.checks import checks_after, notable_sets
from labqc.storage.qc.holds import Hold


class Finding(NamedTuple):
    """It holds from its time until a later good check. A failure also leaves the time before it in
    doubt, back to the last good check."""

    position: Position
    source: str  # such as "result 17" or "reject 3"
    reason: Reason
    doubt: Reason | None  # if it is a failure, what it means for the time before it

    @property
    def time(self) -> float:
        return self.position.time


def of_lane(tx: Connection, lane: Lane, since: float, until: float, at: float) -> Iterator[Finding]:
    if lane.last < since or lane.first > until:
        return
    # A set stands at its last result, so one that began in the period may stand just after it.
    until = min(until, lane.last) + USUAL_SPAN
    found = {judged.name: judged for judged in notable_sets(tx, lane.series.id, since, until)}
    for version in lane.timeline.versions[1:]:  # a set may have been begun under the limits before
        start = version.starts.time
        if since <= start <= until:
            across = checks_after(tx, lane.series.id, None, start, start + USUAL_SPAN)
            found.update((judged.name, judged) for judged in across)
    for judged in found.values():
        yield from of_set(lane, judged, at)


def of_set(lane: Lane, judged: ResultSet, at: float) -> Iterator[Finding]:
    """Each result counts at its own time, and for its own instrument."""
    plan, name = lane.timeline.plan(judged.version), judged.name
    if judged.failed(plan):
        text = f"set {name} signals {', '.join(judged.signals)}; find the cause, and check again"
        yield from _found(lane, judged.used, "action", text, f"set {name} failed")
    elif judged.point and judged.verdict.final is None and not judged.verdict.more:
        for entry in judged.used:
            if is_far_out(entry.value, plan) and not judged.point.bounded:
                what = f"set {name} read {entry.value}"
                yield from _found(lane, [entry], "unchecked", f"{what}; check again", what)
    for entry in judged.far_out(plan):
        what = f"in set {name}, the {explain_far_out(entry.value, plan, lane.series.unit)}"
        if entry in judged.surplus:
            text = f"{what}; find the cause, and check again"
            yield from _found(lane, [entry], "action", text, what)
        else:
            text = f"{what}; complete the set, or exclude the result"
            yield from _found(lane, [entry], "unjudged", text, what)
    yield from _of_former_limits(lane, judged, plan)
    text = (
        f"later results used the name of set {name}, and were not judged; check again under a new "
        "name, or set restarts_numbering"
    )
    yield from _found(lane, judged.strays(plan), "unchecked", text, None)
    if judged.point is None and judged.verdict.more and at - judged.time > plan.set_timeout:
        text = f"set {name} was left {judged.verdict.more} short; complete it, or check again"
        yield from _found(lane, judged.used, "overdue", text, None)


def _of_former_limits(lane: Lane, judged: ResultSet, plan: Plan) -> Iterator[Finding]:
    """A set is judged by the limits at its last result. They do not excuse its first."""
    for entry in judged.used:
        then = lane.timeline.at(entry.position)
        if (
            then.number < judged.version
            and is_far_out(entry.value, then.plan)
            and not is_far_out(entry.value, plan)
        ):
            far_out = explain_far_out(entry.value, then.plan, lane.series.unit)
            what = f"in set {judged.name}, the {far_out} of its time"
            text = f"{what}; check again, or exclude the result"
            yield from _found(lane, [entry], "unjudged", text, what)


def of_learning_lane(
    tx: Connection, lane: Lane, since: float, until: float, valid: Plan | None
) -> Iterator[Finding]:
    versions = lane.timeline.versions[lane.timeline.at(Position(since)).number - 1 :]
    if not any(version.plan.unlearned for version in versions):
        return
    checks = lane.checks_after(tx, math.nextafter(since, -math.inf))
    for judged in takewhile(lambda judged: judged.time <= until, checks):
        for entry, why, certain in gross_results(tx, lane, judged, valid):
            what = f"set {judged.name} read {entry.value}, {why}"
            text = f"{what}; check again, or state its limits"
            yield from _found(lane, [entry], "unchecked", text, what if certain else None)


def _found(
    lane: Lane, entries: list[Entry], code: Code, text: str, failure: str | None
) -> Iterator[Finding]:
    for entry in entries:
        if lane.has(entry.instrument) and not entry.ahead:  # the latter has a hold
            doubt = None
            if failure:
                doubt = lane.reason("in_doubt", _doubt(failure, "exclude the result"))
            yield Finding(entry.position, f"result {entry.id}", lane.reason(code, text), doubt)


def _doubt(failure: str, undo: str) -> str:
    return (
        f"after that time and before any good check, {failure}; measure the sample again, or "
        f"{undo} if it was wrong"
    )


def of_flagged_lane(tx: Connection, lane: Lane, at: float) -> Iterator[Finding]:
    """Its last check, which no known instrument can be given."""
    if judged := next(lane.checks_until(tx, at), None):
        fault = (
            f"names the unknown instrument {lane.instrument}"
            if lane.instrument
            else "names no instrument"
        )
        text = f"set {judged.name} {fault}; correct it or list the instrument, and check again"
        source = f"result {judged.used[-1].id}"
        yield Finding(judged.position, source, lane.reason("instrument", text), None)


def of_holds(question: Question, duty: Duty, holds: list[Hold]) -> Iterator[Finding]:
    for hold in holds:
        if _concerns(question, duty, hold):
            yield _of_hold(duty, hold)


def _of_hold(duty: Duty, hold: Hold) -> Finding:
    # A check at the same time is no later one, unless the hold may be another analyte's.
    tie = -1 if duty.analyte.name and hold.analyte is None else 2**30
    reason = Reason("unjudged", f"{duty.label}: {hold.text}", None, hold.control, hold.instrument)
    if hold.reject_id is None:
        source, what, undo = f"result {hold.result_id}", "a result", "exclude the result"
    else:
        source = what = f"reject {hold.reject_id}"
        undo = "retry or dismiss the reject"
    text = _doubt(f"{what} was beyond an action limit, and no chart has judged it", undo)
    doubt = reason._replace(code="in_doubt", text=f"{duty.label}: {text}")
    return Finding(Position(hold.time, tie), source, reason, doubt if hold.far_out else None)


def _concerns(question: Question, duty: Duty, hold: Hold) -> bool:
    names = question.names
    if names.control(hold.control) is not duty.control:
        return False
    if (
        hold.analyte
        and duty.analyte.name
        and names.analyte(duty.control, hold.analyte) is not duty.analyte
    ):
        return False
    if not question.is_about_lot(hold.control, hold.lot, hold.time):
        return False
    return not duty.instrument or bool(
        question.place_of_instrument(duty, hold.instrument, hold.time)
    )
