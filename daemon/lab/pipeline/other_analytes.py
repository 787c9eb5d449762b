"""A result under an analyte that the config lacks: "Zinc" for Zn, or an Fe that nobody charts.

It may stand for any analyte that has no check of its own beside it, and holds just those. Once a
name has come beside all of them, it is known to be another analyte, and its value is no failure.
"""

from collections.abc import Sequence

from sqlalchemy import Connection

from labqc.alerts.changes import Change
from labqc.daemon.config.model import Config
from labqc.daemon.lab.pipeline.misfiling import Homes
from labqc.daemon.reading.tracing import trace
from labqc.rules.names import folded
from labqc.storage.admin.marks import marks, set_marks
from labqc.storage.qc.holds import Hold, holds_between, holds_of_rejects
from labqc.storage.qc.rejects import find_rejects

_BESIDE = 60.0


class OtherAnalytes:
    def __init__(self, tx: Connection, config: Config) -> None:
        self._tx, self._config, self._homes = tx, config, Homes(tx, config)

    def holds(self, hold: Hold, sent: str) -> list[Hold]:
        """The hold, for each analyte that it may be of."""
        control = self._config.schedule.control(hold.control)
        listed = self._config.schedule.instrument(hold.instrument)
        assert control is not None
        analytes = [each for each in control.analytes if listed and listed.owes(control, each)]
        each = (hold._replace(kind="analyte", analyte=a.name) for a in analytes or control.analytes)
        standing = [own for own in each if not self._has_check_beside(own)]
        if not standing:
            set_marks(self._tx, {_mark(hold.control, sent): hold.time})
        return standing

    def is_known(self, control: str, sent: str) -> bool:
        return bool(marks(self._tx, [_mark(control, sent)]))

    def answered(self, changes: Sequence[Change]) -> list[Hold]:
        """The holds whose analyte's own check has now come."""
        times = [new.time for c in changes if c.series.analyte for _, new in c.pairs if new]
        if not times:
            return []
        near = holds_between(self._tx, "analyte", min(times) - _BESIDE, max(times) + _BESIDE)
        ended = [hold for hold in near if self._has_check_beside(hold)]
        for number in {hold.reject_id for hold in ended if hold.reject_id}:
            if set(holds_of_rejects(self._tx, [number])) <= set(ended):
                self._note_names(number)
        return ended

    def _has_check_beside(self, hold: Hold) -> bool:
        until = hold.time + _BESIDE
        last = self._homes.last_check(hold.control, hold.analyte, hold.instrument, until)
        return last is not None and last >= hold.time - _BESIDE

    def _note_names(self, reject_id: int) -> None:
        (reject,) = find_rejects(self._tx, ids=[reject_id])
        for found in trace(self._config, reject.source, reject.raw, reject.place):
            if found.sent_analyte and not found.analyte:
                set_marks(self._tx, {_mark(found.control, found.sent_analyte): reject.received})


def _mark(control: str, analyte: str) -> str:
    return f"other analyte {folded(control)}/{folded(analyte)}"
