"""Versions of each series' limits, and restarts of its sums. Rows are only ever added."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from sqlalchemy import Column, Connection, Double, ForeignKey, Integer, Table, Text, select

from labqc.rules.charting.lines import limits
from labqc.rules.factors import range_lines
from labqc.rules.history.sets import Position
from labqc.rules.history.timeline import Timeline, Version
from labqc.rules.panel.budget import sum_limit
from labqc.rules.plan import Plan
from labqc.storage.bulk import Lookup, among
from labqc.storage.qc.changes import note_changes
from labqc.storage.qc.series import series
from labqc.storage.schema import Id, Time, metadata
from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

Origin = Literal["config", "baseline", "approval", "renewal"]

versions = Table(
    "versions",
    metadata,
    Column("series_id", Id, ForeignKey(series.c.id), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("starts", Time, nullable=False),
    Column("starts_replicate", Integer, nullable=False),
    Column("starts_result_id", Id, nullable=False),
    Column("plan", Text, nullable=False),
    Column("stated", Text),  # what the config said, on a version that it gave rise to
    Column("origin", Text, nullable=False),
    Column("made", Time, nullable=False),
    Column("by", Text, nullable=False),
    Column("reason", Text, nullable=False),
    # For the SQL views; labqc itself works them out from the plan.
    *(Column(name, Double) for name in ("centre", "sigma_m", "cusum_h", "range_sigma")),
    *(Column(name, Double) for name in ("range_centre", "range_warning", "range_action")),
    *(Column(name, Double) for name in ("warning_z", "action_z")),  # null for 2 and 3
    Column("group", Text, index=True),
)
_sealed_versions = SealedTable(versions, Part("version of limits"))

restarts = Table(
    "restarts",
    metadata,
    Column("series_id", Id, ForeignKey(series.c.id), primary_key=True),
    Column("time", Time, primary_key=True),
)
_sealed_restarts = SealedTable(restarts, Part("restart"))

_TIMELINE = ("series_id", "number", "starts", "starts_replicate", "starts_result_id", "plan")
_versions_of = Lookup(select(*versions.c[_TIMELINE]), versions.c.series_id)
_restarts_of = Lookup(select(restarts), restarts.c.series_id)


class StoredVersion(NamedTuple):
    series_id: int
    version: Version
    origin: Origin
    made: float
    by: str
    reason: str
    stated: Plan | None = None


def plan_settings(plan: Plan) -> dict[str, Any]:
    """Every setting, defaults too, so that a later release's defaults change no old verdict."""
    return {field.name: getattr(plan, field.name) for field in fields(plan)}


def plan_json(plan: Plan) -> str:
    return json.dumps(plan_settings(plan), separators=(",", ":"))


@lru_cache(32768)
def parse_plan(text: str) -> Plan:
    return Plan(**{"edition": 1} | json.loads(text))


def add_versions(tx: Connection, added: Sequence[StoredVersion]) -> None:
    _sealed_versions.add_by_name(tx, [_row(stored) for stored in added])
    note_changes(tx, series=[stored.series_id for stored in added])


def add_restart(tx: Connection, series_id: int, time: float) -> None:
    _sealed_restarts.save(tx, [(series_id, time)], update=("time",))
    note_changes(tx, series=[series_id])


def timelines(tx: Connection, series_ids: Collection[int]) -> dict[int, Timeline]:
    found, times = defaultdict(list), defaultdict(list)
    for row in _versions_of(tx, series_ids):
        series_id, number, time, replicate, result_id, plan = row
        starts = Position(time, replicate, result_id)
        found[series_id].append(Version(number, starts, parse_plan(plan)))
    for series_id, time in _restarts_of(tx, series_ids):
        times[series_id].append(time)
    return {key: Timeline(sorted(each), times.get(key, ())) for key, each in found.items()}


def series_of_groups(tx: Connection, groups: Collection[str] | None = None) -> dict[str, list[int]]:
    """By group, the series that any of their versions has put into it."""
    c = versions.c
    query = select(c.group, c.series_id).distinct().order_by(c.group, c.series_id)
    query = query.where(c.group.is_not(None) if groups is None else among(tx, c.group, groups))
    found = defaultdict(list)
    for group, series_id in tx.execute(query):
        found[group].append(series_id)
    return found


def find_versions(tx: Connection, series_ids: Collection[int] | None = None) -> list[StoredVersion]:
    """By series, oldest first."""
    query = select(versions).order_by(versions.c.series_id, versions.c.number)
    if series_ids is not None:
        query = query.where(among(tx, versions.c.series_id, series_ids))
    return [_stored(row) for row in tx.execute(query).all()]


def _stored(row: Any) -> StoredVersion:
    starts = Position(row.starts, row.starts_replicate, row.starts_result_id)
    return StoredVersion(
        series_id=row.series_id,
        version=Version(row.number, starts, parse_plan(row.plan)),
        origin=row.origin,
        made=row.made,
        by=row.by,
        reason=row.reason,
        stated=parse_plan(row.stated) if row.stated else None,
    )


def _row(stored: StoredVersion) -> dict[str, Any]:
    number, starts, plan = stored.version
    return {
        "series_id": stored.series_id,
        "number": number,
        "starts": starts.time,
        "starts_replicate": starts.replicate,
        "starts_result_id": starts.arrival,
        "plan": plan_json(plan),
        "stated": plan_json(stored.stated) if stored.stated else None,
        "origin": stored.origin,
        "made": stored.made,
        "by": stored.by,
        "reason": stored.reason,
        "group": plan.group,
        **_line_columns(plan),
    }


def _line_columns(plan: Plan) -> dict[str, float | None]:
    charts = limits(plan)
    mean, ranges = charts.mean, charts.range or charts.moving_range

    def in_sigma_m(line: float) -> float | None:
        return (line - mean.centre) / charts.sigma_m if mean and charts.sigma_m else None

    range_sigma = None
    if charts.range is not None and not charts.range_in_sigmas:
        _, d2, _, _ = range_lines(plan.replicates)
        range_sigma = charts.range.centre / d2
    return {
        "centre": mean.centre if mean else None,
        "sigma_m": charts.sigma_m,
        "cusum_h": sum_limit(plan) if mean else None,
        "warning_z": in_sigma_m(mean.upper_warning) if mean and plan.panel else None,
        "action_z": in_sigma_m(mean.upper_action) if mean and plan.panel else None,
        "range_sigma": range_sigma,
        "range_centre": ranges.centre if ranges else None,
        "range_warning": ranges.upper_warning if ranges else None,
        "range_action": ranges.upper_action if ranges else None,
    }
