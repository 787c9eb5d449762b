"""Search incidents, list a group's series, and recall how earlier incidents were answered."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from labqc.rules.history.sets import ResultSet
from labqc.rules.names import folded
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import (
    Incident,
    by_series,
    find_incidents,
    gathered_sets,
    latest_answers,
)
from labqc.storage.qc.series import Series, all_series
from labqc.storage.qc.sets import series_of_key, sets_by_key

_AT_A_TIME = 500
_SHORT = 2  # "W" or "As" would be found inside most texts
_ANSWERS_READ, _ANSWERS_OFFERED = 300, 5


def search_incidents(
    tx: Connection,
    search: str | None = None,
    *,
    severity: Severity | None = None,
    control: str | None = None,
    series_ids: Collection[int] | None = None,
    only_open: bool = False,
    since: float | None = None,
    until: float | None = None,
    before_id: int | None = None,
) -> Iterator[Incident]:
    """Newest first. Each word must be in its names, its text or its answer; a word of one or two
    letters must stand alone there. A group's incident goes by each of its series."""
    patterns = [
        re.compile(rf"(?<!\w){re.escape(word)}(?!\w)" if len(word) <= _SHORT else re.escape(word))
        for word in folded(search or "").split()
    ]
    while found := find_incidents(
        tx,
        series_ids=series_ids,
        only_open=only_open,
        since=since,
        until=until,
        before_id=before_id,
        limit=_AT_A_TIME,
    ):
        parts = defaultdict(list)
        for part in by_series(tx, found) if patterns or control else ():
            parts[part.id].append(part)
        for incident in found:
            own = parts[incident.id]
            if severity not in (None, incident.severity):
                continue
            if control and folded(control) not in {folded(part.control or "") for part in own}:
                continue
            text = _searched_text(incident, own) if patterns else ""
            if all(pattern.search(text) for pattern in patterns):
                yield incident
        before_id = found[-1].id


def _searched_text(incident: Incident, parts: Sequence[Incident]) -> str:
    texts = [
        f"#{incident.id}",
        incident.text,
        incident.instrument,
        incident.cause,
        incident.corrective_action,
        incident.acknowledged_by,
        incident.closed_by,
        *incident.signals,
        *incident.recall,
        *(name for part in parts for name in (part.control, part.analyte, part.lot)),
    ]
    return folded(" ".join(filter(None, texts)))


class Affected(NamedTuple):
    """A series of an incident, with the sets that the incident has gathered of it."""

    series: Series
    sets: list[ResultSet]  # in chart order

    @property
    def latest(self) -> ResultSet:
        return self.sets[-1]


def affected_by(tx: Connection, incident: Incident) -> list[Affected]:
    """The series whose latest set is furthest out comes first."""
    gathered, sets = sets_by_key(tx, gathered_sets(tx, incident.id)), defaultdict(list)
    for key, judged in sorted(gathered.items(), key=lambda item: item[1].position):
        sets[series_of_key(key)].append(judged)
    ids = {part.series_id for part in by_series(tx, [incident]) if part.series_id}
    found = [Affected(each, sets[each.id]) for each in all_series(tx, ids.intersection(sets))]
    return sorted(
        found, key=lambda each: -abs(each.latest.point.z or 0) if each.latest.point else 0
    )


class EarlierAnswer(NamedTuple):
    cause: str
    corrective_action: str  # the latest for that cause
    times: int


def earlier_answers(tx: Connection, like: Collection[Incident]) -> list[EarlierAnswer]:
    """Of incidents of the same kinds. Those given for the same controls come first, and then the
    most frequent."""
    kinds, controls = {each.kind for each in like}, {each.control for each in like}
    latest: dict[str, tuple[str, str]] = {}
    times: Counter[str] = Counter()
    own = set()
    for kind, control, cause, action in latest_answers(tx, _ANSWERS_READ):
        if kind in kinds:
            key = folded(cause)
            latest.setdefault(key, (cause, action))
            times[key] += 1
            if control in controls:
                own.add(key)
    ranked = sorted(latest, key=lambda key: (key not in own, -times[key]))
    return [EarlierAnswer(*latest[key], times[key]) for key in ranked[:_ANSWERS_OFFERED]]
