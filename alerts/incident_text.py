"""The words of an alert about a set, or about a run."""

from collections.abc import Collection, Sequence
from datetime import datetime

from labqc.alerts.causes import Cause
from labqc.alerts.ledger import Ledger
from labqc.rules.explain import explain_far_out, explain_signals, explain_verdict
from labqc.rules.history.sets import ResultSet
from labqc.rules.plan import Plan
from labqc.rules.runs.grouping import Member, Run
from labqc.rules.runs.summary import what_failed
from labqc.rules.signals import SURPLUS_ACTION, Severity
from labqc.storage.alerting.incidents import Incident
from labqc.storage.qc.runs import Group
from labqc.storage.qc.series import Series, series_label
from labqc.storage.qc.sets import set_key, sets_by_key

_PHRASES = 3  # as many as a phone shows at a glance
_OTHERS = 5


def of_set(judged: ResultSet, plan: Plan, unit: str | None, cause: Cause) -> str:
    if cause.entry is not None:
        what = explain_far_out(cause.entry.value, plan, unit)
        if cause.signals == (SURPLUS_ACTION,):
            return f"the surplus {what}."
        return f"the {what}, and the set was never completed."
    text = f"{_signals(judged, plan, unit)}."
    if judged.verdict.more or judged.verdict.basis == "median":
        text += f" {explain_verdict(judged, unit)}"
    return text


def of_run(
    ledger: Ledger, group: Group, run: Run, failed: Collection[str], instrument: str | None
) -> str:
    """A sentence for each control that failed, the worst first. `failed` has the keys of sets."""
    sentences = []
    for members in run.by_control():
        if own := [member for member in members if set_key(member.series, member.set) in failed]:
            series = group.series[own[0].series]
            label = series_label(series.control, None, series.lot, instrument)
            sentences.append(
                (
                    (len(own), max(abs(m.z or 0) for m in own)),
                    label,
                    _of_control(ledger, group, members, own),
                )
            )
    sentences.sort(key=lambda each: each[0], reverse=True)
    (_, label, what), *others = sentences
    text = f"{label}, run {run.first.run or _clock_time(ledger, run.first.position.time)}: {what}."
    text += "".join(f" {label}: {what}." for _, label, what in others[:_PHRASES])
    if rest := others[_PHRASES:]:
        text += f" Also {'; '.join(label for _, label, _ in rest)}."
    return text


def of_others(others: Sequence[Series]) -> str:
    """The series of an incident that the run does not speak of."""
    if not others:
        return ""
    rest = f" and {len(others) - _OTHERS} more" if len(others) > _OTHERS else ""
    return f" The incident also holds {'; '.join(each.label for each in others[:_OTHERS])}{rest}."


def ending(
    ledger: Ledger, incident: Incident, *, on_trial: bool, measure_more: bool = False
) -> str:
    """What to do, and how far back the doubt reaches."""
    text = ""
    if on_trial:
        text = "The lot is under evaluation, so this holds no results. "
    elif incident.severity is Severity.ACTION and not measure_more:
        text = "Hold results and find the cause. "
    good = "none" if incident.last_good is None else ledger.policy.when(incident.last_good)
    return f"{text}Last good check: {good}."


def _of_control(ledger: Ledger, group: Group, members: list[Member], failed: list[Member]) -> str:
    names = {member.series: group.series[member.series].analyte for member in failed}
    text = what_failed(members, failed, names)
    if len(failed) > 1:
        return text
    [only] = failed
    [judged] = sets_by_key(ledger.tx, [set_key(only.series, only.set)]).values()
    return f"{text}: {_signals(judged, only.plan, group.series[only.series].unit)}"


def _signals(judged: ResultSet, plan: Plan, unit: str | None) -> str:
    phrases = explain_signals(judged, plan, unit)
    phrases.pop(SURPLUS_ACTION, None)
    if phrases.keys() & {"range.warning", "range.action", "acceptance.exceeded"}:
        phrases.pop("acceptance.retest", None)  # it would give the same range again
    return "; ".join(list(phrases.values())[:_PHRASES])


def _clock_time(ledger: Ledger, time: float) -> str:
    then, today = (datetime.fromtimestamp(t, ledger.policy.zone) for t in (time, ledger.now))
    return f"{then:%H:%M}" if then.date() == today.date() else ledger.policy.when(time)
