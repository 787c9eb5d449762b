"""A file of results that a person hands in: see what it would store, then store it."""

import hashlib
import io
import secrets
import threading
import time
from dataclasses import dataclass
from itertools import islice

import msgspec

from labqc.alerts.settings import matches
from labqc.daemon.config.errors import InputError, NotFoundError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import UNAIDED, AnalyserSource, FileSource, FolderSource
from labqc.daemon.lab.actions.typed_text import FieldError, stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.admission import Admission
from labqc.daemon.lab.pipeline.identity import Identities
from labqc.daemon.lab.pipeline.intake import BATCH, take
from labqc.daemon.lab.pipeline.matching import matched
from labqc.daemon.reading.analysers import carried
from labqc.daemon.reading.files import read_file
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.daemon.reading.mapping.reading import Origin, Tally
from labqc.daemon.reading.messages import MAX_REQUEST
from labqc.daemon.reading.ordering import batches
from labqc.storage.admin.audit import AuditEntry, add_audit_entries, find_audit_entries
from labqc.storage.bulk import to_json
from labqc.storage.qc.results import StoredResult, results_by_identity
from labqc.storage.qc.series import Series
from labqc.storage.qc.uploads import (
    Upload,
    add_upload,
    drop_uploads,
    finish_upload,
    upload_by_ticket,
)

MAX_BYTES = MAX_REQUEST
MAX_RESULTS = 100_000
_KEPT_SECONDS, _KEPT_FILES = 86400.0, 50
_UPLOADED = "file.uploaded"
_GAP_SECONDS = 0.01  # between batches, for live results to get the writer
_confirming = threading.Lock()  # so that a double click waits, and then finds the receipt


@dataclass(frozen=True)
class Preview:
    tally: Tally
    new: list[StoredResult]
    series: dict[int, Series]
    repeated: int
    twins: int  # of the new, those that history would take for results that came live
    rejects: list[Reject]


class Receipt(msgspec.Struct):
    by: str
    live: bool
    stored: int = 0
    repeated: int = 0
    rejected: int = 0
    skipped: int = 0


def file_sources(config: Config) -> dict[str, FileSource | FolderSource]:
    sources = config.sources.items()
    return {name: each for name, each in sources if isinstance(each, FileSource | FolderSource)}


def hand_in(lab: Lab, name: str, content: bytes, source: str | None) -> Upload:
    """Keep the file for a day. No result is stored yet."""
    name = "".join(filter(str.isprintable, name.replace("\\", "/").rpartition("/")[2]))[-200:]
    if not name:
        raise FieldError("file", "choose a file")
    if not content:
        raise FieldError("file", f"{name} is empty")
    if len(content) > MAX_BYTES:
        raise FieldError("file", f"{name} is over {MAX_BYTES >> 20} MB; send it in parts")
    chosen = _source(lab.config, name, source)
    if carried.holds_messages(io.BytesIO(content)):
        chosen, content = _without_patients(lab, name, content, chosen)
    upload = Upload(secrets.token_hex(12), lab.clock(), name, chosen, content)
    with lab.db.write() as tx:
        drop_uploads(tx, upload.time - _KEPT_SECONDS, _KEPT_FILES - 1)
        add_upload(tx, upload)
    return upload


def _without_patients(
    lab: Lab, name: str, content: bytes, chosen: str | None
) -> tuple[str | None, bytes]:
    """An analyser's messages are read at once, since they must not be kept."""
    config = lab.config
    carrier = config.sources[chosen] if chosen else UNAIDED
    try:
        own, source = carried.reader_of(config, chosen or "", carrier, io.BytesIO(content))
        if not isinstance(source, AnalyserSource):
            raise InputError(carried.NO_TABLE)
        return own or None, carried.excerpted(config, source, content, name, lab.clock())
    except InputError as error:
        raise FieldError("file", f"{name}: {error}") from None


def find_upload(lab: Lab, ticket: str) -> Upload:
    with lab.db.read() as tx:
        found = upload_by_ticket(tx, ticket) if ticket.isalnum() else None
    if found is None:
        raise NotFoundError("this upload is no longer kept; upload the file again")
    return found


def receipt_of(upload: Upload) -> Receipt | None:
    return msgspec.json.decode(upload.receipt, type=Receipt) if upload.receipt else None


def preview(lab: Lab, upload: Upload) -> Preview:
    """Raises InputError for a file that is refused as a whole."""
    tally, now = Tally(), lab.clock()
    items, seen = _part_from_seen(lab, upload, _read(lab, upload, tally))
    results = [item for item in items if isinstance(item, Result)]
    with lab.db.read() as tx:
        live = history = Admission(tx, results, _source_name(upload), now, lab.config, live=True)
        if live.new and any(series.received for series in live.series.values()):
            history = Admission(tx, results, _source_name(upload), now, lab.config, live=False)
    return Preview(
        tally=tally,
        new=live.new,
        series=live.series,
        repeated=len(live.repeated) + sum(map(len, seen.values())),
        twins=len(live.new) - len(history.new),
        rejects=[item for item in items if isinstance(item, Reject)] + live.rejects,
    )


def confirm(lab: Lab, ticket: str, by: str, *, live: bool) -> Receipt:
    """Only the first confirmation counts. One that broke off can be repeated."""
    by = stated(by, "a name", "by")
    with _confirming:
        upload = find_upload(lab, ticket)
        if earlier := receipt_of(upload):
            return earlier
        tally = Tally()
        items, seen = _part_from_seen(lab, upload, _read(lab, upload, tally))
        receipt = Receipt(by=by, live=live, skipped=tally.skipped)
        # What was seen is taken too, as a failure that came as history is raised if it comes live.
        parts = [*seen.items(), (None, items)]
        for received, batch in ((at, b) for at, part in parts for b in batches(part, BATCH)):
            outcome = take(lab, batch, _source_name(upload), alert=live, received=received, by=by)
            receipt.stored += len(outcome.stored)
            receipt.repeated += len(outcome.repeated)
            receipt.rejected += len(outcome.rejects)
            time.sleep(_GAP_SECONDS)
        after = msgspec.structs.asdict(receipt) | {"sha256": _digest(upload)}
        del after["by"]
        with lab.db.write() as tx:
            finish_upload(tx, ticket, to_json(receipt))
            entry = AuditEntry(lab.clock(), by, _UPLOADED, upload.name, after=after)
            add_audit_entries(tx, entry)
    return receipt


def _part_from_seen(
    lab: Lab, upload: Upload, items: list[Item]
) -> tuple[list[Item], dict[float, list[Item]]]:
    """The other items and, by the time of an earlier upload of this file, those that it stored.

    With no time, an id that comes again would be a new result on another day or from another name.
    """
    timeless = {
        place: item
        for place, item in enumerate(items)
        if isinstance(item, Result) and item.id and item.time is None
        if item.series.restarts_numbering
    }
    if not timeless:
        return items, {}
    others, digest = dict(enumerate(items)), _digest(upload)
    seen: dict[float, list[Item]] = {}
    with lab.db.read() as tx:
        entries = find_audit_entries(tx, action=_UPLOADED)
        for when in {entry.time for _, entry in entries if entry.after["sha256"] == digest}:
            identities = Identities(tx, lab.config, when)
            wanted = {place: identities.of(result) for place, result in timeless.items()}
            known = results_by_identity(tx, list(wanted.values()))
            for place in [place for place, identity in wanted.items() if identity in known]:
                del others[place]
                again = msgspec.structs.replace(timeless.pop(place), redelivered=True)
                seen.setdefault(when, []).append(again)
    return list(others.values()), seen


def _source(config: Config, name: str, chosen: str | None) -> str | None:
    sources = file_sources(config)
    if chosen and chosen not in sources:
        raise FieldError("source", f"there is no source of files {chosen}")
    fitting = [each for each, source in sources.items() if matches(source.files, name)]
    if not chosen and len(fitting) > 1:
        raise FieldError("source", f"{name} fits the sources {' and '.join(fitting)}; choose one")
    return chosen or next(iter(fitting), None)


def _source_name(upload: Upload) -> str:
    return upload.source or "file"


def _digest(upload: Upload) -> str:
    excerpt = carried.excerpt_in(upload.content)
    return excerpt.sha256 if excerpt else hashlib.sha256(upload.content).hexdigest()


def _read(lab: Lab, upload: Upload, tally: Tally) -> list[Item]:
    config = lab.config
    mapping = config.sources.get(upload.source) if upload.source else UNAIDED
    if mapping is None:
        raise InputError(f"its source {upload.source} has left the config")
    if excerpt := carried.excerpt_in(upload.content):
        tally.rows, tally.skipped = excerpt.rows, excerpt.skipped
        return matched(lab, mapping, excerpt.items(config, mapping, lab.clock()))
    # Rows with neither id nor time are known by the file's content, as its name may come again.
    origin = Origin(upload.name, f"upload {_digest(upload)}")
    read = read_file(config, mapping, io.BytesIO(upload.content), origin, lab.clock(), tally)
    items = list(islice(read, MAX_RESULTS + 1))
    if len(items) > MAX_RESULTS:
        raise InputError(f"it has over {MAX_RESULTS:,} results; send it in parts")
    return items
