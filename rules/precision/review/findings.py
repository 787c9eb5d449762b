"""Does a window of sets still agree with the limits in force? The tests are ours.

A finding starts at p < 1 % and lasts until p > 10 %. The window moves by a day at a time, so with
one threshold a series close to it would be reported afresh every few days.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from labqc.rules.plan import LEARNING_DAYS, Plan
from labqc.rules.precision.cells import Cells
from labqc.rules.precision.distributions import (
    Sd,
    binomial_tail,
    ratio_tail,
    satterthwaite,
    t_tails,
)
from labqc.rules.precision.layout import states
from labqc.rules.precision.review.design import Factor, MeasuredSet, cells_of, codes_of, span_days
from labqc.rules.precision.review.estimate import (
    FEWEST_SETS,
    Estimate,
    Sampling,
    Suspect,
    are_blunders,
    estimate,
    standardised,
    suspects,
    with_sources,
    without,
)
from labqc.rules.precision.review.fitness import (
    NONE_CENSORED,
    Censored,
    of_this_material,
    understated,
)
from labqc.rules.sigma import Sigma
from labqc.rules.values import is_cut_off

DEGRADED = "precision.degraded"
TOO_WIDE = "precision.limits_too_wide"
BIASED = "bias.significant"
FREQUENT = "acceptance.frequent"
FINDINGS = (DEGRADED, TOO_WIDE, BIASED, FREQUENT)

STARTS, ENDS = 0.01, 0.10
# "Clearly better" is s/σ under the first of these, and lasts while it is under the second.
CLEARLY_BETTER, STILL_BETTER = 0.75, 0.85
FEWEST_DAYS = 10


@dataclass(frozen=True, slots=True)
class Evidence:
    """One test: what was observed, what the limits expect, and the chance of so large a gap."""

    signal: str
    of: str
    observed: float
    expected: float
    p: float
    found: bool
    percent: bool = False
    """Whether `observed` and `expected` are in % of the level."""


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
    incomplete: int = 0
    """Sets that lack a replicate."""
    notes: tuple[str, ...] = ()
    opposed: str | None = None
    """Says so if one SD is clearly smaller than the limits assume, while the other is larger."""
    understated: str | None = None
    """Why an SD may be smaller than the method's."""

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
    reference_uncertainty: float | None = None,
    censored: Censored = NONE_CENSORED,
) -> Review:
    """Estimate precision and test it against a plan.

    `factors` are those to look at. `lasting` is the findings of the review before.
    `learned` names the settings that came from the plan's baseline: they are estimates too, and
    the tests allow for that, as they do for the standard uncertainty of a stated reference.
    """
    in_window, sets = len(sets), of_this_material(sets, plan)
    retests = _retests(sets, lasting)
    incomplete = sum(not measured.complete for measured in sets)
    notes = (*_of_left_out(in_window - len(sets), censored.sets), *_of_incomplete(sets, plan))
    sets, sampling = usable(sets, plan), sampling_of(plan)
    try:
        if not plan.routine and censored.sets > len(sets):  # the numbers are only one tail
            raise ValueError(f"{censored.sets} of {censored.sets + len(sets)} sets are censored")
        of_all = _estimate(sets, plan, factors)
    except ValueError as error:
        return Review(None, str(error), tests=tuple(retests), incomplete=incomplete, notes=notes)

    flagged = suspects(sets, sampling, level_dependence(plan))
    kept = without(sets, flagged)
    try:
        of_kept = _estimate(kept, plan, factors) if flagged else None
    except ValueError:
        of_kept = None
    usual, of_usual = (kept, of_kept) if of_kept and are_blunders(flagged, sets) else (sets, of_all)

    worse = _worse(usual, of_usual, plan, lasting, learned)
    too_small = understated(usual, of_usual, plan, censored)
    better = [] if too_small else _better(sets, of_all, plan, lasting, learned)
    if too_small:
        notes += (f"The estimate may be too small, and gives no new limits: {too_small}.",)
    opposed = None
    if any(test.found for test in worse) and any(test.found for test in better):
        # New limits are the answer to "too wide", and they would make the loss the norm.
        opposed = _both_ways(worse, better)
        better = [replace(test, found=False) for test in better]
    uncertainty = 0.0 if "reference" in learned else reference_uncertainty or 0.0
    bias = _bias(usual, plan, lasting, learned, uncertainty)
    if is_cut_off(censored.sets, len(sets)):
        # What is left of results under their range lies too high, so only a low mean is proof.
        bias = [test for test in bias if censored.sides == {_side(test)}]
    if bias and uncertainty:
        notes += (f"The test of bias allows for the reference's uncertainty of {uncertainty:g}.",)
    if sampling is Sampling.ONE_MATERIAL:
        of_all = with_sources(of_all, sets, factors)
    return Review(
        estimate=of_all,
        suspects=flagged,
        without_suspects=of_kept,
        tests=(*worse, *better, *bias, *retests),
        blunders=len(sets) - len(usual),
        incomplete=incomplete,
        notes=notes,
        opposed=opposed,
        understated=too_small,
    )


def usable(sets: Sequence[MeasuredSet], plan: Plan) -> Sequence[MeasuredSet]:
    """A lone result still shows how one material varies, but nothing of the spread within sets."""
    if sampling_of(plan) is Sampling.ONE_MATERIAL:
        return sets
    return [measured for measured in sets if measured.complete or len(measured.values) > 1]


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


def _estimate(sets: Sequence[MeasuredSet], plan: Plan, factors: Collection[Factor]) -> Estimate:
    sigma = level_dependence(plan) if plan.routine else None
    found = estimate(sets, sampling_of(plan), factors, sigma)
    if sigma is None or plan.within is None or not sigma(found.mean):
        return found
    if plan.within.a or plan.within.logarithmic:
        note = f"σ depends on the level, so the SD is that at the mean level, {found.mean:.4g}."
        return replace(found, notes=(*found.notes, note))
    return replace(found, relative=True)


def _of_left_out(earlier: int, censored: int) -> list[str]:
    notes = []
    if earlier:
        notes.append(
            f"Sets of an earlier material, with another reference, are left out ({earlier})."
        )
    if censored:
        notes.append(f"Sets with a censored value are left out ({censored}).")
    return notes


def _side(test: Evidence) -> int:
    return 1 if test.observed > test.expected else -1


def _of_incomplete(sets: Sequence[MeasuredSet], plan: Plan) -> tuple[str, ...]:
    incomplete = sum(not measured.complete for measured in sets)
    if not incomplete:
        return ()
    fate = "the results that are there are used"
    if lone := len(sets) - len(usable(sets, plan)):
        fate = f"those with a single result ({lone}) are left out"
    lack = "lacks" if incomplete == 1 else "lack"
    return (f"{incomplete} of {len(sets)} sets {lack} a replicate; {fate}.",)


def _worse(
    sets: Sequence[MeasuredSet],
    found: Estimate,
    plan: Plan,
    lasting: Collection[str],
    learned: Collection[str],
) -> list[Evidence]:
    tests = []
    for name, sd, sigma, df in _against_limits(sets, found, plan, learned):
        p = ratio_tail((sd.value / sigma) ** 2, sd.df, df)
        test = Evidence(DEGRADED, name, sd.value, sigma, p, _found(DEGRADED, p, lasting))
        tests.append(_as_estimated(test, found))
    return tests


def _better(
    sets: Sequence[MeasuredSet],
    found: Estimate,
    plan: Plan,
    lasting: Collection[str],
    learned: Collection[str],
) -> list[Evidence]:
    if len({measured.state(Factor.TIME) for measured in sets}) < FEWEST_DAYS:
        return []
    margin = STILL_BETTER if TOO_WIDE in lasting else CLEARLY_BETTER
    tests = []
    for name, sd, sigma, df in _against_limits(sets, found, plan, learned):
        p = 1 - ratio_tail((sd.value / sigma) ** 2, sd.df, df)
        clearly = _found(TOO_WIDE, p, lasting) and sd.value < margin * sigma
        tests.append(_as_estimated(Evidence(TOO_WIDE, name, sd.value, sigma, p, clearly), found))
    return tests


def _as_estimated(test: Evidence, found: Estimate) -> Evidence:
    if not found.relative:
        return test
    factor = 100 / abs(found.mean)
    return replace(
        test, observed=factor * test.observed, expected=factor * test.expected, percent=True
    )


def _both_ways(worse: list[Evidence], better: list[Evidence]) -> str:
    larger, smaller = (" and ".join(t.of for t in tests if t.found) for tests in (worse, better))
    return (
        f"{smaller} is clearly smaller than the limits assume, but they are not called too wide "
        f"while {larger} is larger."
    )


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
        df = (plan.dof_within or baseline * (n - 1)) if is_learned else math.inf
        pairs.append((name, sd, sigma, df))
    if sampling is Sampling.ONE_MATERIAL and found.name and found.s_i:
        sigma = _at(plan.intermediate, level)
        if plan.sigma_mean is not None and (plan.sigma_m is not None or not sigma):
            # The σ_I that the mean chart's limits stand for.
            sigma_r = _at(plan.repeatability, level) or (found.s_r.value if found.s_r else 0)
            sigma = math.sqrt(float(plan.sigma_mean) ** 2 + sigma_r**2 * (1 - 1 / n))
        df = (plan.dof or baseline - 1) if "sigma_m" in learned else math.inf
        pairs.append((found.name, found.s_i, sigma, df))
    return [(name, sd, sigma, df) for name, sd, sigma, df in pairs if sigma > 0]


def _bias(
    sets: Sequence[MeasuredSet],
    plan: Plan,
    lasting: Collection[str],
    learned: Collection[str],
    uncertainty: float,
) -> list[Evidence]:
    """Student's t on the means of days, or of calibrations that span days.

    The results of one day share that day's error, so they do not count as so many trials.
    """
    days = codes_of(sets, Factor.TIME)
    if plan.centre is None or states(days) < FEWEST_DAYS:
        return []
    calibrations = codes_of(sets, Factor.CALIBRATION)
    errors = [sum(each.values, Decimal(0)) / len(each.values) - plan.centre for each in sets]
    trials = calibrations if span_days(calibrations, days) else days
    blocks = Cells.of(errors, list(map(str, trials.tolist())))
    if not (variance := blocks.variance_of_means / len(blocks)):
        return []
    # No number of results averages the certificate's own error away.
    df = satterthwaite([(variance, len(blocks) - 1), (uncertainty**2, math.inf)])
    variance += uncertainty**2
    if "reference" in learned and (plan.days or plan.baseline) and plan.sigma_mean:
        # A baseline of several sets a day knows the mean only as well as its days do.
        if plan.days:
            length = min(plan.days, LEARNING_DAYS[-1]) / states(days)  # in windows
        else:
            length = (plan.baseline or 0) / len(sets)
        variance += blocks.variance_of_means / max(1.0, length * len(blocks))
    bias, centre = blocks.offset + float(blocks.means.mean()), float(plan.centre)
    p = t_tails(bias / math.sqrt(variance), df)
    return [Evidence(BIASED, "mean", centre + bias, centre, p, _found(BIASED, p, lasting))]


def _retests(sets: Sequence[MeasuredSet], lasting: Collection[str]) -> list[Evidence]:
    """ISO 5725-6, 5.2.5: one set in twenty fails its first test by chance."""
    judged = [measured.retested for measured in sets if measured.retested is not None]
    if len(judged) < FEWEST_SETS:
        return []
    p = binomial_tail(sum(judged), len(judged), 0.05)
    rate = sum(judged) / len(judged)
    return [Evidence(FREQUENT, "retest rate", rate, 0.05, p, _found(FREQUENT, p, lasting))]
