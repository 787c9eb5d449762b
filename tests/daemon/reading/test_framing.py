"""The framers, and the readers behind them, on any bytes cut anywhere."""

import doctest
import tracemalloc
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labqc.daemon.config import links
from labqc.daemon.reading.analysers import astm, hl7, layouts, printed, rows, segments
from labqc.daemon.reading.framing import e1381, lines, mllp
from labqc.daemon.reading.framing.e1381 import End, Enquiry, Faulty, Frame, Repeat
from labqc.daemon.reading.framing.lines import Line
from tests.support.wires import ENQ, EOT, block, frame, frames, message, session

SIGNALS = [bytes([byte]) for byte in b"\x00\x02\x03\x04\x05\x0b\x17\x1c\r\n1"]
PARTS = [*SIGNALS, frame(1, b"H|\\^&\r"), frame(2, b"P|1", last=False), block(b"MSH|^~\\&|")]
STREAMS = st.lists(st.sampled_from(PARTS) | st.binary(max_size=6), max_size=30).map(b"".join)
CUTS = st.lists(st.floats(0, 1), max_size=8)
FRAMERS = [e1381.Receiver, mllp.Blocks, lines.Lines]


def events(framer, data, cuts=()):
    places = sorted([0, len(data), *(int(cut * len(data)) for cut in cuts)])
    return [event for start, end in pairwise(places) for event in framer.feed(data[start:end])]


def rows_of(orders):
    return [(order.above["O"].fields, row["R"].fields) for order in orders for row in order.rows]


@pytest.mark.parametrize("module", [links, e1381, lines, mllp, layouts, printed, rows, segments])
def test_examples_in_docstrings_hold(module):
    assert doctest.testmod(module).failed == 0


@pytest.mark.parametrize("framer", FRAMERS)
@given(data=STREAMS, cuts=CUTS)
def test_any_bytes_give_the_same_wherever_they_are_cut(framer, data, cuts):
    assert events(framer(), data, cuts) == events(framer(), data)


@given(noise=STREAMS, cuts=CUTS)
@settings(max_examples=50)
def test_after_any_noise_the_next_message_is_whole(noise, cuts):
    found = events(e1381.Receiver(), noise + EOT + session(b"H|\\^&\rL|1\r"), cuts)
    assert found[-4:] == [Enquiry(), Frame(b"H|\\^&\r", False), Frame(b"L|1\r", False), End()]
    assert events(mllp.Blocks(), noise + block(message(9)), cuts)[-1].message == message(9)
    assert events(lines.Lines(), noise + b"\nS S 1.0 g\r", cuts)[-1] == Line(b"S S 1.0 g")


@pytest.mark.parametrize(
    ("framer", "start", "end", "refusal"),
    [
        (e1381.Receiver, b"\x05\x021", b"\x0300\r\n", Faulty("a frame has over 64,000 bytes")),
        (mllp.Blocks, b"\x0b", b"\x1c\r", mllp.Block(b"x" * 2**20, oversized=True)),
        (lines.Lines, b"", b"\n", Line(b"x" * 4096, lacks="end")),
    ],
    ids=["astm", "mllp", "lines"],
)
def test_input_without_end_is_refused_in_bounded_memory(framer, start, end, refusal):
    framer, chunk = framer(), b"x" * 2**16
    events(framer, start)
    tracemalloc.start()
    found = [event for _ in range(100) for event in framer.feed(chunk)]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3 * 2**20
    assert [*found, *framer.feed(end)] == [refusal]


@pytest.mark.parametrize("text", [b"x" * 60_000, b"R|\r" * 20_000], ids=["long", "many"])
def test_an_order_without_end_is_refused(text):
    records = astm.Records(None)
    records.feed(b"H|\\^&\rP|1\rO|1|S-1\r", more=False)
    for _ in range(20):
        assert records.feed(text, more=True) == []
    assert records.fault == "an order has over 1 MB or 10,000 records"


@given(number=st.integers(1, 6), size=st.integers(1, 600), packed=st.booleans())
@settings(max_examples=50)
def test_records_are_the_same_however_frames_divide_them(number, size, packed):
    """A frame may hold many records, CRs and all, or a part of one."""
    records, orders = astm.Records(None), []
    for event in e1381.Receiver().feed(session(message(number), size=size, packed=packed)):
        assert not isinstance(event, Faulty)
        if isinstance(event, Frame):
            orders += records.feed(event.text, event.more)
    sent = [line for line in message(number).decode("cp1252").split("\r") if line[:1] == "R"]
    assert ["|".join(result) for _, result in rows_of(orders)] == sent


def test_records_are_given_out_with_the_first_letter_at_which_the_level_drops():
    records = astm.Records(None)
    assert records.feed(b"H|\\^&\rP|1\rO|1|a\rC|1\rR|1\rR|2\rC|1\r", more=True) == []
    assert [row[1][1] for row in rows_of(records.feed(b"R", more=True))] == ["1", "2"]
    assert records.feed(b"|3\r", more=False) == []
    assert rows_of(records.feed(b"O|2|b\rR|4\r", more=False)) == [(["O", "1", "a"], ["R", "3"])]
    assert rows_of(records.feed(b"L|1", more=False)) == [(["O", "2", "b"], ["R", "4"])]


def test_a_frame_is_refused_for_its_checksum_or_its_digit_and_a_resend_is_kept_once():
    first, second = frame(1, b"H|\\^&\r"), frame(2, b"P|1\r")
    sent = [first, first, second.replace(b"P", b"Q"), frame(3, b"P|1\r"), second, frame(2, b"O\r")]
    assert events(e1381.Receiver(), first + ENQ + b"".join(sent)) == [
        Enquiry(),
        Frame(b"H|\\^&\r", more=False),
        Repeat(),
        Faulty("a frame's checksum is wrong"),
        Faulty("a frame is out of turn"),
        Frame(b"P|1\r", more=False),
        Faulty("a frame is out of turn"),
    ]


def test_no_single_wrong_byte_gets_a_frame_acknowledged_with_other_text():
    (first, _), (second, _) = frames(b"H|\\^&\rR|1|^^^K|4.05\r")
    for at in range(1, len(second) - 2):
        for byte in range(256):
            damaged = second[:at] + bytes([byte]) + second[at + 1 :]
            for event in events(e1381.Receiver(), ENQ + first + damaged)[2:]:
                assert isinstance(event, Faulty | End) or event.text == b"R|1|^^^K|4.05\r"


def test_one_read_may_hold_many_blocks_with_nuls_between_them():
    data = b"\0\0".join(block(message(number)) for number in (7, 8, 9))
    assert [each.message for each in mllp.Blocks().feed(data)] == [message(n) for n in (7, 8, 9)]


@pytest.mark.parametrize("end", [b"\r", b"\n", b"\r\n"])
def test_hl7_takes_any_line_end(end):
    control, patient = hl7.Message(message(10).replace(b"\r", end), None).orders()
    assert (len(control.rows), len(patient.rows)) == (5, 1)
    assert "PID" not in control.above


def test_half_a_line_is_no_line():
    framer = lines.Lines()
    assert framer.feed(b"S S    100.") == []
    assert framer.cut() == [Line(b"S S    100.", lacks="end")]
    assert framer.feed(b"02 g\r\nS S 5.0 g\r\n") == [Line(b"02 g", "start"), Line(b"S S 5.0 g")]
