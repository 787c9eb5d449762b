"""The faults that time or a strange name brings about in a control: overdue checks, and lots and
instruments in use that the config does not allow."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.alerts.routing import About, Named
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.config.schedule import Schedule
from labqc.daemon.lab.state.gate.checks import IN_USE
from labqc.daemon.lab.state.gate.duties import needs_instrument
from labqc.daemon.lab.state.gate.names import Names
from labqc.daemon.lab.state.in_use import Part, Scheduled, scheduled
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.names import folded, skeleton
from labqc.storage.qc.checks import checks_before
from labqc.storage.qc.series import Series
from labqc.storage.qc.usage import Usage, usage_of

Present = dict[str, tuple[Named, str]]
# Each kind, and what is said when it is over.
ENDINGS = {
    faults.CONTROL_OVERDUE: "it is no longer overdue.",
    faults.LOT_EXPIRED: "no expired lot is in use.",
    faults.LOT_UNKNOWN: "no unknown lot is in use.",
    faults.INSTRUMENT_UNKNOWN: "no unknown instrument is in use.",
}


class Fault(NamedTuple):
    kind: str
    about: Named
    text: str


class _Owed(NamedTuple):
    about: Named
    entries: Scheduled
    last_check: float | None


class Watched(NamedTuple):
    """All that is read of a series."""

    series: Series
    entries: Scheduled
    last_time: float | None
    current: bool
    usage: list[Usage]
    last_checks: dict[str, _Owed]


def watched(tx: Connection, config: Config, now: float, part: Part) -> Iterator[Watched]:
    usage = defaultdict(list)
    for used in usage_of(tx, [series.id for series in part.series]):
        usage[used.series_id].append(used)
    for series in part.series:
        entries, head = scheduled(config.schedule, series), part.heads[series.id]
        emptied = series.head.last is None  # corrections have moved all its results
        if entries and not emptied and config.catalog.find(*series.names):
            current = series.id in part.current
            found = Watched(series, entries, head.last_time, current, usage[series.id], {})
            if entries.analyte.expected_every and not entries.on_trial:
                latest = head.latest_at.time if head.latest_at else None
                found.last_checks.update(_last_checks(tx, config.schedule, now, found, latest))
            yield found


class ControlFaults:
    """One control at one time. Every look at the clock goes through `_has_come` or `_overdue`,
    which note in `good_until` when its answer may change."""

    def __init__(
        self,
        config: Config,
        now: float,
        name: str,
        found: list[Watched],
        unmeasured: list[SeriesSpec],
    ) -> None:
        self._config, self._schedule, self._now = config, config.schedule, now
        self._found = sorted(found, key=lambda each: each.series.key)
        self._owed = self._all_owed(name, sorted(unmeasured, key=lambda spec: spec.key))
        # With no check yet, the wait counts from when the control was first watched.
        self.marks = [_mark(key) for key, each in self._owed.items() if each.last_check is None]
        self.good_until = math.inf

    def present(self, since: Mapping[str, float]) -> dict[str, Fault]:
        """By subject. `since` has the time of each of its `marks`."""
        by_kind = {
            faults.CONTROL_OVERDUE: _as_one(self._config, self._overdue(since)),
            faults.LOT_EXPIRED: self._expired_lots(),
            faults.LOT_UNKNOWN: self._unknown_lots(),
            faults.INSTRUMENT_UNKNOWN: self._unknown_instruments(),
        }
        return {
            faults.subject_of(kind, key): Fault(kind, about, text)
            for kind, present in by_kind.items()
            for key, (about, text) in present.items()
        }

    def _has_come(self, time: float) -> bool:
        if self._now < time < self.good_until:
            self.good_until = time
        return self._now >= time

    def _is_recent(self, series: Series) -> bool:
        """A result came within a day, so its lot is in use even beside a newer one."""
        return series.received is not None and not self._has_come(series.received + IN_USE)

    def _all_owed(self, name: str, unmeasured: list[SeriesSpec]) -> dict[str, _Owed]:
        """By control, analyte and instrument, what is expected at some interval."""
        schedule, owed = self._schedule, {}
        control = schedule.control(name)
        if control is None or folded(control.name) != name:  # it is gone, or was renamed
            return {}
        for spec in unmeasured:
            if entries := scheduled(schedule, spec):
                owed[_name(entries, "")] = _Owed(spec, entries, None)
        for listed in (each for each in schedule.instruments if control.name in each.controls):
            for analyte in (each for each in control.analytes if listed.owes(control, each)):
                entries = Scheduled(control, analyte, None, listed)
                about = About(control.name, analyte.name or None, instrument=listed.name)
                owed.pop(_name(entries, ""), None)
                owed[_name(entries, listed.name)] = _Owed(about, entries, None)
        for found in self._found:
            for key, each in found.last_checks.items():
                before = owed.get(key)
                if before is None or (each.last_check or 0) >= (before.last_check or 0):
                    owed[key] = each
        return {
            key: each
            for key, each in owed.items()
            if each.entries.analyte.expected_every and _is_expected(schedule, each)
        }

    def _overdue(self, since: Mapping[str, float]) -> Present:
        present: Present = {}
        for name, (about, entries, last_check) in self._owed.items():
            last = since[_mark(name)] if last_check is None else last_check
            if late := entries.lateness(last, self._now):
                present[name] = about, f"{late}. Measure it."
            else:
                self.good_until = min(self.good_until, entries.overdue_from(last, self._now))
        return present

    def _expired_lots(self) -> Present:
        present: Present = {}
        for series, entries, last_time, current, _, _ in self._found:
            expiry = entries.lot.expires if entries.lot else None
            if expiry is None or entries.retired:
                continue
            used_since = (last_time or 0) >= expiry and self._is_recent(series)
            if (current and self._has_come(expiry)) or used_since:
                when = self._config.policy.when(expiry)
                present[series.key] = series, f"the lot expired on {when}. Change to a valid lot."
        return present

    def _unknown_lots(self) -> Present:
        present: Present = {}
        for series, entries, _, current, _, _ in self._found:
            if (
                entries.control.lots
                and entries.lot is None
                and (current or self._is_recent(series))
                and not entries.retired
            ):
                text = "the config does not list this lot. Check the label, or add the lot."
                if series.lot is None:
                    text = (
                        "a result names no lot, but the config lists this control's lots. "
                        "Correct it."
                    )
                present[series.key] = series, text
        return present

    def _unknown_instruments(self) -> Present:
        """Those of a result within a day. With no list, of two look-alikes the newer is unknown."""
        first_seen: dict[str, tuple[float, str]] = {}
        in_use: dict[str, Watched] = {}
        for found in self._found:
            counts = self._is_recent(found.series) and not found.entries.retired
            for used in found.usage:
                alike, seen = skeleton(used.instrument), (used.first, used.instrument)
                first_seen[alike] = min(first_seen.get(alike, seen), seen)
                if counts and not self._has_come(used.last + IN_USE):
                    in_use[used.instrument] = found
        schedule, present = self._schedule, Present()
        for instrument, found in in_use.items():
            _, usual = first_seen[skeleton(instrument)]
            text = None
            if not instrument:
                if needs_instrument(Names(schedule), found.entries.control) and (
                    schedule.instruments or any(first_seen)
                ):
                    text = (
                        "a result names no instrument, so it holds all that run this control. "
                        "Correct it."
                    )
            elif schedule.instruments and schedule.instrument(instrument) is None:
                text = (
                    "the config does not list this instrument, so its results hold all that run "
                    "this control. Correct them, or list it."
                )
            elif not schedule.instruments and usual != instrument:
                text = (
                    f"this may be a slip for {usual}, so each holds the other. Correct it, or "
                    "list the instruments."
                )
            if text:
                about = About(found.series.control, instrument=instrument or None)
                present[f"{folded(found.series.control)}/{instrument}"] = about, text
        return present


def _mark(name: str) -> str:
    return f"watched {name}"


def _is_expected(schedule: Schedule, owed: _Owed) -> bool:
    control, analyte, _, listed = owed.entries
    if control.retired:
        return False
    if listed is not None:
        return listed.owes(control, analyte) or not (listed.controls or listed.retired)
    # What is not listed is an unknown instrument, and no overdue one.
    if owed.about.instrument:
        return not schedule.instruments
    return not any(each.owes(control, analyte) for each in schedule.instruments)


def _last_checks(
    tx: Connection, schedule: Schedule, now: float, watched: Watched, latest: float | None
) -> dict[str, _Owed]:
    """Where several instruments share the series, or it lists them, each is watched by itself."""
    series, entries = watched.series, watched.entries
    named = {used.instrument for used in watched.usage if used.instrument}
    if (
        series.instrument
        or entries.control.per_instrument
        or not (len(named) > 1 or (named and schedule.instruments))
    ):
        name = entries.instrument.name if entries.instrument else series.instrument or ""
        return {_name(entries, name): _Owed(series, entries, latest)} if watched.current else {}
    found: dict[str, _Owed] = {}
    for used in sorted(
        (used for used in watched.usage if used.instrument), key=lambda used: used.last
    ):
        until = min(used.last, now + CLOCK_SLACK)
        if check := next(checks_before(tx, series.id, used.instrument, used.first, until), None):
            listed = schedule.instrument(used.instrument)
            name = listed.name if listed else check.instrument or ""
            about = About(series.control, series.analyte, instrument=name)
            found[_name(entries, name)] = _Owed(
                about, entries._replace(instrument=listed), check.time
            )
    return found


def _name(entries: Scheduled, instrument: str) -> str:
    return "/".join(map(folded, (entries.control.name, entries.analyte.name, instrument)))


def _as_one(config: Config, overdue: Present) -> Present:
    """In a group, a control that is not run is one incident, and not one for each analyte."""
    present: Present = {}
    of_groups = defaultdict(list)
    for name, (about, text) in overdue.items():
        table = config.controls.get(about.control or "")
        if table and (table.group or table.preset) and about.analyte:
            of_groups[about.control or "", about.instrument].append((about.analyte, text))
        else:
            present[name] = about, text
    for (control, instrument), late in of_groups.items():
        (analyte, text), *others = late
        which = f"{analyte} and {len(others)} more" if others else analyte
        about = About(control, None if others else analyte, instrument=instrument)
        present[f"{folded(control)}//{folded(instrument or '')}"] = about, f"{which}: {text}"
    return present
