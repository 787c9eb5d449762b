"""May a sample that was measured at a time be released, and if not, why?"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cache, cached_property

from sqlalchemy import Connection

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.model import Config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.gate.closing import Closing
from labqc.daemon.lab.state.gate.duties import Duties
from labqc.daemon.lab.state.gate.examination import Examination
from labqc.daemon.lab.state.gate.incidents import holding_since, of_incidents
from labqc.daemon.lab.state.gate.lanes import Lane, lanes_of
from labqc.daemon.lab.state.gate.names import Names, ScheduleHistory
from labqc.daemon.lab.state.gate.question import Question
from labqc.daemon.lab.state.gate.reasons import OF_THE_NEXT_CHECK, Reason
from labqc.daemon.lab.state.gate.stale import half_folded, of_unfinished_refolds
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.rules.history.sets import CLOCK_SLACK, ResultSet
from labqc.rules.names import folded
from labqc.storage.alerting.incidents import by_series, failures_lasting
from labqc.storage.qc.checks import sets_still_waiting
from labqc.storage.qc.holds import Hold, standing_holds
from labqc.storage.qc.refolds import Unfinished, unfinished_refolds
from labqc.storage.qc.series import all_series, series_of_controls


@dataclass(frozen=True)
class Answer:
    at: float
    reasons: list[Reason]
    checks: list[Record]

    @property
    def release(self) -> bool:
        return not self.reasons

    def record(self) -> Record:
        return {
            "at": iso(self.at),
            "release": self.release,
            "in_control": all(reason.code in OF_THE_NEXT_CHECK for reason in self.reasons),
            "provisional": any(check.get("provisional") for check in self.checks),
            "reasons": [reason.record() for reason in self.reasons],
            "checks": self.checks,
        }


def gate(
    tx: Connection,
    config: Config,
    selection: Selection,
    times: Sequence[float],
    now: float,
    *,
    thorough: bool = False,
) -> Answer:
    """The worst answer for the times that an ambiguous local time may mean."""
    if any(name and not folded(name) for name in astuple(selection)):
        raise UsageError("a name is blank; give it, or leave it out")
    if not (selection.control or selection.instrument):
        raise UsageError("name a control or an instrument")
    if selection.control and config.schedule.control(selection.control) is None:
        select_series(
            tx, config, Selection(selection.control)
        )  # refuses one that nobody has heard of
    asking = Gate(tx, config, selection, now, thorough=thorough)
    answers = [asking.answer(at) for at in times]
    return min(answers, key=lambda answer: (answer.release, answer.record()["in_control"]))


class Gate:
    """One question, for any number of times. With `controls`, it looks only at those.

    A `thorough` one gives the reasons of the next check also where the time itself is held.
    """

    def __init__(
        self,
        tx: Connection,
        config: Config,
        selection: Selection,
        now: float,
        controls: Collection[str] | None = None,
        *,
        thorough: bool = False,
    ) -> None:
        self._tx, self._config, self._selection, self._now = tx, config, selection, now
        self._controls, self._thorough = controls, thorough
        self._waiting: dict[int, list[ResultSet]] = {}

    def answer(self, at: float) -> Answer:
        examined = list(self.examine(at))
        reasons = [reason for each in examined for reason in each.reasons]
        reasons += self.of_incidents(at, examined)
        duties = (each.duty for each in examined)
        reasons += of_unfinished_refolds(self._question(at), self._unfinished, duties)
        reasons += self._of_the_question(self._history.at(at), at)
        if not reasons and not any(each.vouches for each in examined):
            text = f"no check vouches for {self._selection}; measure one of its controls"
            reasons.append(Reason("unchecked", text))
        checks = [record for each in examined if (record := each.record())]
        return Answer(at, list(dict.fromkeys(reasons)), checks)

    def examine(self, at: float) -> Iterator[Examination]:
        question = self._question(at)
        duties = [
            duty
            for duty in Duties(
                self._tx, question.names, self._selection, self._lanes, self._holds, at
            )
            if self._is_looked_at(question.names, duty.control.name)
        ]
        self._read_waiting([lane for duty in duties for lane in question.possible_lanes(duty)])
        return (Examination(question, duty) for duty in duties)

    def of_incidents(self, at: float, examined: list[Examination]) -> list[Reason]:
        duties = [each.duty for each in examined if not each.duty.newcomer]
        return list(of_incidents(self._question(at), duties, self._lanes, self._now))

    def half_folded(self, at: float, examined: list[Examination]) -> set[str]:
        return half_folded(self._question(at), self._unfinished, examined)

    def grounds(self, at: float) -> dict[str, Reason]:
        """Each result or reject that speaks against a time: what an override has to know of."""
        question, incidents = (
            self._question(at),
            by_series(self._tx, failures_lasting(self._tx, at)),
        )
        found: dict[str, Reason] = {}
        for each in self.examine(at):
            since = holding_since(question, incidents, each.duty, self._now)
            found.update(each.grounds(since))
        return found

    def lost_check(
        self, at: float, checks: list[Record], examined: list[Examination], but: Collection[str]
    ) -> Reason | None:
        """Whether a control that had one of these `checks` is now left with none.

        No duty says so: a control that was owed only for having been run is owed no longer.
        """
        names = self._history.at(at)
        checked = {
            (each.duty.control.name, each.duty.analyte.name) for each in examined if each.check
        }
        for record in checks:
            control = names.control(record["control"])
            if control and control.name in but:
                continue
            if record["set"] and control and self._is_looked_at(names, control.name):
                analyte = names.analyte(control, record["analyte"])
                if analyte and (control.name, analyte.name) not in checked:
                    text = f"{control.name}: set {record['set']} is no longer a check of that time"
                    return Reason("unchecked", text, record["series"], control.name)
        return None

    def _question(self, at: float) -> Question:
        return Question(
            self._tx,
            self._history,
            self._selection,
            at,
            self._holds,
            self._waiting,
            self._thorough,
            cache(lambda: self._first_closing(at)),
        )

    def _first_closing(self, at: float) -> float:
        """Of all controls, also where this gate looks only at some."""
        question = self._question(at)
        duties = Duties(self._tx, question.names, self._selection, self._all_lanes, self._holds, at)
        closings = (Closing(question, duty).first for duty in duties if duty.owed)
        return min(closings, default=math.inf)

    def _is_looked_at(self, names: Names, control: str) -> bool:
        if self._controls is None:
            return True
        return any(names.control(name) is names.control(control) for name in self._controls)

    def _of_the_question(self, names: Names, at: float) -> Iterator[Reason]:
        control, instrument = self._selection.control, self._selection.instrument
        if at > self._now + CLOCK_SLACK:
            yield Reason("future", "that time has not come yet; check the clock and the time zone")
        listed = names.instrument(instrument)
        if instrument and names.schedule.instruments and listed is None:
            yield Reason(
                "instrument", f"the config did not list the instrument {instrument}; list it"
            )
        for named in (listed, names.control(control) if control else None):
            if named is not None and named.retired:
                yield Reason(
                    "retired", f"{named.name} was retired; take `retired` out of the config"
                )

    @cached_property
    def _history(self) -> ScheduleHistory:
        return ScheduleHistory(self._tx, self._config, self._now)

    @cached_property
    def _lanes(self) -> list[Lane]:
        if self._controls is not None:
            return lanes_of(self._tx, series_of_controls(self._tx, self._spellings(self._controls)))
        return self._all_lanes

    @cached_property
    def _all_lanes(self) -> list[Lane]:
        stored = all_series(self._tx)
        if self._selection.control:
            wanted = set(map(folded, self._spellings([self._selection.control])))
            stored = [series for series in stored if folded(series.control) in wanted]
        return lanes_of(self._tx, stored)

    def _spellings(self, controls: Collection[str]) -> set[str]:
        """A series under a name that is now an alias is still the control's."""
        found = filter(None, map(self._config.schedule.control, controls))
        return {*controls, *(name for each in found for name in (each.name, *each.aliases))}

    @cached_property
    def _holds(self) -> list[Hold]:
        return standing_holds(self._tx)

    @cached_property
    def _unfinished(self) -> list[Unfinished]:
        return unfinished_refolds(self._tx)

    def _read_waiting(self, lanes: list[Lane]) -> None:
        wanted = {lane.series.id: lane for lane in lanes if lane.series.id not in self._waiting}
        found = sets_still_waiting(self._tx, wanted)
        self._waiting.update((series_id, []) for series_id in wanted)
        for series_id, judged in found:
            if judged.far_out(wanted[series_id].timeline.plan(judged.version)):
                self._waiting[series_id].append(judged)
