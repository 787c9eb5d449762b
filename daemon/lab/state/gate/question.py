"""A question at one time, and which evidence it is about.

What was owed goes by the schedule of the time asked. What came later goes by the schedule of its
own time: only that one knows a new lot or instrument, or that an evaluation has ended.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from sqlalchemy import Connection

from labqc.daemon.lab.state.gate.duties import Duty, is_unplaced, lot_counts
from labqc.daemon.lab.state.gate.lanes import Lane
from labqc.daemon.lab.state.gate.names import Names, ScheduleHistory
from labqc.daemon.lab.state.selection import Selection
from labqc.rules.history.sets import ResultSet
from labqc.storage.qc.holds import Hold

# A result is the duty's own, or may be. The latter can speak against it, but never for it.
Place = Literal["own", "unplaced"]


@dataclass(frozen=True)
class Question:
    tx: Connection
    history: ScheduleHistory
    selection: Selection
    at: float
    holds: list[Hold]  # by time
    # By series, of the `possible_lanes`: the live sets that lack results and have one far out.
    waiting: dict[int, list[ResultSet]]
    thorough: bool
    first_closing: Callable[[], float]  # the time of the next clean check of any owed duty

    @cached_property
    def names(self) -> Names:
        return self.history.at(self.at)

    def lanes(self, duty: Duty) -> list[Lane]:
        """Those with a place in the duty, at the time asked or at any since."""
        found = [*duty.own, *duty.unplaced]
        return found + [
            lane
            for lane in duty.lanes
            if lane.last > self.at
            and lane not in found
            and any(self._place_by(names, duty, lane.instrument) for names in self._names_since)
        ]

    def possible_lanes(self, duty: Duty) -> list[Lane]:
        """Leaves out other instruments', which have no `place` at any time."""
        if not self.selection.instrument:
            return duty.lanes
        schedules = self.names, *self._names_since
        return [
            lane
            for lane in duty.lanes
            if any(self._place_by(names, duty, lane.instrument) for names in schedules)
        ]

    def place(self, duty: Duty, lane: Lane, time: float) -> Place | None:
        """Of what a lane has at a time."""
        if not self.is_about_lot(lane.series.control, lane.series.lot, time):
            return None
        return self.place_of_instrument(duty, lane.instrument, time)

    def place_of_instrument(self, duty: Duty, instrument: str | None, time: float) -> Place | None:
        names = self.history.at(time) if time > self.at else self.names
        return self._place_by(names, duty, instrument)

    def is_about_lot(self, control_name: str, lot_name: str | None, time: float) -> bool:
        """A lot that had left the config by the time asked stays what it was at its own time."""
        control = self.names.control(control_name)
        listed = control is not None and self.names.lot(control, lot_name) is not None
        if time > self.at:
            settled = listed and bool(self.selection.lot)
        else:
            settled = listed or (control is not None and not control.lots)
        names = self.names if settled else self.history.at(time)
        return lot_counts(names, self.selection, control_name, lot_name)

    def _place_by(self, names: Names, duty: Duty, instrument: str | None) -> Place | None:
        key, asked = names.instrument_key(instrument), names.instrument_key(duty.instrument)
        if key == asked or self.names.instrument_key(key) == duty.instrument:
            return "own"
        if not duty.newcomer and is_unplaced(names, instrument, asked):
            return "unplaced"
        return None

    @cached_property
    def _names_since(self) -> list[Names]:
        return self.history.from_time(self.at)
