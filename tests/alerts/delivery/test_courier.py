"""Rounds of delivery, with no threads and a clock that the test moves."""

import logging
from contextlib import ExitStack

import pytest
from sqlalchemy import event

from labqc.storage.alerting.outbox import (
    Backlog,
    add_alerts,
    backlog,
    find_deliveries,
    mark_sent,
    pending,
)
from labqc.storage.errors import UnavailableError
from labqc.storage.schema import whole_schema
from tests.support.chats import CHATS, TOKEN, Slack, accounted
from tests.support.couriers import NOW, Office, alert, email_to, webhook_to
from tests.support.receivers import Hook, Mailbox


@pytest.fixture
def hook():
    with Hook() as hook:
        yield hook


@pytest.fixture
def slack():
    with Slack() as slack:
        yield slack


def ids(hook):
    return [body["id"] for body in hook.bodies]


def many(count):
    return [alert() for _ in range(count)]


def test_the_first_alert_goes_at_once_and_the_next_as_one_digest_also_after_a_restart(db, slack):
    office = Office(db, chat=slack.settings)
    for _ in range(4):
        office.queue(alert())
        office.deliver(after=1)
    office = Office(db, now=NOW + 60, chat=slack.settings)
    office.deliver()
    assert list(map(accounted, slack.shown)) == [1]
    office.deliver(after=1)
    office.queue(alert())
    office.deliver(after=60)
    assert list(map(accounted, slack.shown)) == [1, 3, 1]
    assert office.backlog() == {}


def test_a_clock_that_is_set_back_holds_up_no_alert(db, slack):
    office = Office(db, chat=slack.settings)
    for jump in (0, -3600):
        office.queue(alert())
        office.deliver(after=jump)
    assert len(slack.shown) == 2


def test_an_outage_loses_nothing_and_ends_in_one_digest(db, slack, hook):
    office = Office(db, chat=slack.settings, lims=webhook_to(hook))
    slack.status = hook.status = 503
    queued = []
    for _ in range(5):
        queued += office.queue(*many(3))
        office.deliver(after=30)
    assert office.backlog() == dict.fromkeys(("chat", "lims"), Backlog(15, NOW, 0))
    slack.status = hook.status = 200
    office.deliver(after=30)
    assert list(map(accounted, slack.shown)) == [15]
    assert ids(hook) == queued
    assert (office.outcomes["chat", "retried"], office.outcomes["chat", "sent"]) == (5, 15)


def test_the_wait_doubles_up_to_half_a_minute_and_a_restart_tries_at_once(db, hook):
    office, tried = Office(db, lims=webhook_to(hook)), []
    hook.status = 503
    office.queue(alert())
    for second in range(95):
        office.deliver()
        tried += [second] * (len(hook.requests) - len(tried))
        office.now += 1
    assert tried == [0, 1, 3, 7, 15, 31, 61, 91]
    hook.status = 200
    Office(db, now=office.now, lims=webhook_to(hook)).deliver()
    assert len(hook.bodies) == 1
    assert len({request.raw for request in hook.requests}) == 1


def test_retry_after_holds_across_a_restart(db, slack):
    office = Office(db, chat=slack.settings)
    office.queue(alert())
    slack.limited = 200
    office.deliver()
    slack.limited = None
    office = Office(db, chat=slack.settings)
    office.deliver(after=199)
    assert len(slack.requests) == 1
    office.deliver(after=1)
    assert len(slack.shown) == 1


def test_a_webhooks_backlog_drains_in_order_with_few_commits(db, hook):
    office, commits = Office(db, lims=webhook_to(hook)), []
    queued = office.queue(*many(450))
    event.listen(db.engine, "commit", commits.append)
    office.deliver()
    assert ids(hook) == queued
    assert 3 <= len(commits) < 45


def test_an_alert_that_the_receiver_chokes_on_keeps_back_only_its_own_incident(db, hook):
    office = Office(db, lims=webhook_to(hook))
    one, other = office.new_incident(), office.new_incident()
    alerts = alert("bad", incident=one), alert(incident=one), alert(incident=other)
    bad, next_of_bad, good = office.queue(*alerts)
    hook.answer = lambda request: (500 if b'"bad"' in request.raw else 200, {}, b"")
    for _ in range(5):
        office.deliver(after=30)
    assert ids(hook) == [good]
    del hook.answer
    office.deliver(after=30)
    assert ids(hook) == [good, bad, next_of_bad]


def test_a_permanent_error_stops_the_alert_and_tells_the_other_channels(db, slack, hook):
    office = Office(db, chat=slack.settings, lims=webhook_to(hook))
    slack.status = 410
    office.queue(alert(), to=["chat"])
    office.deliver()
    office.deliver(after=3600)
    assert len(slack.requests) == 1
    assert office.backlog() == {"chat": Backlog(failed=1)}
    assert office.outcomes["chat", "failed"] == 1
    assert "channel chat is failing (HTTP 410" in hook.bodies[0]["text"]

    slack.status = 200
    office.queue(alert(), to=["chat"])
    office.deliver()
    told = [(body["event"], *body["signals"]) for body in hook.bodies]
    assert told == [("opened", "channel.failing"), ("resolved", "channel.failing")]
    assert len(slack.shown) == 1


@pytest.mark.parametrize("trouble", [{"status": 503}, {"limited": 7200}])
def test_a_channel_that_fails_for_five_minutes_is_a_fault(db, slack, hook, trouble):
    office = Office(db, chat=slack.settings, lims=webhook_to(hook))
    vars(slack).update(trouble)
    office.queue(alert(), to=["chat"])
    office.deliver()
    office.deliver(after=270)
    assert hook.bodies == []
    office.deliver(after=30)
    office.deliver(after=30)
    assert [body["signals"] for body in hook.bodies] == [["channel.failing"]]


def test_two_channels_that_refuse_some_events_do_not_alert_each_other_for_ever(db, hook):
    hook.answer = lambda request: (400 if b'"resolved"' in request.raw else 200, {}, b"")
    office = Office(db, one=webhook_to(hook), two=webhook_to(hook))
    office.queue(alert(event="resolved"))
    for _ in range(10):
        office.deliver(after=1)
    assert not any(counts.pending for counts in office.backlog().values())


def test_a_channel_that_leaves_the_config_fails_its_alerts_and_ends_its_fault(db, slack, hook):
    office = Office(db, chat=slack.settings, lims=webhook_to(hook))
    slack.status = 503
    office.queue(alert(), to=["chat"])
    office.deliver()
    office.deliver(after=300)
    office.configure(lims=webhook_to(hook))
    office.courier.sweep()
    office.deliver()
    with db.read() as tx:
        [failed] = find_deliveries(tx, ["failed"], None)
    assert (failed.channel, failed.error) == ("chat", "the channel has left the config")
    assert [body["event"] for body in hook.bodies] == ["opened", "resolved"]


def test_a_daemon_leaves_alone_a_channel_that_only_another_has(db, slack, hook):
    here, there = Office(db, "a", lims=webhook_to(hook)), Office(db, "b", chat=slack.settings)
    there.courier.sweep()
    there.queue(alert())
    here.now += 86400
    here.courier.sweep()
    assert here.backlog() == {"chat": Backlog(1, NOW, 0)}
    here.now += 7 * 86400
    here.courier.sweep()
    assert here.backlog() == {"chat": Backlog(failed=1)}


def test_a_lease_keeps_another_node_out_until_it_ends_but_not_the_same_node(db, hook):
    first, other = (Office(db, node, lims=webhook_to(hook)) for node in "ab")
    first.queue(alert())
    first.deliver()
    first.queue(alert())
    other.deliver(after=59)
    assert len(hook.bodies) == 1
    Office(db, "a", lims=webhook_to(hook)).deliver()
    assert len(hook.bodies) == 2
    other.queue(alert())
    other.deliver(after=1)
    assert len(hook.bodies) == 3


def test_what_was_sent_while_the_database_was_away_is_not_sent_again(db, hook, monkeypatch):
    def away():
        raise UnavailableError("down")

    def answer(request):
        monkeypatch.setattr(db, "write", away)
        return 200, {}, b""

    office, hook.answer = Office(db, lims=webhook_to(hook)), answer
    queued = office.queue(alert())
    for _ in range(2):
        with pytest.raises(UnavailableError):
            office.deliver()
    monkeypatch.undo()
    office.deliver()
    assert (ids(hook), office.backlog()) == (queued, {})


def test_a_damaged_row_fails_alone(db, slack):
    office = Office(db, chat=slack.settings)
    with db.write() as tx:
        add_alerts(tx, NOW, [(None, "{}", ["chat"])])
    office.queue(alert())
    office.deliver()
    office.deliver(after=60)
    assert (len(slack.shown), office.backlog()) == (1, {"chat": Backlog(failed=1)})


def test_no_secret_reaches_the_log_or_the_database(db, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.ERROR, "mail.log")  # the receiving server's own
    caplog.handler.setLevel(logging.DEBUG)
    with ExitStack() as stack:
        chats = [stack.enter_context(kind()) for kind in CHATS]
        hook = stack.enter_context(Hook(f"/in?key={TOKEN}"))
        mailbox = stack.enter_context(Mailbox(login=("qc", TOKEN)))
        hook.reply = f"bad key {TOKEN}".encode()
        office = Office(
            db,
            lims=webhook_to(hook, secret=TOKEN, token=TOKEN),
            mail=email_to(mailbox, username="qc", password=TOKEN),
            **{chat.settings["type"]: chat.settings for chat in chats},
        )
        for status in (200, 503, 404):
            for server in (hook, *chats):
                server.status = status
            office.queue(alert())
            office.deliver(after=60)
    with db.read() as tx:
        stored = str([tx.execute(table.select()).all() for table in whole_schema().tables.values()])
    for place in (stored, caplog.text):
        assert "HTTP 404 Cannot POST" in place
        assert TOKEN not in place


@pytest.mark.parametrize("database_url", ["sqlite://"])
def test_the_cost_of_the_outbox_does_not_grow_with_what_was_sent(db, hook):
    """Counted in steps of SQLite's engine."""

    def steps():
        counted = []
        with db.read() as tx:
            tx.connection.set_progress_handler(lambda: counted.append(1), 1)
            assert len(pending(tx, "lims", 200)) == backlog(tx)["lims"].pending == 1
            tx.connection.set_progress_handler(None, 1)
        return len(counted)

    office = Office(db, lims=webhook_to(hook))
    office.queue(alert())
    before = steps()
    office.queue(*many(3000))
    with db.write() as tx:
        mark_sent(tx, "lims", pending(tx, "lims", 3000), NOW)
    assert steps() < 2 * before
