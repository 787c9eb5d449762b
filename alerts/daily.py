"""The daily digest: the warnings of series under the preset "panel", which open no incident.

It ends with the head of the chain of seals, which so leaves the database.
"""

import json
from collections import Counter, defaultdict
from datetime import datetime, timedelta

from labqc.alerts.ledger import Ledger
from labqc.rules.signals import Severity
from labqc.storage.admin.marks import marks, set_marks
from labqc.storage.qc.estimates import latest_estimates
from labqc.storage.qc.results import next_result_id
from labqc.storage.qc.runs import warnings_since
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.versions import series_of_groups, timelines
from labqc.storage.seals.chain import chain_head

_SENT, _LAST_RESULT = "digest", "digest's last result"
_DAY = 86400.0
_LATEST = 7 * _DAY  # a result that comes later than this is history
_NAMED = 5


def send_digest(ledger: Ledger) -> None:
    """If it is due. Each channel hears of the series whose warnings its routes take."""
    tx, due = ledger.tx, _last_due(ledger)
    before = marks(tx, [_SENT, _LAST_RESULT])
    if due <= before.get(_SENT, 0.0) <= ledger.now:
        return
    watched = _under_the_preset(ledger)
    set_marks(tx, {_SENT: ledger.now, _LAST_RESULT: next_result_id(tx) - 1})
    last = min(before.get(_SENT, due - _DAY), ledger.now)
    after = int(before.get(_LAST_RESULT, 0))
    warnings: dict[int, list[str]] = defaultdict(list)
    for number, signals in warnings_since(tx, watched, last - _LATEST if after else last, after):
        warnings[number].append(signals)
    findings = {
        number: names
        for number, estimate in latest_estimates(tx, watched).items()
        if estimate.time > last and (names := json.loads(estimate.detail)["findings"])
    }
    by_channel: dict[str, list[Series]] = defaultdict(list)
    by_channel.update((channel, []) for channel in ledger.policy.settings.head_to)
    for number in sorted(warnings.keys() | findings.keys()):
        for channel in ledger.policy.audience(watched[number], Severity.WARNING):
            by_channel[channel].append(watched[number])
    by_text = defaultdict(list)
    for channel, series in by_channel.items():
        by_text[_text(ledger, series, warnings, findings, last)].append(channel)
    for text, channels in by_text.items():
        ledger.digest(f"{text} Chain head: {chain_head(tx)}.", channels)


def _last_due(ledger: Ledger) -> float:
    now = datetime.fromtimestamp(ledger.now, ledger.policy.zone)
    today = datetime.combine(now.date(), ledger.policy.settings.digest_at, ledger.policy.zone)
    return (today if today <= now else today - timedelta(days=1)).timestamp()


def _under_the_preset(ledger: Ledger) -> dict[int, Series]:
    """Those with live results."""
    ids = {number for numbers in series_of_groups(ledger.tx).values() for number in numbers}
    timeline_of = timelines(ledger.tx, ids)
    return {
        series.id: series
        for series in all_series(ledger.tx, ids)
        if series.received is not None and timeline_of[series.id].versions[-1].plan.panel
    }


def _text(
    ledger: Ledger,
    series: list[Series],
    warnings: dict[int, list[str]],
    findings: dict[int, list[str]],
    since: float,
) -> str:
    text = f"DIGEST since {ledger.policy.when(since)}."
    if counts := Counter(
        {each.label: len(warnings[each.id]) for each in series if each.id in warnings}
    ):
        signals = Counter(
            name for each in series for names in warnings.get(each.id, ()) for name in names.split()
        )
        kinds = ", ".join(f"{name} {count}" for name, count in signals.most_common())
        most = _some([f"{label} ({count})" for label, count in counts.most_common()])
        text += f" Sets with a warning: {counts.total()} ({kinds}), in {most}."
    if found := [
        f"{each.label} ({', '.join(findings[each.id])})" for each in series if each.id in findings
    ]:
        text += f" Findings of precision: {_some(found)}."
    return text


def _some(named: list[str]) -> str:
    rest = f" and {len(named) - _NAMED} more series" if len(named) > _NAMED else ""
    return "; ".join(named[:_NAMED]) + rest
