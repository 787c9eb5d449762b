"""Senders that bend the protocols, and settings that are easily misunderstood."""

import pytest

from labqc.daemon.lab.actions.rejects import retry
from tests.support.dialogues import CONTROL, Wired, obx, order, row
from tests.support.wires import ENQ, EOT, LOW, block, frame, session

ONE_SERIES = "[controls.low]\nreference = 5\nsigma_i = 0.2\n"
COMMENT = "C|1|I|0|I"


def causes(lab):
    return " ".join(reject.cause for reject in lab.rejects())


def test_comments_between_rows_do_not_let_several_tests_into_one_series():
    lab = Wired("astm", controls=ONE_SERIES)
    lab.astm(order(), row(5.0), COMMENT, row(140, test="NA"), COMMENT)
    assert "140" not in lab.values()
    assert "list its analytes" in causes(lab)


def test_a_signal_behind_a_comment_is_not_charted_and_a_verdict_there_is_no_reject():
    lab = Wired("astm")
    verdict, signal = row("NEG", test="K^I", unit=""), row(9245, test="K^P", unit="")
    lab.astm(order(), row(5.0, test="K^F"), COMMENT, verdict)
    assert lab.rejects() == []
    lab.astm(order(), row(5.0, test="K^F"), COMMENT, signal)
    assert lab.values() == ["5.0"]
    assert "set only or skip" in causes(lab)


@pytest.mark.parametrize(
    "records",
    [
        [row(5.0), COMMENT, "C|2|I|43|I"],
        ["C|1|I|43|I", row(5.0), COMMENT],
        [COMMENT, "C|2|I|43|I", row(5.0), COMMENT, row(5.1, test="NA")],
    ],
)
def test_a_flag_counts_in_any_comment_on_the_row_or_its_order(records):
    lab = Wired("astm", 'reject.C-4 = "43"')
    lab.astm(order(), *records)
    assert (lab.values(), "flagged in C-4" in causes(lab)) == ([], True)
    lab.astm(order(), row(5.2, "0900"))
    assert lab.values() == ["5.2"]


def test_a_flag_counts_in_any_note():
    lab = Wired("hl7", 'reject.NTE-3 = "clot"')
    lab.hl7("OBR|1||R-1", obx(5.0), "NTE|1||rerun", "NTE|2||clot", CONTROL)
    assert (lab.values(), "flagged in NTE-3" in causes(lab)) == ([], True)


@pytest.mark.parametrize("only", ['"R-3.4" = "K"', 'O-26 = "F"', 'H-12 = ""'])
def test_a_filter_that_picks_no_samples_makes_no_control_of_a_patient(only):
    lab = Wired("astm", f'constants.control = "low"\nonly.{only}')
    lab.astm(order("S-1", "N"), row(7), order("anything"), row(5.0))
    assert lab.values() == ["5.0"]


def test_a_picked_samples_failure_is_not_hidden_by_the_filter_of_rows():
    lab = Wired("astm", 'constants.control = "low"\nonly = { O-3 = "QC*", R-5 = "mg/L" }')
    lab.astm(order("QC7", "N"), row("ERROR", unit=""))
    assert len(lab.rejects()) == 1


def test_a_failure_of_a_patient_with_a_controls_name_leaves_no_trace():
    lab = Wired("astm", 'only.O-12 = "Q"')
    lab.astm(order(action="N"), row(7.7, status="X"), order(action="N", status="X"))
    assert lab.rejects() == []


def test_a_code_is_not_charted_as_a_number():
    lab = Wired("hl7")
    lab.hl7("OBR|1||R-1", obx("5^Not measured^L", kind="CE"), CONTROL)
    assert (lab.values(), "a code" in causes(lab)) == ([], True)


def test_a_unit_that_has_only_its_text_is_checked():
    lab = Wired("hl7")
    lab.hl7("OBR|1||R-1", obx(5.0).replace("mg/L", "^g/L"), CONTROL)
    assert "the unit is 'g/L'" in causes(lab)


def test_an_hl7_order_with_a_time_in_its_first_row_only_is_not_doubled():
    lab = Wired("hl7")
    rows = obx(5.0).replace("|K|", "|^^^K^M|"), "OBX|2|ST|^^^NA^M||5.1|mg/L"
    for sent in ("20260302120000", "20260303120000"):
        lab.hl7("OBR|1", *rows, CONTROL, sent=sent)
    assert [each["time"] for each in lab.export("results")] == 2 * ["2026-03-02T08:00:00Z"]


def test_padding_before_a_record_does_not_give_a_patients_rows_to_the_control():
    astm, hl7 = Wired("astm"), Wired("hl7")
    astm.astm(order(), " " + row(5.0), "\0" + order("S-1", "N"), row(7.7))
    hl7.hl7("OBR|1||low", " " + obx(5.0), "\0OBR|2||S-1", obx(7.7))
    assert astm.values() == hl7.values() == ["5.0"]


@pytest.mark.parametrize("header", ["H|\\\\^&|", "H|^&|"])
def test_a_header_that_doubles_or_drops_its_backslash_has_the_usual_marks(header):
    lab = Wired("astm")
    lab.astm(order("low^1", "N"), row(5.0), header=header)
    assert lab.values() == ["5.0"]


def test_a_record_that_is_cut_by_etx_in_place_of_etb_is_joined():
    text = f"H|\\^&\rP|1\r{order()}\r{row(5.93)}\rL|1\r".encode()
    cut = text.index(b".93")
    lab = Wired("astm")
    lab.receive(ENQ + frame(1, text[:cut]) + frame(2, text[cut:]) + EOT)
    records = ["H|\\^&", "P|1", order(), row(5.1, "0900")]  # with no CR, and no L
    lab.receive(ENQ + b"".join(frame(n, r.encode()) for n, r in enumerate(records, 1)) + EOT)
    assert lab.values() == ["5.93", "5.1"]


@pytest.mark.parametrize("patients_rows", [0, 9])
def test_a_sender_that_goes_on_after_a_nak_holds_its_control(patients_rows):
    records = ["H|\\^&", "P|1", order(), row(9), "P|2", order("S-1", "N")]
    records += [*patients_rows * [row(7.7)], "L|1"]
    sent = [frame(n, f"{record}\r".encode()) for n, record in enumerate(records, 1)]
    sent[3] = sent[3].replace(b"|9|", b"|8|")
    lab = Wired("astm")
    lab.receive(ENQ + b"".join(sent) + EOT)
    assert (lab.values(), len(lab.rejects())) == ([], 1)
    assert "unjudged" in lab.codes(lab.now)


def test_a_correction_that_was_a_reject_corrects_when_it_is_retried():
    lab = Wired("astm", controls="")
    lab.astm(order(), row(5.0))
    lab.astm(order(), row(9.0, status="C"))
    lab.reconfigure(LOW + lab.tables)
    retry(lab, None, "Ann")
    assert lab.values() == ["9.0"]


def test_abbotts_signal_and_mindrays_kind_of_result_are_no_analytes():
    lab = Wired("astm")
    rows = [
        row(value, test=f"K^Potassium^UNDILUTED^P^1^2^^{kind}", unit=unit)
        for value, kind, unit in [(5.0, "F", "mg/L"), ("Normal", "I", ""), (812, "P", "RLU")]
    ]
    lab.astm(order(), *rows, header="H|\\^&|||ARCHITECT^9")
    lab.astm(order(), row(5.1).replace("^^^K", "NA^Sodium^^F"), header="H|\\^&|||Mindry|||||||PR")
    assert (lab.values(), lab.rejects()) == (["5.0", "5.1"], [])


def test_each_control_of_a_mindray_order_gets_its_own_value():
    lab = Wired("hl7", controls=LOW + LOW.replace("low", "high"))
    header = "MSH|^~\\&|Mindray|BS|||20260302120000||ORU^R01|1|P|2.3.1||||2\r"
    run = "OBR|1|7|K|||20260302080000|||||||low^high|11^22||||||5.0^9.9|mg/L\r"
    lab.receive(block((header + run).encode()))
    found = sorted((r["control"], r["value"], r["lot"]) for r in lab.export("results"))
    assert found == [("high", "9.9", "22"), ("low", "5.0", "11")]

    lab.receive(block((header + run.replace("5.0^9.9", "5.1")).encode()))
    assert (len(lab.values()), len(lab.rejects())) == (2, 2)

    lab.receive(block(f"{header}OBR|1||low\r{obx(5.2, '0900')}\r".encode()))  # another maker's
    assert lab.values()[2:] == ["5.2"]


def printer(settings, controls=ONE_SERIES):
    return Wired("lines", f"listen = 4001\n{settings}", controls)


@pytest.mark.parametrize(
    ("settings", "start", "rest", "whole"),
    [
        (r"pattern = '(?P<value>\S+) g'", b"10", b"5.02 g\r\n", b"5.1 g\r\n"),
        ('balance = "sbi"', b"T     ", b"+     5.02 g  \r\n", b"+      5.1 g  \r\n"),
    ],
)
def test_the_rest_of_a_line_on_a_new_connection_is_no_value(settings, start, rest, whole):
    lab = printer(f'constants.control = "low"\n{settings}')
    lab.receive(start)
    lab.reconnect()
    lab.receive(rest)
    lab.reconnect()
    lab.receive(whole)
    assert lab.values() == ["5.1"]


def test_an_overload_counts_under_either_name_of_the_command():
    lab = printer('constants.control = "low"\nbalance = "mt-sics"')
    lab.receive(b"SI +\r\n")
    assert lab.values() == ["OVER"]


def test_an_unreadable_line_holds_a_control_whose_name_has_a_space():
    controls = ONE_SERIES.replace("low]", 'low]\naliases = ["Buffer 5"]')
    lab = printer(r"pattern = '(?P<control>.+) pH (?P<value>[\d.]+)'", controls)
    lab.receive(b"Buffer 5 pH ERR\r\n")
    assert "unjudged" in lab.codes(lab.now)


def test_an_unreadable_line_is_not_quoted_where_a_filter_picks_the_control():
    pattern = r"pattern = '(?P<sample>\S+) (?P<value>[\d.]+)'"
    lab = printer(f'{pattern}\nconstants.control = "low"\nonly.sample = "QC"')
    lab.receive(b"Doe 7.7 drift\r\n")
    (reject,) = lab.rejects()
    assert b"Doe" not in reject.raw + reject.cause.encode()


def test_a_flag_that_comes_only_with_the_resend_holds_the_gate():
    lab = Wired("astm", 'reject.C-4 = "43"', LOW.replace(", NA = {}", ""))
    lab.receive(session(f"H|\\^&\rP|1\r{order()}\r{row(5.0)}\r".encode()))
    lab.astm(order(), row(5.0), "C|1|I|43|I")
    assert "unjudged" in lab.codes()


def test_a_frame_out_of_turn_is_not_lost_when_the_digits_fit_again():
    records = ["H|\\^&", "P|1", order(), row(9), row(5.1, test="NA"), "L|1"]

    def sent(*frames):
        return ENQ + b"".join(frame(n, f"{records[at]}\r".encode()) for n, at in frames) + EOT

    lab = Wired("astm")
    lab.receive(sent((1, 0), (2, 1), (3, 2), (3, 3), (4, 4), (5, 5)))
    assert "out of turn, and it was not sent again" in causes(lab)
    assert "unjudged" in lab.codes(lab.now)

    lab = Wired("astm")
    lab.receive(sent((1, 0), (2, 1), (3, 2), (3, 3), (4, 3), (5, 4), (6, 5)))
    assert (lab.values(), lab.rejects()) == (["9", "5.1"], [])


def test_a_cobas_c_111_names_its_sample_in_the_instruments_field():
    lab = Wired("astm")
    lab.astm("O|1||low^^6", row(5.0), header="H|\\^&|||lab^Roche^c111||||||RSUPL^REAL")
    assert lab.values() == ["5.0"]
