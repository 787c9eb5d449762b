"""`check --sources`: try each way by which results come in, and by which verdicts go out."""

import threading
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, suppress
from itertools import islice
from typing import Literal, NamedTuple

from sqlalchemy.exc import DBAPIError

from labqc.daemon.cli.output import print_json, print_table
from labqc.daemon.config.errors import InputError
from labqc.daemon.config.model import Config
from labqc.daemon.config.mqtt import MqttSettings
from labqc.daemon.config.sources import FolderSource, MqttSource, SqlSource, WiredSource
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import BATCH
from labqc.daemon.reading.files import file_origin, path_text, read_file
from labqc.daemon.reading.items import Item, Reject
from labqc.daemon.reading.mapping.reading import Tally
from labqc.daemon.reading.tables.opening import open_file
from labqc.daemon.sources.folder import newest_file
from labqc.daemon.sources.mqtt.link import LinkError
from labqc.daemon.sources.mqtt.probes import probe_topic, send_probes
from labqc.daemon.sources.polling import SourceLostError
from labqc.daemon.sources.sql import Poller
from labqc.daemon.sources.wired import ports
from labqc.storage.admin.marks import marks
from labqc.storage.database import SCRATCH, Database
from labqc.storage.errors import StorageError, UnavailableError


class Proof(NamedTuple):
    source: str
    outcome: Literal["ok", "failed", "untried"]
    detail: str


def print_proofs(config: Config, as_json: bool) -> bool:
    """Nothing is stored. Says whether none failed."""
    proofs = list(_prove(config))
    if as_json:
        print_json(proof._asdict() for proof in proofs)
    else:
        print_table(Proof._fields, proofs)
    return all(proof.outcome != "failed" for proof in proofs)


def _prove(config: Config) -> Iterator[Proof]:
    if config.mqtt is not None:
        yield from _prove_broker(config, config.mqtt)
    for name, source in config.sources.items():
        try:
            if isinstance(source, FolderSource):
                yield _prove_folder(config, name, source)
            elif isinstance(source, SqlSource):
                poller = Poller(Lab(config, Database(SCRATCH)), name, threading.Event())
                yield _judge(name, "the start of its query", poller.sample(source))
            elif isinstance(source, WiredSource):
                yield _prove_port(config, name, source)
            elif not isinstance(source, MqttSource):
                yield Proof(name, "untried", "its sender is told what became of each result")
            elif config.mqtt is None:
                yield Proof(name, "failed", "the config has no [mqtt] table")
        except (SourceLostError, InputError) as error:
            yield Proof(name, "failed", str(error))
        except OSError as error:
            yield Proof(name, "failed", f"{error.filename}: {error.strerror}")


def _prove_broker(config: Config, settings: MqttSettings) -> Iterator[Proof]:
    ways = [("mqtt.topics", probe_topic(each)) for each in settings.topics]
    for name, source in config.sources.items():
        if isinstance(source, MqttSource):
            ways.append((name, probe_topic(source.topic_filter)))
    if settings.publish:
        ways.append(("mqtt.publish", f"{settings.publish}/check"))
    topics = list(dict.fromkeys(topic for _, topic in ways))
    with closing(Database(config.database.get_secret_value())) as db:

        def marked(names: Collection[str]) -> dict[str, float]:
            if db.path is None or db.path.exists():
                with suppress(StorageError, UnavailableError, DBAPIError), db.read() as tx:
                    return marks(tx, names)
            return {}  # no daemon has run yet

        try:
            failed = send_probes(settings, topics, marked)
        except LinkError as error:
            failed = dict.fromkeys(topics, str(error))
    for name, topic in ways:
        if topic in failed:
            yield Proof(name, "failed", f"{topic}: {failed[topic]}")
        else:
            yield Proof(name, "ok", f"{topic}: a probe came back")


def _prove_folder(config: Config, name: str, source: FolderSource) -> Proof:
    path = newest_file(source)
    if path is None:
        return Proof(name, "untried", f"{path_text(source.path)} holds no file to read")
    with open_file(path) as file:
        items = read_file(config, source, file, file_origin(path), time.time(), Tally())
        return _judge(name, path_text(path), islice(items, BATCH))


def _prove_port(config: Config, name: str, source: WiredSource) -> Proof:
    """It reads nothing and answers nothing, so an analyser keeps what it has to send."""
    for other, each in config.sources.items():
        if other != name and isinstance(each, WiredSource) and each.link == source.link:
            return Proof(name, "failed", f"the source {other} has {source.link} too")
    try:
        (ports.listen(source.listen) if source.listen else ports.open_port(source)).close()
    except ports.InUseError as error:
        return Proof(name, "untried", f"{error}, as it is if labqc is running")
    return Proof(name, "ok", f"{source.link} can be opened")


def _judge(name: str, place: str, items: Iterable[Item]) -> Proof:
    found = list(items)
    rejects = [item for item in found if isinstance(item, Reject)]
    detail = f"{place}: {len(found) - len(rejects)} results, {len(rejects)} rejects"
    if rejects:
        return Proof(name, "failed", f"{detail}; the first: {rejects[0].cause}")
    return Proof(name, "ok" if found else "untried", detail)
