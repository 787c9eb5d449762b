"""Tell a person when learned limits may not be what they seem."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from labqc.alerts import faults
from labqc.alerts.changes import Change
from labqc.alerts.ledger import Ledger
from labqc.rules.charting.baseline import Baseline
from labqc.rules.history.proposal import baseline_of, would_signal
from labqc.rules.history.sets import ResultSet
from labqc.rules.history.timeline import Version
from labqc.rules.plan import EDITION, Plan
from labqc.rules.signals import Severity
from labqc.rules.values import is_censored, plain, resolution
from labqc.storage.qc.proposals import Proposal, add_proposal
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import StoredVersion, find_versions

_POINTS_TO_TELL = 20  # so many results show how coarse a display is


def watch_limits(ledger: Ledger, changes: Sequence[Change], *, live: bool) -> None:
    for change in changes:
        versions = change.timeline.versions
        had_a_baseline = any(each.plan.unlearned and not each.plan.panel for each in versions)
        if had_a_baseline and not (versions[-1].plan.unlearned or versions[-1].plan.panel):
            _watch_learned(ledger, change, live)
        if live and _has_just_enough_points(change):
            _check_resolution(
                ledger, change, sets_of(ledger.tx, change.series.id, last=_POINTS_TO_TELL)
            )


def _watch_learned(ledger: Ledger, change: Change, live: bool) -> None:
    edited = [
        old
        for old, new in change.pairs
        if old and _was_learned_from(change, old) and _edited(old, new)
    ]
    if not (edited or change.new_version):
        return
    stored = [
        each
        for each in find_versions(ledger.tx, [change.series.id])
        if each.origin in ("baseline", "approval")
    ]
    if not stored or stored[-1].origin != "baseline":
        return
    learned = stored[-1]
    sets = _baseline_sets(ledger, change, learned.version)
    if edited and any(old.position < learned.version.starts for old in edited):
        text = (
            f"set {edited[0].name} was changed, but the limits were learned with it as it was, "
            "and they still hold it."
            f"{_offer(ledger, change, learned, sets)}"
        )
        faults.raise_fault(
            ledger, faults.BASELINE_CHANGED, change.series.id, text, about=change.series
        )
    if change.new_version:
        _check_blunders(ledger, change, learned, sets, live)
        if live:
            _check_resolution(ledger, change, sets)


def _was_learned_from(change: Change, judged: ResultSet) -> bool:
    return judged.point is not None and bool(change.timeline.plan(judged.version).unlearned)


def _edited(old: ResultSet, new: ResultSet | None) -> bool:
    """By a correction or an exclusion; a late result only groups the same values anew."""
    if new is None or _values(old) == _values(new):
        return False
    return any(entry.excluded or entry.correction for entry in (*old.entries, *new.entries))


def _values(judged: ResultSet) -> list[str]:
    return [entry.value for entry in judged.used]


def _learning_plan(change: Change, learned: Version) -> Plan:
    return change.timeline.plan(learned.number - 1)


def _baseline_sets(ledger: Ledger, change: Change, learned: Version) -> list[ResultSet]:
    settings = _learning_plan(change, learned).limit_settings
    return [
        judged
        for judged in sets_of(ledger.tx, change.series.id, until=learned.starts.time)
        if judged.position < learned.starts
        and change.timeline.plan(judged.version).limit_settings == settings
    ]


def _screened(sets: list[ResultSet], plan: Plan) -> Baseline:
    whole = baseline_of(sets, plan, remember=True)
    return whole.screened(replace(plan, baseline=max(2, len(whole.recent))))


def holds_blunder(ledger: Ledger, change: Change) -> bool:
    """Whether the limits in force were learned by an earlier release, with a blunder."""
    versions = find_versions(ledger.tx, [change.series.id])
    stored = [each for each in versions if each.origin in ("baseline", "approval")]
    if not stored or stored[-1].origin != "baseline" or stored[-1].version.plan.edition > 1:
        return False
    learned = stored[-1].version
    if learned.plan.limit_settings != change.timeline.versions[-1].plan.limit_settings:
        return False
    sets = _baseline_sets(ledger, change, learned)
    return bool(_screened(sets, _learning_plan(change, learned)).blunders)


def _check_blunders(
    ledger: Ledger, change: Change, learned: StoredVersion, sets: list[ResultSet], live: bool
) -> None:
    """The fold leaves blunders out. Limits that an earlier release learned may still hold one."""
    plan, series = _learning_plan(change, learned.version), change.series
    kept = _screened(sets, plan)
    if not kept.blunders:
        return
    count = "1 set" if kept.blunders == 1 else f"{kept.blunders} sets"
    if kept.estimates(plan.unlearned) == {
        name: getattr(learned.version.plan, name) for name in plan.unlearned
    }:
        if live:
            text = (
                f"its limits were learned without {count} far from the rest. Look at the chart, "
                "and correct or exclude what is wrong."
            )
            faults.raise_fault(ledger, faults.BASELINE_BLUNDER, series.id, text, about=series)
        return
    text = (
        f"its limits were learned from a baseline with {count} far from the rest, so they are too "
        "wide to see a fault. Hold results until it has new ones."
        f"{_offer(ledger, change, learned, sets)}"
    )
    incident = faults.raise_fault(
        ledger, faults.BASELINE_BLUNDER, series.id, text, about=series, severity=Severity.ACTION
    )
    ledger.note_failure(incident, learned.version.starts.time)


def _offer(ledger: Ledger, change: Change, learned: StoredVersion, sets: list[ResultSet]) -> str:
    """Propose what the baseline gives now, and say so."""
    learning, current = _learning_plan(change, learned.version), change.timeline.versions[-1]
    kept = _screened(sets, learning)
    try:
        plan = replace(current.plan, **kept.estimates(learning.unlearned) or {}, edition=EDITION)
    except ValueError:
        plan = current.plan
    if plan.limit_settings == current.plan.limit_settings:
        return " Propose new ones if that matters."
    proposal = Proposal(
        id=0,
        series_id=change.series.id,
        replaces=current.number,
        made=ledger.now,
        by="labqc",
        basis=f"its baseline as it is now: {kept}",
        points=len(sets),
        signalled=sum(1 for judged in sets if judged.signals),
        would_signal=would_signal(sets, plan),
        plan=plan,
    )
    return f" Proposal {add_proposal(ledger.tx, proposal).id} has new ones to approve."


def _has_just_enough_points(change: Change) -> bool:
    for old, new in change.pairs:
        if (
            new
            and new.point
            and new.point.state.points == _POINTS_TO_TELL
            and not (old and old.point)
        ):
            return _is_coarse([new], change.timeline.plan(new.version)) is not None
    return False


def _is_coarse(sets: list[ResultSet], plan: Plan) -> tuple[float, float] | None:
    """The plan's smallest σ and the results' resolution, if that σ is under half of it."""
    numbers = [Decimal(e.value) for judged in sets for e in judged.used if not is_censored(e.value)]
    if not numbers:
        return None
    level = plan.centre if plan.centre is not None else numbers[0]
    smallest = plan.within.at(level) if plan.within and plan.replicates > 1 else plan.sigma_mean
    sigma, step = float(smallest or 0), resolution(numbers)
    return (sigma, step) if 0 < sigma < step / 2 else None


def _check_resolution(ledger: Ledger, change: Change, sets: list[ResultSet]) -> None:
    if found := _is_coarse(sets, change.timeline.versions[-1].plan):
        sigma, step = found
        text = (
            f"its σ of {plain(sigma, 3)} is under half the resolution of its results, "
            f"{plain(step, 3)}, so one "
            "step of the last digit can be an action. Report more digits, or state a larger σ."
        )
        faults.raise_fault(
            ledger, faults.LIMITS_COARSE, change.series.id, text, about=change.series
        )
