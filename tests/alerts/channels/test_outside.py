"""Hosted mail, private authorities and proxies."""

import json
import os
import smtplib
import ssl
import subprocess
import threading
from urllib.parse import parse_qs

import pytest

from labqc.alerts.channels import email
from labqc.alerts.channels.channel import ChannelError
from labqc.alerts.channels.http_client import proxy_for
from labqc.alerts.delivery import worker
from labqc.alerts.delivery.sender import Sender
from labqc.daemon.config.mqtt import MqttSettings
from labqc.daemon.sources.mqtt.link import tls_context
from labqc.storage.alerting.channels import channel_state
from tests.support.couriers import Office, alert, channel, email_to, message, webhook_to
from tests.support.labs import LocalLab
from tests.support.receivers import Hook, Mailbox
from tests.support.servers import program, until

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data")


@pytest.fixture
def private(tmp_path, monkeypatch):
    """A server's context, from an authority made as mosquitto-tls(7) does, and with the defaults
    of Python 3.13."""
    openssl = [program("openssl", "openssl"), "req", "-new", "-x509", "-nodes", "-days", "2"]
    openssl += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    for arguments in (
        "-subj /CN=lab -keyout ca.key -out ca.pem",
        "-subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key"
        " -addext subjectAltName=IP:127.0.0.1",
    ):
        subprocess.run(openssl + arguments.split(), cwd=tmp_path, check=True, capture_output=True)
    default = ssl.create_default_context

    def strict(*arguments, **options):
        context = default(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "")  # so that it is put back at the end
    del os.environ["REQUESTS_CA_BUNDLE"]
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(tmp_path / "server.pem", tmp_path / "server.key")
    return server


def send(table):
    return Sender(channel(table)).send(message(alert()))


def test_an_ordinary_private_authority_is_trusted_by_every_channel(private):
    with Hook(tls=private) as hook, Mailbox(private) as mailbox:
        smtp = smtplib.SMTP("127.0.0.1", mailbox.port, "bench")
        with pytest.raises(ssl.SSLCertVerificationError, match="key usage"):
            smtp.starttls(context=ssl.create_default_context())
        send(email_to(mailbox))
        send(webhook_to(hook))
        send({"type": "apprise", "url": hook.url.replace("https", "jsons")})
    assert (len(mailbox.messages), len(hook.bodies)) == (1, 2)
    context = tls_context(MqttSettings(url="mqtts://broker"))
    assert context.check_hostname
    assert not context.verify_flags & ssl.VERIFY_X509_STRICT


def test_email_logs_in_with_an_oauth2_token_and_renews_it(private):
    def issue(token):
        issuer.reply = json.dumps({"access_token": token, "expires_in": "3599"}).encode()
        mailbox.xoauth2 = f"user=qc@example.org\x01auth=Bearer {token}\x01\x01"

    def failure():
        with pytest.raises(ChannelError) as raised:
            sender.send(message(alert()))
        return str(raised.value), raised.value.permanent

    with Hook("/token", private) as issuer, Mailbox(private) as mailbox:
        oauth = {"token_url": issuer.url, "client_id": "app", "client_secret": "Qx7~s3cret"}
        sender = Sender(channel(email_to(mailbox, **oauth)))
        issuer.status = 401
        issuer.reply = b'{"error": "invalid_client", "error_description": "Qx7~s3cret has expired"}'
        assert failure() == ("no OAuth2 token: HTTP 401 invalid_client *** has expired", False)
        issuer.status = 200
        issue("eyJfirst")
        sender.send(message(alert()))
        sender.send(message(alert()))
        issue("eyJother")  # the first is revoked
        assert failure() == ("SMTP 535 5.7.3 ***", False)
        mailbox.xoauth2 = "another mailbox"
        assert failure() == ("SMTP 535 5.7.3 ***", True)
        issue("eyJthird")
        sender.send(message(alert()))
    assert (len(mailbox.messages), len(issuer.requests)) == (3, 4)
    assert parse_qs(issuer.requests[0].raw.decode()) == {
        "grant_type": ["client_credentials"],
        "client_id": ["app"],
        "client_secret": ["Qx7~s3cret"],
        "scope": ["https://outlook.office365.com/.default"],
    }


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"client_id": None}, "OAuth2 needs"),
        ({"password": "x"}, "no password"),
        ({"token_url": "http://login.example.org/token"}, "unencrypted"),
        ({"url": "smtp://mail.example.org"}, "unencrypted"),
    ],
)
def test_oauth2_settings_are_checked(change, cause):
    table = {"type": "email", "url": "smtps://mail.example.org", "from": "a@b.org", "to": "a@b.org"}
    table |= {"token_url": "https://login.example.org", "client_id": "a", "client_secret": "b"}
    with pytest.raises(ValueError, match=cause):
        channel(table | change)


def test_a_slow_answer_to_data_is_awaited_under_a_lease_and_sends_no_duplicate(
    tmp_path, monkeypatch
):
    def lease():
        with db.read() as tx:
            return channel_state(tx, "shift").held_until

    monkeypatch.setattr(email, "STEP_TIMEOUT", 2)
    monkeypatch.setattr(worker, "Sender", lambda settings: Sender(settings, deadline=3))
    db = LocalLab("", f"sqlite:///{tmp_path}/labqc.db").db
    with Mailbox() as mailbox:
        office = Office(db, shift=email_to(mailbox))
        office.queue(alert())
        mailbox.answering.clear()
        delivery = threading.Thread(target=office.deliver)
        delivery.start()
        until(lambda: mailbox.attempts, "the message")
        office.now += 50
        until(lambda: lease() == office.now + 60, "the lease to be renewed, past the deadline")
        mailbox.answering.set()
        delivery.join()
    assert (mailbox.attempts, office.outcomes) == (1, {("shift", "sent"): 1})
    db.close()


@pytest.mark.parametrize(
    ("host", "direct"),
    [
        ("[fd00::5]", True),
        ("[fe00::5]", False),
        ("10.1.2.3", True),
        ("11.1.2.3", False),
        ("chat.lab.example", True),
        ("slab.example", False),
        ("lims:8443", True),
        ("lims", False),
    ],
)
def test_no_proxy_takes_names_addresses_and_ranges(monkeypatch, host, direct):
    monkeypatch.setenv("https_proxy", "proxy.example:3128")
    monkeypatch.setenv("no_proxy", "::1,fd00::/8, 10.0.0.0/8,.lab.example,lims:8443")
    assert proxy_for(f"https://{host}/hook") == (None if direct else "http://proxy.example:3128")


def test_a_channel_goes_through_the_proxy_despite_an_ipv6_range(monkeypatch):
    with Hook() as proxy:
        monkeypatch.setenv("http_proxy", proxy.base)
        monkeypatch.setenv("no_proxy", "fd00::/8")
        send({"type": "webhook", "url": "http://lims.invalid/qc"})
    assert [request.path for request in proxy.requests] == ["http://lims.invalid/qc"]
