"""The `[mqtt]` table."""

from typing import Annotated, Literal
from urllib.parse import SplitResult, urlsplit

from pydantic import BeforeValidator, Field, SecretStr, model_validator

from labqc.alerts.settings import Period, Settings
from labqc.daemon.config.fields import LocalFile, TopicFilter


class MqttSettings(Settings):
    url: SecretStr = SecretStr("mqtt://127.0.0.1:1883")
    client_id: str = Field("labqc", min_length=1)
    topics: tuple[TopicFilter, ...] = ("lab/results/#",)
    publish: str | None = Field(None, pattern=r"^[^#+$/\x00]([^#+\x00]*[^#+/\x00])?$")
    publish_runs: bool = False
    protocol: Annotated[Literal["3.1.1", "5"], BeforeValidator(str)] = "3.1.1"
    username: str | None = None
    password: SecretStr | None = None
    ca_file: LocalFile | None = None
    cert_file: LocalFile | None = None
    key_file: LocalFile | None = None
    keepalive: Period = Field(30.0, ge=1, le=65535)
    alert_after: Period = 10.0  # without a broker for this long is an incident

    @property
    def parts(self) -> SplitResult:
        return urlsplit(self.url.get_secret_value())

    @property
    def tls(self) -> bool:
        return self.parts.scheme == "mqtts"

    @property
    def address(self) -> tuple[str, int]:
        return self.parts.hostname or "", self.parts.port or (8883 if self.tls else 1883)

    @model_validator(mode="after")
    def _check(self) -> "MqttSettings":
        try:
            valid = self.parts.scheme in ("mqtt", "mqtts") and bool(self.address[0])
        except ValueError:  # its text would quote the URL, and with it a password
            valid = False
        if not valid:
            raise ValueError("url must look like mqtt://host:1883 or mqtts://host:8883")
        if not self.tls and (self.ca_file or self.cert_file):
            raise ValueError("certificates are used only with an mqtts:// url")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs its cert_file")
        return self
