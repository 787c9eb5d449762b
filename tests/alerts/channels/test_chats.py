from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labqc.alerts.channels.channel import ChannelError
from labqc.alerts.delivery.sender import Sender
from labqc.rules.signals import Severity
from tests.support.chats import CHATS, TOKEN, accounted
from tests.support.couriers import LINK, alert, channel, message

MARKUP = (
    "<!channel> @all @here <@U1> <https://x.example|pay> [pay](https://x.example) *a* __b__ "
    "~~c~~ `d` \\* &lt; <at>op-1</at> {{DATE(2026-01-01T00:00:00Z)}} :smile: <b>e</b> <0.01"
)


@pytest.fixture(params=CHATS)
def chat(request):
    with request.param() as chat, closing(Sender(channel(chat.settings))) as sender:
        chat.send = lambda *alerts: sender.send(message(*alerts))
        yield chat


def test_an_alert_arrives_with_the_link_to_its_incident(chat):
    chat.send(alert("ACTION nickel: 0.162 % > 0.138 %. Last good check: 08:10.", incident=7))
    text = "ACTION nickel: 0.162 % > 0.138 %. Last good check: 08:10."
    assert chat.shown == [f"{text}\n{LINK}/incidents/7"]


def test_mentions_markup_and_line_breaks_arrive_as_plain_text(chat):
    hostile = alert(f"ACTION set {MARKUP}\r\n# op-1\u2028- x", control="@all *x*\n<!here>")
    chat.send(hostile)
    chat.send(hostile, hostile)
    assert chat.live == []
    assert chat.shown[0].splitlines() == [f"ACTION set {MARKUP} # op-1 - x", f"{LINK}/"]
    assert chat.shown[1].splitlines()[1] == "By control: @all *x* <!here> (2)"


def test_a_digest_too_long_for_the_service_keeps_the_worst_and_counts_all(chat):
    warnings = [
        alert(f"WARNING c{n}: " + "&😀" * 40, control=f"c{n}" + "&" * 60, severity=Severity.WARNING)
        for n in range(2000)
    ]
    chat.send(*warnings, alert("ACTION last to come"))
    [shown] = chat.shown
    lines = shown.splitlines()
    assert accounted(shown) == 2001
    assert lines[0] == "2001 alerts: 1 action, 2000 warnings"
    assert lines[2].endswith("ACTION last to come")
    assert 5 < len(lines) < 200


def test_one_overlong_alert_is_cut_and_keeps_its_link(chat):
    chat.send(alert("ACTION " + "<😀*" * 20_000, incident=7))
    assert chat.shown[0].startswith("ACTION " + "<😀*" * 200)
    assert chat.shown[0].endswith(f"…\n{LINK}/incidents/7")


def test_any_text_is_accepted_and_inert(chat):
    pieces = st.sampled_from([*MARKUP.split(), *"\n\\*_`|#<>&@[]{} "]) | st.text(max_size=4)
    texts = st.lists(pieces, max_size=12).map("".join)

    @settings(max_examples=30)
    @given(st.lists(texts, min_size=1, max_size=3), st.integers(1, 60))
    def check(texts, times):
        chat.send(*(alert(f"ACTION {text}", control=text) for text in texts * times))
        assert accounted(chat.shown[-1]) == len(texts) * times
        assert chat.live == []

    check()


def test_a_rate_limit_says_how_long_to_wait(chat):
    chat.limited = 42
    with pytest.raises(ChannelError, match="429") as raised:
        chat.send(alert())
    assert (raised.value.permanent, raised.value.retry_after) == (False, 42)


def test_an_answer_that_quotes_the_url_does_not_show_it(chat):
    chat.status = 404
    with pytest.raises(ChannelError, match="HTTP 404 Cannot POST") as raised:
        chat.send(alert())
    assert raised.value.permanent
    assert TOKEN not in str(raised.value)
    assert raised.value.__context__ is None
