import json
import sys

import pytest

from labqc.daemon.cli.main import main
from labqc.daemon.lab.lab import open_lab
from labqc.storage.admin.audit import find_audit_entries
from tests.support.chats import TOKEN, Slack
from tests.support.couriers import Office, alert, webhook_to
from tests.support.receivers import Hook


@pytest.fixture
def office(tmp_path, monkeypatch, capsys):
    """A courier on the database of a config with the channels `chat` and `lims`."""

    def labqc(*arguments):
        monkeypatch.setattr(sys, "argv", ["labqc", "alerts", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    with Slack() as slack, Hook() as hook:
        (tmp_path / "labqc.toml").write_text(
            f'channels.chat = {{type = "slack", url = "{slack.url}"}}\n'
            f'channels.lims = {{type = "webhook", url = "{hook.url}"}}\n'
        )
        with open_lab(tmp_path / "labqc.toml", create=True) as lab:
            office = Office(lab.db, chat=slack.settings, lims=webhook_to(hook))
            office.slack, office.hook, office.labqc = slack, hook, labqc
            yield office


@pytest.fixture
def refused(office):
    """The ids of alerts 1 and 2, which the chat has refused."""
    office.slack.status = 404
    queued = office.queue(alert("ACTION one"), alert("ACTION two"), to=["chat"])
    office.deliver()
    office.slack.status = 200
    return queued


def records(out):
    return [json.loads(line) for line in out.splitlines()]


def deeds(office):
    with office.db.read() as tx:
        return [deed for _, deed in find_audit_entries(tx)]


def test_test_says_what_each_channel_answered(office):
    office.slack.status = 404
    code, out, err = office.labqc("test", "--json")
    assert code == 1
    assert records(out) == [
        {"channel": "chat", "outcome": "refused", "answer": "HTTP 404 Cannot POST /***/***"},
        {"channel": "lims", "outcome": "sent", "answer": "HTTP 200 ok"},
    ]
    assert TOKEN not in out + err
    assert office.hook.bodies[0]["event"] == "test"
    assert office.labqc("test", "lims")[0] == 0


def test_list_shows_what_failed_and_why(office, refused):
    failed = records(office.labqc("list", "--status", "failed", "--json")[1])
    assert [(row["alert"], row["id"]) for row in failed] == list(enumerate(refused, 1))
    _, out, err = office.labqc("list", "--limit", "2")
    assert "ACTION one" not in out
    assert "HTTP 404" in out.splitlines()[2]
    assert out.splitlines()[3].split()[3:5] == ["lims", "sent"]
    assert err == "chat: 0 pending, 2 failed\n"


def test_resend_queues_failed_alerts_again_and_is_audited(office, refused):
    assert office.labqc("resend", "2", "--by", "shift-lead", "--reason", "URL mended")[0] == 0
    assert office.labqc("resend", "--channel", "chat", "--to", "lims")[0] == 0
    office.deliver(after=60)
    assert [text.splitlines()[0] for text in office.slack.shown] == ["ACTION two"]
    assert refused[0] in [body["id"] for body in office.hook.bodies]
    assert office.backlog() == {}
    moved, first = deeds(office)
    assert (first.by, first.action, first.reason) == ("shift-lead", "alerts.resent", "URL mended")
    assert moved.before == {"channel": "chat", "failed": [1]}
    assert moved.after == {"channel": "lims", "pending": [1]}


def test_discard_gives_up_and_is_audited(office, refused):
    assert office.labqc("discard", "--reason", "told by phone")[0] == 0
    assert office.backlog() == {}
    assert [(deed.action, deed.before["failed"]) for deed in deeds(office)] == [
        ("alerts.discarded", [1, 2])
    ]


@pytest.mark.parametrize(
    ("call", "said"),
    [
        ("test chats", "there is no channel chats; did you mean chat?"),
        ("resend 1 99", "alert 99 has not failed"),
        ("resend --to lim", "there is no channel lim"),
        ("resend --channel cht", "there is no channel cht"),
        ("discard --reason=", "give a reason"),
    ],
)
def test_a_wrong_call_changes_nothing(office, refused, call, said):
    code, _, err = office.labqc(*call.split())
    assert (code, deeds(office), office.backlog()["chat"].failed) == (2, [], 2)
    assert said in err
