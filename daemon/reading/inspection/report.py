"""All that `inspect` prints: a config, with what was found and what it would store as comments."""

import tomllib
from pathlib import Path
from typing import IO, NamedTuple

from labqc.daemon.config.errors import InputError, UsageError
from labqc.daemon.config.load import parse_config
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import AnalyserSource, MappingSettings
from labqc.daemon.reading.analysers.captures import captured_protocol
from labqc.daemon.reading.analysers.carried import NO_TABLE, holds_messages, reader_of
from labqc.daemon.reading.files import name_fields, source_of
from labqc.daemon.reading.inspection import captured, draft
from labqc.daemon.reading.inspection.findings import Findings, Unsure, inspect
from labqc.daemon.reading.inspection.preview import preview

_MAX_NAMED = 5


class Report(NamedTuple):
    text: str  # TOML
    notes: list[str]  # its opening comments


def first_draft(file: IO[bytes], path: Path, mapping: MappingSettings, now: float) -> Report:
    """Raises InputError only for a file that is no table."""
    if protocol := captured_protocol(file):
        return Report(*captured.first_draft(file, path, protocol, mapping, now))
    if holds_messages(file):
        raise InputError(NO_TABLE)
    if "control" in mapping.constants:
        _check_one_sample(file, mapping)
    found = inspect(file, mapping)
    if isinstance(found, Unsure):
        notes = draft.unsure_summary(path, found)
        return Report(draft.commented(notes) + draft.unsure_tables(found, mapping), notes)
    tables = draft.tables(found, mapping)
    config = parse_config(tables, Path("labqc.toml"))
    outcome = preview(config, source_of(config, path, None)[1], file, path, now)
    notes = [*draft.summary(path, found), *outcome]
    if outcome[0].startswith("REFUSED") and not found.survey.doubts:
        tables = draft.tables(found, mapping, choices=True)
    return Report(draft.commented(notes) + tables, notes)


def refined(
    file: IO[bytes], path: Path, config: Config, mapping: MappingSettings, text: str, now: float
) -> Report:
    """The config as it is written, and beneath it the likely controls that it lacks."""
    _, mapping = reader_of(config, "that carries it", mapping, file)
    if isinstance(mapping, AnalyserSource):
        return Report(*captured.refined(file, path, config, mapping, text, now))
    if holds_messages(file):
        raise InputError(NO_TABLE)
    constants = {**mapping.constants, **name_fields(mapping, str(path))}
    found = inspect(file, mapping.model_copy(update={"constants": constants}))
    notes = preview(config, mapping, file, path, now) if config.controls else []
    text = draft.without_notes(text).rstrip("\n") + "\n"
    if isinstance(found, Unsure):
        if not notes or notes[0].startswith("REFUSED"):
            notes = [*draft.unsure_summary(path, found), *notes]
        return Report(draft.commented(notes) + text, notes)
    lacking = [sample for sample in found.controls if config.catalog.control(sample.name) is None]
    lines = [
        line for sample in lacking for line in draft.control_table(sample, draft.group_of(lacking))
    ]
    if config.controls or "controls" in tomllib.loads(text):
        text += "".join(f"# {line}\n" if line else "\n" for line in lines)
    else:
        text += "".join(f"{line}\n" for line in lines)
        notes = preview(parse_config(text, Path("labqc.toml")), mapping, file, path, now)
    notes = [*draft.summary(path, found), *notes]
    return Report(draft.commented(notes) + text, notes)


def _check_one_sample(file: IO[bytes], mapping: MappingSettings) -> None:
    found = inspect(file, mapping.model_copy(update={"constants": {}}))
    if isinstance(found, Findings):
        names = [sample.name for sample in found.controls] if found.samples > 1 else []
    else:
        names = found.sample_like
    if names:
        raise UsageError(
            f"--control would pool all rows, but the file seems to hold several samples "
            f"({', '.join(names[:_MAX_NAMED])}); run it without, and mend the draft"
        )
