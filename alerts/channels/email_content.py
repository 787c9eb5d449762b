"""A message as an email: plain text, and HTML with the chart."""

from collections.abc import Sequence
from datetime import datetime
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import parseaddr
from functools import cache
from hashlib import sha256
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from labqc.alerts.channels.message import BREAK, Message, clip, one_line

MAX_LINES = 500


def write_email(message: Message, sender: str, recipients: Sequence[str]) -> EmailMessage:
    message = message.first(MAX_LINES)
    domain = parseaddr(sender)[1].partition("@")[2]
    title = message.summary[0] if message.summary else message.lines[0].text
    email = EmailMessage(SMTP.clone(cte_type="7bit"))
    _set_subject(email, f"[labqc] {clip(title, 140)}")
    email["From"] = sender
    email["To"] = ", ".join(recipients)
    email["Date"] = datetime.fromtimestamp(message.time, message.zone)
    email["Message-ID"] = f"<{_token(message.id)}@{domain}>"
    email["Auto-Submitted"] = "auto-generated"  # no out-of-office replies
    if not message.summary:
        email["References"] = f"<{_token(message.link)}@{domain}>"  # a thread for each incident

    facts = [] if message.summary else _facts(message)
    listed = "".join(f"\n{name}: {value}" for name, value in facts)
    email.set_content(f"{message.text()}\n{listed}")
    picture, picture_id = message.picture(), f"chart.{_token(message.id)}@{domain}"
    html = _template().render(
        message=message,
        facts=facts,
        picture=picture_id if picture else None,
        when=lambda time: _when(time, message),
    )
    email.add_alternative(html, subtype="html")
    if picture:
        page: Any = email.get_body(("html",))
        page.add_related(
            picture,
            "image",
            "png",
            cid=f"<{picture_id}>",
            filename="chart.png",
            disposition="inline",
        )
    if file := message.attachment:
        email.add_attachment(file.content, "application", "pdf", filename=file.name)
    return email


def _set_subject(email: EmailMessage, text: str) -> None:
    # In a header, "=?" starts an encoded word, which could hold a line break.
    text = text.replace("=?", f"={BREAK}?")
    if text.isascii():
        email["Subject"] = text
    else:  # EmailMessage's own folding adds and drops spaces between encoded words
        header = Header(text, "utf-8", maxlinelen=76, header_name="Subject")
        email.set_raw("Subject", header.encode(linesep="\r\n"))


def _facts(message: Message) -> list[tuple[str, str]]:
    alert = message.lines[0].alert
    facts = {
        "Control": alert.control,
        "Analyte": alert.analyte,
        "Lot": alert.lot,
        "Instrument": alert.instrument,
        "Set": alert.set,
        "Signals": ", ".join(alert.signals),
        "Last good check": None if alert.last_good is None else _when(alert.last_good, message),
        "Time": _when(alert.time, message),
    }
    return [(name, one_line(value)) for name, value in facts.items() if value]


def _when(time: float, message: Message) -> str:
    local = datetime.fromtimestamp(time, message.zone)
    return f"{local.day} {local:%b %Y %H:%M %Z}"


def _token(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:24]


@cache
def _template() -> Template:
    return Environment(
        loader=PackageLoader("labqc.alerts.channels"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("email.html")
