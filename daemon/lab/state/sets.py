"""Find the sets that results are in, and all that explains one set's verdict."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from labqc.daemon.config.errors import NotFoundError
from labqc.daemon.lab import records
from labqc.daemon.lab.records import Record
from labqc.daemon.lab.state.selection import require_series
from labqc.rules.explain import explain_signals, explain_steps, explain_verdict
from labqc.rules.history.sets import USUAL_SPAN, ResultSet
from labqc.rules.plan import Plan
from labqc.storage.alerting.incidents import Incident, incidents_of_sets
from labqc.storage.qc.results import LoggedResult, StoredResult, find_results, results_by_identity
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.sets import set_key, sets_by_key, sets_of, spanning_sets
from labqc.storage.qc.versions import StoredVersion, find_versions


def verdict_record(series: Series, judged: ResultSet) -> Record:
    """The set record, with what the bench is to do in words."""
    text = explain_verdict(judged, series.unit)
    return records.set_record(series, judged) | {"series": series.id, "text": text}


def sets_holding(tx: Connection, results: Sequence[StoredResult]) -> list[tuple[Series, ResultSet]]:
    """By series, in chart order."""
    by_series = defaultdict(list)
    for result in results:
        by_series[result.series_id].append(result)
    found = []
    for series in all_series(tx, by_series):
        own = by_series[series.id]
        wanted = {result.id for result in own}
        held = {
            judged.name: judged
            for judged in _candidates(tx, series.id, own)
            if any(entry.id in wanted for entry in judged.entries)
        }
        found += [(series, judged) for judged in sorted(held.values(), key=lambda s: s.position)]
    return found


def _candidates(tx: Connection, series_id: int, results: list[StoredResult]) -> list[ResultSet]:
    """The sets that they name, and if that is not all, those around their time."""
    names = {result.set for result in results if result.set}
    names |= {
        f"{result.set}@{result.instrument}"
        for result in results
        if result.set and result.instrument
    }
    found = list(sets_by_key(tx, {set_key(series_id, name) for name in names}).values())
    listed = {entry.id for judged in found for entry in judged.entries}
    times = [result.time for result in results if result.id not in listed]
    if times:
        found += sets_of(tx, series_id, min(times), max(times) + USUAL_SPAN)
        found += [judged for _, judged in spanning_sets(tx, [series_id], min(times))]
    return found


@dataclass(frozen=True)
class SetStory:
    """Why a set got its verdict."""

    series: Series
    judged: ResultSet
    limits: StoredVersion
    results: list[LoggedResult]  # in chart order, then those that were corrected
    incidents: list[Incident]

    @property
    def plan(self) -> Plan:
        return self.limits.version.plan

    def record(self) -> Record:
        series, judged = self.series, self.judged
        return verdict_record(series, judged) | {
            "steps": explain_steps(judged, self.plan, series.unit),
            "reasons": explain_signals(judged, self.plan, series.unit),
            "limits": records.version_record(series, self.limits),
            "results": [raw_result_record(series, logged) for logged in self.results],
            "incidents": [incident.id for incident in self.incidents],
        }


def raw_result_record(series: Series, logged: LoggedResult) -> Record:
    origin = {"series": series.id, "where": logged.result.place, "raw": logged.result.raw}
    return records.result_record(series, logged) | origin


def set_story(tx: Connection, series_id: int, name: str) -> SetStory:
    series, key = require_series(tx, series_id), set_key(series_id, name)
    judged = sets_by_key(tx, [key]).get(key)
    if judged is None:
        raise NotFoundError(f"{series.label} has no set {name}")
    logged = {r.result.id: r for r in find_results(tx, ids=[e.id for e in judged.entries])}
    results = [logged[entry.id] for entry in judged.entries]
    limits = find_versions(tx, [series_id])[judged.version - 1]
    results += _replaced(tx, results)
    return SetStory(series, judged, limits, results, incidents_of_sets(tx, [key]))


def _replaced(tx: Connection, results: list[LoggedResult]) -> list[LoggedResult]:
    replaced: list[LoggedResult] = []
    while identities := [r.result.corrects for r in results if r.result.corrects]:
        ids = [result.id for result in results_by_identity(tx, identities).values()]
        results = list(find_results(tx, ids=ids))
        replaced += results
    return replaced
