"""The next limits of a series that learns by days."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from statistics import fmean
from typing import Any

from labqc.rules.panel.estimate import estimate, pooled_sd
from labqc.rules.plan import LEARNING_DAYS, Plan
from labqc.rules.values import plain, resolution

_DIGITS = 6
_SHOW_THE_RESOLUTION = 10  # values


def to_learn(plan: Plan) -> tuple[str, ...]:
    return (*plan.learned, *plan.unlearned)


def learn(plan: Plan, sets: Sequence[tuple[int, Sequence[Decimal]]], days: int) -> Plan | None:
    """From the day and the first n values of each set so far, or of the last 60 days."""
    by_day: dict[int, list[Sequence[Decimal]]] = defaultdict(list)
    for day, numbers in sets:
        by_day[day].append(numbers)
    recent = list(by_day.values())[-LEARNING_DAYS[-1] :]
    if len(recent) < 2:
        return None
    every = [numbers for day in recent for numbers in day]
    step = resolution([number for numbers in every for number in numbers][:_SHOW_THE_RESOLUTION])
    names = to_learn(plan)
    means = [[fmean(map(float, numbers)) for numbers in day] for day in recent]
    found = estimate(means, step, known_centre="reference" not in names)
    if found is None:
        return None
    changes: dict[str, Any] = {"learned": names, "days": days}
    if "reference" in names:
        changes["reference"] = round(found.centre, _DIGITS - math.floor(math.log10(found.sd)))
    if "sigma_m" in names:
        changes |= {"sigma_m": plain(found.sd, _DIGITS), "dof": round(found.dof, 3)}
    for name in {"sigma_r", "sigma_i"}.intersection(names):
        within = pooled_sd([list(map(float, numbers)) for numbers in every], step)
        changes |= {name: plain(within, _DIGITS), "dof_within": len(every) * (plan.replicates - 1)}
    try:
        return replace(plan, **changes)
    except ValueError:  # figures past the range of a value make no limits
        return None
