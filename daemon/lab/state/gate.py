"""The release gate: was this control, or this instrument, in control at a time, and if not, why."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.model import Config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.daemon.lab.state.standing import lateness, lotless_key
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import find_incidents
from labqc.storage.qc.series import Series
from labqc.storage.qc.sets import Checks, checks_around
from labqc.storage.qc.versions import timelines

IN_DOUBT = "in_doubt"

Reason = tuple[str, str]  # a code, and words


class _Lot(NamedTuple):
    series: Series
    spec: SeriesSpec
    checks: Checks

    @property
    def checked(self) -> tuple[float, ...]:
        return self.checks.last.position if self.checks.last else ()


def gate(tx: Connection, config: Config, selection: Selection, at: float) -> Record:
    """`in_control` goes by the checks up to that time. `release` also needs the next check not to
    have failed, for then it is unknown when the fault began. Warnings hold nothing back."""
    if not (selection.control or selection.instrument):
        raise UsageError("name a control or an instrument")
    groups = _groups(tx, config, selection, at)
    latest = {key: max(lots, key=lambda lot: lot.checked) for key, lots in groups.items()}
    found: list[tuple[Series | None, Reason]] = []
    checks = []
    for key, lots in groups.items():
        lot = latest[key]
        # The series from before `per_instrument` was set gives way to those of the instruments.
        kin = (other for name, other in latest.items() if name[:2] == key[:2])
        if key[2] or not any(other.checked > lot.checked for other in kin):
            reasons = list(_of_check(tx, lot, at)) or list(_of_next_check(lots))
            found += [(lot.series, reason) for reason in reasons]
            checks.append(_check_record(lot))
        found += [(each.series, why) for each in lots for why in _of_incidents(tx, each.series, at)]
    if selection.control:
        asked, seen = Selection(selection.control, selection.analyte), {key[:2] for key in groups}
        for spec in config.catalog.stated():
            if spec.lot is None and asked.covers(spec) and lotless_key(spec.key)[:2] not in seen:
                found.append((None, ("unchecked", f"{spec.label} has no result")))
    if not checks and not found:
        found.append((None, ("unchecked", f"the config has no checked series for {selection}")))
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


def _groups(
    tx: Connection, config: Config, selection: Selection, at: float
) -> dict[tuple[str, str, str], list[_Lot]]:
    """The lots of each control, analyte and instrument that the question is about."""
    groups = defaultdict(list)
    for series in select_series(tx, config, replace(selection, instrument=None)):
        # A series that several instruments share vouches for one only by that one's own sets.
        shared = selection.instrument if series.instrument is None else None
        spec = config.catalog.find(*series.names)
        if spec is not None and (shared or selection.covers(series)):
            lot = _Lot(series, spec, checks_around(tx, series.id, at, shared))
            if not shared or any(lot.checks):
                groups[lotless_key(series.key)].append(lot)
    return groups


def _check_record(lot: _Lot) -> Record:
    last = lot.checks.last
    shown = {"set": last.name, "time": iso(last.time), "signals": last.signals} if last else {}
    return {**lot.series.record(), "set": None, **shown}


def _of_check(tx: Connection, lot: _Lot, at: float) -> Iterator[Reason]:
    series, spec, (last, short, _) = lot
    if last is None:
        yield "unchecked", "there is no complete set by then"
        return
    plan = timelines(tx, [series.id])[series.id].plan(last.version)
    if last.severity is Severity.ACTION:
        yield "action", f"set {last.name} signals {', '.join(last.signals)}"
    elif last.verdict.more:
        yield "retest", f"set {last.name} needs {last.verdict.more} more"
    elif plan.unlearned:
        yield "learning", "its limits were still being learned"
    elif not last.checked or last.verdict.final is None:
        yield "unchecked", f"set {last.name} could not be checked"
    elif min(last.strays(plan.set_timeout), default=math.inf) <= at:
        yield "unchecked", f"later results used the name of set {last.name}, and were not judged"
    if late := lateness(spec, last.time, at):
        yield "overdue", late
    elif short and at - short.time > plan.set_timeout:
        yield "overdue", f"set {short.name} was left {short.verdict.more} short"
    if spec.lot_unknown or at >= (spec.lot_expires or math.inf):
        yield "lot", f"its lot is {'unknown' if spec.lot_unknown else 'expired'}"


def _of_next_check(lots: list[_Lot]) -> Iterator[Reason]:
    following = [lot.checks.following for lot in lots if lot.checks.following]
    first = min(following, key=lambda judged: judged.position, default=None)
    if first is not None and first.severity is Severity.ACTION:
        yield IN_DOUBT, f"no good check came before set {first.name} failed"


def _of_incidents(tx: Connection, series: Series, at: float) -> list[Reason]:
    return [
        ("incident", f"incident {incident.id} was open: {', '.join(incident.signals)}")
        for incident in find_incidents(tx, series_ids=[series.id], since=at, until=at)
        if incident.failed is not None and incident.failed <= at and incident.ending != "withdrawn"
    ]
