"""The `[backup]` and `[keep]` tables."""

from typing import Annotated

from pydantic import BeforeValidator, ByteSize, Field

from labqc.alerts.settings import Period, Settings, parse_duration
from labqc.daemon.config.fields import LocalPath

_DAY = 86400.0


def _age(given: object) -> float | None:
    if given == "forever":
        return None
    seconds = parse_duration(given)
    if seconds < _DAY:  # a bare 90 means seconds, and would delete nearly everything
        raise ValueError(f'{given!r} is less than a day; write it like "90d", or "forever"')
    return seconds


def _size(given: object) -> object:
    if not isinstance(given, str) or not given.strip().upper().endswith(("KB", "MB", "GB")):
        raise ValueError(f'{given!r} is not a size; write it like "500 kB", "50 MB" or "2 GB"')
    return given


Age = Annotated[float | None, BeforeValidator(_age)]


class BackupSettings(Settings):
    folder: LocalPath
    every: Period = _DAY
    keep: int = Field(default=7, ge=1)


class KeepSettings(Settings):
    """None is for ever."""

    alerts: Age = 730 * _DAY
    estimates: Age = 730 * _DAY
    rejected_input: Age = 90 * _DAY
    rejected_input_quota: Annotated[ByteSize, BeforeValidator(_size)] = ByteSize(50_000_000)
