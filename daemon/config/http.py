"""The `[http]` table."""

from pydantic import Field, field_validator

from labqc.alerts.settings import Settings


class HttpSettings(Settings):
    listen: str = "127.0.0.1:9725"
    public_url: str | None = Field(None, pattern=r"^https?://[^\s?#@]+$")

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)

    @property
    def link_base(self) -> str:
        """Where a person reaches the pages, with no slash at the end."""
        return (self.public_url or f"http://{self.listen}").rstrip("/")

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 65536):
            raise ValueError('write a host and a port, like "127.0.0.1:9725"')
        return listen
