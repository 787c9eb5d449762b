"""Silence is a fault too: overdue controls and sets, lots past their date, unanswered actions."""

from typing import NamedTuple

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger
from labqc.alerts.reminders import remind
from labqc.alerts.routing import Named
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.standing import current_lots, lateness, lotless_key, unmeasured
from labqc.rules.history.fold import Head
from labqc.storage.admin.marks import marks, set_marks
from labqc.storage.qc.series import all_series
from labqc.storage.qc.sets import save_waits, set_key, waiting_sets

# A lot counts as in use for this long after a result of it came, even beside a newer lot.
_IN_USE = 86400.0
_SETS_A_ROUND = 500

Present = dict[str, tuple[Named, str]]


class _Watched(NamedTuple):
    about: Named
    spec: SeriesSpec
    head: Head
    current: bool
    recent: bool


def watch(lab: Lab) -> None:
    """Raise and clear what time has brought about. Safe to repeat, also from two daemons."""
    with lab.ledger() as ledger:
        _waiting_sets(ledger)
        _controls(ledger, lab.config)
        ledger.save()
        remind(ledger)


def _waiting_sets(ledger: Ledger) -> None:
    due = waiting_sets(ledger.tx, due_by=ledger.now, limit=_SETS_A_ROUND)
    if not due:
        return
    stored = {series.id: series for series in all_series(ledger.tx, {number for number, _ in due})}
    for number, judged in due:
        text = (
            f"set {judged.name} has waited since {ledger.policy.when(judged.entries[-1].time)} "
            f"for {judged.verdict.more} more. Measure, and send with that set's name."
        )
        incident = faults.raise_fault(
            ledger, faults.SET_OVERDUE, number, text, about=stored[number]
        )
        incident.set = incident.set or judged.name
        ledger.gather(incident, set_key(number, judged.name))
        ledger.touch(incident)
    save_waits(ledger.tx, [], [set_key(number, judged.name) for number, judged in due])


def _controls(ledger: Ledger, config: Config) -> None:
    found = _survey(ledger, config) if config.catalog.watched else []
    for kind, present, over in (
        (faults.CONTROL_OVERDUE, _overdue(ledger, found), "it is no longer overdue."),
        (faults.LOT_EXPIRED, _expired(ledger, found), "no expired lot is in use."),
        (faults.LOT_UNKNOWN, _unknown(found), "no unknown lot is in use."),
    ):
        faults.keep_faults(ledger, kind, present, config.controls, over)


def _survey(ledger: Ledger, config: Config) -> list[_Watched]:
    stored = all_series(ledger.tx)
    heads = [(series, series.head) for series in stored]
    current = current_lots(heads)
    found = [_Watched(spec, spec, Head(), True, False) for spec in unmeasured(config, stored)]
    for series, head in heads:
        if spec := config.catalog.find(*series.names):
            recent = series.received is not None and ledger.now - series.received < _IN_USE
            found.append(_Watched(series, spec, head, series.id in current, recent))
    return found


def _overdue(ledger: Ledger, found: list[_Watched]) -> Present:
    expected = {
        _lotless_name(watched.spec): watched
        for watched in found
        if watched.current and watched.spec.expected_every
    }
    # With no point yet, the wait counts from when the control was first watched.
    unseen = [f"watched {key}" for key, watched in expected.items() if not watched.head.latest_at]
    since = marks(ledger.tx, unseen) if unseen else {}
    set_marks(ledger.tx, {name: ledger.now for name in unseen if name not in since})
    present: Present = {}
    for key, (about, spec, head, _, _) in expected.items():
        last = head.latest_at.time if head.latest_at else since.get(f"watched {key}", ledger.now)
        if late := lateness(spec, last, ledger.now):
            present[key] = about, f"{late}. Measure it."
    return present


def _lotless_name(spec: SeriesSpec) -> str:
    key = lotless_key(spec.key)
    return f"{key.control}/{key.analyte}/{key.instrument}"


def _expired(ledger: Ledger, found: list[_Watched]) -> Present:
    present: Present = {}
    for about, spec, head, current, recent in found:
        if (expiry := spec.lot_expires) is None:
            continue
        if (current and ledger.now >= expiry) or (
            recent and head.last and head.last.time >= expiry
        ):
            text = f"the lot expired on {ledger.policy.when(expiry)}. Change to a valid lot."
            present[spec.key] = about, text
    return present


def _unknown(found: list[_Watched]) -> Present:
    text = "the config does not list this lot. Check the label, or add the lot."
    in_use = (watched for watched in found if watched.current or watched.recent)
    return {
        watched.spec.key: (watched.about, text) for watched in in_use if watched.spec.lot_unknown
    }
