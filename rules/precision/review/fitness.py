"""Where the sets of a window do not show the method as it is: another material, censored values,
or too few digits."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from labqc.rules.history.material import earlier_materials
from labqc.rules.plan import Plan
from labqc.rules.precision.review.design import MeasuredSet, is_coarse, step_of
from labqc.rules.precision.review.estimate import Estimate
from labqc.rules.values import is_cut_off, plain


@dataclass(frozen=True, slots=True)
class Censored:
    """The sets that were left out for a value such as <2."""

    sets: int = 0
    sides: frozenset[int] = frozenset()
    """-1 if any value was under its range, and 1 if any was over it."""


NONE_CENSORED = Censored()


def of_this_material(sets: Sequence[MeasuredSet], plan: Plan) -> Sequence[MeasuredSet]:
    if plan.centre is None or {each.reference for each in sets} <= {None, plan.centre}:
        return sets
    measured = [(each.reference, fmean(each.values)) for each in sets]
    earlier = earlier_materials(measured, plan.centre)
    return [each for each in sets if each.reference not in earlier]


def understated(
    sets: Sequence[MeasuredSet], found: Estimate, plan: Plan, censored: Censored
) -> str | None:
    """Why an SD may be smaller than the method's. New limits must not rest on such a one."""
    if not plan.routine and is_cut_off(censored.sets, len(sets)):
        return "the sets with a censored value are missing from it"
    if found.s_r is None and found.results > found.sets and plan.conditions == "repeatability":
        return "the results within every set are equal; report more digits"
    if is_coarse(sets, min(sd.value for sd in (found.s_r, found.s_i) if sd)):
        step = plain(step_of(sets))
        return f"an SD is under half the resolution of the results, {step}; report more digits"
    return None
