"""What speaks against a duty's check: between it and the time asked, or before the next good
one."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.lab.state.gate.duties import Duty, is_unplaced, lot_counts
from labqc.daemon.lab.state.gate.lanes import Lane
from labqc.daemon.lab.state.gate.names import Names
from labqc.daemon.lab.state.gate.reasons import Code, Reason
from labqc.daemon.lab.state.selection import Selection
from labqc.rules.charting.single import is_far_out
from labqc.rules.explain import explain_far_out
from labqc.rules.history.sets import USUAL_SPAN, Entry, Position, ResultSet
from labqc.storage.qc.checks import notable_sets
from labqc.storage.qc.holds import Hold


class Finding(NamedTuple):
    """It holds from its time until a later good check. A failure also leaves the time before it in
    doubt, back to the last good check."""

    position: Position
    reason: Reason
    failure: str | None  # what failed, in words

    @property
    def time(self) -> float:
        return self.position.time


def of_lane(tx: Connection, lane: Lane, since: float, until: float, at: float) -> Iterator[Finding]:
    if lane.last < since or lane.first > until:
        return
    # A set stands at its last result, so one that began in the period may stand just after it.
    for judged in notable_sets(tx, lane.series.id, since, min(until, lane.last) + USUAL_SPAN):
        yield from of_set(lane, judged, at)


def of_set(lane: Lane, judged: ResultSet, at: float) -> Iterator[Finding]:
    """Each result counts at its own time, and for its own instrument."""
    plan, name, series = lane.timeline.plan(judged.version), judged.name, lane.series

    def found(
        entries: list[Entry], code: Code, text: str, failure: str | None
    ) -> Iterator[Finding]:
        reason = Reason(code, f"{lane.label}: {text}", series.id, series.control)
        for entry in entries:
            if lane.has(entry.instrument) and not entry.ahead:  # the latter has a hold
                yield Finding(entry.position, reason, failure)

    if judged.failed(plan):
        text = f"set {name} signals {', '.join(judged.signals)}; find the cause, and check again"
        yield from found(judged.used, "action", text, f"set {name} failed")
    elif judged.point and judged.verdict.final is None and not judged.verdict.more:
        for entry in judged.used:
            if is_far_out(entry.value, plan) and not judged.point.bounded:
                what = f"set {name} read {entry.value}"
                yield from found([entry], "unchecked", f"{what}; check again", what)
    for entry in judged.far_out(plan):
        what = f"in set {name}, the {explain_far_out(entry.value, plan, series.unit)}"
        if entry in judged.surplus:
            yield from found([entry], "action", f"{what}; find the cause, and check again", what)
        else:
            yield from found(
                [entry], "unjudged", f"{what}; complete the set, or exclude the result", what
            )
    text = (
        f"later results used the name of set {name}, and were not judged; check again under a new "
        "name, or set restarts_numbering"
    )
    yield from found(judged.strays(plan), "unchecked", text, None)
    if judged.point is None and judged.verdict.more and at - judged.time > plan.set_timeout:
        text = f"set {name} was left {judged.verdict.more} short; complete it, or check again"
        yield from found(judged.used, "overdue", text, None)


def of_flagged_lane(tx: Connection, lane: Lane, at: float) -> Iterator[Finding]:
    """Its last check, which no known instrument can be given."""
    if judged := next(lane.checks_until(tx, at), None):
        fault = (
            f"names the unknown instrument {lane.instrument}"
            if lane.instrument
            else "names no instrument"
        )
        text = (
            f"{lane.label}: set {judged.name} {fault}; correct it or list the instrument, and "
            "check again"
        )
        yield Finding(
            judged.position, Reason("instrument", text, lane.series.id, lane.series.control), None
        )


def of_holds(
    names: Names, selection: Selection, duty: Duty, holds: list[Hold]
) -> Iterator[Finding]:
    for hold in holds:
        if _concerns(names, selection, duty, hold):
            # A check at the same time is no later one, unless the hold may be another analyte's.
            tie = -1 if duty.analyte.name and hold.analyte is None else 2**30
            reason = Reason("unjudged", f"{duty.label}: {hold.text}", control=hold.control)
            failure = (
                "a result that was not judged lay beyond an action limit" if hold.far_out else None
            )
            yield Finding(Position(hold.time, tie), reason, failure)


def _concerns(names: Names, selection: Selection, duty: Duty, hold: Hold) -> bool:
    if names.control(hold.control) is not duty.control:
        return False
    if (
        hold.analyte
        and duty.analyte.name
        and names.analyte(duty.control, hold.analyte) is not duty.analyte
    ):
        return False
    if not lot_counts(names, selection, hold.control, hold.lot):
        return False
    own = names.instrument_key(hold.instrument) == duty.instrument
    return own or not duty.instrument or is_unplaced(names, hold.instrument, duty.instrument)
