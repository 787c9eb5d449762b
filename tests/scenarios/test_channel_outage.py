"""The real daemon, killed while every channel is down."""

import json
from contextlib import ExitStack

import pytest

from tests.support.chats import CHATS, TOKEN, accounted
from tests.support.couriers import email_to, webhook_to
from tests.support.process import Daemon, Instrument, json_lines
from tests.support.receivers import Hook, Mailbox
from tests.support.servers import until

SERIES = [(f"crm-{control}", f"a{analyte}") for control in range(15) for analyte in range(20)]


def tables(channels):
    lines = []
    for control in dict(SERIES):
        lines += [f"[controls.{control}]", "reference = 10", "sigma_i = 0.1"]
    lines += [f"[controls.{control}.analytes.{analyte}]" for control, analyte in SERIES]
    for name, table in channels.items():
        lines += [f"[channels.{name}]", *(f"{k} = {json.dumps(v)}" for k, v in table.items())]
    return "\n".join(lines)


@pytest.mark.slow(seconds=10)
def test_300_alerts_outlive_an_outage_and_a_kill_and_reach_people_as_few_messages(tmp_path, broker):
    with ExitStack() as stack:
        hook, mailbox = stack.enter_context(Hook(f"/{TOKEN}")), stack.enter_context(Mailbox())
        chats = [stack.enter_context(kind()) for kind in CHATS]
        channels = {"lims": webhook_to(hook), "shift": email_to(mailbox)}
        channels |= {chat.settings["type"]: chat.settings for chat in chats}

        def answer(status, reply):
            mailbox.reply = reply
            for server in (hook, *chats):
                server.status = status

        def standing():
            listed = json_lines(daemon.command("alerts", "list", "--json", "--limit", "0").stdout)
            return [row["status"] for row in listed]

        answer(503, "451 try later")
        config = tables(channels) + '\n[log]\nlevel = "debug"'
        daemon = stack.enter_context(Daemon(tmp_path / "lab", config, broker=broker))
        with Instrument(broker) as instrument:
            instrument.send(
                {"id": "r-1", "control": control, "analyte": analyte, "value": 11}
                for control, analyte in SERIES
            )
        daemon.wait_for_results(300)
        until(lambda: mailbox.attempts and all(server.requests for server in (hook, *chats)))
        daemon.kill()
        assert standing() == ["pending"] * 300 * len(channels)

        answer(200, "250 OK")
        daemon.start()
        until(lambda: len(hook.bodies) >= 300 and mailbox.texts and all(c.shown for c in chats))
        daemon.stop()

    assert sorted((body["control"], body["analyte"]) for body in hook.bodies) == sorted(SERIES)
    for texts in (mailbox.texts, *(chat.shown for chat in chats)):
        assert len(texts) <= 5
        assert sum(map(accounted, texts)) == 300
    assert standing() == ["sent"] * 300 * len(channels)
    written = [path for path in daemon.folder.iterdir() if path != daemon.config]
    assert "HTTP 503" in daemon.log
    assert [path.name for path in written if TOKEN.encode() in path.read_bytes()] == []
