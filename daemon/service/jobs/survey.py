"""The faults that a look over all series finds: overdue checks, and lots and instruments in use
that the config does not allow."""

from collections import defaultdict
from typing import NamedTuple

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger
from labqc.alerts.routing import About, Named
from labqc.daemon.config.model import Config
from labqc.daemon.config.schedule import Schedule
from labqc.daemon.lab.state.gate.checks import IN_USE
from labqc.daemon.lab.state.gate.duties import needs_instrument
from labqc.daemon.lab.state.gate.names import Names, ScheduleHistory
from labqc.daemon.lab.state.in_use import Scheduled, current_lots, head_now, scheduled, unmeasured
from labqc.rules.history.fold import Head
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.names import folded, skeleton
from labqc.storage.admin.marks import marks, set_marks
from labqc.storage.alerting.incidents import held_subjects
from labqc.storage.qc.checks import checks_before
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.usage import Usage, usage_of

Present = dict[str, tuple[Named, str]]
_KINDS = (faults.CONTROL_OVERDUE, faults.LOT_EXPIRED, faults.LOT_UNKNOWN, faults.INSTRUMENT_UNKNOWN)


class _Watched(NamedTuple):
    series: Series
    entries: Scheduled
    head: Head
    current: bool
    recent: bool  # a result came within a day, so its lot is in use even beside a newer one
    usage: list[Usage]


class _Owed(NamedTuple):
    about: Named
    entries: Scheduled
    last_check: float | None


def keep_control_faults(ledger: Ledger, config: Config) -> None:
    stored = all_series(ledger.tx) if config.schedule.watched else None
    found = _survey(ledger, config, stored or [])
    owed = {} if stored is None else _owed(ledger, config, stored, found)
    own = _own_controls(ledger, config)
    for kind, present, over in (
        (
            faults.CONTROL_OVERDUE,
            _as_one(config, _overdue(ledger, owed)),
            "it is no longer overdue.",
        ),
        (faults.LOT_EXPIRED, _expired_lots(ledger, found), "no expired lot is in use."),
        (faults.LOT_UNKNOWN, _unknown_lots(found), "no unknown lot is in use."),
        (
            faults.INSTRUMENT_UNKNOWN,
            _unknown_instruments(ledger, config.schedule, found),
            "no unknown instrument is in use.",
        ),
    ):
        faults.keep_faults(ledger, kind, present, own, over)


def _own_controls(ledger: Ledger, config: Config) -> set[str]:
    """With those that this node's config had before. Another node may watch the rest."""
    own = set(config.controls)
    others = {incident.control for incident in held_subjects(ledger.tx, _KINDS)} - own
    if others:
        history = ScheduleHistory(ledger.tx, config, ledger.now)
        own.update(name for name in others if name and history.ever_had(name))
    return own


def _survey(ledger: Ledger, config: Config, stored: list[Series]) -> list[_Watched]:
    heads = [(series, head_now(ledger.tx, series, ledger.now)) for series in stored]
    current = current_lots(config.schedule, heads)
    usage = defaultdict(list)
    for used in usage_of(ledger.tx, [series.id for series in stored]):
        usage[used.series_id].append(used)
    found = []
    for series, head in heads:
        entries = scheduled(config.schedule, series)
        emptied = series.head.last is None  # corrections have moved all its results
        if entries and not emptied and config.catalog.find(*series.names):
            recent = series.received is not None and ledger.now - series.received < IN_USE
            found.append(
                _Watched(series, entries, head, series.id in current, recent, usage[series.id])
            )
    return found


def _owed(
    ledger: Ledger, config: Config, stored: list[Series], found: list[_Watched]
) -> dict[str, _Owed]:
    """By control, analyte and instrument, what is expected at some interval."""
    schedule, owed = config.schedule, {}
    for spec in unmeasured(config, stored):
        if entries := scheduled(schedule, spec):
            owed[_name(entries, "")] = _Owed(spec, entries, None)
    for listed in schedule.instruments:
        for control in filter(None, map(schedule.control, listed.controls)):
            for analyte in (each for each in control.analytes if listed.owes(control, each)):
                entries = Scheduled(control, analyte, None, listed)
                about = About(control.name, analyte.name or None, instrument=listed.name)
                owed.pop(_name(entries, ""), None)
                owed[_name(entries, listed.name)] = _Owed(about, entries, None)
    for watched in found:
        if watched.entries.analyte.expected_every and not watched.entries.on_trial:
            for name, each in _last_checks(ledger, schedule, watched).items():
                before = owed.get(name)
                if before is None or (each.last_check or 0) >= (before.last_check or 0):
                    owed[name] = each
    return {
        name: each
        for name, each in owed.items()
        if each.entries.analyte.expected_every and _is_expected(schedule, each)
    }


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


def _last_checks(ledger: Ledger, schedule: Schedule, watched: _Watched) -> dict[str, _Owed]:
    """Where several instruments share the series, or it lists them, each is watched by itself."""
    series, entries, latest = watched.series, watched.entries, watched.head.latest_at
    named = {used.instrument for used in watched.usage if used.instrument}
    if (
        series.instrument
        or entries.control.per_instrument
        or not (len(named) > 1 or (named and schedule.instruments))
    ):
        name = entries.instrument.name if entries.instrument else series.instrument or ""
        return (
            {_name(entries, name): _Owed(series, entries, latest.time if latest else None)}
            if watched.current
            else {}
        )
    found: dict[str, _Owed] = {}
    for used in sorted(
        (used for used in watched.usage if used.instrument), key=lambda used: used.last
    ):
        until = min(used.last, ledger.now + CLOCK_SLACK)
        if check := next(
            checks_before(ledger.tx, series.id, used.instrument, used.first, until), None
        ):
            listed = schedule.instrument(used.instrument)
            name = listed.name if listed else check.instrument or ""
            about = About(series.control, series.analyte, instrument=name)
            found[_name(entries, name)] = _Owed(
                about, entries._replace(instrument=listed), check.time
            )
    return found


def _name(entries: Scheduled, instrument: str) -> str:
    return "/".join(map(folded, (entries.control.name, entries.analyte.name, instrument)))


def _overdue(ledger: Ledger, owed: dict[str, _Owed]) -> Present:
    # With no check yet, the wait counts from when the control was first watched.
    unseen = [f"watched {name}" for name, each in owed.items() if each.last_check is None]
    since = marks(ledger.tx, unseen) if unseen else {}
    set_marks(
        ledger.tx,
        {mark: ledger.now for mark in unseen if since.get(mark, ledger.now + 1) > ledger.now},
    )
    present: Present = {}
    for name, (about, entries, last_check) in owed.items():
        if late := entries.lateness(
            last_check or since.get(f"watched {name}", ledger.now), ledger.now
        ):
            present[name] = about, f"{late}. Measure it."
    return present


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


def _expired_lots(ledger: Ledger, found: list[_Watched]) -> Present:
    present: Present = {}
    for series, entries, head, current, recent, _ in found:
        expiry = entries.lot.expires if entries.lot else None
        if expiry is None or entries.retired:
            continue
        if (current and ledger.now >= expiry) or (recent and (head.last_time or 0) >= expiry):
            text = f"the lot expired on {ledger.policy.when(expiry)}. Change to a valid lot."
            present[series.key] = series, text
    return present


def _unknown_lots(found: list[_Watched]) -> Present:
    present: Present = {}
    for series, entries, _, current, recent, _ in found:
        if (
            entries.control.lots
            and entries.lot is None
            and (current or recent)
            and not entries.retired
        ):
            text = "the config does not list this lot. Check the label, or add the lot."
            if series.lot is None:
                text = (
                    "a result names no lot, but the config lists this control's lots. Correct it."
                )
            present[series.key] = series, text
    return present


def _unknown_instruments(ledger: Ledger, schedule: Schedule, found: list[_Watched]) -> Present:
    """Those of a result within a day. Without a list, of two look-alikes the newer is unknown."""
    names = Names(schedule)
    first_seen: dict[tuple[str, str], tuple[float, str]] = {}
    for watched in found:
        for used in watched.usage:
            key = watched.series.control, skeleton(used.instrument)
            first_seen[key] = min(
                first_seen.get(key, (used.first, used.instrument)), (used.first, used.instrument)
            )
    named_controls = {control for control, alike in first_seen if alike}
    present: Present = {}
    for series, entries, _, _, recent, usage in found:
        for used in usage if recent and not entries.retired else ():
            _, usual = first_seen[series.control, skeleton(used.instrument)]
            text = None
            if ledger.now - used.last >= IN_USE:
                continue
            if not used.instrument:
                if needs_instrument(names, entries.control) and (
                    schedule.instruments or series.control in named_controls
                ):
                    text = (
                        "a result names no instrument, so it holds all that run this control. "
                        "Correct it."
                    )
            elif schedule.instruments and schedule.instrument(used.instrument) is None:
                text = (
                    "the config does not list this instrument, so its results hold all that run "
                    "this control. Correct them, or list it."
                )
            elif not schedule.instruments and usual != used.instrument:
                text = (
                    f"this may be a slip for {usual}, so each holds the other. Correct it, or "
                    "list the instruments."
                )
            if text:
                about = About(series.control, instrument=used.instrument or None)
                present[f"{folded(series.control)}/{used.instrument}"] = about, text
    return present
