"""Email, by SMTP."""

import contextlib
import re
import socket
from email.utils import getaddresses, parseaddr
from typing import TYPE_CHECKING, Annotated, Literal
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from labqc.alerts.channels.channel import (
    STEP_TIMEOUT,
    BaseChannelSettings,
    ChannelError,
    is_loopback,
    split_url,
)
from labqc.alerts.channels.message import Message
from labqc.alerts.channels.oauth import Tokens
from labqc.alerts.channels.secrets import redact
from labqc.alerts.channels.tls import client_context
from labqc.alerts.settings import Names

if TYPE_CHECKING:
    from labqc.alerts.channels.smtp import PatientSmtp

_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
_RECIPIENT_WAIT = 60.0


def _address(text: str) -> str:
    found = [address for _, address in getaddresses([text])]
    pattern = r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(\.[\w-]+)*"
    if len(found) != 1 or not text.isprintable() or not re.fullmatch(pattern, found[0], re.ASCII):
        raise ValueError(f'{text!r} is not one address; write it like "qc@example.org"')
    return text


class EmailSettings(BaseChannelSettings):
    type: Literal["email"]
    url: SecretStr
    sender: Annotated[str, AfterValidator(_address)] = Field(alias="from")
    to: Names = Field(min_length=1)
    username: str | None = None
    password: SecretStr | None = None
    token_url: str | None = None
    client_id: str | None = None
    client_secret: SecretStr | None = None
    scope: str = "https://outlook.office365.com/.default"

    @field_validator("url")
    @classmethod
    def _url(cls, url: SecretStr) -> SecretStr:
        split_url(url, *_PORTS)
        return url

    @field_validator("to")
    @classmethod
    def _to(cls, addresses: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(_address, addresses))

    @field_validator("token_url")
    @classmethod
    def _token_url(cls, url: str) -> str:
        parts = split_url(SecretStr(url), "https", "http")
        if parts.scheme == "http" and not is_loopback(parts.hostname):
            raise ValueError("http:// would send client_secret unencrypted; use https://")
        return url

    @model_validator(mode="after")
    def _check_login(self) -> "EmailSettings":
        url = urlsplit(self.url.get_secret_value())
        username, password = self.login()
        oauth = self.token_url, self.client_id, self.client_secret
        if any(oauth) and (password or not all(oauth)):
            raise ValueError("OAuth2 needs token_url, client_id and client_secret, and no password")
        if not any(oauth) and bool(username) != bool(password):
            raise ValueError("a login needs both username and password")
        if not (username + password).isascii():
            raise ValueError("username and password must be ASCII")
        if (password or any(oauth)) and url.scheme == "smtp" and not is_loopback(url.hostname):
            raise ValueError("smtp:// would send the password unencrypted; use smtp+starttls://")
        return self

    def login(self) -> tuple[str, str]:
        url = urlsplit(self.url.get_secret_value())
        password = self.password.get_secret_value() if self.password else None
        return self.username or unquote(url.username or ""), password or unquote(url.password or "")

    def open(self) -> "Email":
        return Email(self)


class Email:
    def __init__(self, settings: EmailSettings) -> None:
        self._settings = settings
        self._smtp: PatientSmtp | None = None
        self._tokens: Tokens | None = None
        if settings.token_url and settings.client_id and settings.client_secret:
            secret = settings.client_secret.get_secret_value()
            self._tokens = Tokens(settings.token_url, settings.client_id, secret, settings.scope)
        # Who has the last message, so that a retry for one recipient does not reach all again.
        self._last_id = ""
        self._served: set[str] = set()

    def send(self, message: Message) -> str:
        import smtplib

        from labqc.alerts.channels.email_content import write_email

        self._smtp = None
        content = write_email(message, self._settings.sender, self._settings.to)
        everyone = list(dict.fromkeys(parseaddr(address)[1] for address in self._settings.to))
        served = self._served if self._last_id == message.id else set()
        owed = [address for address in everyone if address not in served] or everyone
        try:
            refused = self._transmit(owed, content.as_bytes())
            served |= set(owed) - set(refused)
            self._last_id, self._served = message.id, served
        except smtplib.SMTPRecipientsRefused as error:
            refused = error.recipients
        except smtplib.SMTPResponseException as error:
            said = _reply(error.smtp_code, error.smtp_error)
            if "5.7.30" in said:
                said = f"the server takes no passwords, so set up OAuth2: {said}"
            raise ChannelError(said, permanent=error.smtp_code >= 500) from None
        except smtplib.SMTPNotSupportedError as error:
            raise ChannelError(str(error), permanent=True) from None
        except OSError as error:
            raise ChannelError(f"no connection: {error}") from None
        if not refused:
            return f"accepted for {', '.join(owed)}"
        causes = "; ".join(
            f"{address}: {_reply(code, text)}" for address, (code, text) in refused.items()
        )
        raise ChannelError(
            f"reached {len(served)} of {len(everyone)} recipients; {causes}",
            permanent=all(code >= 500 for code, _ in refused.values()),
            retry_after=_RECIPIENT_WAIT if served else 0,
        )

    def has_handed_over(self) -> bool:
        return self._smtp is not None and self._smtp.handed_over

    def close(self) -> None:
        # smtplib's own close would wait for the thread that is reading.
        connection = self._smtp.sock if self._smtp else None
        if connection:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _transmit(self, recipients: list[str], content: bytes) -> dict[str, tuple[int, bytes]]:
        import smtplib

        from labqc.alerts.channels.smtp import PatientSmtp, PatientSmtps

        url = urlsplit(self._settings.url.get_secret_value())
        sender = parseaddr(self._settings.sender)[1]
        name = socket.gethostname()
        if "." not in name:  # many servers turn away a bare name
            name = sender.partition("@")[2]
        smtp: PatientSmtp
        if url.scheme == "smtps":
            smtp = PatientSmtps(local_hostname=name, timeout=STEP_TIMEOUT, context=client_context())
        else:
            smtp = PatientSmtp(local_hostname=name, timeout=STEP_TIMEOUT)
        # Connecting comes second, so that `close` can break it off. smtplib takes the name that
        # the certificate must bear only from its constructor.
        smtp._host = host = url.hostname or ""  # type: ignore[attr-defined]
        self._smtp = smtp
        with contextlib.closing(smtp):
            code, greeting = smtp.connect(host, url.port or _PORTS[url.scheme])
            if code != 220:
                raise smtplib.SMTPConnectError(code, greeting)
            if url.scheme == "smtp+starttls":
                smtp.starttls(context=client_context())
            username, password = self._settings.login()
            if self._tokens is not None:
                _log_in_by_token(smtp, username or sender, self._tokens)
            elif username and password:
                smtp.login(username, password)
            refused = smtp.sendmail(sender, recipients, content)
            with contextlib.suppress(OSError):  # it is sent, whatever comes of the goodbye
                smtp.putcmd("quit")
                if smtp.sock:
                    smtp.sock.settimeout(1)
                smtp.getreply()
            return refused


def _log_in_by_token(smtp: "PatientSmtp", mailbox: str, tokens: Tokens) -> None:
    """SASL XOAUTH2. A server that refuses may first send its reason, and want an empty line."""
    import smtplib

    token = tokens.current()
    login = f"user={mailbox}\x01auth=Bearer {token}\x01\x01"
    smtp.ehlo_or_helo_if_needed()
    try:
        smtp.auth("XOAUTH2", lambda challenge=None: login if challenge is None else "")
    except smtplib.SMTPAuthenticationError as error:
        tokens.forget()
        said = redact(_reply(error.smtp_code, error.smtp_error), [token, login])
        # A token that was revoked early says nothing about the next.
        raise ChannelError(said, permanent=error.smtp_code >= 500 and not tokens.reused) from None


def _reply(code: int, text: bytes | str) -> str:
    return f"SMTP {code} {text.decode(errors='replace') if isinstance(text, bytes) else text}"
