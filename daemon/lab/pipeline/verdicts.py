"""Verdicts on their way back to the bench."""

import re
from collections import defaultdict
from collections.abc import Sequence
from urllib.parse import quote

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from labqc.alerts.changes import Change
from labqc.daemon.config.model import Config
from labqc.daemon.lab.records import set_record
from labqc.daemon.lab.state.runs import Runs
from labqc.rules.acceptance import Status, Verdict
from labqc.rules.explain import explain_verdict
from labqc.rules.history.sets import ResultSet
from labqc.rules.panel.days import day_of
from labqc.storage.alerting.publications import add_publications
from labqc.storage.qc.runs import note_run_news, take_run_news

_ENCODER = msgspec.json.Encoder(decimal_format="number")
# What would split a topic, act as a wildcard, or make a broker drop the connection.
_UNSAFE = re.compile(r"[/+#%\x00-\x1f\x7f-\x9f\ufdd0-\ufdef\ufffe-\U0010ffff]")


def topic(prefix: str, *levels: str | None) -> str:
    """Each name stays one level, whatever is in it."""
    safe = (_UNSAFE.sub(lambda found: quote(found[0], safe=""), name) for name in levels if name)
    return "/".join((prefix, *safe))


def payload(record: dict[str, object]) -> str:
    return _ENCODER.encode(record).decode()


def _retracted(old: ResultSet) -> ResultSet:
    """A set whose results have all gone to others must not leave its final result standing."""
    verdict = Verdict(Status.UNCHECKED, 0)
    return replace(old, entries=(), verdict=verdict, point=None, signals=(), severity=None)


def _news(old: ResultSet | None, new: ResultSet | None) -> ResultSet | None:
    """The set to publish, if its verdict is new or has changed."""
    published = old is not None and old.point is not None
    if new is None:
        return _retracted(old) if old and published else None
    if old and (old.verdict, old.signals) == (new.verdict, new.signals):
        return None
    # A set that is short again, after an exclusion, must take back its final result.
    if new.verdict.status is Status.WAITING and not published:
        return None
    return new


def queue_verdicts(tx: Connection, config: Config, changes: Sequence[Change]) -> None:
    """Each new or changed verdict. A set that is still short of its first n has none yet."""
    if config.mqtt is None or config.mqtt.publish is None:
        return
    messages = []
    for change in changes:
        series = change.series
        for pair in change.pairs:
            new = _news(*pair)
            if new is None or new.name in change.history:
                continue
            record = set_record(series, new) | {"text": explain_verdict(new, series.unit)}
            place = topic(config.mqtt.publish, "verdicts", series.control, series.analyte)
            messages.append((place, payload(record)))
    add_publications(tx, config.node, messages)
    if config.mqtt.publish_runs:
        changed = {
            (change.series.id, judged.time)
            for change in changes
            for pair in change.pairs
            for judged in pair
            if judged and judged.point and judged.name not in change.history
        }
        note_run_news(tx, config.node, changed)


def queue_runs(tx: Connection, config: Config) -> None:
    """Each run that has gained, lost or changed a set since the last call."""
    if config.mqtt is None or config.mqtt.publish is None or not config.mqtt.publish_runs:
        return
    news = take_run_news(tx, config.node)
    if not news:
        return
    runs, by_day = Runs(tx, config), defaultdict(list)
    for number, time in news:
        by_day[day_of(time, config.timezone.key)].append((number, time))
    messages = []
    for _, changed in sorted(by_day.items()):
        for run in runs.of_day(changed[0][1]):
            if any(runs.concerns(run, *each) for each in changed):
                judged = runs.judged(run)
                record = judged.record()
                name = record["group"] or (None if judged.instrument else record["controls"][0])
                messages.append(
                    (topic(config.mqtt.publish, "runs", name, judged.instrument), payload(record))
                )
    add_publications(tx, config.node, messages)
