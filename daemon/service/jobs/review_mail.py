"""Mail each month's report.

A mark for each channel holds the middle of the last month that it was sent. It moves in the
transaction that queues the mail, so a month is queued once, whichever node gets there first.
"""

from datetime import datetime

import msgspec
from sqlalchemy import Connection

from labqc.alerts.alert import Alert
from labqc.daemon.config.model import Config
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.state.selection import Selection
from labqc.rules.signals import Severity
from labqc.storage.admin.marks import marks, set_marks
from labqc.storage.alerting.attachments import Attachment, add_alert_with_file
from labqc.storage.qc.periods import first_set_time

_MID_MONTH = 14 * 86400.0


def mail_review(lab: Lab) -> bool:
    """Queue the oldest report that is due. True if there was one."""
    config = lab.config
    if not config.review.mail_to:
        return False
    with lab.db.read() as tx:
        due = _due(tx, config, lab.clock())
    if not due:
        return False
    month = min(due.values())
    text, file = _report(lab, month)
    with lab.db.write() as tx:
        now = lab.clock()
        channels = [name for name, owed in _due(tx, config, now).items() if owed == month]
        if channels:
            alert = Alert(
                id=f"review {month} {now}",
                event="report",
                time=now,
                incident=None,
                severity=Severity.WARNING,
                signals=(),
                text=text,
            )
            add_alert_with_file(tx, now, msgspec.json.encode(alert).decode(), channels, file)
            middle = month.start(config.timezone) + _MID_MONTH
            set_marks(tx, dict.fromkeys(map(_mark, channels), middle))
    return True


def _mark(channel: str) -> str:
    return f"review mailed to {channel}"


def _due(tx: Connection, config: Config, now: float) -> dict[str, Month]:
    """By channel, the first month that it is owed."""
    settings, zone = config.review, config.timezone
    present = Month.of(now, zone)
    day = datetime(*present, settings.mail_day, tzinfo=zone)
    mail_time = datetime.combine(day, settings.mail_at, zone).timestamp()
    latest = present.plus(-1 if now >= mail_time else -2)
    mailed = marks(tx, [_mark(name) for name in settings.mail_to])
    due = {}
    for name in settings.mail_to:
        if _mark(name) in mailed:
            month = Month.of(mailed[_mark(name)], zone).plus(1)
        elif (first := first_set_time(tx, latest.start(zone))) is not None:
            month = Month.of(min(first, now), zone)  # a new channel gets no backlog of years
        else:
            continue
        if month <= latest:
            due[name] = month
    return due


def _report(lab: Lab, month: Month) -> tuple[str, Attachment]:
    from labqc.daemon.reports.document import Paragraph
    from labqc.daemon.reports.pdf import to_pdf
    from labqc.daemon.reports.periodic import periodic_review

    config = lab.config
    since, until = month.period(config.timezone)
    document = periodic_review(lab, Selection(), since, until, full=config.review.full)
    conclusion = next(block.text for block in document.blocks if isinstance(block, Paragraph))
    file = Attachment(f"labqc-review-{month}.pdf", f"/review/{month}", to_pdf(document))
    return f"Review of {month.name}. {conclusion}", file
