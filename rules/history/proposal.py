"""New limits from what a series has shown, and how its past would have fared under them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from labqc.rules.charting.baseline import Baseline
from labqc.rules.history.fold import Head, fold
from labqc.rules.history.sets import Position, ResultSet
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.plan import Plan
from labqc.rules.values import is_censored, plain


def baseline_of(sets: Sequence[ResultSet], plan: Plan, *, remember: bool = False) -> Baseline:
    """Over the first n results of each set, where these are numbers."""
    baseline = Baseline()
    for judged in sets:
        values = judged.usable[: plan.replicates]
        if len(values) == plan.replicates and not any(map(is_censored, values)):
            baseline = baseline.add(list(map(Decimal, values)), judged.time, remember=remember)
    return baseline


def spreads(baseline: Baseline, plan: Plan) -> tuple[float | None, float]:
    """s_r and s_I of a baseline. One result a set cannot show s_r."""
    n = plan.replicates
    within = baseline.within / baseline.sets
    if plan.conditions == "intermediate" and n > 1:
        return None, math.sqrt(within)
    total = baseline.between / (baseline.sets - 1) + within * (1 - 1 / n)
    return math.sqrt(within) if n > 1 else None, math.sqrt(max(total, within))


def with_estimates(
    plan: Plan, mean: float | None, s_r: float | None, s_i: float | None, *, per_cent: bool = False
) -> Plan:
    """The plan with each estimate that it has a use for. A `mean` replaces the reference.

    With `per_cent`, the SDs are in % of the level.
    """
    has_mean = plan.reference is not None or "reference" in plan.unlearned
    if not (has_mean or per_cent) and plan.within is not None and not plan.within.constant:
        raise ValueError("its σ depends on the level, and one figure cannot stand for that")
    changes: dict[str, Any] = {}
    if s_r is not None and plan.replicates > 1 and plan.conditions == "repeatability":
        changes |= {"sigma_r": s_r, "r": None}
    if s_i is not None and (has_mean or plan.conditions == "intermediate"):
        changes |= {"sigma_i": s_i, "sigma_m": None}
        if "sigma_r" not in changes:
            changes |= {"sigma_r": None, "r": None}  # unused here, and it might exceed the new σ_I
    if not changes or 0 in changes.values():
        raise ValueError("its results give no SD above zero")
    sign = "%" if per_cent else ""
    changes = {name: None if sd is None else plain(sd, 4) + sign for name, sd in changes.items()}
    if mean is not None and has_mean:
        changes["reference"] = round(mean, 3 - math.floor(math.log10(s_i or s_r or 1)))
    return replace(plan, **changes)


def would_signal(sets: Sequence[ResultSet], plan: Plan) -> int:
    """How many of these sets would signal, were they all judged by the plan."""
    entries = sorted(entry._replace(set=judged.name) for judged in sets for entry in judged.entries)
    folded = fold(entries, Timeline([Version(1, Position(0.0), plan)]), Head(), {})
    return sum(bool(judged.signals) for judged in folded.sets.values())
