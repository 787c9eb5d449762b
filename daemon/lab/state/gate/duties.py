"""Which checks a question owes. A duty is one analyte of one control on one instrument."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection

from labqc.daemon.config.schedule import Analyte, Control, Instrument
from labqc.daemon.lab.state.gate.lanes import Lane
from labqc.daemon.lab.state.gate.names import Names
from labqc.daemon.lab.state.selection import Selection
from labqc.rules.names import folded, skeleton
from labqc.storage.qc.holds import Hold
from labqc.storage.qc.series import series_label

# Of instruments that share a series unlisted, one that is this far behind the latest is out of use.
_OUT_OF_USE = 7 * 86400.0


@dataclass
class Duty:
    control: Control
    analyte: Analyte
    instrument: str  # its key; empty where results name none, and that does not matter
    listed: Instrument | None
    lanes: list[Lane]  # all of its analyte: a later schedule may make any of them count
    own: list[Lane]  # of any lot that counted at the time asked
    # Lanes that may be this instrument's as well. Their failures hold it.
    unplaced: list[Lane] = field(default_factory=list)
    # Those of them that had to name a known instrument. Any result of theirs holds it.
    flagged: list[Lane] = field(default_factory=list)
    stated: bool = False  # the question or the config asks for it, whether or not it was ever run
    owed: bool = True  # if not, it only speaks against a release: it neither vouches nor is missed
    newcomer: bool = False  # it was first run after the time asked, so it has no past

    @property
    def label(self) -> str:
        return series_label(self.control.name, self.analyte.name, None, self.instrument)


def is_unplaced(names: Names, instrument: str | None, asked: str) -> bool:
    """Whether what names this instrument may have come from the one with the key `asked`."""
    key = names.instrument_key(instrument)
    if key == asked:
        return False
    if not key:
        return True
    if names.schedule.instruments:
        return names.instrument(instrument) is None
    return skeleton(key) == skeleton(asked)


def needs_instrument(names: Names, control: Control) -> bool:
    owed = any(control.name in listed.controls for listed in names.schedule.instruments)
    return control.per_instrument or owed


class Duties:
    def __init__(
        self,
        tx: Connection,
        names: Names,
        selection: Selection,
        lanes: list[Lane],
        holds: list[Hold],
        at: float,
    ) -> None:
        self._tx, self._names, self._selection, self._at = tx, names, selection, at
        self._instrument = names.instrument_key(selection.instrument)
        self._control = names.control(selection.control) if selection.control else None
        self._lanes: dict[tuple[str, str], list[Lane]] = defaultdict(list)
        self._analytes: dict[tuple[str, str], tuple[Control, Analyte]] = {}
        # The instruments that sent something that was not judged: it may be their only result.
        self._held: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._failed_later: dict[tuple[str, str], set[str]] = defaultdict(set)
        for control in self._stated_controls():
            for analyte in control.analytes:
                self._note(control.name, analyte.name)
        for lane in lanes:
            if key := self._note(lane.series.control, lane.series.analyte):
                self._lanes[key].append(lane)
        for hold in holds:
            if hold.instrument and hold.time <= at:
                self._note_hold(hold, self._held)
            elif hold.instrument and hold.far_out:
                self._note_hold(hold, self._failed_later)

    def __iter__(self) -> Iterator[Duty]:
        for key, (control, analyte) in self._analytes.items():
            if control.retired:
                continue
            if self._instrument:
                duties = self._of_instrument(control, analyte, self._lanes[key])
            else:
                duties = self._of_control(control, analyte, self._lanes[key])
            yield from (duty for duty in duties if self._is_of_the_analyte(duty))

    def _stated_controls(self) -> list[Control]:
        if self._selection.control:
            return [self._control] if self._control else []
        listed = self._names.instrument(self._selection.instrument)
        return list(filter(None, map(self._names.control, listed.controls if listed else ())))

    def _note(self, control_name: str, analyte_name: str | None) -> tuple[str, str] | None:
        """The key of a control's analyte, if the schedule has it and the question is about it."""
        control = self._names.control(control_name)
        if control is None or (self._selection.control and control is not self._control):
            return None
        analyte = self._names.analyte(control, analyte_name)
        if analyte is None:
            return None
        asked = self._selection.analyte
        if asked and analyte.name and self._names.analyte(control, asked) is not analyte:
            return None
        self._analytes[control.name, analyte.name] = control, analyte
        return control.name, analyte.name

    def _note_hold(self, hold: Hold, instruments: dict[tuple[str, str], set[str]]) -> None:
        control = self._names.control(hold.control)
        if control is not None:
            analytes = [hold.analyte] if hold.analyte else [each.name for each in control.analytes]
            for key in filter(None, (self._note(control.name, name) for name in analytes)):
                instruments[key].add(self._names.instrument_key(hold.instrument))

    def _counts(self, lane: Lane) -> bool:
        return lot_counts(self._names, self._selection, lane.series.control, lane.series.lot)

    def _of_instrument(self, control: Control, analyte: Analyte, lanes: list[Lane]) -> list[Duty]:
        duty = self._duty(control, analyte, self._instrument, lanes)
        if self._selection.control and self._is_asked_for(control, analyte):
            duty.stated = duty.owed = True
        if duty.stated or any(lane.first <= self._at for lane in duty.own):
            return [duty]
        look_alike = any(
            lane.first <= self._at and skeleton(lane.instrument or "") == skeleton(duty.instrument)
            for lane in duty.unplaced
        )
        duty.owed = False
        held = duty.instrument in self._held[control.name, analyte.name]
        if look_alike or held:
            return [duty]
        duty.newcomer = True
        return [duty] if duty.instrument in self._ever_run_on(control, analyte) else []

    def _of_control(self, control: Control, analyte: Analyte, lanes: list[Lane]) -> list[Duty]:
        names = self._names
        begun = [lane for lane in lanes if lane.first <= self._at and self._counts(lane)]
        asked_for = self._is_asked_for(control, analyte)
        if not (begun or asked_for):
            return self._newcomers(control, analyte, but=set())
        if len(begun) > 1:  # corrections may have taken all of a lane's results elsewhere
            begun = [lane for lane in begun if lane.has_results(self._tx, self._at)] or begun
        if control.per_instrument:  # the series from before the split gives way
            begun = [lane for lane in begun if lane.series.instrument] or begun
        keys = {
            names.instrument_key(lane.instrument)
            for lane in begun
            if self._in_service(lane.instrument)
        }
        keys |= {folded(i.name) for i in names.schedule.instruments if i.owes(control, analyte)}
        if needs_instrument(names, control):
            keys.discard("")
        duties = [self._duty(control, analyte, key, lanes) for key in sorted(keys or {""})]
        if not needs_instrument(names, control):
            duties = self._sharing(duties)
        if not asked_for:
            for duty in duties:
                duty.owed = False
        elif not any(duty.stated for duty in duties):
            chosen = duties[0] if len(duties) == 1 else max(duties, key=self._last_checked)
            chosen.stated = True
        for key in sorted(self._held[control.name, analyte.name] - keys):
            if self._in_service(key):
                duties.append(self._duty(control, analyte, key, lanes))
                duties[-1].owed = False
        if keys == {""}:  # the checks so far may have been those of any instrument
            duties += self._newcomers(control, analyte, but={duty.instrument for duty in duties})
        return duties

    def _newcomers(self, control: Control, analyte: Analyte, but: set[str]) -> list[Duty]:
        lanes = self._lanes[control.name, analyte.name]
        keys = filter(self._in_service, sorted(self._ever_run_on(control, analyte) - but))
        return [
            replace(self._duty(control, analyte, key, lanes), owed=False, newcomer=True)
            for key in keys
        ]

    def _ever_run_on(self, control: Control, analyte: Analyte) -> set[str]:
        key = control.name, analyte.name
        instruments = {self._names.instrument_key(lane.instrument) for lane in self._lanes[key]}
        return instruments | self._failed_later[key]

    def _is_asked_for(self, control: Control, analyte: Analyte) -> bool:
        """One that the control gained later was not owed, unless the question names it."""
        return bool(self._selection.analyte) or control.analyte(analyte.name) is analyte

    def _in_service(self, instrument: str | None) -> bool:
        if not (instrument and self._names.schedule.instruments):
            return True
        listed = self._names.instrument(instrument)
        return listed is not None and not listed.retired

    def _sharing(self, duties: list[Duty]) -> list[Duty]:
        """The instrument that checked last vouches for the series. The others must not have
        failed."""
        last = (
            {duty.instrument: self._last_checked(duty) for duty in duties}
            if len(duties) > 1
            else {}
        )
        newest = max(duties, key=lambda duty: last.get(duty.instrument, 0.0))
        newest.owed = True
        others = [
            duty
            for duty in duties
            if duty is not newest
            and duty.instrument
            and last[duty.instrument] >= last[newest.instrument] - _OUT_OF_USE
        ]
        for duty in others:
            duty.owed = False
        return [newest, *others]

    def _last_checked(self, duty: Duty) -> float:
        found = (next(lane.checks_until(self._tx, self._at), None) for lane in duty.own)
        return max((judged.time for judged in found if judged), default=0.0)

    def _duty(self, control: Control, analyte: Analyte, key: str, lanes: list[Lane]) -> Duty:
        names = self._names
        listed = names.instrument(key)
        counted = list(filter(self._counts, lanes))
        own = [lane for lane in counted if names.instrument_key(lane.instrument) == key]
        unplaced = [lane for lane in counted if is_unplaced(names, lane.instrument, key)]
        asked_for = self._is_asked_for(control, analyte)
        stated = asked_for and listed is not None and listed.owes(control, analyte)
        return Duty(
            control=control,
            analyte=analyte,
            instrument=key,
            listed=listed,
            lanes=lanes,
            own=own,
            unplaced=unplaced,
            flagged=[
                lane for lane in unplaced if lane.instrument or needs_instrument(names, control)
            ],
            stated=stated,
            owed=stated or (asked_for and (listed is None or not listed.controls)),
        )

    def _is_of_the_analyte(self, duty: Duty) -> bool:
        """A control with no analytes is of those that its results name. If they name none, it may
        be of the one that was asked for, so it speaks against it but does not vouch."""
        if not self._selection.analyte or duty.analyte.name:
            return True
        sent = {name for lane in duty.own for name in lane.analytes}
        if folded(self._selection.analyte) in sent:
            return True
        duty.owed = False
        return "" in sent or not sent


def lot_counts(names: Names, selection: Selection, control_name: str, lot_name: str | None) -> bool:
    """Whether a question is about a lot. One that is missing or not listed may be any."""
    control = names.control(control_name)
    lot = names.lot(control, lot_name) if control else None
    if not selection.lot:
        return not (lot and lot.evaluation)
    if control and lot:
        return names.lot(control, selection.lot) is lot
    if not lot_name or (control and control.lots):
        return True
    return skeleton(lot_name) == skeleton(selection.lot)
