"""The sources' threads, on real sockets and pseudo-terminals."""

import os
import select
import socket
import sqlite3
import tty
from contextlib import ExitStack, closing, contextmanager

import pytest
from hl7.client import MLLPClient

from labqc.daemon.reading.analysers.results import OrderReader
from labqc.daemon.sources.wired import serving as server
from labqc.storage import engines
from tests.support.labs import DAY, START, LocalLab
from tests.support.servers import HOST, free_port, until
from tests.support.wires import (
    ACK,
    ENQ,
    EOT,
    LOW,
    NAK,
    ask,
    block,
    connect,
    controls_of_the_messages,
    frames,
    message,
    msa,
    send_astm,
    send_hl7,
    serving,
    two_orders,
)

BALANCE = 'type = "lines"\nbalance = "mt-sics"\nconstants.control = "weight"\n'


@pytest.fixture
def wired(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "_RETRY_SECONDS", 0.02)
    monkeypatch.setattr(server, "_TICK", 0.02)
    monkeypatch.setattr(engines, "LOCK_WAIT", 0.05)

    def make(source):
        tables = f"{LOW}[controls.weight]\n{controls_of_the_messages()}[sources.wire]\n{source}"
        lab = LocalLab(tables, f"sqlite:///{tmp_path}/labqc.db")
        lab.now = START + 20 * DAY
        stack.callback(lab.db.close)
        return lab

    with ExitStack() as stack:
        yield make


def values(lab):
    return [result["value"] for result in lab.export("results")]


def losses(lab):
    """Whether each has ended."""
    return [
        bool(each["ended"]) for each in lab.export("incidents") if each["kind"] == "source.lost"
    ]


@contextmanager
def locked(lab):
    with closing(sqlite3.connect(lab.db.path, isolation_level=None, timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def plugged(link):
    """The instrument's end of a pseudo-terminal, once labqc has opened the other."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    link.symlink_to(os.ttyname(theirs))
    try:
        yield ours
    finally:
        link.unlink()
        os.close(theirs)
        os.close(ours)


def answer(port, data):
    os.write(port, data)
    assert select.select([port], [], [], 60)[0]
    return os.read(port, 1)


def test_another_projects_client_gets_its_whole_answer_in_one_read(wired):
    port = free_port()
    lab = wired(f'type = "hl7"\nlisten = {port}')
    with serving(lab, port), MLLPClient(HOST, port) as client:
        assert [msa(client.send_message(message(n)))[0] for n in (7, 10)] == ["AA", "CA"]
        assert values(lab) == ["91.0", "7.10", "<0.5", "4.05"]


def test_every_message_of_one_write_is_answered(wired):
    port = free_port()
    lab = wired(f'type = "hl7"\nlisten = {port}')
    with serving(lab, port), connect(port) as connection:
        connection.sendall(b"\0".join(block(message(number)) for number in (7, 8, 9)))
        connection.shutdown(socket.SHUT_WR)
        assert connection.makefile("rb").read().count(b"\rMSA|AA|") == 3


def test_a_partial_message_is_given_up_but_a_silent_connection_stays(wired, monkeypatch, caplog):
    monkeypatch.setattr(server, "IDLE_SECONDS", 0.05)
    port = free_port()
    lab = wired(f'type = "hl7"\nlisten = {port}')
    with serving(lab, port), connect(port) as silent, connect(port) as slow:
        slow.sendall(block(message(7))[:500])
        until(lambda: "cut off" in caplog.text)
        monkeypatch.setattr(server, "IDLE_SECONDS", 60)
        slow.sendall(block(message(7))[500:])
        assert send_hl7(slow, message(9)) == send_hl7(silent, message(9)) == ["AA", "1"]
        assert values(lab) == ["14.63012"]


def test_past_the_limit_a_connection_that_never_spoke_makes_room(wired, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 2)
    port = free_port()
    lab = wired(f'type = "hl7"\nlisten = {port}')
    with serving(lab, port), connect(port) as analyser:
        send_hl7(analyser, message(9))
        with connect(port) as mute, connect(port) as third:
            assert mute.recv(1) == b""
            assert send_hl7(third, message(9)) == send_hl7(analyser, message(9))


def test_only_allowed_addresses_are_heard(wired, caplog):
    port = free_port()
    lab = wired(f'type = "astm"\nlisten = {port}\nallow = ["127.0.0.2/31"]')
    with serving(lab, port), connect(port) as stranger:
        assert stranger.recv(1) == b""
        with socket.create_connection((HOST, port), 60, ("127.0.0.2", 0)) as listed:
            assert ask(listed, ENQ) == ACK
    assert caplog.text.count("refused 127.0.0.1") == 1


def test_the_wrong_protocol_is_remarked_on_and_not_quoted(wired, caplog):
    port = free_port()
    with serving(wired(f'type = "astm"\nlisten = {port}'), port), connect(port) as connection:
        connection.sendall(block(message(10)))
        until(lambda: "gets bytes but no message" in caplog.text)
    assert "X0001" not in caplog.text


def test_astm_is_refused_while_the_database_is_locked(wired):
    port = free_port()
    lab = wired(f'type = "astm"\nlisten = {port}')
    *before, (last, _) = frames(message(2))
    with serving(lab, port), connect(port) as connection:
        with locked(lab):
            assert ask(connection, ENQ) == NAK
        until(lambda: ask(connection, ENQ) == ACK)
        assert {ask(connection, each) for each, _ in before} == {ACK}
        with locked(lab):
            assert [ask(connection, last) for _ in range(2)] == [NAK, NAK]
            assert values(lab) == []
        assert ask(connection, last) == ACK
        assert values(lab) == ["8.61", "44.90"]


def test_hl7_is_refused_meanwhile_and_stored_later_even_if_it_is_not_sent_again(wired):
    port = free_port()
    lab = wired(f'type = "hl7"\nlisten = {port}')
    with locked(lab), serving(lab, port), connect(port) as connection:
        assert [send_hl7(connection, message(n))[0] for n in (9, 9, 10)] == ["AR", "AR", "CR"]
    with serving(lab):
        assert until(lambda: values(lab)) == ["14.63012", "7.10", "<0.5", "4.05"]


def test_a_fault_of_labqc_acknowledges_nothing_and_logs_no_record(wired, monkeypatch, caplog):
    def fail(_reader, _config, order, _now):
        raise KeyError(order.above["SPM"].fields)

    port = free_port()
    lab = wired(f'type = "hl7"\nlisten = {port}')
    with serving(lab, port):
        with monkeypatch.context() as patch, connect(port) as connection:
            patch.setattr(OrderReader, "read", fail)
            assert ask(connection, block(message(10))) == b""
        with connect(port) as connection:
            assert send_hl7(connection, message(10))[0] == "CA"
    assert "KeyError" in caplog.text
    assert "Normal" not in caplog.text
    assert "labqc failed to read it" in lab.export("rejects")[0]["cause"]


def test_a_peer_that_goes_away_is_lost_and_connected_to_again(wired):
    port = free_port()
    lab = wired(f'type = "astm"\nconnect = "{HOST}:{port}"\nalert_after = 0')
    with serving(lab):
        for turn in range(2):
            until(lambda: losses(lab) == [True] * turn + [False])  # noqa: B023
            with socket.create_server((HOST, port)) as analyser:
                connection, _ = analyser.accept()
            with connection:
                send_astm(connection, two_orders(4 * turn)[0])
                until(lambda: all(losses(lab)))
    assert len(values(lab)) == 8


def test_a_taken_port_and_a_missing_peer_are_lost(wired):
    port = free_port()
    lab = wired(f'type = "hl7"\nlisten = {port}\nstays_connected = true\nalert_after = 0')
    with socket.create_server((HOST, port)) as other, serving(lab):
        until(lambda: losses(lab) == [False])
        assert "it is in use" in lab.alerts()[0]["text"]
        other.close()
        until(lambda: _connects(port, lab))
        until(lambda: losses(lab) == [True, False])


def _connects(port, lab):
    try:
        with connect(port):
            return until(lambda: losses(lab) == [True])
    except ConnectionRefusedError:
        return False


def test_astm_on_a_serial_port_that_is_unplugged_and_plugged_in(wired, tmp_path):
    lab = wired(f'type = "astm"\nserial = "{tmp_path}/tty"\nbaud = 19200\nalert_after = 0')
    with serving(lab):
        for turn in range(2):
            until(lambda: losses(lab) == [True] * turn + [False])  # noqa: B023
            with plugged(tmp_path / "tty") as port:
                until(lambda: all(losses(lab)))
                sent = [ENQ, *(each for each, _ in frames(two_orders(4 * turn)[0]))]
                assert {answer(port, each) for each in sent} == {ACK}
                assert len(values(lab)) == 4 * (turn + 1)
                os.write(port, EOT)


def test_a_pause_within_a_printed_line_does_not_end_it(wired, tmp_path):
    lab = wired(f'{BALANCE}serial = "{tmp_path}/tty"\nalert_after = 0')
    with serving(lab):
        until(lambda: losses(lab))
        with plugged(tmp_path / "tty") as port:
            until(lambda: all(losses(lab)))
            os.write(port, b"S S     50.00 g\r\nS S    100.")
            until(lambda: values(lab))
            os.write(port, b"02 g\r\n")
            until(lambda: values(lab) == ["50.00", "100.02"])
