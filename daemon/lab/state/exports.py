"""Everything stored of one kind, as records, oldest first."""

from collections.abc import Iterator

from sqlalchemy import Connection

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.model import Config
from labqc.daemon.lab import records as shapes
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.runs import Runs
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.storage.admin.audit import find_audit_entries
from labqc.storage.alerting.incidents import by_series, find_incidents
from labqc.storage.qc.rejects import find_rejects, reject_ids
from labqc.storage.qc.results import find_results
from labqc.storage.qc.sets import sets_of

# What a table has room for. JSON and CSV hold every key.
_SERIES = ("control", "analyte", "lot", "instrument")
COLUMNS = {
    "sets": (*_SERIES, "set", "time", "values", "surplus", "status", "final", "more", "signals"),
    "runs": ("id", "time", "run", "instrument", "controls", "verdict", "count", "text"),
    "results": ("number", "id", *_SERIES, "time", "set", "value", "unit", "excluded", "corrected"),
    "rejects": ("id", "received", "source", "where", "state", "cause"),
    "incidents": ("id", "opened", "severity", "state", "text"),
    "audit": ("time", "by", "action", "subject", "reason", "before", "after"),
}


def records(
    tx: Connection,
    config: Config,
    kind: str,
    selection: Selection,
    since: float | None,
    until: float | None,
) -> Iterator[Record]:
    chosen = {series.id: series for series in select_series(tx, config, selection)}
    ids = chosen.keys() if selection else None
    if kind == "sets":
        for series in chosen.values():
            yield from (shapes.set_record(series, s) for s in sets_of(tx, series.id, since, until))
    elif kind == "runs":
        yield from reversed(
            [run.record() for run in Runs(tx, config).latest_first(selection, since, until)]
        )
    elif kind == "results":
        for logged in find_results(tx, series_ids=ids, since=since, until=until):
            yield shapes.result_record(chosen[logged.result.series_id], logged)
    elif kind == "incidents":
        found = find_incidents(tx, since=since, until=until)
        covered = {part.id for part in by_series(tx, found) if selection.covers(part)}
        yield from (shapes.incident_record(each) for each in reversed(found) if each.id in covered)
    elif kind == "audit":
        entries = find_audit_entries(tx, series_ids=ids, since=since, until=until)
        yield from (shapes.audit_record(*entry) for entry in reversed(entries))
    elif selection:
        raise UsageError("a reject belongs to no series, so it cannot be chosen by one")
    else:
        for number in reject_ids(tx, state=None, since=since, until=until):
            yield from map(shapes.reject_record, find_rejects(tx, ids=[number]))
