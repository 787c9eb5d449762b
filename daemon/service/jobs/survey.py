"""Which faults of controls have begun or ended since the last look.

A survey only reads, so it needs no write lock. It remembers what it needs of each series, and goes
through a control again when one of its series has changed, or when the first of its times is up.
"""

from collections import defaultdict
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.lab.state.gate.names import ScheduleHistory
from labqc.daemon.lab.state.in_use import lotless_key
from labqc.daemon.lab.state.tracker import Slot, Tracker
from labqc.daemon.service.jobs.control_faults import ENDINGS, ControlFaults, Fault, Watched, watched
from labqc.storage.admin.marks import marks
from labqc.storage.alerting.incidents import held_by_control


class Findings(NamedTuple):
    """What is to be stored. Faults are by subject."""

    begun: dict[str, Fault]
    over: dict[str, str]  # each with the text that ends it
    marks: dict[str, float]


class Survey:
    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._tracker = Tracker()
        # These are by control, as keys spell it.
        self._watched: defaultdict[str, dict[Slot, list[Watched]]] = defaultdict(dict)
        self._unmeasured: defaultdict[str, dict[Slot, SeriesSpec]] = defaultdict(dict)
        self._faults: dict[str, dict[str, Fault]] = {}
        self._good_until: dict[str, float] = {}

    def look(self, tx: Connection, config: Config, now: float) -> Findings:
        """What it finds, it finds again until that has been stored."""
        new_marks: dict[str, float] = {}
        if config.schedule.watched:
            self._catch_up(tx, config, now)
            new_marks = self._go_through_controls(tx, config, now)
        else:
            self._forget()
        present = {name: each for found in self._faults.values() for name, each in found.items()}
        held = held_by_control(tx, ENDINGS)
        gone = {subject: held[subject] for subject in sorted(held.keys() - present.keys())}
        own = _own_controls(tx, config, now, set(gone.values()))
        return Findings(
            begun={subject: fault for subject, fault in present.items() if subject not in held},
            over={
                subject: ENDINGS[subject.partition(" ")[0]]
                for subject, control in gone.items()
                if control in own
            },
            marks=new_marks,
        )

    def _catch_up(self, tx: Connection, config: Config, now: float) -> None:
        for slots, part in self._tracker.changed(tx, config, now):
            for slot in slots:
                self._watched[slot.control].pop(slot, None)
                self._unmeasured[slot.control].pop(slot, None)
                self._good_until[slot.control] = now
            for each in watched(tx, config, now, part):
                slot = lotless_key(each.series.key)
                self._watched[slot.control].setdefault(slot, []).append(each)
            for spec in part.unmeasured:
                slot = lotless_key(spec.key)
                self._unmeasured[slot.control][slot] = spec

    def _go_through_controls(self, tx: Connection, config: Config, now: float) -> dict[str, float]:
        """Those that are due. Returns the marks that are not stored yet."""
        due = {
            name: ControlFaults(
                config,
                now,
                name,
                [each for lots in self._watched[name].values() for each in lots],
                list(self._unmeasured[name].values()),
            )
            for name, until in self._good_until.items()
            if until <= now
        }
        wanted = [mark for control in due.values() for mark in control.marks]
        stored = marks(tx, wanted) if wanted else {}
        new = {mark: now for mark in wanted if stored.get(mark, now + 1) > now}
        since = stored | new
        for name, control in due.items():
            self._faults[name] = control.present(since)
            if new.keys().isdisjoint(control.marks):
                self._good_until[name] = control.good_until
        return new


def _own_controls(tx: Connection, config: Config, now: float, names: set[str | None]) -> set[str]:
    """Of these, those that this node's config has or had. Another node may watch the rest."""
    if not names:
        return set()
    history = ScheduleHistory(tx, config, now)
    return {name for name in names if name and (name in config.controls or history.ever_had(name))}
