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
from labqc.rules.history.sets import ResultSet
from labqc.rules.plan import Plan
from labqc.storage.alerting.incidents import Incident, incidents_of_sets
from labqc.storage.qc.browsing import end_of, sets_after
from labqc.storage.qc.results import LoggedResult, StoredResult, find_results, results_by_identity
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.sets import last_set, set_key, sets_by_key, sets_of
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
        held = sets_by_key(tx, {set_key(series.id, r.set) for r in own if r.set})
        for judged in _automatic(tx, series.id, [r for r in own if not r.set]):
            held[set_key(series.id, judged.name)] = judged
        found += [(series, judged) for judged in sorted(held.values(), key=lambda s: s.position)]
    return found


def _automatic(tx: Connection, series_id: int, results: list[StoredResult]) -> list[ResultSet]:
    """A set stands at its nth result, so an earlier or later one of them lies just beside it."""
    if not results:
        return []
    first, last = min(r.time for r in results), max(r.time for r in results)
    near = [
        last_set(tx, series_id, first, automatic=True),
        *sets_of(tx, series_id, first, last),
        *sets_after(tx, series_id, end_of(last), 1, automatic=True),
    ]
    wanted = {result.id for result in results}
    return [s for s in near if s and any(entry.id in wanted for entry in s.entries)]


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
