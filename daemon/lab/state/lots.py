"""A control's lots: those that are listed, and those that results have only named."""

import statistics
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import NotFoundError
from labqc.daemon.config.model import Config
from labqc.daemon.lab.state.in_use import head_now
from labqc.rules.names import folded
from labqc.rules.plan import Plan
from labqc.storage.qc.series import Series, series_of_controls
from labqc.storage.qc.sets import sets_of
from labqc.storage.qc.versions import timelines

Stage = Literal["in use", "evaluation", "not listed", "expired", "retired"]
_ORDER: tuple[Stage, ...] = ("in use", "not listed", "evaluation", "expired", "retired")
_SETS_SHOWN = 50


@dataclass(frozen=True)
class LotStanding:
    name: str  # empty for the results that name no lot
    stage: Stage
    expires: date | None
    series: tuple[Series, ...]  # the one that was measured last comes last
    last_set: float | None

    @property
    def listed(self) -> bool:
        return self.stage != "not listed"


def require_control(config: Config, name: str) -> str:
    """As the config spells it."""
    control = config.schedule.control(name)
    if control is None:
        raise NotFoundError(f"there is no control {name}{near(name, config.controls)}")
    return control.name


def lot_standings(tx: Connection, config: Config, control: str, now: float) -> list[LotStanding]:
    """The likeliest to be measured next comes first."""
    scheduled, tables = config.schedule.control(control), config.controls[control].lots
    assert scheduled is not None
    names = {folded(name): name for name in tables}
    measured: dict[str, list[tuple[float, Series]]] = {}
    for series in series_of_controls(tx, [control]):
        if latest := head_now(tx, series, now).last:
            listed = scheduled.lot(series.lot)
            name = listed.name if listed else series.lot or ""
            names.setdefault(folded(name), name)
            measured.setdefault(folded(name), []).append((latest.time, series))
    found = []
    for key, name in names.items():
        own, lot = sorted(measured.get(key, [])), scheduled.lot(name)
        stage: Stage = "in use"
        if lot is None:
            stage = "not listed"
        elif lot.retired:
            stage = "retired"
        elif lot.expires is not None and now >= lot.expires:
            stage = "expired"
        elif lot.evaluation:
            stage = "evaluation"
        found.append(
            LotStanding(
                name=name,
                stage=stage,
                expires=tables[name].expires if lot else None,
                series=tuple(series for _, series in own),
                last_set=own[-1][0] if own else None,
            )
        )
    return sorted(found, key=lambda lot: (_ORDER.index(lot.stage), -(lot.last_set or 0), lot.name))


def offered_lots(tx: Connection, config: Config, control: str, now: float) -> list[LotStanding]:
    """For a pick list. Where lots are listed, one that a sender mistyped is not among them."""
    found = lot_standings(tx, config, control, now)
    return [lot for lot in found if lot.listed] or found


def plans_of_lot(
    tx: Connection, config: Config, control: str, lot: LotStanding | None
) -> dict[str, Plan]:
    """By analyte, the limits in force: of the instrument that measured last, where each has its
    own. A control with no analytes has the empty name."""
    name = lot.name if lot else ""
    plans = {
        analyte: config.catalog.series(control, analyte or None, name or None, None).plan
        for analyte in config.controls[control].analytes or [""]
    }
    stored = [series for series in (lot.series if lot else ()) if (series.analyte or "") in plans]
    timeline_of = timelines(tx, [series.id for series in stored])
    return plans | {s.analyte or "": timeline_of[s.id].versions[-1].plan for s in stored}


class Shown(NamedTuple):
    """What a lot's latest sets of one series have shown."""

    series: Series
    sets: int
    signalled: int
    mean: float | None
    sd: float | None  # of the sets' means


def evaluation_of(tx: Connection, lot: LotStanding) -> dict[str, list[Shown]]:
    """By analyte, as in `plans_of_lot`."""
    found: dict[str, list[Shown]] = {}
    for series in sorted(lot.series, key=lambda each: each.key):
        sets = [judged for judged in sets_of(tx, series.id, last=_SETS_SHOWN) if judged.point]
        means = [s.point.mean for s in sets if s.point and s.point.mean is not None]
        shown = Shown(
            series=series,
            sets=len(sets),
            signalled=sum(1 for judged in sets if judged.signals),
            mean=statistics.fmean(means) if means else None,
            sd=statistics.stdev(means) if len(means) > 1 else None,
        )
        found.setdefault(series.analyte or "", []).append(shown)
    return found
