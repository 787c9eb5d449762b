"""Figures and times as the pages write them."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from labqc.alerts.ledger import title
from labqc.alerts.settings import duration_text
from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import incident_record
from labqc.daemon.lab.state.overview import count_states
from labqc.daemon.lab.state.period import sigmas_assumed
from labqc.daemon.lab.state.runs import RunVerdict
from labqc.daemon.lab.state.standing import Standing, State
from labqc.daemon.reports.cell_text import cell_text
from labqc.daemon.reports.labels import bare_text, finding_words, limit_texts, signal_words
from labqc.rules.acceptance import Status
from labqc.rules.history.sets import ResultSet
from labqc.rules.panel.budget import sum_limit
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.rules.values import plain
from labqc.storage.admin.audit import AuditEntry

_DAY = 86400.0
_MICROSECONDS = re.compile(r"^(\d{4}-\d\d-\d\dT[\d:]{8})\.\d{6}Z$")
_VERDICTS = {
    Status.WAITING: "waiting for results",
    Status.RETEST: "retest needed",
    Status.ACCEPTED: "replicates accepted",
    Status.EXCEEDED: "critical range exceeded",
    Status.UNCHECKED: "unchecked",
}
_RUN_TONES = {
    RunVerdict.ACTION: "action",
    RunVerdict.WAITING: "overdue",
    RunVerdict.WARNING: "warning",
    RunVerdict.UNCHECKED: "unchecked",
    RunVerdict.ACCEPTED: "in_control",
}


def ago(now: float, moment: float | None) -> str:
    if moment is None:
        return "never"
    if abs(now - moment) < 60:
        return "just now"
    length = _length(abs(now - moment))
    return f"{length} ago" if moment < now else f"in {length}"


def is_old(now: float, moment: float) -> bool:
    """Whether a check's "in control" must be said with its age."""
    return now - moment > 7 * _DAY


def _length(seconds: float) -> str:
    for unit, size in (("years", 365.25 * _DAY), ("months", 30.44 * _DAY)):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {unit}"
    return duration_text(seconds)


def _signed(value: float | None, decimals: int = 1) -> str:
    if value is None:
        return ""
    text = f"{value:+.{decimals}f}"
    return text.replace("-", "−") if float(text) else text[1:]


def _figure(value: float | None, digits: int = 6) -> str:
    return "" if value is None else plain(value, digits)


class _SigmaTexts(NamedTuple):
    r: str
    i: str


def _sigmas(plan: Plan) -> _SigmaTexts:
    """As stated, where that is a formula; else the figure that the limits stand for."""
    assumed_r, assumed_i = sigmas_assumed(plan, None)
    if plan.sigma_r:
        repeatability = str(plan.sigma_r)
    elif plan.r:
        repeatability = f"r = {plan.r}"
    else:
        repeatability = _figure(assumed_r, 3)
    from_sigma_m = plan.sigma_m is not None and plan.conditions == "repeatability"
    intermediate = str(plan.sigma_i) if plan.sigma_i and not from_sigma_m else _figure(assumed_i, 3)
    return _SigmaTexts(r=repeatability, i=intermediate)


def _sentence(text: str) -> str:
    # Another first word may be a name, a setting or σ, whose case matters.
    first = text.partition(" ")[0]
    if first.isascii() and first.isalpha() and first != "labqc":
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def _verdict(judged: ResultSet) -> str:
    verdict = judged.verdict
    if verdict.status is Status.UNCHECKED and verdict.final is not None:
        return "single result" if verdict.n == 1 else "range not tested"
    return _VERDICTS[verdict.status]


def _tone(judged: ResultSet) -> str:
    """A failed range is never green, even where its rule is switched off."""
    settled = not judged.verdict.more and judged.verdict.status is not Status.EXCEEDED
    return judged.severity or ("in_control" if judged.checked and settled else "unchecked")


def _why(standing: Standing) -> str:
    """Of a series' signals, the few that matter most."""
    if standing.state not in (State.ACTION, State.WARNING):
        return standing.why
    names = list(dict.fromkeys(standing.why.split(", ")))
    worst = [name for name in names if standing.plan.severities.get(name) is Severity.ACTION]
    shown = (worst or names)[:3]
    if shown == names:
        return signal_words(shown)
    return f"{signal_words(shown)} (+{len(names) - len(shown)})"


def _by_name(side: object) -> dict[str, Any]:
    """An audit entry's `before` or `after`, which may also be a bare value or None."""
    if isinstance(side, dict):
        return side
    return {} if side is None else {"value": side}


def _changes(entry: AuditEntry) -> list[str]:
    before, after = _by_name(entry.before), _by_name(entry.after)
    lines = []
    for name in before | after:
        sides = [
            cell_text(side[name]) or "no"
            for side in (before, after)
            if side.get(name) not in (None, {})
        ]
        if sides:
            lines.append(f"{name}: {' → '.join(sides)[:300]}")
    return lines


FILTERS: dict[str, Callable[..., Any]] = {
    "about": title,
    "cell": cell_text,
    "changes": _changes,
    "count_states": count_states,
    "figure": _figure,
    "findings": finding_words,
    "happening": lambda incident: _sentence(bare_text(incident)),
    "iso": iso,
    "limit_cells": limit_texts,
    "run_tone": _RUN_TONES.__getitem__,
    "sentence": _sentence,
    # A set that nobody named is called after its time, down to the microsecond.
    "set_name": lambda name: _MICROSECONDS.sub(r"\1Z", name),
    "sigmas": _sigmas,
    "signed": _signed,
    "stage": lambda incident: incident_record(incident)["state"],
    "sum_limit": sum_limit,
    "tone": _tone,
    "verdict": _verdict,
    "why": _why,
    "words": signal_words,
}
