"""What becomes of an analyser's bytes, with no socket between it and the lab."""

import json
import random

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions.rejects import retry
from tests.support.dialogues import CONTROL, Wired, obx, order, row
from tests.support.labs import DAY, HOUR, START
from tests.support.wires import (
    ACK,
    ENQ,
    EOT,
    LOW,
    MESSAGES,
    NAK,
    RESULTS,
    block,
    controls_of_the_messages,
    frame,
    frames,
    message,
    msa,
    session,
    shown,
    two_orders,
    unsaved,
)


@pytest.fixture
def checked():
    """With a good check at 08:00, on which the gate would go on releasing."""

    def make(settings=""):
        lab = Wired("astm", settings)
        lab.astm(order(), row(5.0), row(5.1, test="NA"))
        assert lab.codes() == set()
        return lab

    return make


@pytest.mark.parametrize(
    ("number", "settings"),
    [
        (3, 'fields = { control = "O-16.3", lot = "O-3.1", time = "R-12" }'),
        (4, 'fields = { control = "O-4.3", analyte = "R-3.5" }\nonly = { O-12 = "Q" }'),
        (1, 'only = { O-12 = "Q" }'),
        (5, 'fields = { analyte = "R-3.7", value = "R-4.2" }\nonly = { "R-3.8" = "Ct" }'),
        (5, 'fields = { analyte = "R-3.7", value = "R-4.2" }'),
        (7, 'fields = { control = "INV-1.2", lot = "SAC-10" }\nonly = { OBX-2 = "NM" }'),
        (8, 'constants.control = "M"\nfields = { analyte = "OBX-3.2", lot = "PID-3" }'),
    ],
)
def test_fields_and_the_filter_name_places(number, settings):
    kind = MESSAGES[number - 1].suffix[1:]
    lab = Wired(kind, settings, controls_of_the_messages())
    lab.receive((session if kind == "astm" else block)(message(number)))
    day = f"2026-03-{number + 1:02}"
    assert shown(lab.export("results")) == sorted((r for r in RESULTS if day in r[5]), key=str)
    assert lab.rejects() == []


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([row("", "0900")], "value is missing"),
        ([row("-----", "0900")], "'-----' is not a number"),
        ([row("", "0900", status="X")], "K cannot be judged: could not be done, status X"),
        ([row(5.0, "0900", status="W")], "K = 5.0 cannot be judged: suspect, status W"),
        ([row(5.0, "0900", unit="g/L")], "the unit is 'g/L'"),
        ([row("5^5.1", "0900")], "'5^5.1' is not a number"),
        ([row(5.0, "0900"), "C|1|I|43^clot|I"], "K = 5.0 cannot be judged: flagged in C-4"),
        ([row("ERROR", "0900", test="PANEL")], "ERROR cannot be judged: the run failed"),
        ([row(5.0, "0900", test="Potassium")], "unknown analyte 'Potassium' of low; list it"),
        ([row(5.0, "0900", test="")], "low has analytes, but the result names none"),
        ([row(5.0, "0900", test="K^a"), row(5.2, "0900", test="K^b")], "set only or skip"),
    ],
)
def test_a_controls_result_that_cannot_be_judged_holds_the_gate(checked, records, cause):
    lab = checked('reject = { C-4 = "43" }')
    lab.astm(order(), *records)
    rejects = lab.rejects()
    assert cause in rejects[0].cause
    assert lab.codes() == {"unjudged"}
    assert lab.codes(START + HOUR / 2) <= {"in_doubt"}

    lab.reconnect()
    lab.astm(order(), *records)
    assert lab.rejects() == rejects
    assert retry(lab, None, "Ann").stored == 0
    assert lab.values() == ["5.0", "5.1"]


@pytest.mark.parametrize("tests", ["^^^K", "^^^PANEL"])
def test_a_failed_order_with_no_rows_holds_the_gate(checked, tests):
    lab = checked()
    lab.astm(order(status="X", tests=tests), header="H|\\^&||||||||||||20260302090000")
    assert lab.codes() == {"unjudged"}


@pytest.mark.parametrize(("value", "clock", "status"), [("", "0900", "X"), ("Clot", "0905", "F")])
def test_a_failed_rerun_beside_a_number_holds_the_gate(checked, value, clock, status):
    lab = checked()
    lab.astm(order(), row(5.0, "0900"), row(value, clock, test="K^rerun", status=status))
    assert lab.codes() == {"unjudged"}


def test_only_does_not_hide_a_failed_run(checked):
    lab = checked('only = { R-5 = "mg/L" }')
    lab.astm(order(), row("INVALID^", "0900", test="PANEL", unit=""))
    assert lab.codes() == {"unjudged"}


@pytest.mark.parametrize(
    ("value", "flags", "stored"),
    [("5.0", ">", ">5.0"), ("", ">", "OVER"), ("++++", "", "OVER"), ("0.1", "L\\<", "<0.1")],
)
def test_a_value_beyond_the_scale_is_censored_and_does_not_vouch(checked, value, flags, stored):
    lab = checked()
    lab.astm(order(), row(value, "0900", flags=flags))
    assert lab.values()[2:] == [stored]
    assert lab.codes()


def test_what_is_not_yet_a_result_or_is_no_listed_test_is_passed_over(checked):
    lab = checked()
    pending = row(9, "0900", status="P"), row("", "0900", status="I")
    lab.astm(order(), *pending, row("a.png", "0900", test="PLOT"), row("---", "0900", test="CL"))
    lab.reconfigure(LOW + lab.tables + 'others = "skip"\nskip.O-3 = "blank"')
    lab.reconnect()
    lab.astm(order(), row(99, "0900", test="CL"), order("blank"), row(1))
    assert (lab.values(), lab.rejects(), lab.codes()) == (["5.0", "5.1"], [], set())
    lab.astm(order("renamed"), row(1))
    assert [reject.cause for reject in lab.rejects()] == ["unknown control 'renamed'"]


def test_a_verdict_is_passed_over_beside_its_number_and_is_a_reject_without_one():
    lab = Wired("astm", controls=controls_of_the_messages())
    before_the_number = message(5).partition(b"R|3")[0]
    lab.receive(session(before_the_number) + session(message(5)))
    assert (lab.values(), lab.rejects()) == (["28.4"], [])
    lab.receive(session(before_the_number.replace(b"|POS^|", b"|NEG^|") + b"L|1\r"))
    assert "'NEG' is not a number" in lab.rejects()[0].cause


def test_a_resend_adds_nothing_but_another_run_of_the_same_sample_does():
    lab = Wired("astm")
    lab.astm(order(), row(5.0, by="ann"), row(5.0, by="ann"), header="H|\\^&|1")
    lab.now += DAY
    lab.astm(order(), row("5.00", status="R", by="bob"), row(5.0, by="bob"), header="H|\\^&|2")
    assert lab.values() == ["5.0", "5.0"]
    lab.astm(order(), row(5.0, "0801"))
    lab.astm(order("low^cup 2"), row(5.0, "0801"))
    assert (len(lab.values()), lab.rejects()) == (4, [])


def test_with_no_time_at_all_a_prompt_resend_adds_nothing():
    lab = Wired("astm")
    for wait, value in (0, 5.0), (20, 5.0), (HOUR, 5.1), (HOUR, 5.0):
        lab.now += wait
        lab.astm(order(), row(value, clock=""))
    assert lab.values() == ["5.0", "5.1", "5.0"]


def test_a_partial_resend_keeps_the_time_of_the_row_that_is_not_sent_again():
    text = message(5).replace(b"\rR|2", b"\rC|1|I|Notes|I\rR|2")
    lab, expected = Wired("astm", controls=controls_of_the_messages()), []
    for cut in range(1, len(frames(text)) + 1):
        run = text.replace(b"20260306", b"202603%02d" % cut)
        expected.append((*RESULTS[9][:5], f"2026-03-{cut:02}T10:11:30Z", "TECH2"))
        sent = frames(run)[:cut]
        lab.receive(ENQ + b"".join(each for each, _ in sent))
        lab.reconnect()  # killed before the last of them was answered
        again = unsaved(run, sent[-2][1] if cut > 1 else 0).replace(b"101502", b"103000")
        lab.receive(session(again))
    assert (shown(lab.export("results")), lab.rejects()) == (expected, [])


@pytest.mark.slow(seconds=2)
@pytest.mark.parametrize(("size", "packed"), [(240, False), (25, False), (70, True)])
def test_a_crash_at_any_frame_loses_and_doubles_nothing(size, packed):
    lab, expected = Wired("astm"), []
    for cut in range(len(frames(two_orders(0)[0], size, packed))):
        for read in (cut, cut + 1):  # before and after it reads the frame that gets no answer
            text, values = two_orders(len(expected))
            sent = frames(text, size, packed)
            expected += values
            lab.receive(ENQ + b"".join(each for each, _ in sent[:read]))
            lab.reconnect()
            lab.receive(session(unsaved(text, sent[cut - 1][1] if cut else 0)))
    assert (sorted(lab.values()), lab.rejects()) == (expected, [])


def test_a_session_that_ends_with_no_l_record_loses_nothing():
    lab = Wired("astm")
    lab.receive(session(f"H|\\^&\rP|1\r{order()}\r{row(5.0)}\r".encode()))
    assert lab.values() == ["5.0"]


def test_a_frame_that_never_gets_through_holds_its_control(checked):
    lab = checked()
    start = ENQ + frame(1, f"H|\\^&\rP|1||Doe\r{order()}\r".encode())
    damaged = frame(2, row(9).encode()).replace(b"9", b"8", 1)
    assert lab.receive(start + 6 * damaged + EOT) == [ACK, ACK, *6 * [NAK]]
    (reject,) = lab.rejects()
    assert reject.cause == "a frame's checksum is wrong, 6 times over"
    assert b"Doe" not in reject.raw
    assert lab.codes(lab.now) == {"unjudged"}


@pytest.mark.parametrize("clock", ["0800", "0810", "1500"])
def test_a_corrected_result_replaces_that_of_its_order(clock):
    lab = Wired("hl7")
    lab.hl7("OBR|1||R-1", obx(9.0), CONTROL)
    lab.hl7("OBR|1||R-2", obx(5.2, "0805"), CONTROL)
    versions = [(9.0, "0800", "F"), (5.5, clock, "C"), (5.1, clock, "C")]
    for version in [*versions[1:], *versions]:  # and then all of them again
        lab.hl7("OBR|1||R-1", obx(*version), CONTROL)
    lab.hl7("OBR|1||R-1", obx(5.1, clock, "C"), CONTROL, sent="20260303120000")
    assert (lab.values(), lab.rejects()) == (["5.2", "5.1"], [])
    assert len(lab.export("results")) == 4

    lab.hl7("OBR|1||R-1", obx(5.5, clock, "C"), CONTROL, sent="20260304120000")
    assert lab.values() == ["5.2", "5.5"]
    lab.verify()


def test_a_correction_does_not_replace_another_run_of_the_same_sample(checked):
    lab = checked()
    lab.astm(order(), row(5.2, "1200", status="C"))
    lab.astm(order(), row(5.3, "0800", status="C"))
    lab.astm(order(), row(5.3, "0800", status="R"))
    assert lab.values() == ["5.1", "5.2", "5.3"]


def test_a_correction_of_one_of_two_replicates_is_not_guessed(checked):
    lab = checked()
    lab.astm(order(), row(5.1, "0900"), row(5.2, "0900"))
    lab.astm(order(), row(5.3, "0900", status="C"))
    assert "one of 2 results" in lab.rejects()[0].cause
    assert lab.codes() == {"unjudged"}


def test_a_withdrawn_result_vouches_no_more():
    lab = Wired("hl7", controls=LOW.replace(", NA = {}", ""))
    lab.hl7("OBR|1||R-1", obx(5.0), CONTROL)
    lab.hl7("OBR|1||R-1", obx(5.0, "1500", "W"), CONTROL)
    assert lab.codes(START + HOUR) == {"unjudged"}


def test_an_unknown_control_is_one_reject_with_only_its_own_results():
    lab = Wired("astm", controls="")
    lab.receive(session(message(1).replace(b"P|1", b"P|1||PID-7||Doe^Jane")))
    assert {reject.cause for reject in lab.rejects()} == {"unknown control 'AQC-LOW'"}
    lab.receive(session(message(4)))
    assert [each["analyte"] for each in json.loads(lab.rejects()[-1].raw)] == ["WBC", "RBC", "PLT"]
    assert not any(word in r.raw for r in lab.rejects() for word in (b"Doe", b"W26", b"7.903"))

    lab.reconfigure(controls_of_the_messages() + lab.tables)
    assert retry(lab, None, "Ann").stored == 4
    lab.receive(session(message(1)) + session(message(4)))
    assert len(lab.values()) == 4


def test_an_unmarked_sample_counts_by_its_name_and_a_slip_for_it_holds():
    lab = Wired(
        "astm", controls=LOW.replace("controls.low]", 'controls.low]\naliases = ["qc-low"]')
    )
    lab.astm(order(action="N"), row(5.0), row(5.1, test="NA"), order("S-1", "N"), row(7))
    assert (lab.values(), lab.rejects()) == (["5.0", "5.1"], [])
    lab.astm(order("qc low", action="N"), row(5.0, "0900"))
    assert lab.codes() == {"unjudged"}


def test_a_constant_control_does_not_make_a_control_of_a_patient():
    lab = Wired("astm", 'constants.control = "low"')
    lab.astm(order("S-1", "N"), row(7), order("anything"), row(5.0))
    assert lab.values() == ["5.0"]


@pytest.mark.parametrize(
    ("asked", "codes"),
    [("|", ["AA"]), ("NE|AL", ["AA"]), ("AL|NE", ["CA"]), ("AL|AL", ["CA", "AA"]), ("|2", ["AA"])],
)
def test_hl7_is_answered_as_its_header_asks(asked, codes):
    header = f"MSH|^~\\&|an|lab|||20260302120000||ORU^R01|id 7|Q|2.3.1|||{asked}\r"
    answers = Wired("hl7").receive(block(header.encode()))
    assert [msa(answer) for answer in answers] == [[code, "id 7"] for code in codes]
    fields = answers[0].split(b"\r")[0].split(b"|")
    assert [fields[n - 1] for n in (5, 6, 9, 11, 12)] == [b"an", b"lab", b"ACK^R01", b"Q", b"2.3.1"]


def test_what_is_no_message_or_too_large_is_refused_and_kept_without_its_text():
    lab = Wired("hl7")
    huge = f"MSH|^~\\&|||||||OUL^R22|9\rPID|1||Doe\r{CONTROL}\rOBX|1|ED|x||{'A' * 2**20}"
    answers = lab.receive(block(b"PID|1||Doe") + block(huge.encode()))
    assert [msa(answer)[:2] for answer in answers] == [["AE", ""], ["AE", "9"]]
    assert [b"Doe" in reject.raw for reject in lab.rejects()] == [False, False]
    assert "unjudged" in lab.codes(lab.now)


@pytest.mark.parametrize("kind", ["astm", "hl7"])
def test_damaged_messages_never_raise(kind):
    lab, chance = Wired(kind, controls=controls_of_the_messages()), random.Random(1394)
    texts = [path.read_bytes() for path in MESSAGES if path.suffix == f".{kind}"]
    for _ in range(60):
        text = bytearray(chance.choice(texts))
        for _ in range(chance.randint(1, 12)):
            at = chance.randrange(len(text))
            put = chance.choices(b'|^\\&~@\r\0\xff"09CXQRO.-', k=chance.randint(0, 2))
            text[at : at + chance.choice([0, 1, 1, 9])] = put
        assert lab.receive((session if kind == "astm" else block)(bytes(text)))
    lab.verify()


@pytest.mark.parametrize(
    ("kind", "settings", "error"),
    [
        ("astm", 'listen = "0.0.0.0:5000"', "the protocol has no login"),
        ("astm", 'listen = 5000\nconnect = "127.0.0.1:5001"', "give one of listen, connect"),
        ("astm", 'allow = ["bench"]', "'bench' is not an address"),
        ("astm", "baud = 19200", "baud goes only with serial"),
        ("astm", 'fields.control = "Sample"', "'Sample' is not a place"),
        ("astm", 'skip.OBX-11 = "X"', "OBX-11 is no place of astm"),
        ("hl7", "sheet = 2", "sheet describes a table"),
        ("hl7", 'serial = "/dev/ttyS0"', "over TCP only"),
        ("hl7", "lisen = 5000", "lisen is not a setting; did you mean listen?"),
        ("lines", 'listen = 5000\nbalance = "sbi"', "set constants.control"),
        ("lines", "listen = 5000\npattern = '(?P<valu>.*)'", "needs a group for the value"),
    ],
)
def test_a_wrong_setting_is_named(kind, settings, error):
    with pytest.raises(UsageError, match=error):
        Wired(kind, settings)
