"""One duty at one time: its check, and every reason why that does not vouch."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property

from labqc.daemon.config.schedule import lateness
from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.gate import findings
from labqc.daemon.lab.state.gate.checks import Check, is_undetectable, last_checks, weigh
from labqc.daemon.lab.state.gate.closing import SIDE_BY_SIDE, Closing
from labqc.daemon.lab.state.gate.duties import Duty, needs_instrument
from labqc.daemon.lab.state.gate.findings import Finding
from labqc.daemon.lab.state.gate.question import Question
from labqc.daemon.lab.state.gate.reasons import Reason
from labqc.storage.qc.results import find_results

_EVER = 1e12  # as a time
# What a duty that is not owed may lack.
_NOT_MISSED = ("learning", "lot", "overdue", "unchecked")


class Examination:
    def __init__(self, question: Question, duty: Duty) -> None:
        self._question, self.duty = question, duty
        self.check: Check | None = None
        self.vouches = False
        self.reasons = [] if duty.newcomer else self._of_last_checks()
        self._since = self.check.start.time if self.check else -_EVER
        found = list(self._findings(self._since))
        said = {(reason.code, reason.series) for reason in self.reasons}
        for finding in filter(self._holds, found):
            if (finding.reason.code, finding.reason.series) not in said:
                said.add((finding.reason.code, finding.reason.series))
                self.reasons.append(finding.reason)
        self._add_pending()
        if self._looks_ahead:
            self.reasons += self._of_next_check(found)

    @cached_property
    def closing(self) -> Closing:
        return Closing(self._question, self.duty)

    def grounds(self, open_since: float) -> Iterator[tuple[str, Reason]]:
        """Each result or reject that speaks against the time asked, where `reasons` has only the
        first of a kind. So do all failures since `open_since`, when an open incident began."""
        at, pending = self._question.at, self._pending
        for each in self._findings(min(self._since, open_since)):
            if self._holds(each) or (each.doubt and open_since <= each.time <= at):
                yield each.source, each.reason._replace(provisional=each in pending)
            elif each.doubt and self._casts_doubt(each):
                yield each.source, each.doubt._replace(provisional=each in pending)

    @property
    def _looks_ahead(self) -> bool:
        """The next check matters only where nothing else holds, unless all reasons are wanted."""
        return self._question.thorough or not self.reasons

    def record(self) -> Record | None:
        if self.duty.newcomer:
            return None
        if self.check is None:
            return {**self.duty.own[0].series.record(), "set": None} if self.duty.own else None
        judged, series = self.check.judged, self.check.lane.series
        shown = {"set": judged.name, "time": iso(judged.time), "signals": judged.signals}
        return {
            **series.record(),
            **shown,
            "measured_on": judged.instrument,
            "version": judged.version,
            "provisional": self.check.plan.provisional,
        }

    def _of_last_checks(self) -> list[Reason]:
        question, duty = self._question, self.duty
        checks = last_checks(question, duty)
        if not checks:
            return self._of_no_check()
        self.check, reasons = weigh(checks, duty)
        if not duty.owed:
            return [reason for reason in reasons if reason.code not in _NOT_MISSED]
        if is_undetectable(self.check.judged, self.check.plan):
            reasons = [reason for reason in reasons if reason.code != "learning"]
        else:
            self.vouches = not reasons
        if late := lateness(
            duty.control, duty.analyte, duty.listed, self.check.judged.time, question.at
        ):
            text = f"{late}; measure it{self._or_retire()}"
            reasons = [*reasons, self.check.lane.reason("overdue", text)]
        return reasons

    def _or_retire(self) -> str:
        """A question by control waits for each instrument, also for one that is gone."""
        duty, question = self.duty, self._question
        each_owes = duty.instrument and needs_instrument(question.names, duty.control)
        if question.selection.instrument or not each_owes:
            return ""
        how = "retire it" if duty.listed else "list the instruments in the config, and retire it"
        return f". If that instrument is gone, {how}"

    def _of_no_check(self) -> list[Reason]:
        """An instrument whose results all went elsewhere, by corrections, never ran the control."""
        duty, question = self.duty, self._question
        begun = [lane for lane in duty.own if lane.has_results(question.tx, question.at)]
        if not duty.owed or not (duty.stated or begun):
            return []
        if not begun:
            return [
                Reason(
                    "unchecked",
                    f"{duty.label} has no result; measure it",
                    control=duty.control.name,
                )
            ]
        return [begun[0].reason("unchecked", "there is no complete set by then; measure it")]

    def _findings(self, since: float) -> Iterator[Finding]:
        question, duty = self._question, self.duty
        tx, at, until = question.tx, question.at, question.at
        if duty.newcomer:
            since = at
        if self._looks_ahead:
            until = min(self.closing.first + SIDE_BY_SIDE, _EVER)
        missed = self.check is None and duty.owed and self.reasons and not question.thorough
        valid = self.check.plan if self.check else None
        for lane in () if missed else question.lanes(duty):
            found = [
                *findings.of_lane(tx, lane, since, until, at),
                *findings.of_learning_lane(tx, lane, since, until, valid),
            ]
            yield from (each for each in found if question.place(duty, lane, each.time))
        for lane in duty.flagged:
            if lane.last >= since:
                yield from findings.of_flagged_lane(tx, lane, at)
        holds = question.holds[bisect_left(question.holds, since, key=lambda hold: hold.time) :]
        yield from findings.of_holds(question, duty, holds)

    def _holds(self, finding: Finding) -> bool:
        """Whether it came by the time asked, and the duty's check is not a later one."""
        if finding.time > self._question.at or self.duty.newcomer:
            return False
        if not self.duty.owed and finding.doubt is None and finding.reason.code in _NOT_MISSED:
            return False
        if self.check is None:
            return True
        start = self.check.start
        if finding.reason.series not in (None, self.check.lane.series.id):
            return finding.time >= start.time
        if finding.position >= start:
            return True
        return bool(finding.doubt) and finding.time == start.time and self._came_late(self.check)

    def _came_late(self, check: Check) -> bool:
        """Results that share a time, as those with a date alone do, were not all made at it. The
        later of two is sure to be from before the time asked only if it had arrived by then."""
        logged = find_results(self._question.tx, ids=[check.start.arrival])
        return any(each.result.received > self._question.at for each in logged)

    @cached_property
    def _pending(self) -> list[Finding]:
        """Results far out in sets that still wait. A later good check does not answer for them."""
        question, duty = self._question, self.duty
        return [
            each
            for lane in duty.lanes
            for judged in question.waiting.get(lane.series.id, ())
            for each in findings.of_set(lane, judged, question.at)
            if each.reason.code == "unjudged" and question.place(duty, lane, each.time)
        ]

    def _add_pending(self) -> None:
        if self.duty.newcomer:
            return
        held = [each.reason for each in self._pending if each.time <= self._question.at]
        self.reasons = [reason for reason in self.reasons if reason not in held]
        self.reasons += (reason._replace(provisional=True) for reason in held)

    def _casts_doubt(self, finding: Finding) -> bool:
        """A duty with no check of its own goes by the others' closing check too, or else the first
        run of a new control would reach back for ever."""
        question, duty, series = self._question, self.duty, finding.reason.series
        if finding.doubt is None or finding.time <= question.at:
            return False
        own = any(
            lane.series.id == series and question.place(duty, lane, finding.time) == "own"
            for lane in duty.lanes
        )
        if finding.time > self.closing.until(series if own else None):
            return False
        return self.check is not None or finding.time <= question.first_closing() + SIDE_BY_SIDE

    def _of_next_check(self, found: list[Finding]) -> list[Reason]:
        failures = filter(self._casts_doubt, found)
        first = min(failures, key=lambda each: (each in self._pending, each.position), default=None)
        if first and first.doubt:
            return [first.doubt._replace(provisional=first in self._pending)]
        waits = self._question.names.schedule.wait_for_closing_check
        if self.check and self.vouches and waits and not self.closing.passed:
            text = "no check has passed since; measure the closing check"
            return [self.check.lane.reason("awaiting", text)]
        return []
