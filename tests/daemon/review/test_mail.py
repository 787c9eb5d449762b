"""The report by mail, through the real outbox to a real SMTP server."""

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import parse_instant
from labqc.daemon.lab.lab import Lab
from labqc.daemon.service.jobs import review_mail
from labqc.daemon.service.jobs.review_mail import mail_review
from tests.support.couriers import LINK, Office, alert, email_to
from tests.support.labs import LocalLab
from tests.support.receivers import Mailbox

TABLES = """
[controls.ash]
[controls.lead]
[channels.qa]
type = "email"
url = "smtp://127.0.0.1:1"
from = "qc@example.org"
to = "qa@example.org"
[review]
mail_to = "qa"
mail_day = 2
"""


def measured(lab):
    lab.measure("ash", 10.3)
    lab.measure("lead", 5)
    return lab


def at(lab, time):
    """Run the job as the scheduler does. Returns the titles of all reports queued so far."""
    lab.now = parse_instant(time, lab.config.timezone)
    while mail_review(lab):
        pass
    return [each["text"].partition(".")[0] for each in lab.alerts() if each["event"] == "report"]


def test_each_month_is_queued_once_when_due_and_missed_ones_are_made_up():
    lab = measured(LocalLab(TABLES))
    assert at(lab, "2026-03-20T12:00") == at(lab, "2026-04-02T06:59") == []
    assert at(lab, "2026-04-02T07:00") == at(lab, "2026-04-20T07:00") == ["Review of March 2026"]
    assert at(lab, "2026-06-15T07:00")[1:] == ["Review of April 2026", "Review of May 2026"]
    assert len(at(lab, "2026-04-03T07:00")) == 3  # the clock was set back


def test_of_two_nodes_that_make_the_report_at_once_only_one_queues_it(monkeypatch):
    lab = measured(LocalLab(TABLES))
    other = Lab(lab.config.model_copy(update={"node": "other"}), lab.db, lab.clock)
    report = review_mail._report

    def overtaken(which, month):
        if which is lab:
            mail_review(other)
        return report(which, month)

    monkeypatch.setattr(review_mail, "_report", overtaken)
    assert at(lab, "2026-04-02T07:00") == ["Review of March 2026"]


def test_it_outlasts_an_outage_and_a_restart_and_goes_alone_after_the_alerts(make_lab):
    lab = measured(make_lab(TABLES))
    at(lab, "2026-04-02T07:00")
    with Mailbox() as mailbox:
        mailbox.reply = "451 busy"
        Office(lab.db, now=lab.now, qa=email_to(mailbox)).deliver()
        assert (mailbox.attempts, mailbox.messages) == (1, [])
        mailbox.reply = "250 OK"
        restarted = Office(lab.db, now=lab.now, qa=email_to(mailbox))
        restarted.queue(alert())
        for _ in range(3):
            restarted.deliver(after=100)
    alarm, report = mailbox.messages
    assert ("ACTION nickel" in alarm["Subject"], list(alarm.iter_attachments())) == (True, [])
    (file,) = report.iter_attachments()
    assert (file.get_filename(), file.get_content()[:4]) == ("labqc-review-2026-03.pdf", b"%PDF")
    assert "Review of March 2026. Series measured: 2." in report["Subject"]
    assert f"{LINK}/review/2026-03" in mailbox.texts[1]


@pytest.mark.parametrize(("name", "said"), [("qb", "no channel qb"), ("lims", "no email channel")])
def test_only_an_email_channel_can_be_named(name, said):
    hook = '[channels.lims]\ntype = "webhook"\nurl = "http://127.0.0.1:1/"'
    with pytest.raises(UsageError, match=said):
        LocalLab(TABLES.replace('mail_to = "qa"', f'mail_to = "{name}"') + hook)
