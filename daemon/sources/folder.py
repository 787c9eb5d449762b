"""A folder that instruments export to. Its files are only ever opened for reading.

A file that has changed is read whole again, since a re-export may change any row. What keeps old
rows from counting twice is their identity; the cursor only spares the work of offering them again.
"""

import logging
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from hashlib import blake2b
from itertools import chain, islice
from pathlib import Path
from typing import IO, NamedTuple

import msgspec

from labqc.alerts.settings import matches
from labqc.daemon.config.errors import InputError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import AnalyserSource, FolderSource
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import BATCH, take
from labqc.daemon.lab.pipeline.matching import matched
from labqc.daemon.reading.analysers.captures import MAX_CAPTURE
from labqc.daemon.reading.analysers.carried import holds_messages, reader_of, refusals
from labqc.daemon.reading.files import path_text, read_file
from labqc.daemon.reading.items import MAX_PAYLOAD, Item, Reject, own_fault
from labqc.daemon.reading.mapping.reading import Origin, Tally
from labqc.daemon.reading.ordering import batches
from labqc.daemon.reading.tables.opening import TOO_LARGE
from labqc.daemon.reading.tables.rows import MAX_FILE, MAX_LINE
from labqc.daemon.reading.tables.workbooks import is_workbook
from labqc.daemon.sources.polling import SourceLostError, keep_polling
from labqc.storage.admin.cursors import cursor_detail, positions, save_cursor
from labqc.storage.bulk import to_json

log = logging.getLogger(__name__)

# What may yet be finished (a last line with no end, half a workbook) gets this many times `settle`.
PATIENCE = 5
_NAMES_REMEMBERED = 200_000

_Stamp = tuple[int, int, int]


@dataclass
class _Change:
    """A file that differs from its cursor."""

    signature: str
    changed: float  # when it was first seen as it is now
    waiting: float  # since when it has had content that was not read
    tried: bool = False  # as it is now, as far as it is whole


class _DueFile(NamedTuple):
    """A file to read now. They sort with the oldest first."""

    modified: int
    key: str
    path: Path
    final: bool  # it has been still for so long that it will not be finished


class _Progress(msgspec.Struct):
    """What is kept of a file beside its signature."""

    replaced: int = 0  # how often another file has taken its name
    last_mark: str = ""
    batches: list[str] = msgspec.field(default_factory=list)  # a digest of each that was stored


def run(lab: Lab, name: str, stop: threading.Event) -> None:
    keep_polling(lab, name, FolderSource, Watcher(lab, name, stop).poll, stop)


class Watcher:
    def __init__(
        self,
        lab: Lab,
        name: str,
        stop: threading.Event,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._lab, self._name, self._stop, self._clock = lab, name, stop, clock
        self._positions: dict[str, str] | None = None
        self._changes: dict[str, _Change] = {}
        # By path, the files that needed nothing at the last poll. Most are old, and stay so.
        self._settled: dict[str, _Stamp] = {}
        self._settled_under = ""  # the digest of the config
        self._digested_config: Config | None = None
        self._digest_of_config = ""

    def poll(self, source: FolderSource) -> None:
        """Raises SourceLostError once it has done what it could."""
        errors: list[OSError] = []
        for _, key, path, final in sorted(self._due_files(source, errors)):
            if self._stop.is_set():
                break
            try:
                self._read(source, path, self._changes[key], final)
            except (FileNotFoundError, InterruptedError):
                continue
            except OSError as error:  # such as an instrument's lock on the file that it writes
                if final:
                    errors.append(error)
        if errors:
            place = path_text(Path(errors[0].filename or source.path))
            raise SourceLostError(f"{place}: {errors[0].strerror}")

    def _due_files(self, source: FolderSource, errors: list[OSError]) -> list[_DueFile]:
        """Note which files differ from their cursors, and return those to read now."""
        if self._positions is None:
            with self._lab.db.read() as tx:
                self._positions = positions(tx, self._name)
        now = self._clock()
        config_digest = self._config_digest(source)
        patience = PATIENCE * source.settle
        earlier, self._changes = self._changes, {}
        due = []
        settled = self._settled if config_digest == self._settled_under else {}
        self._settled, self._settled_under = {}, config_digest
        for name, status in _files(source, str(source.path.resolve()), errors):
            stamp = _stamp(status)
            if settled.get(name) == stamp:
                self._settled[name] = stamp
                continue
            path = Path(name)
            key, signature = path_text(path), _signature(status)
            if self._positions.get(key) in (signature, f"{signature} {config_digest}"):
                self._settled[name] = stamp  # read whole, or refused under this very config
                continue
            change = earlier.get(key) or _Change(signature, changed=now, waiting=now)
            if change.signature != signature:
                waiting = now if change.tried else change.waiting
                change = _Change(signature, changed=now, waiting=waiting)
            self._changes[key] = change
            quiet = now - change.changed
            final = quiet >= patience
            ready = quiet >= source.settle or now - change.waiting >= patience
            if final or (ready and not change.tried):
                due.append(_DueFile(status.st_mtime_ns, key, path, final))
        return due

    def _read(self, source: FolderSource, path: Path, change: _Change, final: bool) -> None:
        """`final`: the file has been still for so long that it will not be finished."""
        key = path_text(path)
        with tempfile.TemporaryFile() as copy:
            with path.open("rb") as file:
                large = os.fstat(file.fileno()).st_size > MAX_FILE
                if large:
                    copy.write(file.read(MAX_PAYLOAD))
                else:
                    shutil.copyfileobj(file, copy)
            still = _signature(path.stat()) == change.signature
            final = final and still
            whole = final or (not _cut_unfinished_line(copy) and still)
            try:
                if large:
                    raise InputError(TOO_LARGE)
                self._store_new_rows(source, copy, key, change.signature if whole else "")
            except InputError as error:
                if final:
                    self._refuse(source, copy, key, change.signature, str(error))
        change.tried = True

    def _store_new_rows(
        self, source: FolderSource, copy: IO[bytes], key: str, position: str
    ) -> None:
        progress, stored = self._progress(key), 0
        reader, mapping = reader_of(self._lab.config, self._name, source, copy)
        while True:
            tally = Tally()
            name = f"{key}\0{progress.replaced}" if progress.replaced else key
            items = self._items(source, copy, Origin(key, name, progress.last_mark), tally)
            first = list(islice(items, 1))  # by which every row has been seen
            if tally.continued or not (progress.last_mark and tally.last_mark):
                break
            # Rows with neither id nor time are gone, so this is another file under the old name.
            progress = _Progress(progress.replaced + 1)
        progress.last_mark = tally.last_mark or progress.last_mark
        for number, batch in enumerate(batches(chain(first, items), BATCH)):
            new: Sequence[Item] = batch
            if number < len(progress.batches):
                new = _not_yet_stored(batch, progress.batches[number])
            if self._stop.is_set():
                return
            if new:
                progress.batches[number : number + 1] = [_digest(batch)]  # replace, or append
                new = matched(self._lab, mapping, list(new))
                stored += self._commit(new, key, "", progress, reader)
        self._commit([], key, position, progress)
        for remark in tally.remarks:
            log.warning("%s: %s", key, remark)
        log.info("%s: %d rows, %d skipped, %d results new", key, tally.rows, tally.skipped, stored)

    def _progress(self, key: str) -> _Progress:
        with self._lab.db.read() as tx:
            return msgspec.json.decode(cursor_detail(tx, self._name, key) or "{}", type=_Progress)

    def _items(
        self, source: FolderSource, copy: IO[bytes], origin: Origin, tally: Tally
    ) -> Iterator[Item]:
        config, now = self._lab.config, self._lab.clock()
        try:
            yield from read_file(config, source, copy, origin, now, tally, self._stop)
        except (InputError, OSError):
            raise
        except Exception as error:  # else this one file would end the daemon at every start
            # Its text might quote a patient's record.
            log.error("%s could not be read", origin.place, exc_info=not holds_messages(copy))
            raise InputError(own_fault(error)) from error

    def _refuse(
        self, source: FolderSource, copy: IO[bytes], key: str, signature: str, cause: str
    ) -> None:
        """It is read again when it changes, or when the config does."""
        log.warning("%s: %s", key, cause)
        if holds_messages(copy):
            rejects = refusals(self._lab.config, copy.read(MAX_CAPTURE), cause, key)
        else:
            rejects = [Reject(cause, copy.read(MAX_PAYLOAD), key)]
        self._commit(
            rejects, key, f"{signature} {self._config_digest(source)}", self._progress(key)
        )

    def _commit(
        self, items: Sequence[Item], key: str, position: str, progress: _Progress, reader: str = ""
    ) -> int:
        """`reader` is the analyser's source, for a file of its messages."""
        detail = to_json(progress)
        save = partial(save_cursor, source=self._name, key=key, position=position, detail=detail)
        outcome = take(self._lab, items, reader or self._name, also=save)
        assert self._positions is not None
        self._positions[key] = position
        return len(outcome.stored)

    def _config_digest(self, source: FolderSource) -> str:
        config = self._lab.config
        if config is not self._digested_config:
            analysers = [s for s in config.sources.values() if isinstance(s, AnalyserSource)]
            text = ascii((source, config.controls, config.timezone, *analysers))
            self._digest_of_config = blake2b(text.encode(), digest_size=8).hexdigest()
            self._digested_config = config
        return self._digest_of_config


def newest_file(source: FolderSource) -> Path | None:
    """Of those that would be read. Raises OSError if the folder cannot be listed."""
    errors: list[OSError] = []
    found = _files(source, str(source.path.resolve()), errors)
    newest = max(((status.st_mtime_ns, name) for name, status in found), default=None)
    if errors:
        raise errors[0]
    return Path(newest[1]) if newest else None


def _files(
    source: FolderSource, folder: str, errors: list[OSError]
) -> Iterator[tuple[str, os.stat_result]]:
    """Each with its path. This runs for every file at every poll, so it makes no `Path`."""
    try:
        with os.scandir(folder) as listing:
            entries = [entry for entry in listing if not entry.name.startswith((".", "~"))]
    except OSError as error:
        errors.append(error)
        return
    is_wanted, recursive = _name_test(source.files), source.recursive
    for entry in entries:
        try:
            if recursive and entry.is_dir(follow_symlinks=False):
                yield from _files(source, entry.path, errors)
            elif is_wanted(entry.name) and entry.is_file() and (status := entry.stat()).st_size:
                yield entry.path, status
        except FileNotFoundError:
            continue
        except OSError as error:
            errors.append(error)


@lru_cache(64)
def _name_test(patterns: tuple[str, ...]) -> Callable[[str], bool]:
    return lru_cache(_NAMES_REMEMBERED)(partial(matches, patterns))


def _stamp(status: os.stat_result) -> _Stamp:
    # A copy that keeps the old modification time still moves the time of change.
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _signature(status: os.stat_result) -> str:
    return ":".join(map(str, _stamp(status)))


def _cut_unfinished_line(copy: IO[bytes]) -> bool:
    """A writer that pauses after the 10.8 of 10.85 must not give a result. Says if it cut."""
    copy.seek(0)
    start = copy.read(4)
    size = copy.seek(0, os.SEEK_END)
    offset = copy.seek(max(0, size - MAX_LINE))
    tail = copy.read()
    endings: tuple[bytes, ...] = (b"\n", b"\r")
    is_json = start.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"{", b"["))
    if is_json:
        endings += (b"}", b"]")
    if is_workbook(start) or tail.rstrip(b"\0\x1a").endswith(endings):
        return False
    end = offset + max(tail.rfind(b"\n"), tail.rfind(b"\r")) + 1
    is_utf16 = start.startswith((b"\xff\xfe", b"\xfe\xff")) or 0 in start
    if is_utf16 and end % 2:
        end += 1  # keep both bytes of the line break
    copy.truncate(end)
    return True


def _not_yet_stored(batch: Sequence[Item], stored_digest: str) -> Sequence[Item]:
    """What follows the items that the digest was made of, or all if those have changed."""
    count = int(stored_digest.partition(":")[0])
    return batch[count:] if _digest(batch[:count]) == stored_digest else batch


def _digest(items: Sequence[Item]) -> str:
    digest = blake2b(digest_size=8)
    for item in items:
        digest.update(item.raw if isinstance(item, Reject) else item.raw.encode())
    return f"{len(items)}:{digest.hexdigest()}"
