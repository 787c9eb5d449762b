"""Average run lengths: how many sets pass, on average, until a signal.

A plan's own rules are simulated through the real chart step. The plain CUSUM is worked out
exactly. Every run starts from empty charts, with the change present from its first set.
"""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import fmean, stdev

import numpy as np

from labqc.rules.acceptance import judge, verdict_signals
from labqc.rules.charting.points import ChartState, step
from labqc.rules.plan import Plan
from labqc.rules.runs.westgard import LOOK_BACK, Levels, broken_rules
from labqc.rules.signals import WESTGARD_RULES, Severity

# Each case is simulated until it has this many runs, or has used this many results.
_RUNS = 2000
_RESULTS = 100_000
_FEWEST_RUNS = 5
_DAY = 86400.0


@dataclass(frozen=True, slots=True)
class Average:
    """A simulated average number of sets, with its standard error."""

    sets: float
    error: float | None
    """None if a signal was too rare to average; `sets` is then a lower bound."""


@dataclass(frozen=True, slots=True)
class RunLength:
    case: str
    any_signal: Average | None
    action: Average | None
    """None if no rule has that severity."""
    cusum: float | None
    """Of the plan's CUSUM alone, exactly. None where it has none or where it is not the point."""


_known: dict[tuple[object, ...], tuple[Average | None, Average | None]] = {}


@cache
def cusum_run_length(k: float, h: float, shift: float = 0, *, sides: int = 2) -> float:
    """Page's integral equation, solved at Gauss-Legendre nodes. `shift` is in σ.

    >>> [round(cusum_run_length(0.5, 5, shift), 1) for shift in (0, 1, 2)]
    [465.4, 10.4, 4.0]
    """
    # Whenever one sum signals, the other is at zero, so their rates add exactly.
    rate = _cusum_rate(k, h, shift)
    if sides > 1:
        rate += _cusum_rate(k, h, -shift)
    return 1 / rate if rate > 0 else math.inf


def _cusum_rate(k: float, h: float, shift: float) -> float:
    """Signals per point of the upper sum.

    The sum is a string of trials that start at zero and end at zero or past h. The rate is the
    chance that a trial ends past h over its mean length, which stays accurate when it is tiny.
    """
    nodes, weights = np.polynomial.legendre.leggauss(30 + int(3 * h))
    ends = (nodes + 1) * h / 2
    starts = np.append(ends, 0.0)
    moves = ends - starts[:, None] + k - shift
    kernel = np.exp(-(moves**2) / 2) / math.sqrt(2 * math.pi) * weights * h / 2
    passes = np.array([math.erfc((h - start + k - shift) / math.sqrt(2)) / 2 for start in starts])
    at_once = np.column_stack([passes, np.ones(len(starts))])
    later = np.linalg.solve(np.eye(len(ends)) - kernel[:-1], at_once[:-1])
    chance, length = at_once[-1] + kernel[-1] @ later
    return float(chance / length)


def standard_form(plan: Plan) -> Plan | None:
    """A plan with the same run lengths, centred on 0 with σ_m = 1. None if it checks nothing.

    Limits that are yet to be learned are taken as known, with no variation between days.
    """
    n, learning = plan.replicates, plan.unlearned
    has_range = n > 1 and (plan.within is not None or bool(learning))
    has_mean = plan.sigma_mean is not None or bool(learning and not plan.routine)
    if not (has_range or has_mean):
        return None
    sigma = math.sqrt(n)
    if plan.centre is not None and plan.sigma_mean and plan.within:
        sigma = min(sigma, float(plan.within.at(plan.centre) or math.inf) / float(plan.sigma_mean))
    return Plan(
        replicates=n,
        retest=plan.retest,
        reference=0 if has_mean else None,
        sigma_m=1 if has_mean else None,
        # To a tenth, which hardly moves a run length and lets many analytes share one simulation.
        sigma_r=max(1, int(10 * sigma)) / 10 if has_range else None,
        cusum_k=plan.cusum_k,
        cusum_h=plan.cusum_h,
        ewma_lambda=plan.ewma_lambda,
        ewma_l=plan.ewma_l,
        rules=plan.rules,
        side=plan.side,
        preset=plan.preset,
        false_alarms=plan.false_alarms,
        group_series=plan.group_series,
    )


def run_lengths(plan: Plan, *, seed: int = 5725, effort: float = 1) -> list[RunLength]:
    """With nothing wrong, after shifts of 1 and 2 σ_m, and after the spread has doubled.

    The spread is σ_r, or the SD of a result where a set has only one. `effort` scales the size
    of the simulation.
    """
    if (standard := standard_form(plan)) is None:
        return []
    cases = [("no change", 0, 1)]
    if standard.centre is not None:
        cases += [("shift of 1 σ", 1, 1), ("shift of 2 σ", 2, 1)]
    cases.append(("doubled spread", 0, 2))
    has_cusum = standard.centre is not None and {"cusum.high", "cusum.low"} <= set(plan.severities)
    found = []
    for case, shift, spread in cases:
        # How σ_r compares with σ_m matters only once σ_r changes. Like series share the rest.
        alike = standard if spread != 1 else without_days(standard)
        key = repr(alike), shift, spread, seed, effort
        if key not in _known:
            _known[key] = _averages(alike, shift, spread, seed, effort)
        exact = None
        if has_cusum and spread == 1:
            exact = cusum_run_length(plan.cusum_k, plan.cusum_h, shift)
        found.append(RunLength(case, *_known[key], exact))
    return found


def without_days(standard: Plan) -> Plan:
    """A standard form whose points vary by σ_r alone."""
    return (
        replace(standard, sigma_r=round(math.sqrt(standard.replicates), 6))
        if standard.sigma_r
        else standard
    )


def _averages(
    plan: Plan, shift: float, spread: float, seed: int, effort: float
) -> tuple[Average | None, Average | None]:
    """To any signal, and to an action."""
    draw = _sets(plan, shift, spread, random.Random(seed))
    return _simulate(plan, draw, set(plan.severities), effort), _simulate(
        plan, draw, actions_of(plan), effort
    )


def actions_of(plan: Plan) -> set[str]:
    return {name for name, severity in plan.severities.items() if severity is Severity.ACTION}


class Trial:
    """The charts of one analyte's levels, for simulated runs of one a day."""

    def __init__(self, plan: Plan, levels: int = 1) -> None:
        self._plan, self._states = plan, [ChartState()] * levels
        self._westgard = not WESTGARD_RULES.keys().isdisjoint(plan.severities)
        self._earlier: list[Levels] = []
        self.runs = 0

    def signals(self, sets: Sequence[list[str]]) -> list[str]:
        """Of the next run, which has a set for each level."""
        plan, scores = self._plan, []
        fired: list[str] = []
        self.runs += 1
        for level, values in enumerate(sets):
            point = step(self._states[level], values, plan, "set", self.runs * _DAY)
            self._states[level] = point.state
            fired += point.fired
            scores.append((str(level), point.z or 0.0))
            if plan.replicates > 1:
                fired += verdict_signals(values, judge(values, plan), plan)
        if self._westgard:
            fired += (f"westgard.{name}" for name in broken_rules(scores, self._earlier))
            self._earlier = [*self._earlier, scores][-LOOK_BACK:]
        return fired


def _sets(plan: Plan, shift: float, spread: float, rng: random.Random) -> Callable[[], list[str]]:
    """A source of sets, each with all the results that its retests could need."""
    n = plan.replicates
    within = float(plan.sigma_r or math.sqrt(n))
    between = math.sqrt(max(0, 1 - within**2 / n))

    def draw() -> list[str]:
        level = rng.gauss(shift, between)
        return [f"{rng.gauss(level, spread * within):.6f}" for _ in range(plan.ladder[-1])]

    return draw


def _simulate(
    plan: Plan, draw: Callable[[], list[str]], rules: set[str], effort: float
) -> Average | None:
    """The sets until one of the rules fires, that set included."""
    if not rules:
        return None
    lengths: list[int] = []
    trial = Trial(plan)
    budget = int(effort * _RESULTS / max(2, plan.replicates))
    for _ in range(budget):
        if not rules.isdisjoint(trial.signals([draw()])):
            lengths.append(trial.runs)
            trial = Trial(plan)
            if len(lengths) >= effort * _RUNS:
                break
    if len(lengths) < _FEWEST_RUNS:
        return Average(budget / (2 * _FEWEST_RUNS), None)
    return Average(fmean(lengths), stdev(lengths) / math.sqrt(len(lengths)))
