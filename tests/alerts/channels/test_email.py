import ssl
import threading
from zoneinfo import ZoneInfo

import pytest
import trustme

from labqc.alerts.channels.channel import ChannelError
from labqc.alerts.delivery.sender import Sender
from tests.support.chats import accounted
from tests.support.couriers import LINK, NOW, alert, channel, email_to, message
from tests.support.receivers import Mailbox

PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(256))
LOGIN = {"username": "qc", "password": "s3cret-w0rd"}
# aiosmtpd warns of its own use of a deprecated attribute, and cannot see that smtps is encrypted.
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")


@pytest.fixture
def mailbox():
    with Mailbox() as mailbox:
        yield mailbox


@pytest.fixture
def tls(tmp_path, monkeypatch):
    """Makes a server's context for a name, from an authority that is trusted or not."""
    trusted = trustme.CA()
    trusted.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))

    def context(name="127.0.0.1", known=True):
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        (trusted if known else trustme.CA()).issue_cert(name).configure_cert(made)
        return made

    return context


def send(mailbox, what=None, **more):
    return Sender(channel(email_to(mailbox, **more))).send(what or message(alert()))


def html(letter):
    return letter.get_body(("html",)).get_content()


def test_an_email_has_text_and_html_with_the_chart_inline(mailbox):
    one = alert("ACTION nickel: over 3σ", incident=7, series=1, last_good=NOW - 3600)
    send(mailbox, message(one, picture=lambda _: PNG, zone=ZoneInfo("Europe/Berlin")))
    [letter] = mailbox.messages
    [picture] = (part for part in letter.walk() if part.get_content_type() == "image/png")
    assert letter["Subject"] == "[labqc] ACTION nickel: over 3σ"
    assert mailbox.texts[0].splitlines()[:2] == [one.text, f"{LINK}/incidents/7"]
    assert "Last good check: 2 Mar 2026 08:15 CET" in mailbox.texts[0]
    assert picture.get_content() == PNG
    assert f'src="cid:{picture["Content-ID"].strip("<>")}"' in html(letter)
    assert f'href="{LINK}/incidents/7"' in html(letter)


@pytest.mark.parametrize("picture", [lambda _: 1 / 0, lambda _: threading.Event().wait(5)])
def test_a_chart_that_fails_or_hangs_does_not_cost_the_alert(mailbox, picture):
    sender = Sender(channel(email_to(mailbox)), deadline=3)
    sender.send(message(alert(series=1), picture=picture))
    assert "<img" not in html(mailbox.messages[0])


def test_users_text_stays_text_in_headers_and_html(mailbox):
    name = "=?utf-8?q?=0ABcc:_x?=\r\nBcc: x@example.org\n.\n<script>"
    send(mailbox, message(alert(f"ACTION {name}", set=name, control='"><i>')))
    [letter] = mailbox.messages
    subject = letter["Subject"].replace("\u200b", "")
    assert subject == "[labqc] ACTION =?utf-8?q?=0ABcc:_x?= Bcc: x@example.org . <script>"
    assert (letter["Bcc"], mailbox.recipients) == (None, [["a@example.org"]])
    assert "&lt;script&gt;" in html(letter)
    assert "<script>" not in html(letter)
    assert "<i>" not in html(letter)


def test_a_huge_digest_is_cut_and_counts_all(mailbox):
    send(mailbox, message(*(alert(control=f"c{n}") for n in range(700))))
    assert mailbox.messages[0]["Subject"] == "[labqc] 700 alerts: 700 actions"
    assert accounted(mailbox.texts[0]) == 700
    assert "and 200 more" in html(mailbox.messages[0])


@pytest.mark.parametrize(("reply", "permanent"), [("451 later", False), ("554 never", True)])
def test_the_reply_says_whether_to_try_again(mailbox, reply, permanent):
    mailbox.reply = reply
    with pytest.raises(ChannelError, match=f"SMTP {reply}") as raised:
        send(mailbox)
    assert raised.value.permanent == permanent


def test_a_retry_for_one_recipient_does_not_reach_the_others_again(mailbox):
    sender = Sender(channel(email_to(mailbox, to=["a@example.org", "Lead <b@example.org>"])))
    mailbox.refused["b@example.org"], same = "450 greylisted", message(alert())
    with pytest.raises(ChannelError, match=r"reached 1 of 2 .*b@example.org: SMTP 450") as raised:
        sender.send(same)
    assert not raised.value.permanent
    mailbox.refused.clear()
    sender.send(same)
    assert mailbox.recipients == [["a@example.org"], ["b@example.org"]]
    assert len({letter["Message-ID"] for letter in mailbox.messages}) == 1


def test_an_unknown_recipient_is_a_permanent_error_and_the_others_get_the_message(mailbox):
    mailbox.refused["b@example.org"] = "550 no such user"
    with pytest.raises(ChannelError, match="no such user") as raised:
        send(mailbox, to=["a@example.org", "b@example.org"])
    assert raised.value.permanent
    assert mailbox.recipients == [["a@example.org"]]


@pytest.mark.parametrize("implicit", [False, True])
def test_tls_with_a_login(tls, implicit):
    with Mailbox(tls(), implicit, login=tuple(LOGIN.values())) as mailbox:
        send(mailbox, **LOGIN)
        send(mailbox, url=mailbox.url.replace("//", "//qc:s3cret%2Dw0rd@"))
        with pytest.raises(ChannelError, match="535") as raised:
            send(mailbox, **LOGIN | {"password": "wrong"})
    assert raised.value.permanent
    assert len(mailbox.messages) == 2


@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.parametrize("flaw", [{"known": False}, {"name": "other.example.org"}])
def test_a_certificate_that_does_not_check_out_gets_nothing(tls, implicit, flaw):
    with Mailbox(tls(**flaw), implicit) as mailbox:
        with pytest.raises(ChannelError, match="certificate verify failed"):
            send(mailbox)
        assert mailbox.attempts == 0


def test_starttls_never_falls_back_to_plain_text(mailbox):
    with pytest.raises(ChannelError, match="STARTTLS"):
        send(mailbox, url=mailbox.url.replace("smtp", "smtp+starttls"))
    assert mailbox.attempts == 0


def test_a_subject_with_many_signs_keeps_its_spaces(mailbox):
    text = "ACTION Till-1, run 21:40: 39 of 39 analytes low, median −30 %. Furthest out: "
    text += "Gd −30 %, Hf −30 %, V −30 %."
    send(mailbox, message(alert(text)))
    assert mailbox.messages[0]["Subject"] == f"[labqc] {text}"
