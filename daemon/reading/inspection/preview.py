"""What `import` would make of a file under a config."""

from dataclasses import replace
from pathlib import Path
from typing import IO

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.config.times import iso
from labqc.daemon.reading.files import file_origin, read_file
from labqc.daemon.reading.items import Reject, Result
from labqc.daemon.reading.mapping.reading import Tally

_SHOWN = 8
_SHOWN_REJECTS = 3
_CLOCK_ERROR = 600.0


def preview(
    config: Config, mapping: MappingSettings, file: IO[bytes], path: Path, now: float
) -> list[str]:
    origin, tally = replace(file_origin(path), cells=True), Tally()
    results: list[str] = []
    rejects: list[str] = []
    stored = rejected = 0
    latest = 0.0
    try:
        for item in read_file(config, mapping, file, origin, now, tally):
            place = item.where.removeprefix(f"{origin.place}, ").replace(origin.place, path.name)
            if isinstance(item, Reject):
                rejected += 1
                if rejected <= _SHOWN_REJECTS:
                    rejects.append(f"  {place}: REJECT: {item.cause}")
                continue
            stored += 1
            latest = max(latest, item.time or 0)
            if stored <= _SHOWN:
                results.append(f"  {place}: {_shown(item)}")
    except InputError as error:
        return [f"REFUSED: {error}"]
    lines = [f"import would store {stored:,} results and reject {rejected:,}", *results, *rejects]
    if latest > now + _CLOCK_ERROR:
        lines.append(
            f"its last time lies {(latest - now) / 3600:.1f} h in the future if the instrument's "
            f"clock is in {mapping.timezone or config.timezone}; set timezone, or give --timezone"
        )
    return [*lines, *tally.remarks]


def _shown(result: Result) -> str:
    value = " ".join(filter(None, (result.value, result.series.unit)))
    return f"{result.series.label} = {value}, {iso(result.time) if result.time else 'no time'}"
