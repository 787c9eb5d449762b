"""One point under the preset: its score, and the daily sums."""

from decimal import Decimal

from msgspec import Struct

from labqc.rules.panel.budget import Test, score, series_test
from labqc.rules.panel.days import SUMS_AFTER_DAYS, DailySums, DayCount, day_of
from labqc.rules.plan import Plan
from labqc.rules.sigma import Sigma


class PanelState(Struct, frozen=True, array_like=True, gc=False):
    count: DayCount = DayCount()
    sums: DailySums = DailySums()


def score_point(
    before: PanelState, mean: Decimal, z: float | None, plan: Plan, time: float
) -> tuple[PanelState, float | None, list[str]]:
    """The state after it, its score, and the signals that fire."""
    day = day_of(time, plan.zone)
    count = before.count.add(day)
    if z is None:
        return PanelState(count, before.sums), None, []
    test, u = series_test(plan), score(z, plan.dof)
    sums = before.sums
    if plan.days >= SUMS_AFTER_DAYS or not plan.provisional:
        sums = add_score(sums, u, test, day, time)
    fired = []
    matters = not is_negligible(mean, plan)
    if abs(u) > test.action and matters:
        fired.append("score.action")
    elif abs(u) > min(3, test.action):
        fired.append("score.warning")
    if sums.high > test.sum_limit and matters:
        fired.append("daily.high")
    if sums.low < -test.sum_limit and matters:
        fired.append("daily.low")
    return PanelState(count, sums), u, fired


def add_score(sums: DailySums, u: float, test: Test, day: int, time: float) -> DailySums:
    """Clipped, so that one wild result does not keep a sum up for weeks."""
    return sums.add(min(max(u, -test.action), test.action), day, time)


def is_negligible(mean: Decimal, plan: Plan) -> bool:
    if plan.negligible is None or plan.centre is None:
        return False
    return abs(mean - plan.centre) <= negligible_distance(plan)


def negligible_distance(plan: Plan) -> Decimal:
    if plan.negligible is None or plan.centre is None:
        return Decimal(0)
    return Sigma.parse(plan.negligible).at(plan.centre) or Decimal(0)
