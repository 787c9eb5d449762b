"""Analysers on the real daemon's sockets."""

import random
import signal
import time
from contextlib import suppress

import pytest

from tests.support.process import Daemon
from tests.support.servers import Postgres, free_port, listening, until
from tests.support.wires import (
    ACK,
    ENQ,
    LOW,
    PATIENTS,
    RESULTS,
    ask,
    connect,
    controls_of_the_messages,
    frames,
    message,
    send_astm,
    send_hl7,
    shown,
    two_orders,
    unsaved,
)


def source(kind, port):
    return f'[sources.{kind}]\ntype = "{kind}"\nlisten = "127.0.0.1:{port}"\n'


def connected(port):
    until(lambda: listening(port), "the source")
    return connect(port)


def values(daemon):
    return sorted(result["value"] for result in daemon.export("results"))


@pytest.mark.slow(seconds=6)
def test_the_ten_messages_give_their_results_and_leave_no_trace_of_a_patient(tmp_path):
    astm, hl7 = free_port(), free_port()
    tables = controls_of_the_messages() + '[log]\nlevel = "debug"\n' + source("astm", astm)
    with Daemon(tmp_path, tables) as daemon:
        daemon.configure(tables + source("hl7", hl7))
        daemon.process.send_signal(signal.SIGHUP)
        with connected(hl7) as second, connected(astm) as first:
            for packed in (False, True):
                for number in range(1, 7):
                    send_astm(first, message(number), packed=packed)
                answers = [send_hl7(second, message(number)) for number in range(7, 11)]
                assert answers == [["AA", "412"], ["AA", "1"], ["AA", "1"], ["CA", "M000981"]]
        assert shown(daemon.export("results")) == sorted(RESULTS, key=str)
        assert daemon.export("rejects") == []
    on_disk = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"2.48100" in on_disk
    assert [word for word in (*PATIENTS, '"5.30"', '"31.5"') if word.encode() in on_disk] == []


@pytest.mark.slow(seconds=18)
def test_kills_at_random_frames_lose_and_double_nothing(tmp_path):
    port, chance, expected = free_port(), random.Random(1381), []
    with Daemon(tmp_path, LOW + source("astm", port)) as daemon:
        for _ in range(6):
            text, sent_values = two_orders(len(expected))
            expected += sent_values
            sent = frames(text, *chance.choice([(240, False), (70, True)]))
            fatal, acknowledged = chance.randrange(1, len(sent)), 0
            with connected(port) as connection, suppress(ConnectionError):
                assert ask(connection, ENQ) == ACK
                for number, (frame, end) in enumerate(sent[: fatal + 1]):
                    connection.sendall(frame)
                    if number == fatal:
                        time.sleep(chance.uniform(0, 0.006))  # before, in or after the commit
                        daemon.kill()
                    if connection.recv(1) == ACK:
                        acknowledged = end
            daemon.start()
            with connected(port) as connection:
                send_astm(connection, unsaved(text, acknowledged))
        assert values(daemon) == expected
        assert daemon.export("rejects") == []
        daemon.command("verify")


@pytest.mark.slow(seconds=14)
def test_nothing_is_acknowledged_without_postgresql_and_the_standby_takes_the_port(tmp_path):
    port = free_port()
    (early, early_values), (late, late_values) = two_orders(0), two_orders(4)
    with Postgres() as server:
        tables, url = LOW + source("astm", port), server.database()
        standby = Daemon(tmp_path / "b", tables, database=url)
        with Daemon(tmp_path / "a", tables, database=url) as daemon:
            with connected(port) as connection, suppress(ConnectionError):
                sent = frames(early)
                assert {ask(connection, each) for each in (ENQ, *(f for f, _ in sent[:5]))} == {ACK}
                server.stop()
                assert ask(connection, sent[5][0]) != ACK  # the level drops in it
            until(lambda: not listening(port), "the port to close")
            server.start()
            daemon.wait_ready()
            with connected(port) as connection:
                send_astm(connection, early)
            try:
                standby.start(wait=False)
                until(lambda: "standing by" in standby.log, "the standby")
                daemon.kill()
                with connected(port) as connection:
                    send_astm(connection, early + late)
                assert values(standby) == early_values + late_values
            finally:
                standby.kill()
