"""The checks after the time asked. One with a warning passes, but only a clean one closes: it ends
the doubt that a later failure would cast back."""

import heapq
import math
from itertools import repeat

from labqc.daemon.lab.state.gate.checks import Check, check_of, is_undetectable
from labqc.daemon.lab.state.gate.duties import Duty
from labqc.daemon.lab.state.gate.gross import gross_results
from labqc.daemon.lab.state.gate.question import Question

# Checks of two lots so close together are one occasion: the good one does not clear the other.
SIDE_BY_SIDE = 1800.0


class Closing:
    def __init__(self, question: Question, duty: Duty) -> None:
        self._question = question
        self.passed = False
        self.first = math.inf  # the time of the first clean check
        self._of_series: dict[int, float] = {}
        later = (
            zip(lane.checks_after(question.tx, question.at), repeat(lane))
            for lane in question.lanes(duty)
            if lane.last > question.at
        )
        for judged, lane in heapq.merge(*later, key=lambda pair: pair[0].time):
            if judged.time > self.first + SIDE_BY_SIDE:
                break
            if question.place(duty, lane, judged.time) == "own":
                names = question.history.at(judged.time)
                self._note(check_of(names, duty, lane, judged, judged.time, question.selection.lot))

    def until(self, own_series: int | None) -> float:
        """How long a failure leaves the time asked in doubt: one in a series of the duty's own, or,
        with None, any other."""
        if own_series is None:
            return self.first
        return min(self._of_series.get(own_series, math.inf), self.first + SIDE_BY_SIDE)

    def _note(self, check: Check) -> None:
        judged = check.judged
        self.passed = self.passed or not check.reasons
        if (judged.clean and not check.reasons) or self._is_undetected_as_usual(check):
            self._of_series.setdefault(check.lane.series.id, judged.time)
            self.first = min(self.first, judged.time)

    def _is_undetected_as_usual(self, check: Check) -> bool:
        return (
            is_undetectable(check.judged, check.plan)
            and all(reason.code == "learning" for reason in check.reasons)
            and not any(gross_results(self._question.tx, check.lane, check.judged, None))
        )
