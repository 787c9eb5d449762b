"""The `[sources]` tables: where results come from, and the mapping that all sources share."""

import re
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    SecretStr,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)
from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from labqc.alerts.settings import Duration, Names, Period, Settings
from labqc.daemon.config.catalog import near
from labqc.daemon.config.controls import Figure
from labqc.daemon.config.fields import LocalPath, Pattern, TopicFilter, Zone
from labqc.daemon.config.links import LinkSettings, place_of

FieldName = Literal[
    "id",
    "control",
    "analyte",
    "value",
    "unit",
    "time",
    "date",
    "set",
    "replicate",
    "lot",
    "operator",
    "instrument",
    "calibration",
    "corrects",
    "reason",
    "run",
]
FIELDS: tuple[str, ...] = get_args(FieldName)
PLACEHOLDER = re.compile(r"\{(\w+)\}")


def _field(name: str) -> str:
    if name not in FIELDS:
        raise ValueError(f"{name} is not a field of a result{near(name, FIELDS)}")
    return name


def _column(given: object) -> str | int:
    if isinstance(given, str) or given is False or (type(given) is int and given > 0):
        return given
    raise ValueError("must be a column's name, its position from 1, or false for none")


def _template(text: str) -> str:
    names = [_field(name) for name in PLACEHOLDER.findall(text)]
    if not names or "value" in names or len(set(names)) < len(names):
        raise ValueError('must name each field once, and not the value, as in "Sample: {control}"')
    return text


def _header_rows(given: object) -> int | tuple[int, ...]:
    if type(given) is int and given >= 0:
        return given
    if isinstance(given, list | tuple) and given and all(type(row) is int for row in given):
        run = tuple(range(given[0], given[0] + len(given)))
        if given[0] > 0 and tuple(given) == run:
            return run
    raise ValueError("must be a row's number, 0 for none, or rows in a run such as [3, 4]")


def _texts(given: object) -> object:
    """One or several cells, which TOML may give as numbers or as true and false."""
    cells = given if isinstance(given, list | tuple) else [given]
    if not cells:
        raise ValueError("must not be empty")
    return [str(cell) if isinstance(cell, int | float) else cell for cell in cells]


def known_encoding(name: str) -> str:
    try:
        b"\0\0\0\0".decode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{name!r} is not an encoding; write it like "cp1251"') from None
    return name


Column = Annotated[str | int, PlainValidator(_column)]
Cells = Annotated[tuple[str, ...], BeforeValidator(_texts)]
Template = Annotated[str, AfterValidator(_template)]
Factor = Annotated[Decimal, Field(gt=Decimal("1e-15"), lt=Decimal("1e15"))]


class Conversion(Settings):
    sent: str = Field(alias="from")
    to: str
    factor: Factor


class MappingSettings(Settings):
    """How to read a source. Whatever is left out is worked out from the input."""

    fields: dict[str, Column] = Field(default_factory=dict)
    constants: dict[str, Figure] = Field(default_factory=dict)
    analytes: dict[str, Column] = Field(default_factory=dict)  # a column for each analyte
    replicates: tuple[Column, ...] = ()  # a column for each replicate
    others: Literal["skip", "reject"] | None = None  # samples and analytes that are not configured
    timezone: Zone | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    factor: Factor | None = None
    convert: tuple[Conversion, ...] = ()
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    delimiter: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    # Its row or rows; 0 where there is none.
    header: Annotated[int | tuple[int, ...], PlainValidator(_header_rows)] | None = None
    sheet: Column | None = None
    records: str | None = None  # the path to the array of results in a JSON document
    only: dict[str, Cells] = Field(default_factory=dict)  # rows to read, by what a column holds
    skip: dict[str, Cells] = Field(default_factory=dict)  # rows to pass over, likewise
    ignore: tuple[Column, ...] = ()  # columns that say nothing about a result
    fill: tuple[FieldName, ...] | None = None  # fields whose empty cells repeat the one above
    above: Annotated[tuple[Template, ...], BeforeValidator(_texts)] = ()  # lines above a block
    sheet_name: Template | None = None
    file_name: Template | None = None
    # Where each sample has a column: the row that gives a field, by its label or number.
    across: dict[Literal["control", "time"], Column] = Field(default_factory=dict)

    @field_validator("fields", "constants")
    @classmethod
    def _known(cls, table: dict[str, object]) -> dict[str, object]:
        return {_field(name): given for name, given in table.items()}

    @model_validator(mode="after")
    def _one_shape(self) -> "MappingSettings":
        shapes = self.fields.get("value"), self.analytes, self.replicates
        if len([shape for shape in shapes if shape]) > 1:
            raise ValueError("give only one of fields.value, analytes and replicates")
        if "value" in self.constants:
            raise ValueError("a value cannot be a constant")
        return self


class MqttSource(MappingSettings):
    type: Literal["mqtt"]
    topic: str  # a filter, in which a level such as {control} is a + that gives a field

    @cached_property
    def topic_filter(self) -> str:
        return PLACEHOLDER.sub("+", self.topic)

    @cached_property
    def topic_pattern(self) -> re.Pattern[str]:
        def level(text: str) -> str:
            if named := PLACEHOLDER.fullmatch(text):
                return f"/(?P<{_field(named[1])}>[^/]*)"
            if text == "+":
                return "/[^/]*"
            if text == "#":
                return "(?:/.*)?"
            return f"/{re.escape(text)}"

        return re.compile("".join(map(level, self.topic.split("/"))), re.DOTALL)

    def topic_fields(self, topic: str) -> dict[str, str] | None:
        """The fields that a topic gives, or None if it is not this source's."""
        found = self.topic_pattern.fullmatch(f"/{topic}")
        return found.groupdict() if found else None

    @model_validator(mode="after")
    def _check(self) -> "MqttSource":
        names = PLACEHOLDER.findall(self.topic)
        if len(set(map(_field, names))) < len(names):
            raise ValueError("topic names a field twice")
        try:
            TypeAdapter(TopicFilter).validate_python(self.topic_filter)
        except ValueError:
            raise ValueError(
                f"{self.topic!r} is not a topic filter: + or {{field}} is a whole level, "
                "# the whole last"
            ) from None
        return self


class HttpSource(MappingSettings):
    type: Literal["http"]


class FileSource(MappingSettings):
    type: Literal["file"]
    files: Names = ("*",)


class FolderSource(MappingSettings):
    type: Literal["folder"]
    path: LocalPath
    files: Names = (
        "*.csv",
        "*.tsv",
        "*.txt",
        "*.xls",
        "*.xls[xmb]",
        "*.ods",
        "*.json",
        "*.jsonl",
        "*.astm",
        "*.hl7",
    )
    recursive: bool = False
    poll: Period = 2.0
    settle: Duration = 3.0


class SqlSource(MappingSettings):
    type: Literal["sql"]
    url: SecretStr
    query: str
    cursor: str  # the column of the query that rises: a time of change, or a serial number
    overlap: Duration | None = None  # a time, or a count where the cursor is a number
    poll: Period = 30.0
    timeout: Period = 300.0  # for the LIMS to answer

    @field_validator("url")
    @classmethod
    def _url(cls, secret: SecretStr, info: ValidationInfo) -> SecretStr:
        try:
            url = make_url(secret.get_secret_value())
        except (ArgumentError, ValueError):  # their text would quote a password
            raise ValueError("write it like postgresql://user:password@host/name") from None
        if url.drivername in ("postgresql", "postgres"):
            url = url.set(drivername="postgresql+psycopg")
        if url.drivername == "sqlite" and url.database:
            url = url.set(database=str((info.context or {}).get("folder", Path()) / url.database))
        return SecretStr(url.render_as_string(hide_password=False))

    @field_validator("query")
    @classmethod
    def _query(cls, query: str) -> str:
        if not re.match(r"(?is)(?:\s|--[^\n]*\n|/\*.*?\*/|\()*+(select|with)\b", query):
            raise ValueError("must be a SELECT")
        return query.strip().rstrip(";")


class WiredSource(MappingSettings, LinkSettings):
    """An instrument on a socket or a serial port."""

    @model_validator(mode="after")
    def _no_table(self) -> "WiredSource":
        for key in sorted(self.model_fields_set & _FOR_TABLES):
            raise ValueError(f"{key} describes a table, and this source sends none")
        return self


class AnalyserSource(WiredSource):
    type: Literal["astm", "hl7"]
    reject: dict[str, Cells] = Field(default_factory=dict)  # flags that make a value unfit to judge

    usual_port: ClassVar[int]

    @model_validator(mode="before")
    @classmethod
    def _on_loopback_by_default(cls, table: object) -> object:
        if isinstance(table, dict) and table.keys().isdisjoint({"listen", "connect", "serial"}):
            return {**table, "listen": cls.usual_port}
        return table

    @model_validator(mode="after")
    def _places(self) -> "AnalyserSource":
        example, length = ("O-3.1", 1) if self.type == "astm" else ("OBX-3.2", 3)
        for given in (*filter(None, self.fields.values()), *self.only, *self.skip, *self.reject):
            if len(place_of(str(given)).segment) != length:
                raise ValueError(f'{given} is no place of {self.type}; write it like "{example}"')
        return self


class AstmSource(AnalyserSource):
    type: Literal["astm"]

    usual_port = 1394


class Hl7Source(AnalyserSource):
    type: Literal["hl7"]

    usual_port = 2575

    @model_validator(mode="after")
    def _not_serial(self) -> "Hl7Source":
        if self.serial:
            raise ValueError("HL7 has no checksum, so it is read over TCP only")
        return self


class LinesSource(WiredSource):
    type: Literal["lines"]
    balance: Literal["mt-sics", "sbi"] | None = None
    pattern: Pattern | None = None  # its groups are named as fields
    burst: int | None = Field(default=None, ge=1)  # so many lines close together are no stream yet

    @model_validator(mode="after")
    def _check(self) -> "LinesSource":
        if (self.balance is None) == (self.pattern is None):
            raise ValueError('give either a pattern, or balance = "mt-sics" or "sbi"')
        if self.fields:
            raise ValueError("a line has no columns: name the groups of its pattern instead")
        groups = set(self.pattern.groupindex) if self.pattern else {"value", "unit"}
        if "value" not in groups:
            raise ValueError(r"the pattern needs a group for the value, such as (?P<value>\S+)")
        for group in sorted(groups - {*self.only, *self.skip}):
            _field(group)
        for group in sorted({*self.only, *self.skip} - groups):
            raise ValueError(f"only or skip names {group}, but a line has no such group")
        if "control" not in (*groups, *self.constants):
            raise ValueError("the lines name no control; set constants.control")
        return self


_FOR_TABLES = frozenset(
    {"analytes", "replicates", "delimiter", "header", "sheet", "records", "ignore", "fill"}
    | {"above", "sheet_name", "file_name", "across"}
)
SourceSettings = Annotated[
    MqttSource
    | HttpSource
    | FileSource
    | FolderSource
    | SqlSource
    | AstmSource
    | Hl7Source
    | LinesSource,
    Field(discriminator="type"),
]
UNAIDED = MappingSettings()
