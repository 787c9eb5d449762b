"""Propose new limits, and approve or reject them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.lab.actions.typed_text import FieldError, stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import rejudge
from labqc.daemon.lab.pipeline.versions import next_version, plan_difference, record_versions
from labqc.daemon.lab.state.in_use import current_lots, head_now
from labqc.daemon.lab.state.plausibility import RECENT, far_from_data
from labqc.daemon.lab.state.selection import Selection, require_series, select_series
from labqc.rules.charting.baseline import ENOUGH_DAYS
from labqc.rules.charting.lines import limits
from labqc.rules.history.proposal import baseline_of, spreads, with_estimates, would_signal
from labqc.rules.history.sets import ResultSet
from labqc.rules.names import folded
from labqc.rules.plan import Plan
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.qc.estimates import StoredEstimate, latest_estimates
from labqc.storage.qc.proposals import (
    Proposal,
    add_proposal,
    is_current,
    proposal_by_id,
    reject_proposal,
    successor_of,
)
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import StoredVersion, find_versions, timelines

FEWEST_SETS = 5


class Proposed(NamedTuple):
    proposals: list[Proposal]
    passed_over: dict[int, str]  # by series, why nothing is proposed for it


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
    by = stated(by, "a name", "by")
    with lab.db.read() as tx:
        series = require_series(tx, series_id)
    try:
        draft = _draft(lab, series, by, since, until, from_estimate, given or {})
    except ValueError as error:
        raise UsageError(f"no limits can be proposed for {series.label}: {error}") from None
    return _store(lab, [draft])[0]


def series_to_review(lab: Lab, selection: Selection) -> list[Series]:
    """A control's series in the config's order: of the lot named, or else of the one in use."""
    if not selection.control:
        raise UsageError("name the control")
    config = lab.config
    with lab.db.read() as tx:
        found = [s for s in select_series(tx, config, selection) if config.catalog.find(*s.names)]
        if not selection.lot:
            heads = [(series, head_now(tx, series, lab.clock())) for series in found]
            in_use = current_lots(config.schedule, heads)
            found = [series for series in found if series.id in in_use]
    if not found:
        raise NotFoundError(f"no results are stored for {selection}")
    table = config.controls.get(found[0].control)
    order = {name: place for place, name in enumerate(table.analytes if table else ())}
    return sorted(found, key=lambda series: order.get(series.analyte or "", 0))


def propose_together(
    lab: Lab,
    chosen: Sequence[Series],
    by: str,
    *,
    since: float | None = None,
    until: float | None = None,
    from_estimate: bool = False,
    given: Mapping[int, Mapping[str, str]] | None = None,
) -> Proposed:
    """With figures `given` by series, only for those series, and for all of them or none."""
    by = stated(by, "a name", "by")
    drafts, passed_over = [], {}
    for series in chosen:
        figures = given.get(series.id, {}) if given else {}
        if given and not figures:
            continue
        try:
            drafts.append(_draft(lab, series, by, since, until, from_estimate, figures))
        except ValueError as error:
            if figures:
                at_fault = next((n for n in figures if str(error).startswith(n)), min(figures))
                raise FieldError(f"{at_fault}/{series.id}", f"{series.label}: {error}") from None
            passed_over[series.id] = str(error)
    return Proposed(_store(lab, drafts), passed_over)


def approve(lab: Lab, proposal_id: int, by: str, reason: str) -> StoredVersion:
    return approve_together(lab, [proposal_id], by, reason)[0]


def approve_together(lab: Lab, ids: Sequence[int], by: str, reason: str) -> list[StoredVersion]:
    """All or none. They hold for what is measured from now on, and old points keep their limits."""
    by, reason = stated(by, "a name", "by"), stated(reason, "a reason", "reason")
    made: list[tuple[Series, StoredVersion, Plan | None]] = []
    with lab.ledger() as ledger:
        tx, now = ledger.tx, ledger.now
        for proposal, series in _undecided(tx, ids):
            if lab.config.second_approver and folded(proposal.by) == folded(by):
                raise UsageError(f"you made proposal {proposal.id}, so another manager approves it")
            timeline = timelines(tx, [series.id])[series.id]
            current = timeline.versions[-1].plan
            version = next_version(tx, series, timeline, _frozen(proposal.plan, current), now)
            approved = StoredVersion(series.id, version, "approval", now, by, reason)
            made.append((series, approved, current))
        record_versions(tx, made)
        starts = [(series, approved.version.starts.time) for series, approved, _ in made]
        rejudge(lab, ledger, starts, why="the new limits", by=by)
        for series, _ in starts:
            for kind in (faults.BASELINE_CHANGED, faults.LIMITS_COARSE):
                faults.clear_fault(ledger, kind, series.id, "it has new limits.")
    return [approved for _, approved, _ in made]


def reject(lab: Lab, ids: Sequence[int], by: str, reason: str) -> list[Proposal]:
    """All or none. The limits in force stay."""
    by, reason = stated(by, "a name", "by"), stated(reason, "a reason", "reason")
    with lab.db.write() as tx:
        found, now = _undecided(tx, ids), lab.clock()
        for proposal, series in found:
            reject_proposal(tx, proposal.id, now)
            subject = f"{series.label}, proposal {proposal.id}"
            add_audit_entries(
                tx, AuditEntry(now, by, "limits.rejected", subject, reason, series.id)
            )
    return [proposal for proposal, _ in found]


def _undecided(tx: Connection, ids: Sequence[int]) -> list[tuple[Proposal, Series]]:
    if not ids:
        raise FieldError("id", "choose at least one proposal")
    found = []
    for number in dict.fromkeys(ids):
        proposal = proposal_by_id(tx, number)
        if proposal is None:
            raise NotFoundError(f"there is no proposal {number}")
        series = require_series(tx, proposal.series_id)
        if proposal.rejected is not None:
            raise UsageError(f"proposal {number} for {series.label} was rejected; propose again")
        if not is_current(tx, proposal):
            raise UsageError(
                f"the limits of {series.label} have changed since proposal {number}; propose again"
            )
        if later := successor_of(tx, proposal):
            raise UsageError(
                f"proposal {later} has taken the place of proposal {number} for {series.label}"
            )
        found.append((proposal, series))
    return found


class _Draft(NamedTuple):
    series: Series
    current: Plan
    proposal: Proposal


def _draft(
    lab: Lab,
    series: Series,
    by: str,
    since: float | None,
    until: float | None,
    from_estimate: bool,
    given: Mapping[str, str],
) -> _Draft:
    """Raises ValueError where there are no limits to propose."""
    with lab.db.read() as tx:
        history = find_versions(tx, [series.id])
        current = history[-1].version
        certified = [row.stated for row in history if row.stated][-1].reference is not None
        estimate = _latest_estimate(tx, series.id) if from_estimate else None
        if estimate is not None:
            since, until = estimate.since, estimate.until
        sets = [judged for judged in sets_of(tx, series.id, since, until) if judged.point]
        recent = sets if until is None and sets else list(sets_of(tx, series.id, last=RECENT))
    if given:
        plan, basis = _with_given(current.plan, given), "given figures"
    elif estimate is not None:
        plan, basis = _from_estimate(lab, estimate, sets, current.plan, certified)
    else:
        plan, basis = _from_sets(lab, sets, current.plan, certified)
    proposal = Proposal(
        id=0,
        series_id=series.id,
        replaces=current.number,
        made=lab.clock(),
        by=by,
        basis=basis,
        points=len(sets),
        signalled=sum(1 for judged in sets if judged.signals),
        would_signal=would_signal(sets, plan),
        plan=plan,
        warning=far_from_data(recent, current.plan, plan),
    )
    return _Draft(series, current.plan, proposal)


def _store(lab: Lab, drafts: Sequence[_Draft]) -> list[Proposal]:
    stored = []
    with lab.db.write() as tx:
        for series, current, draft in drafts:
            proposal = add_proposal(tx, draft)
            stored.append(proposal)
            before, after = plan_difference(current, proposal.plan)
            reason = proposal.basis
            if proposal.supersedes:
                reason += f"; in place of proposal {proposal.supersedes}"
            entry = AuditEntry(
                time=proposal.made,
                by=proposal.by,
                action="limits.proposed",
                subject=f"{series.label}, proposal {proposal.id}",
                reason=reason,
                series_id=series.id,
                before=before,
                after=after,
            )
            add_audit_entries(tx, entry)
    return stored


def _frozen(proposed: Plan, current: Plan) -> Plan:
    """The preset learns no more once a person has approved limits."""
    _, changed = plan_difference(current, proposed)
    return replace(proposed.stating(changed), learned=())


def _latest_estimate(tx: Connection, series_id: int) -> StoredEstimate:
    found = latest_estimates(tx, [series_id]).get(series_id)
    if found is None:
        raise ValueError("it has no precision estimate yet; see `labqc precision --recompute`")
    if found.s_r is None and found.s_i is None:
        raise ValueError(f"it has no precision estimate: {json.loads(found.detail)['reason']}")
    return found


def _from_estimate(
    lab: Lab, estimate: StoredEstimate, sets: list[ResultSet], plan: Plan, certified: bool
) -> tuple[Plan, str]:
    """Without the blunders that the review's tests leave out: with them, limits would be blind."""
    basis = f"the precision estimate of {lab.config.policy.when(estimate.time)}"
    figures = {"mean": estimate.mean, "s_r": estimate.s_r, "s_i": estimate.s_i}
    found: dict[str, Any] = figures | json.loads(estimate.detail)
    if cause := found.get("understated"):
        raise ValueError(f"its precision estimate may be too small: {cause}")
    if blunders := found.get("blunders"):
        found = found["without_suspects"]
        basis += f", less {blunders} suspect {'set' if blunders == 1 else 'sets'}"
    if not plan.routine and baseline_of(sets, plan).days < ENOUGH_DAYS:
        basis += f"; under {ENOUGH_DAYS} days may miss day-to-day variation"
    in_per_cent = found.get("s_r_percent"), found.get("s_i_percent")
    if any(in_per_cent):
        return with_estimates(plan, None, *in_per_cent, per_cent=True), basis
    mean = None if certified else found["mean"]
    return with_estimates(plan, mean, found["s_r"], found["s_i"]), basis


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
