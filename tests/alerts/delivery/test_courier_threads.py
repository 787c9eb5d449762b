import threading
from contextlib import closing

import pytest
from sqlalchemy import event

from labqc.storage.database import Database
from labqc.storage.errors import UnavailableError
from tests.support.couriers import Office, alert, webhook_to
from tests.support.receivers import Hook
from tests.support.servers import until


def second_process(db):
    return closing(Database(db.url.render_as_string(hide_password=False)))


def test_a_hanging_channel_holds_up_no_other_no_writer_and_no_stop(db):
    with Hook() as hanging, Hook() as sound:
        hanging.answering.clear()
        office = Office(db, hanging=webhook_to(hanging), sound=webhook_to(sound))
        with office.running():
            office.queue(alert())
            until(lambda: hanging.requests)
            office.queue(alert())
            until(lambda: len(sound.bodies) == 2)
        assert len(hanging.requests) == 1
        assert office.backlog()["hanging"].pending == 2


def test_a_reload_adds_a_channel_and_moves_a_backlog_to_a_new_url(db):
    with Hook() as old, Hook() as new, Hook() as added:
        old.status = 503
        office = Office(db, lims=webhook_to(old))
        with office.running():
            office.queue(alert())
            until(lambda: office.outcomes["lims", "retried"])
            office.configure(lims=webhook_to(new), added=webhook_to(added))
            office.queue(alert())
            until(lambda: (len(new.bodies), len(added.bodies)) == (2, 1))


def test_alerts_of_another_process_are_found_once_the_database_is_back(db, monkeypatch):
    asked = []

    def away():
        asked.append(1)
        raise UnavailableError("down")

    with Hook() as hook, second_process(db) as other:
        monkeypatch.setattr(db, "read", away)
        with Office(db, lims=webhook_to(hook)).running():
            until(lambda: len(asked) >= 2)
            Office(other).queue(alert(), to=["lims"])
            monkeypatch.undo()
            until(lambda: hook.bodies)


def test_two_daemons_send_each_alert_once_and_in_order(db):
    with Hook() as hook, second_process(db) as other:
        offices = Office(db, "a", lims=webhook_to(hook)), Office(other, "b", lims=webhook_to(hook))
        with offices[0].running(), offices[1].running():
            queued = [each for n in range(40) for each in offices[n % 2].queue(alert(), alert())]
            until(lambda: not offices[0].backlog())
        for office in offices:  # whichever had the lease has given it up
            with office.running():
                queued += office.queue(alert())
                until(lambda: not offices[0].backlog())
    assert [body["id"] for body in hook.bodies] == queued


def test_a_steady_flow_to_a_webhook_shares_its_commits(db):
    with Hook() as hook:
        office, commits = Office(db, lims=webhook_to(hook)), []
        event.listen(db.engine, "commit", lambda _: commits.append(threading.current_thread().name))
        with office.running():
            for count in range(1, 21):
                office.queue(alert())
                until(lambda count=count: len(hook.bodies) >= count)
            until(lambda: not office.backlog())
    assert len(hook.bodies) == 20
    assert 1 <= commits.count("channel lims") < 20


def test_a_worker_that_dies_ends_the_courier_with_its_error(db):
    with Hook() as hook:
        office = Office(db, lims=webhook_to(hook))
        office.outcomes = None
        office.queue(alert())
        with pytest.raises(AttributeError, match="channel lims"):
            office.courier.run(threading.Event())
