"""Back up a SQLite database on a schedule. The copies' names say when each was made."""

import logging
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from labqc.alerts import faults
from labqc.daemon.config.housekeeping import BackupSettings
from labqc.daemon.lab.lab import Lab
from labqc.storage.admin.marks import marks, set_marks
from labqc.storage.alerting.incidents import held_subjects
from labqc.storage.backup import backup
from labqc.storage.errors import StorageError

log = logging.getLogger(__name__)

BACKUP_FAILED = "backup.failed"

_STAMP = "%Y%m%dT%H%M%SZ"
_RETRY = 900.0
_SPARE_BYTES = 200_000_000  # a copy that filled the database's own disk would stop intake


def back_up(lab: Lab) -> None:
    """If one is due. Old copies go only once a new one is whole."""
    settings, source, now = lab.config.backup, lab.db.path, lab.clock()
    if settings is None or source is None:
        _end_fault(lab, "backups are switched off.")
        return
    failed = f"backup to {settings.folder} failed"
    with lab.db.read() as tx:
        last_failure = marks(tx, [failed]).get(failed)
    if last_failure is not None and 0 <= now - last_failure < min(_RETRY, settings.every):
        return
    try:
        made = _copy_if_due(lab, source, settings, now)
    except (OSError, StorageError) as error:
        log.error("the backup failed: %s", error)
        text = f"the backup to {settings.folder} failed: {error}. Mend that; labqc tries again."
        with lab.ledger() as ledger:
            set_marks(ledger.tx, {failed: now})
            faults.raise_fault(ledger, BACKUP_FAILED, "database", text)
        return
    if made:
        log.info("backed up the database to %s", made)
        _end_fault(lab, f"the database is backed up to {made}.")


def _copy_if_due(lab: Lab, source: Path, settings: BackupSettings, now: float) -> Path | None:
    folder = settings.folder
    folder.mkdir(mode=0o700, exist_ok=True)  # not its parents: they may be a share that is away
    earlier = _copies(folder, source)
    if any(0 <= now - time < settings.every for time in earlier):
        return None
    for path in folder.iterdir():  # what a daemon that was killed has left
        name, _, rest = path.name.rpartition(".db.")
        if ".partial" in rest and _time_of(f"{name}.db", source) is not None:
            path.unlink()
    _require_room(source, folder)
    target = folder / f"{source.stem}-{datetime.fromtimestamp(now, UTC):{_STAMP}}.db"
    backup(lab.db, target, thorough=True)
    # One that is dated ahead is from a clock that was wrong, and must not outlast the others.
    newest_first = sorted(earlier, key=lambda time: (time <= now, time), reverse=True)
    for time in newest_first[settings.keep - 1 :]:
        earlier[time].unlink()
    return target


def _copies(folder: Path, source: Path) -> dict[float, Path]:
    times = ((_time_of(path.name, source), path) for path in folder.iterdir())
    return {time: path for time, path in times if time is not None}


def _time_of(name: str, source: Path) -> float | None:
    """None for a file that this job has not made."""
    pattern = f"{source.stem.replace('%', '%%')}-{_STAMP}.db"
    with suppress(ValueError):
        made = datetime.strptime(name, pattern).replace(tzinfo=UTC)
        if made.strftime(pattern) == name:
            return made.timestamp()
    return None


def _require_room(source: Path, folder: Path) -> None:
    needed, free = source.stat().st_size, shutil.disk_usage(folder).free
    if folder.stat().st_dev == source.stat().st_dev:
        needed += _SPARE_BYTES
    if free < needed:
        raise StorageError(f"it needs {needed / 1e6:.0f} MB, and {free / 1e6:.0f} MB are free")


def _end_fault(lab: Lab, text: str) -> None:
    with lab.db.read() as tx:
        raised = held_subjects(tx, [BACKUP_FAILED])
    if raised:
        with lab.ledger() as ledger:
            faults.clear_fault(ledger, BACKUP_FAILED, "database", text)
