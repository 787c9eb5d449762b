"""The preset's test of a whole run: a fault that moves all of a control's analytes a little.

The median z of the run is a series of its own, with a point test and daily sums about zero. Its SD
is learned by days like any other, from the earlier runs as the present limits would see them.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from statistics import median

from msgspec import Struct
from msgspec.structs import replace

from labqc.rules.history.sets import Position
from labqc.rules.panel.budget import run_test, score
from labqc.rules.panel.days import SUMS_AFTER_DAYS, DailySums, DayCount
from labqc.rules.panel.estimate import estimate
from labqc.rules.panel.scoring import add_score, is_negligible
from labqc.rules.plan import LEARNING_DAYS, Plan
from labqc.rules.runs.grouping import Member, Run

FEWEST_ANALYTES = 5


class CommonState(Struct, frozen=True, array_like=True, gc=False):
    count: DayCount = DayCount()
    days: int = 0  # that the SD was learned from
    sd: float | None = None
    dof: float | None = None
    analytes: float = 0  # in a usual run of those days
    sums: DailySums = DailySums()
    last: Position | None = None


def judge_together(
    before: CommonState | None,
    members: Sequence[Member],
    day: int,
    earlier: Callable[[], list[Run]],
) -> tuple[CommonState | None, list[str]]:
    """`members` are one control's sets in a run, and `earlier` gives their runs of the days before.

    Returns the state after it, and what fires.
    """
    numeric = [member for member in members if member.mean is not None]
    if len(numeric) < FEWEST_ANALYTES:
        return before, []
    before = before or CommonState(_count(earlier()))
    scores = [member.z for member in numeric if member.z is not None]
    state, last = before, numeric[-1].position
    if before.last and any(
        m.timeline.restarted(before.last, m.position) for m in numeric if m.position > before.last
    ):
        state = replace(state, sums=DailySums())
    due = before.count.step_due(day)
    if due > state.days and len(scores) >= FEWEST_ANALYTES:
        state = _learned(state, numeric, earlier(), due)
    state = replace(state, count=state.count.add(day), last=last)
    if state.sd is None or len(scores) < FEWEST_ANALYTES:
        return state, []

    # The median of fewer analytes scatters more. So a run that is half in raises no false alarm.
    sd = state.sd * math.sqrt(max(1, state.analytes / len(scores)))
    test, u = run_test(numeric[0].plan), score(median(scores) / sd, state.dof)
    if state.days >= SUMS_AFTER_DAYS:
        state = replace(state, sums=add_score(state.sums, u, test, day, last.time))
    mattering = [
        m for m in numeric if m.z is not None and not is_negligible(Decimal(str(m.mean)), m.plan)
    ]
    if 2 * len(mattering) < len(scores):
        return state, []
    tests = {
        "run.high": u > test.action,
        "run.low": u < -test.action,
        "run.daily_high": state.sums.high > test.sum_limit,
        "run.daily_low": state.sums.low < -test.sum_limit,
    }
    return state, [name for name, fires in tests.items() if fires]


def _count(runs: list[Run]) -> DayCount:
    """The series may have had days before the preset, the group's name or the instrument's."""
    count = DayCount()
    for run in runs:
        if sum(member.mean is not None for member in run.members) >= FEWEST_ANALYTES:
            count = count.add(run.day)
    return count


def _learned(
    state: CommonState, present: list[Member], earlier: list[Run], days: int
) -> CommonState:
    plans, test = {member.series: member.plan for member in present}, run_test(present[0].plan)
    medians: dict[int, list[float]] = defaultdict(list)
    sizes = []
    for run in earlier:
        seen = (_z_under(plans[m.series], m) for m in run.members if m.series in plans)
        scores = [z for z in seen if z is not None]
        if len(scores) < FEWEST_ANALYTES:
            continue
        # A run that fails by the SD so far must not widen the next.
        if state.sd is None or abs(score(median(scores) / state.sd, state.dof)) <= test.action:
            medians[run.day].append(median(scores))
            sizes.append(len(scores))
    found = estimate(list(medians.values())[-LEARNING_DAYS[-1] :], 0.0)
    if found is None:
        return state
    # A common offset from stated references is as much a part of a usual run as its scatter is.
    # And however quiet the days were, each z has an SD of 1, so their median has at least 1/√n.
    usual = median(sizes)
    sd = max(math.hypot(found.sd, found.centre), 1 / math.sqrt(usual))
    return replace(state, days=days, sd=float(f"{sd:.9g}"), dof=round(found.dof, 3), analytes=usual)


def _z_under(plan: Plan, member: Member) -> float | None:
    if plan.learns_from is not None and member.position.time < plan.learns_from:
        return member.z  # the present centre is not that of its day
    if member.mean is None or plan.centre is None or plan.sigma_mean is None:
        return None
    return (member.mean - float(plan.centre)) / float(plan.sigma_mean)
