"""Enter a new lot, take it into use after its evaluation, and retire it."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from labqc.alerts.ledger import Ledger
from labqc.daemon.config.controls import plan_of
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.lots import Table, configured_table
from labqc.daemon.lab.actions.typed_text import FieldError, stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.configuring import apply_config_in
from labqc.daemon.lab.state.lots import LotStanding, lot_standings, plans_of_lot, require_control
from labqc.daemon.lab.state.period import sigmas_assumed
from labqc.daemon.reading.mapping.records import MAX_TEXT
from labqc.rules.names import folded
from labqc.rules.plan import Plan
from labqc.rules.signals import Severity
from labqc.rules.values import plain
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.alerting.incidents import find_incidents
from labqc.storage.qc.lots import LotChange, last_lot_change, lot_changes, save_lot_change
from labqc.storage.qc.versions import timelines

BASELINE = 20  # sets to learn from, where the control names no number


@dataclass(frozen=True, kw_only=True)
class NewLot:
    control: str
    name: str
    expires: date | None = None
    evaluation: bool = True
    old: str = ""  # the lot that it follows; empty for the results that name none
    old_name: str = ""  # under which the material of those results goes on, if it does
    # By analyte, any of reference, sigma_r and sigma_i. What is not given is learned, unless kept.
    targets: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    keep_reference: bool = False
    keep_sigma: bool = True


def add_lot(lab: Lab, new: NewLot, by: str, reason: str) -> None:
    """A control's first listed lot brings the old one with it, which would else hold the gate."""
    with _changing(lab, new.control, by, reason) as lots:
        name = lots.unused_name(new.name, "name")
        _check_expiry(lab, new.expires)
        if lab.config.second_approver and not new.evaluation:
            text = "a second person takes a lot into use here, so it starts under evaluation"
            raise FieldError("evaluation", text)
        old = lots.named(new.old) if new.old else lots.standings.get("")
        plans = plans_of_lot(lots.tx, lab.config, lots.control, old)
        for analyte in new.targets.keys() - plans.keys():
            raise UsageError(f"{lots.control} has no analyte {analyte}")
        _check_targets_will_hold(lab, lots, name, new)
        if new.evaluation:
            _check_nothing_is_freed(lots, name)
        if old and old.name and not old.listed and folded(old.name) != folded(name):
            lots.set(old.name, "lot.listed", {})
        elif new.old_name.strip() and old and not old.name:
            old_name = lots.unused_name(new.old_name, "old_name")
            if folded(old_name) == folded(name):
                raise FieldError("old_name", "the old lot and the new one need different names")
            same = replace(new, targets={}, keep_reference=True, keep_sigma=True)
            lots.set(old_name, "lot.listed", _figures(lab, lots.control, same, plans))
        settings = {
            "expires": new.expires and new.expires.isoformat(),
            "evaluation": new.evaluation,
        }
        lots.set(name, "lot.added", settings | _figures(lab, lots.control, new, plans))


def take_into_use(
    lab: Lab, control: str, name: str, by: str, reason: str, *, retire: Collection[str] = ()
) -> None:
    """From now on its checks hold the gate and vouch for samples."""
    with _changing(lab, control, by, reason) as lots:
        lot = lots.named(name)
        if lot.stage == "in use":
            raise UsageError(f"lot {lot.name} is in use already")
        if lot.expires is not None and lot.expires < _today(lab):
            raise UsageError(f"lot {lot.name} expired on {lot.expires}; change its expiry first")
        if lab.config.second_approver and lots.entered_by_me(lot.name):
            raise UsageError(f"you entered lot {lot.name}, so another manager takes it into use")
        lots.set(lot.name, "lot.in_use", {"evaluation": False, "retired": False})
        for other in map(lots.listed, sorted(set(retire))):
            if other is not lot and other.stage != "retired":
                lots.set(other.name, "lot.retired", {"retired": True})


def retire_lot(lab: Lab, control: str, name: str, by: str, reason: str) -> None:
    with _changing(lab, control, by, reason) as lots:
        lot = lots.listed(name)
        if lot.stage == "retired":
            raise UsageError(f"lot {lot.name} is retired already")
        lots.set(lot.name, "lot.retired", {"retired": True})


def set_expiry(
    lab: Lab, control: str, name: str, expires: date | None, by: str, reason: str
) -> None:
    with _changing(lab, control, by, reason) as lots:
        lot = lots.listed(name)
        if lot.expires == expires:
            raise FieldError("expires", f"that is the expiry that lot {lot.name} has")
        lots.set(lot.name, "lot.expiry", {"expires": expires and expires.isoformat()})


class _Lots:
    """One control's lots, in a transaction that changes them."""

    def __init__(self, lab: Lab, ledger: Ledger, control: str, by: str, reason: str) -> None:
        self._config, self._now, self._by, self._reason = lab.config, ledger.now, by, reason
        self.tx, self.control = ledger.tx, require_control(lab.config, control)
        found = lot_standings(self.tx, lab.config, self.control, ledger.now)
        self.standings = {folded(lot.name): lot for lot in found}

    def named(self, name: str) -> LotStanding:
        if not name.strip() or folded(name) not in self.standings:
            raise NotFoundError(f"{self.control} has no lot {name}")
        return self.standings[folded(name)]

    def listed(self, name: str) -> LotStanding:
        lot = self.named(name)
        if not lot.listed:
            raise UsageError(f"lot {lot.name} is not listed")
        return lot

    def unused_name(self, typed: str, place: str) -> str:
        name = stated(typed, "the lot's name", place)
        if len(name) > MAX_TEXT or not name.isprintable():
            raise FieldError(place, f"a lot's name is one line of at most {MAX_TEXT} characters")
        control = self._config.schedule.control(self.control)
        if control and (lot := control.lot(name)):
            raise FieldError(place, f"{self.control} has a lot {lot.name} already")
        return name

    def entered_by_me(self, name: str) -> bool:
        return any(
            (change.control, change.lot, folded(change.by))
            == (self.control, name, folded(self._by))
            for change in lot_changes(self.tx)
            if change.settings.get("evaluation")
        )

    def set(self, name: str, action: str, settings: Table) -> None:
        change = LotChange(
            id=last_lot_change(self.tx) + 1,
            time=self._now,
            by=self._by,
            control=self.control,
            lot=name,
            settings=settings,
            configured=configured_table(self._config.as_written, self.control, name),
        )
        save_lot_change(self.tx, change)
        table = self._config.controls[self.control].lots.get(name)
        before = table.model_dump(mode="json", include=set(settings)) if table else None
        entry = AuditEntry(self._now, self._by, action, f"{self.control}, lot {name}", self._reason)
        add_audit_entries(self.tx, entry._replace(before=before, after=settings))


@contextmanager
def _changing(lab: Lab, control: str, by: str, reason: str) -> Iterator[_Lots]:
    """The change, the schedule and the limits that follow from it are one transaction."""
    by, reason = stated(by, "a name", "by"), stated(reason, "a reason", "reason")
    with lab.reconfiguring(), lab.ledger() as ledger:
        lab.lay_lots(ledger.tx)
        yield _Lots(lab, ledger, control, by, reason)
        apply_config_in(lab, ledger, by)


def _today(lab: Lab) -> date:
    return datetime.fromtimestamp(lab.clock(), lab.config.timezone).date()


def _check_expiry(lab: Lab, expires: date | None) -> None:
    if expires is not None and expires < _today(lab):
        raise FieldError("expires", f"{expires} is past, so the lot could never be used")


def _check_nothing_is_freed(lots: _Lots, name: str) -> None:
    """Under evaluation, a lot that has failed already would no longer hold the gate."""
    lot = lots.standings.get(folded(name))
    ids = [series.id for series in lot.series] if lot else []
    for incident in find_incidents(lots.tx, series_ids=ids, only_open=True):
        if incident.severity == Severity.ACTION:
            text = f"lot {name} has failed a check; close incident {incident.id} first"
            raise FieldError("evaluation", text)


def _check_targets_will_hold(lab: Lab, lots: _Lots, name: str, new: NewLot) -> None:
    """A lot that was measured before it is entered may have approved limits. Only a figure that
    differs from the config's replaces those."""
    lot = lots.standings.get(folded(name))
    measured = lot.series if lot else ()
    timeline_of = timelines(lots.tx, [series.id for series in measured])
    for series in measured:
        spec, analyte = lab.config.catalog.find(*series.names), series.analyte or ""
        in_force = timeline_of[series.id].versions[-1].plan
        for figure, typed in new.targets.get(analyte, {}).items():
            if spec and typed == getattr(spec.plan, figure) != getattr(in_force, figure):
                raise FieldError(
                    f"{figure}/{analyte}",
                    f"{series.label} has approved limits, which {typed} would not replace; leave "
                    "it blank, and propose it under Limits",
                )


def _figures(lab: Lab, control: str, new: NewLot, old_plans: Mapping[str, Plan]) -> Table:
    """The part of the lot's table that places its limits."""
    tables = {}
    for analyte, old in old_plans.items():
        inherited = lab.config.controls[control].settings(analyte or None, None)
        given = new.targets.get(analyte, {})
        figures = _carried(old, new) | dict(given)
        if "sigma_r" in given:
            figures.pop("r", None)
        for name, figure in given.items():
            try:
                Plan(**dict[str, Any]({name: figure}))
            except ValueError as error:
                raise FieldError(f"{name}/{analyte}", f"{analyte or control}: {error}") from None
        if not old.panel and (None in figures.values() or old.unlearned):
            figures["baseline"] = inherited.get("baseline") or old.baseline or BASELINE
        try:
            replaced = {"r": None, "sigma_r": None} if figures.keys() & {"r", "sigma_r"} else {}
            plan_of(inherited | replaced | figures)
        except ValueError as error:
            place = f"{next(reversed(list(given)), 'reference')}/{analyte}"
            raise FieldError(place, f"{analyte or control}: {error}") from None
        tables[analyte] = figures
    return tables.get("", {"analytes": tables})


def _carried(old: Plan, new: NewLot) -> Table:
    """None is a figure to be learned, whatever the control states for its other lots."""
    figures: Table = {}
    has_level = old.reference is not None or "reference" in old.unlearned
    if has_level:
        figures["reference"] = old.reference if new.keep_reference else None
    if not new.keep_sigma:
        if has_level or old.conditions == "intermediate":
            figures["sigma_i"] = None
        return figures
    if old.sigma_r is not None:
        figures["sigma_r"] = old.sigma_r
    elif old.r is not None:
        figures["r"] = old.r
    _, learned = sigmas_assumed(old, None)
    if old.sigma_m is not None and old.conditions == "repeatability" and learned:
        figures["sigma_i"] = plain(learned, 4)
    elif old.sigma_i is not None:
        figures["sigma_i"] = old.sigma_i
    return figures
