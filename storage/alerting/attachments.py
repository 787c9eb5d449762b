"""Files that go with an alert. They stay after it is sent, so that it can be sent again."""

from typing import NamedTuple

from sqlalchemy import Column, Connection, ForeignKey, LargeBinary, Table, Text, select

from labqc.storage.alerting.outbox import add_alerts, alerts
from labqc.storage.bulk import next_id
from labqc.storage.schema import Id, metadata

attachments = Table(
    "attachments",
    metadata,
    Column("alert_id", Id, ForeignKey(alerts.c.id), primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("page", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
)


class Attachment(NamedTuple):
    name: str  # of the file
    page: str  # the path of the page that shows the same, such as "/review/2018-05"
    content: bytes


def add_alert_with_file(
    tx: Connection, now: float, body: str, channels: list[str], file: Attachment
) -> None:
    alert_id = next_id(tx, alerts)
    add_alerts(tx, now, [(None, body, channels)])
    tx.execute(attachments.insert().values(alert_id=alert_id, **file._asdict()))


def alerts_with_files(tx: Connection, first_id: int) -> set[int]:
    """From one alert on."""
    number = attachments.c.alert_id
    return set(tx.scalars(select(number).where(number >= first_id)))


def attachment_of(tx: Connection, alert_id: int) -> Attachment:
    query = select(*attachments.c[Attachment._fields]).where(attachments.c.alert_id == alert_id)
    return Attachment._make(tx.execute(query).one())
