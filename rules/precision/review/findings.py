"""Does a window of sets still agree with the limits in force? The tests are ours.

A finding starts at p < 1 % and lasts until p > 10 %. The window moves by a day at a time, so with
one threshold a series close to it would be reported afresh every few days.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from labqc.rules.plan import Plan
from labqc.rules.precision.cells import Cells
from labqc.rules.precision.distributions import Sd, binomial_tail, ratio_tail, t_tails
from labqc.rules.precision.review.design import Factor, MeasuredSet, cells_of
from labqc.rules.precision.review.estimate import (
    FEWEST_SETS,
    Estimate,
    Sampling,
    Suspect,
    are_blunders,
    estimate,
    standardised,
    suspects,
    without,
)
from labqc.rules.sigma import Sigma

DEGRADED = "precision.degraded"
TOO_WIDE = "precision.limits_too_wide"
BIASED = "bias.significant"
FREQUENT = "acceptance.frequent"
FINDINGS = (DEGRADED, TOO_WIDE, BIASED, FREQUENT)

STARTS, ENDS = 0.01, 0.10
# "Clearly better" is s/σ under the first of these, and lasts while it is under the second.
CLEARLY_BETTER, STILL_BETTER = 0.75, 0.85
FEWEST_DAYS = 10
FEWEST_CALIBRATIONS = 5


@dataclass(frozen=True, slots=True)
class Evidence:
    """One test: what was observed, what the limits expect, and the chance of so large a gap."""

    signal: str
    of: str
    observed: float
    expected: float
    p: float
    found: bool


@dataclass(frozen=True, slots=True)
class Review:
    estimate: Estimate | None
    """Of all the sets. None if there is none, and then `reason` says why."""
    reason: str | None = None
    suspects: tuple[Suspect, ...] = ()
    without_suspects: Estimate | None = None
    tests: tuple[Evidence, ...] = ()
    blunders: int = 0
    """Suspect sets that the tests for worse precision and for bias left out."""

    @property
    def findings(self) -> list[str]:
        return [name for name in FINDINGS if any(t.found and t.signal == name for t in self.tests)]


def review(
    sets: Sequence[MeasuredSet],
    plan: Plan,
    *,
    factors: Collection[Factor] = tuple(Factor),
    lasting: Collection[str] = (),
    learned: Collection[str] = (),
) -> Review:
    """Estimate precision and test it against a plan.

    `factors` are those to look at. `lasting` is the findings of the review before.
    `learned` names the settings that came from the plan's baseline: they are estimates too, and
    the tests allow for that.
    """
    retests = _retests(sets, lasting)
    sampling = sampling_of(plan)
    try:
        of_all = estimate(sets, sampling, factors)
    except ValueError as error:
        return Review(None, str(error), tests=tuple(retests))

    flagged = suspects(sets, sampling, level_dependence(plan))
    kept = without(sets, flagged)
    try:
        of_kept = estimate(kept, sampling, factors) if flagged else None
    except ValueError:
        of_kept = None
    usual, of_usual = (kept, of_kept) if of_kept and are_blunders(flagged, sets) else (sets, of_all)

    tests = []
    for name, sd, sigma, df in _against_limits(usual, of_usual, plan, learned):
        p = ratio_tail((sd.value / sigma) ** 2, sd.df, df)
        tests.append(Evidence(DEGRADED, name, sd.value, sigma, p, _found(DEGRADED, p, lasting)))
    if len({measured.state(Factor.TIME) for measured in sets}) >= FEWEST_DAYS:
        margin = STILL_BETTER if TOO_WIDE in lasting else CLEARLY_BETTER
        for name, sd, sigma, df in _against_limits(sets, of_all, plan, learned):
            p = 1 - ratio_tail((sd.value / sigma) ** 2, sd.df, df)
            found = _found(TOO_WIDE, p, lasting) and sd.value < margin * sigma
            tests.append(Evidence(TOO_WIDE, name, sd.value, sigma, p, found))
    tests += _bias(usual, plan, lasting, learned)
    return Review(
        estimate=of_all,
        suspects=flagged,
        without_suspects=of_kept,
        tests=(*tests, *retests),
        blunders=len(sets) - len(usual),
    )


def sampling_of(plan: Plan) -> Sampling:
    if plan.conditions == "intermediate" and plan.replicates > 1:
        return Sampling.INTERMEDIATE
    return Sampling.SAMPLES if plan.routine else Sampling.ONE_MATERIAL


def level_dependence(plan: Plan) -> Callable[[float], float] | None:
    """The SD within a set as a function of level, where sets may be at different levels."""
    sigma = plan.within
    if sigma is None or sigma.constant or sampling_of(plan) is Sampling.ONE_MATERIAL:
        return None
    return lambda level: _at(sigma, level)


def _found(signal: str, p: float, lasting: Collection[str]) -> bool:
    return p < (ENDS if signal in lasting else STARTS)


def _at(sigma: Sigma | None, level: float) -> float:
    """Zero where there is no σ."""
    if sigma is None:
        return 0.0
    return float(sigma.at(Decimal(level)) or 0)


def _against_limits(
    sets: Sequence[MeasuredSet], found: Estimate, plan: Plan, learned: Collection[str]
) -> list[tuple[str, Sd, float, float]]:
    """Each SD that the limits rest on: its name, its estimate, σ, and σ's degrees of freedom."""
    n, baseline = plan.replicates, plan.baseline or math.inf
    level = found.mean if plan.centre is None else float(plan.centre)
    pairs = []
    sampling = sampling_of(plan)
    name, sd = (found.name, found.s_i) if sampling is Sampling.INTERMEDIATE else ("s_r", found.s_r)
    if name and sd:
        sigma = _at(plan.within, level)
        if at_level := level_dependence(plan):
            scaled = standardised(cells_of(sets), at_level)
            # The one σ that gives the same chi-square as each set's own.
            sigma = sd.value / math.sqrt(scaled.pooled_variance) if scaled.variances.any() else 0
        is_learned = "sigma_r" in learned or "sigma_i" in learned
        pairs.append((name, sd, sigma, baseline * (n - 1) if is_learned else math.inf))
    if sampling is Sampling.ONE_MATERIAL and found.name and found.s_i:
        sigma = _at(plan.intermediate, level)
        if plan.sigma_mean is not None and (plan.sigma_m is not None or not sigma):
            # The σ_I that the mean chart's limits stand for.
            sigma_r = _at(plan.repeatability, level) or (found.s_r.value if found.s_r else 0)
            sigma = math.sqrt(float(plan.sigma_mean) ** 2 + sigma_r**2 * (1 - 1 / n))
        df = baseline - 1 if "sigma_m" in learned else math.inf
        pairs.append((found.name, found.s_i, sigma, df))
    return [(name, sd, sigma, df) for name, sd, sigma, df in pairs if sigma > 0]


def _bias(
    sets: Sequence[MeasuredSet], plan: Plan, lasting: Collection[str], learned: Collection[str]
) -> list[Evidence]:
    """Student's t on the means of days, or of calibrations that span days.

    The results of one day share that day's error, so they do not count as so many trials.
    """
    days = [str(measured.state(Factor.TIME)) for measured in sets]
    if plan.centre is None or len(set(days)) < FEWEST_DAYS:
        return []
    calibrations = [str(measured.state(Factor.CALIBRATION)) for measured in sets]
    spanning = FEWEST_CALIBRATIONS <= len(set(calibrations)) < len(set(days))
    errors = [sum(each.values, Decimal(0)) / len(each.values) - plan.centre for each in sets]
    blocks = Cells.of(errors, calibrations if spanning else days)
    if not (variance := blocks.variance_of_means / len(blocks)):
        return []
    if "reference" in learned and plan.baseline and plan.sigma_mean:
        # A baseline of several sets a day knows the mean only as well as its days do.
        baseline_blocks = max(1.0, plan.baseline * len(blocks) / len(sets))
        variance += blocks.variance_of_means / baseline_blocks
    bias, centre = blocks.offset + float(blocks.means.mean()), float(plan.centre)
    p = t_tails(bias / math.sqrt(variance), len(blocks) - 1)
    return [Evidence(BIASED, "mean", centre + bias, centre, p, _found(BIASED, p, lasting))]


def _retests(sets: Sequence[MeasuredSet], lasting: Collection[str]) -> list[Evidence]:
    """ISO 5725-6, 5.2.5: one set in twenty fails its first test by chance."""
    judged = [measured.retested for measured in sets if measured.retested is not None]
    if len(judged) < FEWEST_SETS:
        return []
    p = binomial_tail(sum(judged), len(judged), 0.05)
    rate = sum(judged) / len(judged)
    return [Evidence(FREQUENT, "retest rate", rate, 0.05, p, _found(FREQUENT, p, lasting))]
