"""Read a config file, and say what is wrong with it in the file's own terms."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args
from urllib.parse import quote

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.model import Config

MAX_BYTES = 16 * 2**20
_BACKSLASH = (
    "between double quotes a backslash starts an escape; "
    "write a Windows path or a pattern in single quotes, like 'C:\\data'"
)
_MANGLED_PATH = re.compile(r"[A-Za-z]:[\b\t\n\f\r]\S")  # "C:\temp" is valid TOML, with a tab
_VARIABLE = re.compile(r"\$(\$?)\{(\w+)\}")
_ENCODED = re.compile(r"(?:%[0-9A-Fa-f]{2}|[^%@/?#&+\s\[\]])*")
_URL = r"[A-Za-z][\w+.-]*://"


def load_config(path: Path) -> Config:
    return parse_config(config_text(path), path)


def config_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise UsageError(f"{path}: no such file; write one with `labqc init`") from None
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise UsageError(f"{path}: a config may be {MAX_BYTES >> 20} MB at most")
    try:
        # Notepad and PowerShell write byte-order marks.
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None


def parse_config(text: str, path: Path) -> Config:
    """`path` names the file in errors, and relative paths start at its folder."""
    try:
        tables = _expand(tomllib.loads(text), "")
        return Config.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        problems = (f"{path}: {_describe(problem, tables)}" for problem in error.errors())
        raise UsageError("\n".join(dict.fromkeys(problems))) from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: {error}{_likely_cause(text, str(error))}") from None
    except ValueError as error:
        raise UsageError(f"{path}: {error}") from None
    except RecursionError:
        raise UsageError(f"{path}: nested too deep") from None


def _likely_cause(text: str, error: str) -> str:
    """The end of a message, for two slips that cannot be seen in TOML's own words."""
    place = re.search(r"at line (\d+), column (\d+)", error)
    if place is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    if re.match(r"[^\S \t\r]", line[int(place[2]) - 1 :]):
        return "; there is a no-break space, as pasted text often has: type a plain space instead"
    if "\\" in line and re.search("Unescaped|hex value|Escaped", error):
        return f"; {_BACKSLASH}"
    return ""


def _expand(value: Any, place: str) -> Any:
    """Put in `${NAME}` from the environment, after parsing, so that it stays one value."""
    if isinstance(value, dict):
        return {key: _expand(item, f"{place}.{key}".lstrip(".")) for key, item in value.items()}
    if isinstance(value, list):
        return [_expand(item, place) for item in value]

    if isinstance(value, str) and _MANGLED_PATH.match(value):
        raise ValueError(f"{place}: {_BACKSLASH}")

    def variable(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        if match[2] not in os.environ:
            raise ValueError(f"{place} needs the environment variable {match[2]}, which is not set")
        return _fitted(os.environ[match[2]], value[: match.start()], value[match.end() :])

    return _VARIABLE.sub(variable, value) if isinstance(value, str) else value


def _fitted(text: str, before: str, after: str) -> str:
    """In a URL's login, an @, % or / belongs to the name or password, and not to the URL.

    What is percent-encoded already stays as it is, since release 1.0 asked for that.
    """
    if _ENCODED.fullmatch(text):
        return text
    if re.match(r"[^/]*@", after):
        if re.fullmatch(rf"{_URL}[^/:]*", before):
            return quote(text, safe=":")  # it may be the name and the password in one
        if re.fullmatch(rf"{_URL}[^/:]*:[^/@]*", before):
            return quote(text, safe="")
    if re.fullmatch(rf"{_URL}.*[?&](?:password|passwd|pass|pwd)=", before, re.IGNORECASE):
        return quote(text, safe="")
    return text


def _describe(problem: ErrorDetails, tables: Mapping[str, Any]) -> str:
    place, kind = _place(problem["loc"], tables), problem["type"]
    if kind == "extra_forbidden":
        *parents, key = problem["loc"]
        return f"{place} is not a setting{near(str(key), _keys(parents))}"
    if kind == "missing":
        return f"{place} is missing"
    if kind == "union_tag_not_found":
        return f"{place}.type is missing"
    if kind == "union_tag_invalid":
        return f"{place}.type must be one of {problem['ctx']['expected_tags']}"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    message = re.sub(r"a valid dictionary.*", "a table", message).replace("tuple", "list")
    return f"{place}: {message}" if place else message


def _place(location: tuple[int | str, ...], tables: Any) -> str:
    """The dotted key, without the `type` tags that pydantic puts in a union's location."""
    place = ""
    for number, step in enumerate(location, 1):
        if isinstance(step, int) and isinstance(tables, list):
            place, tables = f"{place}[{step + 1}]", tables[step]
        elif isinstance(tables, dict) and step in tables:
            place, tables = f"{place}.{step}", tables[step]
        elif isinstance(tables, dict) and number == len(location) and step != tables.get("type"):
            place = f"{place}.{step}"
    return place.lstrip(".")


def _keys(location: list[int | str]) -> set[str]:
    """The settings of the table at a location."""
    models: list[type[BaseModel]] = [Config]
    for step in map(str, location):
        fields = [model.model_fields[step] for model in models if step in model.model_fields]
        models = [model for field in fields for model in _models(field.annotation)] or models
    return {field.alias or key for model in models for key, field in model.model_fields.items()}


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _models(inner)
