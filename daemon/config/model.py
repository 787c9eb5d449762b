"""The whole config."""

from functools import cached_property
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, PrivateAttr, SecretStr, ValidationInfo, field_validator, model_validator

from labqc.alerts.channels import ChannelSettings
from labqc.alerts.routing import Policy
from labqc.alerts.settings import AlertSettings, Route, Settings
from labqc.daemon.config.catalog import Catalog, near
from labqc.daemon.config.controls import ControlSettings
from labqc.daemon.config.fields import Zone
from labqc.daemon.config.heartbeat import HeartbeatSettings
from labqc.daemon.config.housekeeping import BackupSettings, KeepSettings
from labqc.daemon.config.http import HttpSettings
from labqc.daemon.config.instruments import CalendarSettings, GateSettings, InstrumentSettings
from labqc.daemon.config.mqtt import MqttSettings
from labqc.daemon.config.review import ReviewSettings
from labqc.daemon.config.schedule import Schedule
from labqc.daemon.config.scheduling import schedule_of
from labqc.daemon.config.sources import SourceSettings
from labqc.daemon.config.uncertainty import UncertaintySettings, by_control
from labqc.storage.urls import database_url


class LogSettings(Settings):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class Config(Settings):
    timezone: Zone = ZoneInfo("UTC")
    database: SecretStr = Field(SecretStr("sqlite:///labqc.db"), validate_default=True)
    node: str = Field("labqc", pattern=r"^[\w.-]{1,60}$")
    max_series: int = Field(20_000, ge=1)
    second_approver: bool = False
    log: LogSettings = LogSettings()
    http: HttpSettings = HttpSettings()
    mqtt: MqttSettings | None = None
    heartbeat: HeartbeatSettings | None = None
    controls: dict[str, ControlSettings] = Field(default_factory=dict)
    instruments: dict[str, InstrumentSettings] = Field(default_factory=dict)
    calendars: dict[str, CalendarSettings] = Field(default_factory=dict)
    gate: GateSettings = GateSettings()
    sources: dict[str, SourceSettings] = Field(default_factory=dict)
    alerts: AlertSettings = AlertSettings()
    channels: dict[str, ChannelSettings] = Field(default_factory=dict)
    routes: tuple[Route, ...] = ()
    review: ReviewSettings = ReviewSettings()
    backup: BackupSettings | None = None
    keep: KeepSettings = KeepSettings()
    uncertainty: dict[str, UncertaintySettings] = Field(default_factory=dict)
    _written: "Config | None" = PrivateAttr(None)
    _last_lot_change: int = PrivateAttr(0)

    @property
    def as_written(self) -> "Config":
        """Without the stored lots that are laid over it."""
        return self._written or self

    @property
    def last_lot_change(self) -> int:
        return self._last_lot_change

    def overlaid(self, controls: dict[str, ControlSettings], last_lot_change: int) -> "Config":
        """Raises ValueError if the controls contradict themselves."""
        # Not `model_copy`, which would bring along what is cached.
        settings = {name: getattr(self, name) for name in Config.model_fields}
        laid = Config.model_construct(**settings | {"controls": controls})
        laid._written, laid._last_lot_change = self, last_lot_change
        _ = laid.schedule  # it works out every lot's plans
        return laid

    @cached_property
    def catalog(self) -> Catalog:
        return Catalog(self.controls, self.instruments, self.timezone.key)

    @cached_property
    def schedule(self) -> Schedule:
        return schedule_of(self.catalog, self.calendars, self.gate, self.timezone)

    @cached_property
    def uncertainty_of(self) -> dict[str, UncertaintySettings]:
        """By control."""
        return by_control(self.uncertainty, self.catalog)

    @cached_property
    def policy(self) -> Policy:
        return Policy(tuple(self.channels), self.routes, self.alerts, self.timezone)

    @field_validator("database")
    @classmethod
    def _database(cls, url: SecretStr, info: ValidationInfo) -> SecretStr:
        folder = (info.context or {}).get("folder", Path())
        return SecretStr(database_url(url.get_secret_value(), folder))

    @model_validator(mode="after")
    def _check(self) -> "Config":
        analytes = {each.name for control in self.schedule.controls for each in control.analytes}
        if self.backup and not self.database.get_secret_value().startswith("sqlite"):
            raise ValueError(
                "backup: labqc backs up only SQLite; remove this table, and use pg_dump"
            )
        _ = self.uncertainty_of  # it checks the names
        self._check_channels("alerts.escalate_to", self.alerts.escalate_to)
        self._check_channels("alerts.head_to", self.alerts.head_to)
        self._check_channels("review.mail_to", self.review.mail_to)
        for name in self.review.mail_to:
            if self.channels[name].type != "email":
                raise ValueError(f"review.mail_to: {name} is no email channel, so it takes no file")
        for number, route in enumerate(self.routes, 1):
            self._check_channels(f"routes[{number}]", route.channels + route.escalate_to)
            # A misspelt name would quietly send a control's alerts elsewhere.
            for kind, known in (("control", set(self.controls)), ("analyte", analytes)):
                spellings = {name.casefold() for name in known}
                for name in getattr(route, kind):
                    if not set(name) & set("*?[") and name.strip().casefold() not in spellings:
                        hint = near(name, known)
                        raise ValueError(f"routes[{number}]: there is no {kind} {name}{hint}")
        return self

    def _check_channels(self, place: str, names: tuple[str, ...]) -> None:
        for name in names:
            if name not in self.channels:
                raise ValueError(f"{place}: there is no channel {name}{near(name, self.channels)}")
