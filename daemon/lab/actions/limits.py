"""Propose new limits, and approve them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.lab.actions.typed_text import stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.versions import next_version, plan_difference, record_versions
from labqc.daemon.lab.state.selection import require_series
from labqc.rules.charting.lines import limits
from labqc.rules.history.proposal import baseline_of, spreads, with_estimates, would_signal
from labqc.rules.history.sets import ResultSet
from labqc.rules.plan import Plan
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.qc.estimates import StoredEstimate, latest_estimates
from labqc.storage.qc.proposals import Proposal, add_proposal, is_current, proposal_by_id
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import StoredVersion, find_versions, timelines

FEWEST_SETS = 5


def propose(
    lab: Lab,
    series_id: int,
    by: str,
    *,
    since: float | None = None,
    until: float | None = None,
    from_estimate: bool = False,
    given: Mapping[str, str] | None = None,
) -> Proposal:
    """Limits from a period's sets, from the latest precision estimate, or as `given`.

    A reference that the config states is a certificate's, so data never replaces it.
    """
    by = stated(by, "a name")
    with lab.db.read() as tx:
        series, history = require_series(tx, series_id), find_versions(tx, [series_id])
        current = history[-1].version
        certified = [row.stated for row in history if row.stated][-1].reference is not None
        estimate = _latest_estimate(tx, series_id) if from_estimate else None
        if estimate is not None:
            since, until = estimate.since, estimate.until
        sets = [judged for judged in sets_of(tx, series_id, since, until) if judged.point]
    try:
        if given:
            plan, basis = _with_given(current.plan, given), "given figures"
        elif estimate is not None:
            mean = None if certified else estimate.mean
            plan = with_estimates(current.plan, mean, estimate.s_r, estimate.s_i)
            basis = f"the precision estimate of {lab.config.policy.when(estimate.time)}"
        else:
            plan, basis = _from_sets(lab, sets, current.plan, certified)
    except ValueError as error:
        raise UsageError(f"no limits can be proposed for {series.label}: {error}") from None
    would = would_signal(sets, plan)
    with lab.db.write() as tx:
        now = lab.clock()
        proposal = add_proposal(
            tx,
            Proposal(
                id=0,
                series_id=series.id,
                replaces=current.number,
                made=now,
                by=by,
                basis=basis,
                points=len(sets),
                signalled=sum(1 for judged in sets if judged.signals),
                would_signal=would,
                plan=plan,
            ),
        )
        subject = f"{series.label}, proposal {proposal.id}"
        before, after = plan_difference(current.plan, plan)
        add_audit_entries(
            tx,
            AuditEntry(
                now,
                by,
                "limits.proposed",
                subject,
                basis,
                series_id=series.id,
                before=before,
                after=after,
            ),
        )
    return proposal


def approve(lab: Lab, proposal_id: int, by: str, reason: str) -> StoredVersion:
    """They hold for what is measured from now on. Old points keep the limits that judged them."""
    by, reason = stated(by, "a name"), stated(reason, "a reason")
    with lab.ledger() as ledger:
        tx, now = ledger.tx, ledger.now
        proposal = proposal_by_id(tx, proposal_id)
        if proposal is None:
            raise NotFoundError(f"there is no proposal {proposal_id}")
        series = require_series(tx, proposal.series_id)
        timeline = timelines(tx, [series.id])[series.id]
        current = timeline.versions[-1]
        if not is_current(tx, proposal):
            raise UsageError(
                f"the limits of {series.label} have changed since proposal {proposal_id}; "
                "propose again"
            )
        version = next_version(tx, series, timeline, _frozen(proposal.plan, current.plan), now)
        approved = StoredVersion(series.id, version, "approval", now, by, reason)
        record_versions(tx, [(series, approved, current.plan)])
        rejudge(lab, ledger, [(series, version.starts.time)], why="the new limits", by=by)
        for kind in (faults.BASELINE_CHANGED, faults.LIMITS_COARSE):
            faults.clear_fault(ledger, kind, series.id, "it has new limits.")
    return approved


def _frozen(proposed: Plan, current: Plan) -> Plan:
    """The preset learns no more once a person has approved limits."""
    _, changed = plan_difference(current, proposed)
    return replace(proposed.stating(changed), learned=())


def _latest_estimate(tx: Connection, series_id: int) -> StoredEstimate:
    found = latest_estimates(tx, [series_id]).get(series_id)
    if found is None or (found.s_r is None and found.s_i is None):
        raise UsageError("it has no precision estimate yet; see `labqc precision --recompute`")
    return found


def _from_sets(lab: Lab, sets: list[ResultSet], plan: Plan, certified: bool) -> tuple[Plan, str]:
    baseline = baseline_of(sets, plan)
    if baseline.sets < FEWEST_SETS:
        raise ValueError(f"the period has {baseline.sets} usable sets; it takes {FEWEST_SETS}")
    mean = None if certified else baseline.mean
    first, last = (lab.config.policy.when(judged.time) for judged in (sets[0], sets[-1]))
    return with_estimates(plan, mean, *spreads(baseline, plan)), f"{first} to {last}: {baseline}"


def _with_given(plan: Plan, given: Mapping[str, str]) -> Plan:
    changes: dict[str, Any] = dict(given)
    if "sigma_r" in given:
        changes["r"] = None
    if "sigma_i" in given:
        changes["sigma_m"] = None
    proposed = replace(plan, **changes)
    if limits(proposed) == limits(plan) and proposed.within == plan.within:
        raise ValueError("these figures move none of its lines")
    return proposed
