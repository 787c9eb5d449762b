"""A file of results, and the source whose mapping it is read by."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

from labqc.alerts.settings import matches
from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import InputError, UsageError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import (
    UNAIDED,
    AnalyserSource,
    FileSource,
    FolderSource,
    LinesSource,
    MappingSettings,
)
from labqc.daemon.reading.analysers.captures import captured_protocol, read_capture
from labqc.daemon.reading.analysers.carried import NO_TABLE, holds_messages, reader_of
from labqc.daemon.reading.items import Item
from labqc.daemon.reading.mapping.reading import Origin, TableReader, Tally
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.opening import open_table
from labqc.daemon.reading.tables.rows import Broken, Row, Table
from labqc.daemon.reading.tables.templates import template_fields


def read_file(
    config: Config,
    mapping: MappingSettings,
    file: IO[bytes],
    origin: Origin,
    now: float,
    tally: Tally,
    stop: threading.Event | None = None,
) -> Iterator[Item]:
    """Items in time order. Raises InputError, if at all, before the first of them.

    Once `stop` is set, it raises InterruptedError.
    """
    if isinstance(mapping, LinesSource):
        raise InputError("a source of printed lines reads no files")
    _, mapping = reader_of(config, "that carries it", mapping, file)
    if isinstance(mapping, AnalyserSource):
        yield from read_capture(config, mapping, file, origin.place, now, tally)
        return
    if holds_messages(file):
        raise InputError(NO_TABLE)
    vocabulary = Vocabulary(config.catalog, mapping)
    before = tally.rows
    origin = replace(origin, constants={**origin.constants, **name_fields(mapping, origin.place)})
    with open_table(file, mapping, vocabulary.is_column, vocabulary.words(), vocabulary) as table:
        watched = replace(table, rows=partial(_until, stop, table)) if stop else table
        yield from TableReader(config, vocabulary, origin, now, tally).items(watched)
    names = [name for header in table.headers for name in header.names]
    if tally.rows == before and table.headers and not any(map(vocabulary.is_column, names)):
        raise InputError("there is no table in it")


def name_fields(mapping: MappingSettings, place: str) -> dict[str, str]:
    """What the mapping takes from a file's name, with or without its ending. Raises InputError."""
    if mapping.file_name is None:
        return {}
    path = Path(place)
    for name in (path.stem, path.name):
        if fields := template_fields(mapping.file_name, [name]):
            return fields
    raise InputError(f"its name does not fit file_name = {mapping.file_name!r} of its source")


def _until(stop: threading.Event, table: Table) -> Iterator[Row | Broken]:
    for row in table.rows():
        if stop.is_set():
            raise InterruptedError
        yield row


def file_origin(path: Path) -> Origin:
    return Origin(path_text(path), path_text(path.resolve()), attended=True)


def path_text(path: Path) -> str:
    """A file's name need not be valid text."""
    return str(path).encode(errors="backslashreplace").decode()


def source_of(config: Config, path: Path, chosen: str | None) -> tuple[str, MappingSettings]:
    """The source that is chosen, else the folder that holds it, else the file source that it fits,
    else none. For a file of messages, the analyser that goes with that."""
    if path.is_file():  # a pipe cannot be read twice
        with suppress(OSError), path.open("rb") as file:
            if captured_protocol(file):
                try:
                    return reader_of(config, *_carrier_of(config, path, chosen), file)
                except InputError as error:
                    raise UsageError(f"{path}: {error}") from None
    return _carrier_of(config, path, chosen)


def _carrier_of(config: Config, path: Path, chosen: str | None) -> tuple[str, MappingSettings]:
    if chosen is not None:
        if chosen not in config.sources:
            raise UsageError(f"there is no source {chosen}{near(chosen, config.sources)}")
        return chosen, config.sources[chosen]
    folders, files = [], []
    for name, source in config.sources.items():
        if isinstance(source, FileSource) and matches(source.files, path.name):
            files.append(name)
        elif isinstance(source, FolderSource) and _holds(source, path):
            folders.append(name)
    fitting = folders or files
    if len(fitting) > 1:
        raise UsageError(f"{path} fits the sources {' and '.join(fitting)}; choose with --source")
    if not fitting:
        return "file", UNAIDED
    return fitting[0], config.sources[fitting[0]]


def _holds(source: FolderSource, path: Path) -> bool:
    if not matches(source.files, path.name):
        return False
    folder = source.path.resolve()
    if folder == path.absolute().parent.resolve():
        return True
    return source.recursive and folder in path.resolve().parents
