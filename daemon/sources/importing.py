"""Store files of results as history, without alerting."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.intake import BATCH, take
from labqc.daemon.lab.pipeline.matching import matched
from labqc.daemon.lab.pipeline.resuming import finish_refolds
from labqc.daemon.reading.files import file_origin, read_file, source_of
from labqc.daemon.reading.items import Item
from labqc.daemon.reading.mapping.reading import Tally
from labqc.daemon.reading.ordering import batches
from labqc.daemon.reading.tables.opening import open_file
from labqc.storage.engines import GAP_SECONDS

_WRITE_SECONDS = 0.5  # between two gaps


@dataclass
class Imported:
    """The counts for one file. Rows are read or skipped; results stored, repeated or rejected."""

    file: str
    tally: Tally = field(default_factory=Tally)
    stored: int = 0
    repeated: int = 0
    rejected: int = 0
    error: str | None = None  # why none of it could be read

    def record(self) -> dict[str, object]:
        return {
            "file": self.file,
            "rows": self.tally.rows,
            "stored": self.stored,
            "repeated": self.repeated,
            "skipped": self.tally.skipped,
            "rejected": self.rejected,
            "error": self.error,
        }


def import_files(
    lab: Lab,
    paths: Sequence[Path],
    chosen: str | None,
    counts: list[Imported],
    rejected: Callable[[str, str], None],
) -> None:
    """`counts` grows as it goes, for a display to watch. `rejected` gets each place and cause."""
    sources = [source_of(lab.config, path, chosen) for path in paths]
    last_gap = time.monotonic()
    for path, (name, mapping) in zip(paths, sources, strict=True):
        count = Imported(file_origin(path).place)
        counts.append(count)
        try:
            for batch in batches(_items(lab, path, mapping, count.tally), BATCH):
                outcome = take(lab, matched(lab, mapping, batch), name, alert=False, patient=True)
                count.stored += len(outcome.stored)
                count.repeated += len(outcome.repeated)
                count.rejected += len(outcome.rejects)
                for reject in outcome.rejects:
                    rejected(reject.where, reject.cause)
                if lab.db.url.database and time.monotonic() - last_gap > _WRITE_SECONDS:
                    time.sleep(GAP_SECONDS)
                    last_gap = time.monotonic()
        except InputError as error:
            count.error = str(error)
    finish_refolds(lab)


def _items(lab: Lab, path: Path, mapping: MappingSettings, tally: Tally) -> Iterator[Item]:
    with open_file(path) as file:
        yield from read_file(lab.config, mapping, file, file_origin(path), lab.clock(), tally)
