"""Signals, findings, limits and incidents in a few words, for pages and reports."""

from collections.abc import Iterable

from labqc.alerts.ledger import title
from labqc.daemon.lab.records import Record
from labqc.daemon.reports.limit_columns import LIMIT_COLUMNS, limit_cells
from labqc.rules.plan import Plan
from labqc.rules.signals import WESTGARD_RULES
from labqc.storage.alerting.incidents import Incident

SIGNAL_WORDS = {
    "acceptance.retest": "retest",
    "acceptance.exceeded": "critical range exceeded",
    "result.censored": "censored result",
    "range.warning": "range past warning limit",
    "range.action": "range past action limit",
    "range.two_warnings": "two range warnings in a row",
    "range.low": "range unusually small",
    "mean.warning": "past warning limit",
    "mean.action": "past action limit",
    "mean.two_warnings": "two warnings in a row",
    "mean.run": "run on one side",
    "mean.two_of_three": "two warnings in three",
    "mean.trend": "trend",
    "mean.ten_of_eleven": "10 of 11 on one side",
    "mean.four_1s": "four past 1 σ",
    "mean.ten_x": "ten on one side",
    "moving_range.warning": "jump past warning limit",
    "moving_range.action": "jump past action limit",
    "limit.high": "over the fixed limit",
    "limit.low": "under the fixed limit",
    "surplus.action": "surplus result past action limit",
    "result.action": "lone result past action limit",
    "result.unjudged": "a result was not judged",
    "cusum.high": "CUSUM high",
    "cusum.low": "CUSUM low",
    "ewma.high": "EWMA high",
    "ewma.low": "EWMA low",
    "score.warning": "past warning limit",
    "score.action": "past action limit",
    "daily.high": "high for days",
    "daily.low": "low for days",
    "run.high": "whole run high",
    "run.low": "whole run low",
    "run.daily_high": "whole runs high for days",
    "run.daily_low": "whole runs low for days",
    **{name: f"Westgard {name.removeprefix('westgard.')}" for name in WESTGARD_RULES},
}


def signal_words(names: Iterable[str]) -> str:
    """The name of a fault or a finding, such as lot.expired, is words already."""
    spelt = (SIGNAL_WORDS.get(name) or name.replace(".", " ").replace("_", " ") for name in names)
    return ", ".join(spelt)


def finding_words(estimate: Record) -> str:
    """Each finding of precision names its SD: s_r can be small while s_I is too large."""
    tests = [test for test in estimate.get("tests", ()) if test["found"]]
    spelt = []
    for name in estimate.get("findings", ()):
        of = [t["of"] for t in tests if t["signal"] == name and name.startswith("precision.")]
        words = signal_words([name])
        if of:
            words += f" for {' and '.join(of)}"
        spelt.append(words)
    return ", ".join(spelt)


def limit_texts(plan: Plan) -> dict[str, object]:
    """By the names of their columns."""
    return dict(zip(LIMIT_COLUMNS, limit_cells(plan), strict=True))


def bare_text(incident: Incident) -> str:
    """Its alert's text without the severity and the series, for where they stand beside it."""
    text = incident.text.removeprefix(f"{incident.severity.upper()} ")
    if not incident.group:  # a group's text may lead with any of its controls
        text = text.removeprefix(title(incident))
    return text.lstrip(",: ")
