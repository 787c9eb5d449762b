"""Acceptance of a replicate set (ISO 5725-6, 5.2)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from statistics import median
from typing import Literal, NamedTuple

from msgspec import Struct

from labqc.rules.factors import critical_range_factor
from labqc.rules.plan import Plan
from labqc.rules.values import is_censored

_ZERO = Decimal(0)


class Status(StrEnum):
    WAITING = "waiting"
    RETEST = "retest"
    ACCEPTED = "accepted"
    EXCEEDED = "exceeded"
    UNCHECKED = "unchecked"


class Verdict(Struct, frozen=True, array_like=True, gc=False):
    """What 5.2.6 asks to be reported: the final result, from how many, and by which rule."""

    status: Status
    n: int
    more: int = 0
    final: Decimal | None = None
    basis: Literal["mean", "median"] | None = None


class Step(NamedTuple):
    """One test of the ladder. Without numbers or without a σ it cannot be made."""

    count: int  # type: ignore[assignment]  # the lab's word, over tuple.count
    mean: Decimal | None
    range: Decimal | None
    critical_range: Decimal | None

    @property
    def failed(self) -> bool:
        if self.range is None or self.critical_range is None:
            return False
        return self.range > self.critical_range


def steps(values: Sequence[str], plan: Plan) -> Iterator[Step]:
    """The tests that the values in hand allow, up to the first that does not fail."""
    for count in plan.ladder:
        if len(values) < count:
            return
        if any(map(is_censored, values[:count])):
            yield Step(count, None, None, None)
            return
        numbers = list(map(Decimal, values[:count]))
        mean = sum(numbers, _ZERO) / count
        sigma = plan.within if count > 1 else None
        critical_range = sigma.at(mean, critical_range_factor(count)) if sigma else None
        step = Step(count, mean, max(numbers) - min(numbers), critical_range)
        yield step
        if not step.failed:
            return


def judge(values: Sequence[str], plan: Plan) -> Verdict:
    """The verdict on stored values, in the order in which they were measured."""
    count = len(values)
    if count < plan.replicates:
        return Verdict(Status.WAITING, count, plan.replicates - count)
    if plan.replicates == 1 and not is_censored(values[0]):  # the usual case, which has no range
        return Verdict(Status.UNCHECKED, 1, final=_ZERO + Decimal(values[0]), basis="mean")
    *_, last = steps(values, plan)
    if not last.failed:
        status = Status.UNCHECKED if last.critical_range is None else Status.ACCEPTED
        if last.mean is None:  # a censored value
            return Verdict(status, last.count)
        return Verdict(status, last.count, final=last.mean, basis="mean")
    if last.count == plan.ladder[-1]:
        final = median(map(Decimal, values[: last.count]))
        return Verdict(Status.EXCEEDED, last.count, final=final, basis="median")
    needed = plan.ladder[plan.ladder.index(last.count) + 1]
    return Verdict(Status.RETEST, count, needed - count)


def verdict_signals(values: Sequence[str], verdict: Verdict, plan: Plan) -> list[str]:
    signals = []
    if verdict.status is Status.RETEST or verdict.n > plan.replicates:
        signals.append("acceptance.retest")
    if verdict.status is Status.EXCEEDED:
        signals.append("acceptance.exceeded")
    if verdict.final is None and any(map(is_censored, values[: verdict.n])):
        signals.append("result.censored")
    return signals
