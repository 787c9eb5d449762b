"""Review series, then store the estimates and raise or clear their findings."""

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from labqc.alerts.faults import clear_fault, raise_fault
from labqc.alerts.settings import duration_text
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.precision.outcome import OVER, finding_text, stored_estimate
from labqc.daemon.lab.precision.window import Window
from labqc.daemon.lab.uncertainty.budget import uncertainty_of
from labqc.daemon.lab.uncertainty.evidence import Evidence, Span
from labqc.daemon.lab.uncertainty.record import added_to
from labqc.rules.history.timeline import Timeline
from labqc.rules.precision.review.comparison import Comparison, compare
from labqc.rules.precision.review.design import Factor, MeasuredSet
from labqc.rules.precision.review.estimate import FEWEST_SETS, Sampling, Suspect
from labqc.rules.precision.review.findings import (
    Review,
    level_dependence,
    review,
    sampling_of,
    usable,
)
from labqc.rules.precision.review.fitness import of_this_material
from labqc.storage.qc.estimates import StoredEstimate, add_estimates, last_runs, latest_estimates
from labqc.storage.qc.series import Series
from labqc.storage.qc.versions import StoredVersion, find_versions

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Reviewed:
    series: Series
    follows: int | None  # the id of the estimate before it
    estimate: StoredEstimate
    findings: dict[str, str]  # with the text of each one's alert
    ended: list[str]
    quiet: bool  # its findings go into the daily digest


def review_series(
    lab: Lab, family: Sequence[Series], chosen: Sequence[Series], spec: SeriesSpec
) -> list[Reviewed]:
    """Review the `chosen` of a family: series that differ only in instrument. Writes nothing."""
    now, ids = lab.clock(), [series.id for series in family]
    since = now - spec.precision.window
    with lab.db.read() as tx:
        evidence = Evidence(tx, lab.config, Span(now))
        uncertainties = {series.id: uncertainty_of(evidence, series) for series in chosen}
        before = latest_estimates(tx, ids)
        stored = find_versions(tx, ids)
        versions = {i: [each for each in stored if each.series_id == i] for i in ids}
        window = Window(tx, since, now, lab.config.timezone)
        timelines = {i: Timeline([each.version for each in versions[i]]) for i in ids}
        sets = {i: window.sets(i, timelines[i], incomplete=True) for i in ids}

    factors = [Factor(name) for name in spec.precision.factors]
    plans = {i: versions[i][-1].version.plan for i in ids}
    current = {i: of_this_material(sets[i], plans[i]) for i in ids}
    everything = [measured for own in current.values() for measured in own]
    everything.sort(key=lambda measured: measured.state(Factor.TIME) or "")
    # It is the same for all of a family whose sets are of one material.
    between_instruments = cache(partial(_compared, everything, Factor.EQUIPMENT, factors))
    reviewed = []
    for series in chosen:
        plan = plans[series.id]
        last = before.get(series.id)
        lasting = json.loads(last.detail)["findings"] if last else []
        own = usable(current[series.id], plan)
        learned = learned_settings(versions[series.id], spec)
        try:
            found = review(
                sets[series.id],
                plan,
                factors=factors,
                lasting=lasting,
                learned=learned,
                reference_uncertainty=spec.reference_uncertainty,
                censored=window.censored[series.id],
            )
            kind = not plan.routine, level_dependence(plan)
            screened_alike = found.estimate and sampling_of(plan) is not Sampling.INTERMEDIATE
            flagged = found.suspects if screened_alike else None
            operators = _compared(own, Factor.OPERATOR, factors, *kind, flagged)
            compared = operators, between_instruments(*kind)
            comparisons = list(filter(None, compared))
        except (ArithmeticError, ValueError) as error:
            # It would stay first in the queue, and hold up every other series.
            log.exception("cannot review the precision of %s", series.label)
            found, comparisons = Review(None, f"the calculation failed: {error}"), []
        if len(own) < FEWEST_SETS and found.reason:
            length = duration_text(spec.precision.window)
            found = replace(found, reason=f"{found.reason} in the last {length}")
        # The schedule compares this count with the window's, so earlier materials are in it.
        count = len(usable(sets[series.id], plan))
        estimate = stored_estimate(series.id, since, now, count, plan, found, comparisons)
        estimate = added_to(estimate, uncertainties[series.id])
        findings = {
            name: finding_text(name, found, comparisons, series.unit, len(own))
            for name in found.findings
        }
        ended = [name for name in lasting if name not in findings]
        follows = last.id if last else None
        reviewed.append(Reviewed(series, follows, estimate, findings, ended, plan.panel))
    return reviewed


def keep(lab: Lab, reviewed: Sequence[Reviewed]) -> None:
    """One short transaction. A series that someone else reviewed meanwhile is left as it is."""
    with lab.ledger() as ledger:
        runs = last_runs(ledger.tx, [each.series.id for each in reviewed])
        latest = {series_id: run.id for series_id, run in runs.items()}
        fresh = [each for each in reviewed if latest.get(each.series.id) == each.follows]
        add_estimates(ledger.tx, [each.estimate for each in fresh])
        for each in fresh:
            for name, text in () if each.quiet else each.findings.items():
                raise_fault(ledger, name, each.series.id, text, about=each.series)
            for name in each.ended:
                clear_fault(ledger, name, each.series.id, OVER[name])


def _compared(
    sets: Sequence[MeasuredSet],
    factor: Factor,
    factors: list[Factor],
    one_material: bool,
    sigma: Callable[[float], float] | None,
    flagged: Sequence[Suspect] | None = None,
) -> Comparison | None:
    if factor not in factors:
        return None
    return compare(
        sets, factor, one_material=one_material, sigma=sigma, factors=factors, flagged=flagged
    )


def learned_settings(versions: list[StoredVersion], spec: SeriesSpec) -> tuple[str, ...]:
    """The settings in force that a baseline gave, and no person has since approved."""
    origins = [each.origin for each in versions if each.origin in ("baseline", "approval")]
    if origins and origins[-1] == "baseline":
        return spec.plan.unlearned
    return ()
