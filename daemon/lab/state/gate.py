"""The release gate: was this control, or this instrument, in control at a time, and if not, why."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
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
from labqc.storage.qc.series import Series, SeriesKey
from labqc.storage.qc.sets import Checks, checks_around
from labqc.storage.qc.versions import timelines

IN_DOUBT = "in_doubt"


class Reason(NamedTuple):
    code: str
    text: str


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
        if not _superseded(key, latest):
            lot = latest[key]
            reasons = list(_of_check(tx, lot, at)) or list(_of_next_check(lots))
            found += [(lot.series, reason) for reason in reasons]
            checks.append(_check_record(lot))
        for lot in lots:
            found += [(lot.series, reason) for reason in _of_incidents(tx, lot.series, at)]
    if selection.control:
        found += [(None, reason) for reason in _of_unmeasured(config, selection, groups)]
    if not checks and not found:
        found.append(
            (None, Reason("unchecked", f"the config has no checked series for {selection}"))
        )
    return {
        "at": iso(at),
        "release": not found,
        "in_control": all(reason.code == IN_DOUBT for _, reason in found),
        "reasons": [_reason_record(series, reason) for series, reason in found],
        "checks": checks,
    }


def _superseded(key: SeriesKey, latest: dict[SeriesKey, _Lot]) -> bool:
    """The series from before `per_instrument` was set gives way to those of the instruments."""
    if key.instrument:
        return False
    return any(
        other._replace(instrument="") == key and lot.checked > latest[key].checked
        for other, lot in latest.items()
    )


def _of_unmeasured(
    config: Config, selection: Selection, seen: Iterable[SeriesKey]
) -> Iterator[Reason]:
    asked = Selection(selection.control, selection.analyte)
    measured = {key._replace(instrument="") for key in seen}
    for spec in config.catalog.stated():
        if spec.lot is None and asked.covers(spec) and lotless_key(spec.key) not in measured:
            yield Reason("unchecked", f"{spec.label} has no result")


def _reason_record(series: Series | None, reason: Reason) -> Record:
    if series is None:
        return {"code": reason.code, "series": None, "text": reason.text}
    return {"code": reason.code, "series": series.id, "text": f"{series.label}: {reason.text}"}


def _groups(
    tx: Connection, config: Config, selection: Selection, at: float
) -> dict[SeriesKey, list[_Lot]]:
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
        yield Reason("unchecked", "there is no complete set by then")
        return
    plan = timelines(tx, [series.id])[series.id].plan(last.version)
    if last.severity is Severity.ACTION:
        yield Reason("action", f"set {last.name} signals {', '.join(last.signals)}")
    elif last.verdict.more:
        yield Reason("retest", f"set {last.name} needs {last.verdict.more} more")
    elif plan.unlearned:
        yield Reason("learning", "its limits were still being learned")
    elif not last.checked or last.verdict.final is None:
        yield Reason("unchecked", f"set {last.name} could not be checked")
    elif min(last.strays(plan.set_timeout), default=math.inf) <= at:
        yield Reason(
            "unchecked", f"later results used the name of set {last.name}, and were not judged"
        )
    if late := lateness(spec, last.time, at):
        yield Reason("overdue", late)
    elif short and at - short.time > plan.set_timeout:
        yield Reason("overdue", f"set {short.name} was left {short.verdict.more} short")
    if spec.lot_unknown or at >= (spec.lot_expires or math.inf):
        yield Reason("lot", f"its lot is {'unknown' if spec.lot_unknown else 'expired'}")


def _of_next_check(lots: list[_Lot]) -> Iterator[Reason]:
    following = [lot.checks.following for lot in lots if lot.checks.following]
    first = min(following, key=lambda judged: judged.position, default=None)
    if first is not None and first.severity is Severity.ACTION:
        yield Reason(IN_DOUBT, f"no good check came before set {first.name} failed")


def _of_incidents(tx: Connection, series: Series, at: float) -> list[Reason]:
    return [
        Reason("incident", f"incident {incident.id} was open: {', '.join(incident.signals)}")
        for incident in find_incidents(tx, series_ids=[series.id], since=at, until=at)
        if incident.failed is not None and incident.failed <= at and incident.ending != "withdrawn"
    ]
