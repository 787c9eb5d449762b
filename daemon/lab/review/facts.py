"""All that is stored about a period, and its digest.

A review shows only what follows from these facts. The digest is of the facts and not of the text,
so new wording or a renamed control breaks no sign-off. Stored sign-offs hold these digests: what
goes into them must stay as it is.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.lab.review.months import TICK, Month
from labqc.daemon.lab.state.selection import Selection, select_series
from labqc.rules.plan import Plan
from labqc.storage.alerting.incidents import Incident, by_series, find_incidents
from labqc.storage.qc.notes import Note
from labqc.storage.qc.periods import Excluded, SetRow, excluded_between, notes_between, rows_between
from labqc.storage.qc.series import Series
from labqc.storage.qc.versions import StoredVersion, find_versions

INCIDENTS, BEFORE = "incidents", "before"  # the other parts are named by their series' id


@dataclass(frozen=True)
class SeriesFacts:
    series: Series
    sets: list[SetRow]
    before: list[SetRow]  # those of the period before
    versions: list[StoredVersion]  # all that it has had
    in_force: list[StoredVersion]  # at some time of the period
    notes: list[Note]
    excluded: list[Excluded]

    def plan(self, row: SetRow) -> Plan:
        return self.versions[row.version - 1].version.plan

    @property
    def changes(self) -> list[StoredVersion]:
        """The versions that began in the period, but for the steps of learning."""
        return [each for each in self.in_force[1:] if each.origin != "baseline"]

    @property
    def eventful(self) -> bool:
        return bool(self.sets or self.changes or self.notes or self.excluded)


@dataclass(frozen=True)
class IncidentFacts:
    """A group's incident is one, however many series it has."""

    incident: Incident
    series_ids: list[int]


@dataclass(frozen=True)
class Facts:
    """Series are read one at a time, for a period may hold all the results of years."""

    tx: Connection
    config: Config
    selection: Selection
    since: float | None
    until: float | None

    @classmethod
    def of_month(cls, tx: Connection, config: Config, month: Month) -> "Facts":
        return cls(tx, config, Selection(), *month.period(config.timezone))

    @cached_property
    def month(self) -> Month | None:
        return Month.spanning(self.since, self.until, self.config.timezone)

    @cached_property
    def before(self) -> tuple[float, float] | None:
        """The month before a month, and else as long a time before. An open period has none."""
        if self.month:
            return self.month.plus(-1).period(self.config.timezone)
        if self.since is None or self.until is None:
            return None
        return self.since - (self.until + TICK - self.since), self.since - TICK

    @cached_property
    def series(self) -> list[Series]:
        return select_series(self.tx, self.config, self.selection)

    @cached_property
    def incidents(self) -> list[IncidentFacts]:
        """Those that lasted into the period, oldest first."""
        found = find_incidents(self.tx, since=self.since, until=self.until)[::-1]
        chosen = {series.id for series in self.series}
        members: dict[int, list[int]] = {}
        for part in by_series(self.tx, found):
            if part.series_id is None:
                # A fault of intake bears on every series, whichever are chosen.
                if not part.control or self.selection.covers(part):
                    members[part.id] = []
            elif part.series_id in chosen and not self._joined_later(part):
                members.setdefault(part.id, []).append(part.series_id)
        return [IncidentFacts(each, members[each.id]) for each in found if each.id in members]

    def each_series(self) -> Iterator[SeriesFacts]:
        tx = self.tx
        since = -math.inf if self.since is None else self.since
        until = math.inf if self.until is None else self.until
        notes, excluded = notes_between(tx, since, until), excluded_between(tx, since, until)
        versions = defaultdict(list)
        for stored in find_versions(tx, [series.id for series in self.series]):
            versions[stored.series_id].append(stored)
        for series in self.series:
            yield SeriesFacts(
                series=series,
                sets=rows_between(tx, series.id, since, until),
                before=rows_between(tx, series.id, *self.before) if self.before else [],
                versions=versions[series.id],
                in_force=_in_force(versions[series.id], since, until),
                notes=notes.get(series.id, []),
                excluded=excluded.get(series.id, []),
            )

    def parts(self) -> dict[str, str]:
        digests = Digests(self.incidents)
        for each in self.each_series():
            digests.add(each)
        return digests.parts()

    def _joined_later(self, part: Incident) -> bool:
        if not part.group or part.failed is None or self.until is None:
            return False
        return part.failed > self.until


class Digests:
    """Of each series, of the incidents and of the period before."""

    def __init__(self, incidents: Sequence[IncidentFacts]) -> None:
        self._parts = {INCIDENTS: _hash([_incident_values(each) for each in incidents])}
        self._before: dict[str, str] = {}

    def add(self, facts: SeriesFacts) -> None:
        key = str(facts.series.id)
        if facts.eventful:
            changes = [each.version.number for each in facts.changes]
            self._parts[key] = _hash([facts.sets, changes, facts.notes, facts.excluded])
        if facts.sets and facts.before:
            self._before[key] = _hash([(row.mean, row.version) for row in facts.before])

    def parts(self) -> dict[str, str]:
        return self._parts | {BEFORE: _hash(self._before)}


def digest_of(parts: Mapping[str, str]) -> str:
    return _hash(parts)


def _incident_values(facts: IncidentFacts) -> list[object]:
    each = facts.incident
    outcome = each.ending, each.closed_by, each.cause, each.corrective_action
    return [each.id, each.severity, each.since, *outcome, sorted(facts.series_ids)]


def _hash(value: object) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _in_force(versions: Sequence[StoredVersion], since: float, until: float) -> list[StoredVersion]:
    begun = [each for each in versions[1:] if each.version.starts.time <= until]
    before = [each for each in begun if each.version.starts.time < since]
    # Each version that began before the period had by then replaced the one before it.
    return [*versions[:1], *begun][len(before) :]
