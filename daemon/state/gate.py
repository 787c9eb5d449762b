"""The release gate: was this control, or this instrument, in control at a time, and if not, why."""

import math
from collections import defaultdict
from dataclasses import replace

from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.errors import UsageError
from labqc.daemon.records import Record
from labqc.daemon.state.selection import Selection, select_series
from labqc.daemon.state.standing import lateness, lotless_key, unmeasured
from labqc.daemon.times import iso
from labqc.rules.history.sets import ResultSet
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import find_incidents
from labqc.storage.qc.results import last_time
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.sets import last_set, next_decisive_set
from labqc.storage.qc.versions import timelines

IN_DOUBT = "in_doubt"

Reason = tuple[str, str]


def gate(tx: Connection, config: Config, selection: Selection, at: float) -> Record:
    """`in_control` goes by the checks up to that time. `release` also needs the next check not to
    have failed, for then it is unknown when the fault began. Warnings hold nothing back."""
    if not (selection.control or selection.instrument):
        raise UsageError("name a control or an instrument")
    anywhere = replace(selection, instrument=None)
    lots = defaultdict(list)
    for series in select_series(tx, config, anywhere):
        lots[lotless_key(series.key)].append(series)

    found: list[tuple[Series | None, Reason]] = []
    checks = []
    for group in lots.values():
        shared = selection.instrument if group[0].instrument is None else None
        if shared is None and not selection.covers(group[0]):
            continue
        # A series that several instruments share vouches for one only as of its last result.
        seen = [last_time(tx, series.id, at, shared) for series in group] if shared else []
        if shared and not any(seen):
            continue
        latest = [(last_set(tx, s.id, math.nextafter(at, math.inf)), s) for s in group]
        judged, series = max(latest, key=lambda pair: pair[0].position if pair[0] else ())
        reasons = _of_check(tx, config, series, judged, at, max(filter(None, seen), default=at))
        found += [(series, reason) for reason in reasons]
        found += [(lot, reason) for lot in group for reason in _of_incidents(tx, lot, at)]
        checks.append(series.record() | (_check(judged) if judged else {"set": None}))
    if not selection.instrument:
        never = filter(anywhere.covers, unmeasured(config, all_series(tx)))
        found += [(None, ("unchecked", f"{spec.label} has no result")) for spec in never]
    if not checks and not found:
        found.append((None, ("unchecked", f"there is no check of {selection} by then")))
    return {
        "at": iso(at),
        "release": not found,
        "in_control": all(code == IN_DOUBT for _, (code, _) in found),
        "reasons": [
            {"code": code, "series": s and s.id, "text": f"{s.label}: {text}" if s else text}
            for s, (code, text) in found
        ],
        "checks": checks,
    }


def _check(judged: ResultSet) -> Record:
    return {"set": judged.name, "time": iso(judged.time), "signals": judged.signals}


def _of_check(
    tx: Connection, config: Config, series: Series, judged: ResultSet | None, at: float, seen: float
) -> list[Reason]:
    if judged is None:
        return [("unchecked", "there is no complete set by then")]
    reasons = []
    spec = config.catalog.find(*series.names)
    if judged.severity is Severity.ACTION:
        reasons.append(("action", f"set {judged.name} signals {', '.join(judged.signals)}"))
    elif judged.verdict.more:
        reasons.append(("retest", f"set {judged.name} needs {judged.verdict.more} more"))
    elif timelines(tx, [series.id])[series.id].plan(judged.version).unlearned:
        reasons.append(("learning", "its limits were still being learned"))
    elif not judged.checked or judged.verdict.final is None:
        reasons.append(("unchecked", f"set {judged.name} could not be checked"))
    if late := lateness(spec, min(judged.time, seen), at):
        reasons.append(("overdue", late))
    if spec and (spec.lot_unknown or judged.time >= (spec.lot_expires or math.inf)):
        reasons.append(("lot", f"its lot is {'unknown' if spec.lot_unknown else 'expired'}"))
    following = next_decisive_set(tx, series.id, at)
    if not reasons and following and following.severity is Severity.ACTION:
        reasons.append((IN_DOUBT, f"no good check came before set {following.name} failed"))
    return reasons


def _of_incidents(tx: Connection, series: Series, at: float) -> list[Reason]:
    return [
        ("incident", f"incident {incident.id} was open: {', '.join(incident.signals)}")
        for incident in find_incidents(tx, series_ids=[series.id], since=at, until=at)
        if incident.failed is not None and incident.failed <= at and incident.ending != "withdrawn"
    ]
