"""The webhook, and with it what all channels over HTTP share."""

import base64
import hmac
import socket
import ssl
import threading
import time
from contextlib import closing, suppress

import pytest
import trustme

from labqc.alerts.channels.channel import ChannelError
from labqc.alerts.channels.webhook import sign
from labqc.alerts.delivery.sender import Sender
from tests.support.couriers import LINK, NOW, alert, channel, message, webhook_to
from tests.support.receivers import Hook


@pytest.fixture
def hook():
    with Hook() as hook:
        yield hook


def send(table, *alerts):
    with closing(Sender(channel(table))) as sender:
        return [sender.send(message(each)) for each in alerts or [alert()]]


def failure(table):
    with pytest.raises(ChannelError) as raised:
        send(table)
    return raised.value


def test_the_body_holds_the_alert_unchanged(hook):
    fields = {"incident": 7, "analyte": "Ni", "lot": "L2", "instrument": "aas-1", "set": "a\n@all"}
    send(webhook_to(hook), alert("x\n<b>", id="e1", series=3, last_good=NOW - 3600, **fields))
    assert hook.bodies == [
        {
            "id": "e1",
            "event": "opened",
            "time": "2026-03-02T08:15:00Z",
            "control": "nickel",
            "severity": "action",
            "signals": ["range.action"],
            "text": "x\n<b>",
            "last_good": "2026-03-02T07:15:00Z",
            "recall": [],
            "url": f"{LINK}/incidents/7",
            **fields,
        }
    ]


def test_the_signature_is_that_of_the_standard_webhooks_test_vector():
    given = "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, b'{"test": 2432232314}'
    signature = sign("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", *given)
    assert signature == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


def test_a_receiver_can_check_the_signature_and_the_token(hook):
    send(webhook_to(hook, secret="plain words", token="t0ken"), alert("σ", id="e1"))
    [request] = hook.requests
    digest = hmac.digest(b"plain words", b"e1.1772439300." + request.raw, "sha256")
    assert request.headers["webhook-id"] == "e1"
    assert request.headers["webhook-timestamp"] == "1772439300"
    assert request.headers["webhook-signature"] == "v1," + base64.b64encode(digest).decode()
    assert request.headers["Authorization"] == "Bearer t0ken"


def test_the_connection_is_kept_and_opened_again_when_the_receiver_drops_it(hook):
    with closing(Sender(channel(webhook_to(hook)))) as sender:
        sender.send(message(alert()))
        sender.send(message(alert()))
        hook.hang_up()
        sender.send(message(alert()))
    first, second, third = (request.port for request in hook.requests)
    assert first == second != third


@pytest.mark.parametrize("status", [400, 401, 403, 404, 410, 413, 408, 429, 500, 502, 503])
def test_the_status_says_whether_to_try_again(hook, status):
    hook.status = status
    assert failure(webhook_to(hook)).permanent == (status in (400, 401, 403, 404, 410, 413))


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Mon, 02 Mar 2026 08:20:00 GMT", 300),
        ("Mon Mar  2 08:20:00 2026", 300),
        ("Sun, 01 Mar 2026 08:20:00 GMT", 0),
        *((nonsense, 0) for nonsense in ("soon", "-5", "nan", "inf", "")),
    ],
)
def test_retry_after_is_seconds_or_a_date(hook, header, seconds):
    hook.status, hook.headers = 503, {"Retry-After": header}
    assert failure(webhook_to(hook)).retry_after == seconds


def test_a_redirect_is_not_followed(hook):
    with Hook() as elsewhere:
        hook.status, hook.headers = 307, {"Location": elsewhere.url}
        error = failure(webhook_to(hook))
    assert error.permanent
    assert "redirects are not followed" in str(error)
    assert elsewhere.requests == []


def test_an_answer_is_not_read_to_its_end(hook):
    hook.reply, hook.headers = b"x" * 100_000, {"Content-Length": 10**12}
    with closing(Sender(channel(webhook_to(hook)), deadline=5)) as sender:
        answer = sender.send(message(alert()))
    assert answer.startswith("HTTP 200 xxx")
    assert len(answer) < 300


@pytest.mark.parametrize(
    ("table", "start"),
    [
        ({"type": "webhook", "url": "http://"}, b"HTTP/1.1 200 OK\r\nX: "),
        ({"type": "email", "url": "smtp://", "from": "a@b.example", "to": "a@b.example"}, b"220 "),
    ],
)
def test_a_server_that_drips_its_answer_is_cut_off_at_the_deadline(table, start):
    def drip():
        with server.accept()[0] as connection, suppress(OSError):
            connection.sendall(start)
            while True:
                connection.sendall(b"x")
                time.sleep(0.02)

    with socket.create_server(("127.0.0.1", 0)) as server:
        dripping = threading.Thread(target=drip, daemon=True)
        dripping.start()
        url = f"{table['url']}127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(ChannelError, match="not done within") as raised:
            Sender(channel(table | {"url": url}), deadline=1).send(message(alert()))
        dripping.join(5)
    assert not raised.value.permanent
    assert not dripping.is_alive()


def test_https_needs_a_trusted_certificate(tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with Hook(tls=tls) as hook:
        error = failure(webhook_to(hook))
        assert "certificate verify failed" in str(error)
        assert not error.permanent
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert send(webhook_to(hook)) == ["HTTP 200 ok"]


def test_apprise_sends_plain_text_and_retries_what_fails(hook, caplog):
    caplog.set_level(1)
    table = {"type": "apprise", "url": hook.base.replace("http", "json") + "/Zq8xK2mWv7"}
    send(table, alert("ACTION <!channel>\n@all", incident=7))
    text = f"ACTION <\u200b!channel> @\u200ball\n{LINK}/incidents/7"
    assert [(body["message"], body["type"]) for body in hook.bodies] == [(text, "failure")]
    with Hook() as elsewhere:
        hook.status, hook.headers = 307, {"Location": elsewhere.url}
        assert not failure(table).permanent
    assert elsewhere.requests == []
    assert "Zq8xK2mWv7" not in caplog.text
