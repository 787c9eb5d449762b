"""How often a series raises an action when nothing is wrong, with learned limits allowed for."""

import math
import random

from labqc.rules.panel.budget import share_of_budget
from labqc.rules.plan import Plan
from labqc.rules.simulation.run_length import Trial, actions_of, standard_form, without_days

# Simulated labs, each with limits that are wrong in its own way, and the runs of each.
_LABS, _RUNS = 150, 100
_known: dict[tuple[object, ...], float] = {}


def false_actions(plan: Plan, levels: int = 1) -> float:
    """The share of an analyte's runs, if results are normal and independent, and each action is
    closed at once. Under the preset "panel" it is the series' part of the budget: an upper
    bound."""
    if plan.panel:
        return levels * share_of_budget(plan)
    standard = standard_form(plan)
    if standard is None:
        return 0.0
    alike = without_days(standard)
    key = repr(alike), levels, plan.unlearned, plan.baseline
    if key not in _known:
        rng = random.Random(5725)
        labs = math.ceil(_LABS / (levels * plan.replicates))
        _known[key] = sum(_actions_in_a_lab(alike, plan, levels, rng) for _ in range(labs)) / (
            labs * _RUNS
        )
    return _known[key]


def _actions_in_a_lab(standard: Plan, plan: Plan, levels: int, rng: random.Random) -> int:
    truths = [_Truth(plan, rng) for _ in range(levels)]
    actions, trial, count = actions_of(standard), Trial(standard, levels), 0
    for _ in range(_RUNS):
        if not actions.isdisjoint(trial.signals([truth.draw() for truth in truths])):
            trial, count = Trial(standard, levels), count + 1
    return count


class _Truth:
    """A stable series, as limits from a baseline see it: its centre and its SDs are a little
    off."""

    def __init__(self, plan: Plan, rng: random.Random) -> None:
        self._rng, self._n, self._count = rng, plan.replicates, plan.ladder[-1]
        sets, learned = plan.baseline or 2, plan.unlearned
        self._between = self._error(sets - 1) if "sigma_m" in learned else 1.0
        self._within = (
            self._error(sets * (self._n - 1)) if {"sigma_r", "sigma_i"} & {*learned} else 1.0
        )
        self._centre = (
            rng.gauss(0, self._between / math.sqrt(sets)) if "reference" in learned else 0.0
        )

    def draw(self) -> list[str]:
        """A set, with all the results that its retests could need."""
        mean = self._rng.gauss(self._centre, self._between)
        values = [self._rng.gauss(0, self._within * math.sqrt(self._n)) for _ in range(self._count)]
        offset = mean - sum(values[: self._n]) / self._n
        return [f"{value + offset:.6f}" for value in values]

    def _error(self, dof: int) -> float:
        """The true SD over an estimate of it."""
        return math.sqrt(dof / self._rng.gammavariate(dof / 2, 2))
