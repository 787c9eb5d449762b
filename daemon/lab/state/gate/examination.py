"""One duty at one time: its check, and every reason why that does not vouch."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection

from labqc.daemon.config.schedule import lateness
from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.gate import findings
from labqc.daemon.lab.state.gate.checks import Check, check_of, is_undetectable, last_checks, weigh
from labqc.daemon.lab.state.gate.duties import Duty
from labqc.daemon.lab.state.gate.findings import Finding
from labqc.daemon.lab.state.gate.names import Names
from labqc.daemon.lab.state.gate.reasons import Reason
from labqc.daemon.lab.state.selection import Selection
from labqc.rules.history.sets import ResultSet
from labqc.storage.qc.holds import Hold

# Checks of two lots so close together are one occasion: the good one does not clear the other.
_SIDE_BY_SIDE = 1800.0
_EVER = 1e12  # as a time
# What a duty that is not owed may lack.
_NOT_MISSED = ("learning", "lot", "overdue", "unchecked")


@dataclass(frozen=True)
class Question:
    tx: Connection
    names: Names
    selection: Selection
    at: float
    holds: list[Hold]  # by time
    waiting: list[tuple[int, ResultSet]]  # live sets that lack results, with their series' ids
    thorough: bool


class Examination:
    def __init__(self, question: Question, duty: Duty) -> None:
        self._question, self.duty = question, duty
        self.check: Check | None = None
        self.vouches = False
        self.reasons = self._of_last_checks()
        self._closing: dict[int, float] = {}  # by series, the time of its next clean check
        self._passed_next = False
        self._find_next_checks()
        found = list(self._findings())
        said = {(reason.code, reason.series) for reason in self.reasons}
        for finding in filter(self._holds, found):
            if (finding.reason.code, finding.reason.series) not in said:
                said.add((finding.reason.code, finding.reason.series))
                self.reasons.append(finding.reason)
        pending = self._pending()
        self._add_pending(pending)
        if self._looks_ahead:
            self.reasons += self._of_next_check(found, pending)

    @property
    def _looks_ahead(self) -> bool:
        """The next check matters only where nothing else holds, unless all reasons are wanted."""
        return self._question.thorough or not self.reasons

    def record(self) -> Record | None:
        if self.check is None:
            return {**self.duty.own[0].series.record(), "set": None} if self.duty.own else None
        judged, series = self.check.judged, self.check.lane.series
        shown = {"set": judged.name, "time": iso(judged.time), "signals": judged.signals}
        return {
            **series.record(),
            **shown,
            "measured_on": judged.instrument,
            "version": judged.version,
        }

    def _of_last_checks(self) -> list[Reason]:
        question, duty = self._question, self.duty
        checks = last_checks(question.tx, question.names, duty, question.at, question.selection.lot)
        if not checks:
            return self._of_no_check()
        self.check, reasons = weigh(checks, duty)
        if not duty.owed:
            return [reason for reason in reasons if reason.code not in _NOT_MISSED]
        if is_undetectable(self.check.judged, self.check.plan):
            reasons = [reason for reason in reasons if reason.code != "learning"]
        else:
            self.vouches = not reasons
        series = self.check.lane.series
        if late := lateness(
            duty.control, duty.analyte, duty.listed, self.check.judged.time, question.at
        ):
            text = f"{self.check.lane.label}: {late}; measure it"
            reasons = [*reasons, Reason("overdue", text, series.id, series.control)]
        return reasons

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
        text = f"{begun[0].label}: there is no complete set by then; measure it"
        return [Reason("unchecked", text, begun[0].series.id, begun[0].series.control)]

    def _find_next_checks(self) -> None:
        """A check with a warning passes, but only a clean one ends the doubt of a later failure."""
        question = self._question
        if not self._looks_ahead:
            return
        for lane in self.duty.own:
            for judged in lane.checks_after(question.tx, question.at):
                check = check_of(
                    question.names, self.duty, lane, judged, judged.time, question.selection.lot
                )
                self._passed_next = self._passed_next or not check.reasons
                if judged.clean and not check.reasons:
                    self._closing[lane.series.id] = min(
                        judged.time, self._closing.get(lane.series.id, math.inf)
                    )
                    break
                if judged.failed(check.plan) or judged.time > self._closed(None):
                    break

    def _closed(self, series_id: int | None) -> float:
        """Until when a failure in a series leaves the time asked in doubt."""
        first = min(self._closing.values(), default=math.inf)
        if any(lane.series.id == series_id for lane in self.duty.own):
            return min(self._closing.get(series_id or 0, math.inf), first + _SIDE_BY_SIDE)
        return first

    def _findings(self) -> Iterator[Finding]:
        question, duty = self._question, self.duty
        since = self.check.start.time if self.check else -_EVER
        if self.check is not None or not self.reasons:
            until = (
                min(self._closed(None) + _SIDE_BY_SIDE, _EVER) if self._looks_ahead else question.at
            )
            for lane in (*duty.own, *duty.unplaced):
                yield from findings.of_lane(question.tx, lane, since, until, question.at)
        for lane in duty.flagged:
            if lane.last >= since:
                yield from findings.of_flagged_lane(question.tx, lane, question.at)
        holds = question.holds[bisect_left(question.holds, since, key=lambda hold: hold.time) :]
        yield from findings.of_holds(question.names, question.selection, duty, holds)

    def _holds(self, finding: Finding) -> bool:
        """Whether it came by the time asked, and the duty's check is not a later one."""
        if finding.time > self._question.at:
            return False
        if not self.duty.owed and finding.failure is None and finding.reason.code in _NOT_MISSED:
            return False
        if self.check is None:
            return True
        start = self.check.start
        if finding.reason.series in (None, self.check.lane.series.id):
            return finding.position >= start
        return finding.time >= start.time

    def _pending(self) -> list[Finding]:
        """Results far out in sets that still wait. A later good check does not answer for them."""
        found: list[Finding] = []
        for series_id, judged in self._question.waiting:
            for lane in (*self.duty.own, *self.duty.unplaced):
                if lane.series.id == series_id:
                    of_set = findings.of_set(lane, judged, self._question.at)
                    found += (each for each in of_set if each.reason.code == "unjudged")
        return found

    def _add_pending(self, pending: list[Finding]) -> None:
        held = [each.reason for each in pending if each.time <= self._question.at]
        self.reasons = [reason for reason in self.reasons if reason not in held]
        self.reasons += (reason._replace(provisional=True) for reason in held)

    def _of_next_check(self, found: list[Finding], pending: list[Finding]) -> list[Reason]:
        at = self._question.at
        failures = [
            each
            for each in found
            if each.failure and at < each.time <= self._closed(each.reason.series)
        ]
        if failures and self.check is not None:
            first = min(failures, key=lambda each: (each in pending, each.position))
            text = (
                f"{self.check.lane.label}: no good check came before {first.failure}; measure the "
                "sample again, or exclude the result if it was wrong"
            )
            return [first.reason._replace(code="in_doubt", text=text, provisional=first in pending)]
        if (
            self.vouches
            and self._question.names.schedule.wait_for_closing_check
            and not self._passed_next
        ):
            assert self.check is not None
            series = self.check.lane.series
            text = f"{self.check.lane.label}: no check has passed since; measure the closing check"
            return [Reason("awaiting", text, series.id, series.control)]
        return []
