"""Which check vouches for a duty: the latest that passed, if every lot in use did."""

from dataclasses import dataclass

from labqc.daemon.config.schedule import Analyte
from labqc.daemon.lab.state.gate.duties import Duty
from labqc.daemon.lab.state.gate.lanes import Lane
from labqc.daemon.lab.state.gate.names import Names
from labqc.daemon.lab.state.gate.question import Question
from labqc.daemon.lab.state.gate.reasons import Code, Reason
from labqc.rules.history.sets import Position, ResultSet
from labqc.rules.names import folded
from labqc.rules.plan import Plan
from labqc.rules.values import direction

# A lot is in use beside another if it was checked no longer than this before it.
IN_USE = 86400.0


def shortcoming(judged: ResultSet, plan: Plan, analyte: Analyte | None) -> tuple[Code, str] | None:
    """Why a set with a point is no passed check, whatever its lot and age. Warnings are no
    reason."""
    name, point = judged.name, judged.point
    if judged.failed(plan):
        return (
            "action",
            f"set {name} signals {', '.join(judged.signals)}; find the cause, and check again",
        )
    if judged.verdict.more:
        return "retest", f"set {name} needs {judged.verdict.more} more"
    assert point is not None
    if plan.unlearned and not point.bounded:
        return "learning", "its limits were still being learned; go on measuring it, or state them"
    if not point.checked or (judged.verdict.final is None and point.mean is not None):
        if judged.verdict.final is None:
            return (
                "unchecked",
                f"set {name} has a censored value; check again, or state an upper_limit or a "
                "lower_limit that it meets",
            )
        return (
            "unchecked",
            f"set {name} could not be checked; give its control limits, and check again",
        )
    if not point.level_checked and (
        plan.reference is not None or (analyte and analyte.has_reference)
    ):
        return (
            "unchecked",
            f"only the range of set {name} was checked; give its lot a reference and a σ, and "
            "check again",
        )
    return None


def is_undetectable(judged: ResultSet, plan: Plan) -> bool:
    """Whether its series learns in vain, because most of its results are under their range."""
    undetected = judged.point is not None and judged.point.state.mostly_undetected
    over = any(direction(entry.value) > 0 for entry in judged.used)
    return bool(plan.unlearned and undetected and not over)


@dataclass
class Check:
    """A set of one of a duty's own lanes, and what keeps it from vouching."""

    lane: Lane
    judged: ResultSet
    reasons: list[Reason]
    on_trial: bool  # it did not fail, and its lot is not yet, or no longer, one to go by
    misfiled: bool  # its lot may be a slip, so a later good check of any lot ends the matter

    @property
    def plan(self) -> Plan:
        return self.lane.timeline.plan(self.judged.version)

    @property
    def start(self) -> Position:
        return self.judged.used[0].position


def check_of(
    names: Names, duty: Duty, lane: Lane, judged: ResultSet, at: float, lot_asked: str | None
) -> Check:
    """By the `names` of the time `at`."""
    series = lane.series
    control = names.control(series.control) or duty.control
    own = shortcoming(judged, lane.timeline.plan(judged.version), duty.analyte)
    lot = names.lot(control, series.lot)
    problem = None
    if control.lots and lot is None:
        fault = "is not listed" if series.lot else "is not stated"
        problem = f"its lot {fault}; correct the result or list the lot, and check again"
    elif lot is not None and (lot.retired or (lot.expires is not None and at >= lot.expires)):
        problem = f"its lot is {'retired' if lot.retired else 'expired'}; check with a valid lot"
    elif lot_asked and lot is None and folded(series.lot or "") != folded(lot_asked):
        problem = f"set {judged.name} is not of lot {lot_asked}; check with that lot"
    found = [own] if own else []
    if problem:
        found.append(("lot", problem))
    codes = {code for code, _ in found}
    return Check(
        lane=lane,
        judged=judged,
        reasons=[lane.reason(code, text) for code, text in found],
        on_trial=lot is not None and bool(codes) and codes <= {"learning", "lot"},
        misfiled=(lot is None and bool(codes & {"learning", "lot"})) or bool(lot and lot.retired),
    )


def last_checks(question: Question, duty: Duty) -> list[Check]:
    """Of each of its own lanes, the latest first."""
    found, at = [], question.at
    for lane in duty.own:
        judged = next(lane.checks_until(question.tx, at), None)
        if judged and question.is_about_lot(lane.series.control, lane.series.lot, judged.time):
            found.append(check_of(question.names, duty, lane, judged, at, question.selection.lot))
    return sorted(found, key=lambda check: check.judged.position, reverse=True)


def weigh(checks: list[Check], duty: Duty) -> tuple[Check, list[Reason]]:
    """The check that the answer goes by, and the reasons of all lots in use. With no reason, that
    check vouches. `checks` are the latest first."""
    beside = max(IN_USE, duty.analyte.expected_every or 0)
    valid = [check for check in checks if not check.on_trial]
    if not valid or checks[0].judged.time - valid[0].judged.time > beside:
        return checks[0], checks[0].reasons
    newest = valid[0]
    reasons = list(newest.reasons)
    for check in valid[1:]:
        position = check.judged.position
        answered = check.lane.timeline.restarted(position, newest.judged.position)
        if newest.judged.time - position.time <= IN_USE and not (answered or check.misfiled):
            reasons += check.reasons
    return newest, reasons
