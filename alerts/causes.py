"""What in a set gives an incident its reason, and on which instrument."""

from typing import NamedTuple

from labqc.rules.history.sets import Entry, ResultSet
from labqc.rules.names import folded
from labqc.rules.plan import Plan
from labqc.rules.signals import SURPLUS_ACTION, Severity
from labqc.storage.qc.series import Series

# The signal of a result beyond the action limit whose set was never completed.
RESULT_ACTION = "result.action"


class Cause(NamedTuple):
    """The set's own signals, or one result that is far out and that no test has covered."""

    instrument: str | None  # None if it is not known, or if the series says it already
    severity: Severity
    time: float
    signals: tuple[str, ...]
    entry: Entry | None = None

    @property
    def lane(self) -> str:
        return folded(self.instrument or "")


def causes(series: Series, judged: ResultSet, plan: Plan) -> list[Cause]:
    """Those with `RESULT_ACTION` count only once the set is given up."""
    found = []
    if own := tuple(signal for signal in judged.signals if signal != SURPLUS_ACTION):
        severity = Severity.ACTION if judged.failed(plan) else Severity.WARNING
        found.append(Cause(instrument_of(series, judged.used), severity, judged.time, own))
    if judged.verdict.more or SURPLUS_ACTION in judged.signals:
        surplus = judged.surplus
        for entry in judged.far_out(plan):
            if entry not in surplus or plan.severities.get(SURPLUS_ACTION) is Severity.ACTION:
                signal = SURPLUS_ACTION if entry in surplus else RESULT_ACTION
                instrument = instrument_of(series, [entry])
                found.append(Cause(instrument, Severity.ACTION, entry.time, (signal,), entry))
    return found


def instrument_of(series: Series, entries: list[Entry]) -> str | None:
    """Where instruments share a series, the one that all these results name."""
    if series.instrument or len({folded(entry.instrument or "") for entry in entries}) != 1:
        return None
    return entries[0].instrument
