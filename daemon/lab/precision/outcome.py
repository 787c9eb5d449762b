"""A review as it is stored, and its findings in words."""

from collections.abc import Sequence

from labqc.rules.plan import Plan
from labqc.rules.precision import Sd
from labqc.rules.precision.review.comparison import Comparison
from labqc.rules.precision.review.estimate import Estimate
from labqc.rules.precision.review.findings import (
    BIASED,
    DEGRADED,
    FREQUENT,
    TOO_WIDE,
    Evidence,
    Review,
)
from labqc.rules.values import plain
from labqc.storage.bulk import to_json
from labqc.storage.qc.estimates import StoredEstimate

OVER = {
    DEGRADED: "precision is no longer shown to be worse than the limits assume.",
    TOO_WIDE: "the limits are no longer shown to be too wide.",
    BIASED: "the long-term bias is no longer significant.",
    FREQUENT: "retests are no longer shown to be too frequent.",
}


def stored_estimate(
    series_id: int,
    since: float,
    now: float,
    sets: int,
    plan: Plan,
    found: Review,
    comparisons: Sequence[Comparison],
) -> StoredEstimate:
    estimate, without = found.estimate, found.without_suspects
    bias = estimate.mean - float(plan.centre) if estimate and plan.centre is not None else None
    detail = {
        **_figures(estimate),
        **_sd_figures("s_i_general", estimate.s_i_general if estimate else None),
        "bias": bias,
        "incomplete": found.incomplete,
        "blunders": found.blunders,
        "understated": found.understated,
        "reason": found.reason,
        "findings": found.findings,
        "shares": estimate.shares if estimate else [],
        "notes": [
            *filter(None, [found.opposed]),
            *found.notes,
            *(estimate.notes if estimate else ()),
        ],
        "tests": found.tests,
        "suspects": [
            {"set": s.set, "test": s.test, "statistic": s.statistic, "critical": s.critical}
            for s in found.suspects
        ],
        "without_suspects": {"sets": without.sets, **_figures(without)} if without else None,
        "comparisons": comparisons,
    }
    s_r = estimate.s_r if estimate else None
    s_i = estimate.s_i if estimate else None
    return StoredEstimate(
        id=0,
        series_id=series_id,
        time=now,
        since=since,
        until=now,
        sets=sets,
        name=estimate.name if estimate else None,
        mean=estimate.mean if estimate else None,
        s_r=s_r.value if s_r else None,
        s_r_low=s_r.low if s_r else None,
        s_r_high=s_r.high if s_r else None,
        s_i=s_i.value if s_i else None,
        s_i_low=s_i.low if s_i else None,
        s_i_high=s_i.high if s_i else None,
        bias=bias,
        detail=to_json(detail),
    )


def finding_text(
    name: str, found: Review, comparisons: Sequence[Comparison], unit: str | None, sets: int
) -> str:
    """What happened, in numbers, and what to do."""

    def amount(number: float, digits: int = 3) -> str:
        return f"{plain(number, digits)} {unit or ''}".rstrip()

    def against_limits(test: Evidence) -> str:
        observed, expected = (
            f"{plain(number, 3)} %" if test.percent else amount(number)
            for number in (test.observed, test.expected)
        )
        return f"{test.of} is {observed} and the limits assume {expected}"

    tests = [test for test in found.tests if test.found and test.signal == name]
    first, over = tests[0], f"over the last {sets} sets"
    if found.blunders and name in (DEGRADED, BIASED):
        over += f", less {found.blunders} suspect"
    sds = "; ".join(map(against_limits, tests))
    if name == TOO_WIDE:
        return f"the limits look too wide: {over}, {sds}. Consider proposing new limits."
    if name == DEGRADED:
        what = f"precision has worsened: {over}, {sds}."
        if found.opposed:
            what += f" {found.opposed}"
        advice = "Find the cause."
        if found.estimate and found.estimate.shares:
            advice = "Find the cause; the series' page shows each factor's share."
    elif name == BIASED:
        gap = first.observed - first.expected
        what = (
            f"{over}, results lie {amount(abs(gap))} {'above' if gap > 0 else 'below'} "
            f"the reference {amount(first.expected, 12)} on average."
        )
        advice = "Check the calibration and the control material."
    else:
        what = f"{over}, {100 * first.observed:.0f} % failed the critical range; 5 % is usual."
        advice = "Check the method, and that its σ suits this lab."
    leads = [f"{each.factor.title()}: {each.conclusion}" for each in comparisons if each.differ]
    return " ".join([what, *leads, advice])


def _figures(estimate: Estimate | None) -> dict[str, object]:
    return {
        "name": estimate.name if estimate else None,
        "mean": estimate.mean if estimate else None,
        **_sd_figures("s_r", estimate.s_r if estimate else None),
        **_sd_figures("s_i", estimate.s_i if estimate else None),
        "s_r_percent": _percent(estimate, estimate.s_r) if estimate else None,
        "s_i_percent": _percent(estimate, estimate.s_i) if estimate else None,
    }


def _percent(estimate: Estimate, sd: Sd | None) -> float | None:
    return 100 * sd.value / abs(estimate.mean) if sd and estimate.relative else None


def _sd_figures(key: str, sd: Sd | None) -> dict[str, object]:
    if sd is None:
        return {key: None, f"{key}_df": None, f"{key}_interval": None}
    return {key: sd.value, f"{key}_df": sd.df, f"{key}_interval": (sd.low, sd.high)}
