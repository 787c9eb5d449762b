"""A judged set, and the results that it is made of."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from labqc.rules.acceptance import Status, Verdict, judge, verdict_signals
from labqc.rules.charting.censored import proves_action, proves_pass
from labqc.rules.charting.points import Point
from labqc.rules.charting.single import is_far_out
from labqc.rules.plan import Plan
from labqc.rules.signals import SURPLUS_ACTION, Severity
from labqc.rules.values import direction, is_censored

# Clocks may differ by so much. A time that is further ahead is in the future.
CLOCK_SLACK = 300.0
# The results of an ordinary set lie within so long of each other; see `ResultSet.span`.
USUAL_SPAN = 900.0
# A whole set's worth of surplus after such a gap is another run under the same name.
_ANOTHER_RUN = 1800.0
# A retest is made under repeatability conditions, so the next day's results are none.
_SAME_SHIFT = 12 * 3600.0


class Position(NamedTuple):
    """A place on a series' charts. Positions sort into chart order."""

    time: float
    replicate: int = 0
    arrival: int = 0


class Entry(NamedTuple):
    """What the charts need of a result. Entries sort into chart order."""

    time: float
    replicate: int  # 0 where none was sent
    arrival: int  # the result's number in the log; for a correction, its original's
    value: str
    set: str | None = None
    excluded: bool = False
    correction: int | None = None  # a correction's own number
    instrument: str | None = None  # as it was sent
    label: str | None = None  # in place of `set`, from a sender that uses its sets' names again
    ahead: bool = False  # it was dated after its own arrival
    run: str | None = None

    @property
    def id(self) -> int:
        return self.correction or self.arrival

    @property
    def position(self) -> Position:
        return Position(self.time, self.replicate, self.arrival)


class ResultSet(Struct, array_like=True, gc=False):
    """A set with its verdict and, once its first n results are in, its point."""

    name: str
    entries: tuple[Entry, ...]
    position: Position  # of the result that made the point, or else of the latest
    version: int  # of the limits that it is judged by
    verdict: Verdict
    point: Point | None
    last_good: float | None  # the time of the last clean point before its own
    signals: tuple[str, ...]
    severity: Severity | None
    run_signals: tuple[str, ...] = ()  # those of its signals that are its whole run's

    @property
    def time(self) -> float:
        return self.position.time

    @property
    def automatic(self) -> bool:
        """Whether it was opened by a result that named no set."""
        return self.entries[0].set is None

    @property
    def instrument(self) -> str | None:
        """The first that its results state."""
        for entry in self.entries:
            if entry.instrument:
                return entry.instrument
        return None

    @property
    def run(self) -> str | None:
        for entry in self.entries:
            if entry.run:
                return entry.run
        return None

    @property
    def wanting(self) -> bool:
        """Whether it lacks results, or might if its excluded ones were counted."""
        return self.verdict.more > 0 or (
            self.verdict.n < len(self.entries) and any(entry.excluded for entry in self.entries)
        )

    @property
    def usable(self) -> list[str]:
        """The values that are not excluded, surplus ones too."""
        return [entry.value for entry in self.entries if not entry.excluded]

    @property
    def used(self) -> list[Entry]:
        """The results behind its verdict."""
        return [entry for entry in self.entries if not entry.excluded][: self.verdict.n]

    @property
    def surplus(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.excluded][self.verdict.n :]

    @property
    def checked(self) -> bool:
        return self.point is not None and self.point.checked

    @property
    def clean(self) -> bool:
        """Whether it was checked and has no signal of its own."""
        return self.checked and self.signals in ((), (SURPLUS_ACTION,))

    @property
    def span(self) -> tuple[float, float] | None:
        """The times of its first and last result, unless its own time and instrument say it all.

        Few sets have one: those that wait, or have a retest, surplus or an exclusion, and so on.
        Only these must be looked for by more than their place on the chart.
        """
        first, last = self.entries[0], self.entries[-1]
        span = first.time, last.time
        if self.verdict.more or last.arrival != self.position.arrival:
            return span
        for entry in self.entries:
            if entry.excluded or entry.instrument != first.instrument:
                return span
        return span if last.time - first.time > USUAL_SPAN else None

    def failed(self, plan: Plan) -> bool:
        """Whether the results behind its verdict are an action."""
        if self.severity is not Severity.ACTION:
            return False
        if SURPLUS_ACTION not in self.signals:
            return True
        if any(plan.severities[name] is Severity.ACTION for name in self.run_signals):
            return True
        _, _, severity = assess([entry.value for entry in self.used], self.point, plan)
        return severity is Severity.ACTION

    def in_its_run(self, run_signals: tuple[str, ...], plan: Plan) -> "ResultSet":
        """With these in place of the signals that its run had given it."""
        _, own, severity = assess_entries(self.entries, self.point, plan)
        severities = {severity, *(plan.severities[name] for name in run_signals)}
        worst = next(
            (each for each in (Severity.ACTION, Severity.WARNING) if each in severities), None
        )
        return replace(self, signals=own + run_signals, severity=worst, run_signals=run_signals)

    def far_out(self, plan: Plan) -> list[Entry]:
        """Results beyond the action limit that no test has covered: those of a short set or of
        an unfinished retest, and surplus."""
        tested = max((count for count in plan.ladder if count <= self.verdict.n), default=0)
        untested = [entry for entry in self.entries if not entry.excluded][tested:]
        return [entry for entry in untested if is_far_out(entry.value, plan)]

    def strays(self, plan: Plan) -> list[Entry]:
        """Surplus results that came so long after the verdict that they are more likely a new
        check under a name that was used before. Nothing has judged them."""
        surplus = self.surplus
        if not surplus:
            return []
        verdict_at = self.used[-1].time
        later = [entry for entry in surplus if entry.time - verdict_at > _ANOTHER_RUN]
        if len(later) >= plan.replicates:
            return later
        return [entry for entry in surplus if entry.time - verdict_at > plan.set_timeout]

    def record(self) -> dict[str, object]:
        """The set's own part of the set record."""
        verdict = self.verdict
        values = [value if is_censored(value) else Decimal(value) for value in self.usable]
        return {
            "set": self.name,
            "values": values[: verdict.n],
            "status": verdict.status.value,
            "final": None if verdict.final is None else float(verdict.final),
            "basis": verdict.basis,
            "n": verdict.n,
            "more": verdict.more,
            "signals": list(self.signals),
            "severity": self.severity.value if self.severity else None,
            "surplus": values[verdict.n :],
        }


def timely(entries: list[Entry], plan: Plan) -> int:
    """How many of a set's usable results count. The rest came too late to be its retest."""
    if plan.edition > 1 and plan.conditions == "repeatability":
        longest = max(plan.set_timeout, _SAME_SHIFT)
        for count in range(plan.replicates, len(entries)):
            if entries[count].time - entries[count - 1].time > longest:
                return count
    return len(entries)


def _usual(values: list[str], point: Point | None, plan: Plan) -> bool:
    """Under the preset, an analyte that is mostly under its range does not warn of that."""
    if not (plan.panel and plan.unlearned and point is not None):
        return False
    return point.state.mostly_undetected and all(direction(value) <= 0 for value in values)


def assess_entries(
    entries: Sequence[Entry], point: Point | None, plan: Plan
) -> tuple[Verdict, tuple[str, ...], Severity | None]:
    values = [entry.value for entry in entries if not entry.excluded]
    if len(values) <= plan.replicates:
        return assess(values, point, plan)
    count = timely([entry for entry in entries if not entry.excluded], plan)
    return assess(values[:count], point, plan, late=values[count:])


def assess(
    values: list[str], point: Point | None, plan: Plan, late: Sequence[str] = ()
) -> tuple[Verdict, tuple[str, ...], Severity | None]:
    """A set's verdict, the signals of the rules that are on, and the worst of their severities.

    The `late` values are surplus, whatever the set still needs.
    """
    if not values:  # every result is excluded: nothing to judge, nothing to wait for
        return Verdict(Status.UNCHECKED, 0), (), None
    verdict = judge(values, plan)
    fired = verdict_signals(values, verdict, plan)
    if fired == ["result.censored"] and (proves_pass(values, plan) or _usual(values, point, plan)):
        fired = []
    if point is not None:
        fired += point.fired
    if plan.edition > 1 and (late or len(values) > verdict.n):
        surplus = (*values[verdict.n :], *late)
        if any(is_far_out(value, plan) for value in surplus):
            fired.append(SURPLUS_ACTION)
    if not fired:
        return verdict, (), None
    severities = {name: plan.severities[name] for name in fired if name in plan.severities}
    # Switching off the warning for ordinary censored values must not hide a proven failure.
    # Under the preset a warning tells nobody until the next day, so OVER is taken at its word.
    if "result.censored" in fired and (
        proves_action(values, plan)
        or (plan.panel and any(is_far_out(value, plan) for value in values))
    ):
        severities["result.censored"] = Severity.ACTION
    if not severities:
        return verdict, (), None
    worst = Severity.ACTION if Severity.ACTION in severities.values() else Severity.WARNING
    return verdict, tuple(severities), worst
