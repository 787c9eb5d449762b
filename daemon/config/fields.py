"""Kinds of value that several tables of the config hold."""

import re
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, PlainValidator, ValidationInfo


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


def _zone(name: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone; write it like "Europe/Berlin"') from None


def _pattern(text: object) -> re.Pattern[str]:
    try:
        return re.compile(str(text), re.IGNORECASE)
    except re.error as error:
        raise ValueError(f"{text!r} is not a regular expression: {error}") from None


def _topic_filter(text: str) -> str:
    *levels, last = text.split("/")
    literal = [level for level in levels if level != "+"]
    if last not in ("+", "#"):
        literal.append(last)
    if not text or any(sign in level for level in literal for sign in "+#\0"):
        raise ValueError(f"{text!r} is not a topic filter: + is a whole level, # the whole last")
    if text.startswith("$share/"):
        raise ValueError("shared subscriptions break the order of results; subscribe directly")
    return text


LocalPath = Annotated[Path, AfterValidator(_beside_config)]
LocalFile = Annotated[LocalPath, AfterValidator(_existing)]
Zone = Annotated[ZoneInfo, PlainValidator(_zone)]
Pattern = Annotated[re.Pattern[str], PlainValidator(_pattern)]
TopicFilter = Annotated[str, AfterValidator(_topic_filter)]
