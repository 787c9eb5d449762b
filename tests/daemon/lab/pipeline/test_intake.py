import json

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import rejects
from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.lab.pipeline.verify import verify
from labqc.storage.alerting.publications import waiting_publications
from tests.support.labs import HOUR, START, LocalLab

PAIRS = (
    '[controls.cu]\nunit = "g/t"\nreplicates = 2\nreference = 10\nsigma_r = 0.1\nsigma_i = 0.2\n'
)


def result(value, minute=0, **fields):
    return {"control": "cu", "value": value, "time": iso(START - 86400 + 60 * minute), **fields}


def shown(lab, *keys):
    def plain(value):
        return list(map(str, value)) if isinstance(value, list) else value

    return [tuple(plain(record[key]) for key in keys) for record in lab.export("sets")]


def test_a_set_may_come_in_pieces_or_whole_and_keeps_its_digits(make_lab):
    lab = make_lab(PAIRS)
    lab.send(result("10.00", 0, set="Run-1"))
    assert shown(lab, "status", "more") == [("waiting", 1)]
    lab.send(result("10.10", 1, set=" run-1 ", control=" CU "))
    lab.send({"control": "cu", "set": "run-2", "values": ["10.00", "10.10"]})
    assert shown(lab, "values", "status", "final") == [(["10.00", "10.10"], "accepted", 10.05)] * 2


def test_results_with_no_set_fill_sets_until_final_or_timed_out(make_lab):
    lab = make_lab(PAIRS)
    for minute, value in enumerate([10, 10.1, 10, 10.3, 10.1, 10.2, 9.9]):
        lab.send(result(value, minute))
    lab.send(result(10, 6 + 241))
    assert shown(lab, "n", "status") == [(2, "accepted"), (4, "accepted")] + [(1, "waiting")] * 2
    lab.send(result(9.8, 600, set=lab.export("sets")[2]["set"]))
    assert shown(lab, "values", "status")[-1] == (["9.9", "9.8"], "accepted")


def test_a_retest_sent_with_the_same_time_does_not_replace_what_failed(make_lab):
    lab = make_lab(PAIRS)
    whole = {"control": "cu", "set": "a", "time": iso(START)}
    lab.send(whole | {"values": [10.0, 10.3]}, whole | {"values": [10.1, 10.1]})
    assert shown(lab, "range", "n", "final") == [(0.3, 4, 10.125)]
    assert len(lab.send(whole | {"values": [10.1, 10.1]}).repeated) == 2


def test_results_past_a_final_set_are_surplus(make_lab):
    lab = make_lab(PAIRS)
    lab.measure("cu", 10, 10.1, 10.2)
    assert shown(lab, "surplus", "final", "signals") == [(["10.2"], 10.05, [])]
    assert lab.alerts() == []


def test_a_set_name_used_again_much_later_is_reported(make_lab):
    lab = make_lab(PAIRS)
    lab.measure("cu", 10, 10.1, set="daily")
    lab.measure("cu", 10.1, 10.2, set="daily", after=24 * HOUR)
    assert [alert["signals"] for alert in lab.alerts()] == [["set.reused"]]


def test_a_resend_is_stored_once_but_equal_rows_of_one_message_are_two(make_lab):
    lab = make_lab(PAIRS)
    first = lab.send(result("10.10", id="a"), result("10.10", id="a"), [result(10, 5)] * 2)
    again = lab.send(result(10.1, id="a"), [result(10, 5)] * 2)
    assert [(len(t.stored), len(t.repeated), t.rejects) for t in (first, again)] == [
        (3, 1, []),
        (0, 3, []),
    ]


def test_a_result_with_neither_id_nor_time_takes_the_time_of_receipt(make_lab):
    lab = make_lab(PAIRS)
    lab.send({"control": "cu", "value": 10}, {"control": "cu", "value": 10})
    assert [record["time"] for record in lab.export("results")] == [iso(START)] * 2


@pytest.mark.parametrize("change", [{"value": 10.2}, {"set": "b"}, {"lot": "L2"}, {"minute": 1}])
def test_a_known_id_with_other_content_is_a_reject(make_lab, change):
    lab = make_lab(PAIRS)
    lab.send(result(10.1, id="a", set="a"))
    lab.send(result(**{"value": 10.1, "id": "a", "set": "a", **change}))
    (reject,) = lab.export("rejects")
    assert ("restarts_numbering" if "minute" in change else '"corrects": "a"') in reject["cause"]
    assert [record["value"] for record in lab.export("results")] == ["10.1"]


def test_a_correction_takes_the_place_of_its_original_which_stays_in_the_log(make_lab):
    lab = make_lab(PAIRS)
    lab.measure("cu", 10, 101, lot="L2")
    correction = {"id": "fix", "corrects": "r2", "control": "cu", "value": 10.1}
    assert len(lab.send(correction).stored) == len(lab.send(correction).repeated) == 1
    assert shown(lab, "lot", "values", "status") == [("L2", ["10", "10.1"], "accepted")]
    assert [record["corrected"] for record in lab.export("results")] == [False, True, False]
    (twice,) = lab.send(correction | {"id": "fix-2"}).rejects
    assert "already corrected by fix" in twice.cause


def test_a_correction_keeps_its_originals_place_among_results_of_one_time(make_lab):
    lab = make_lab(PAIRS)
    lab.measure("cu", 10, 10.4, 10.1, 10.2)
    lab.send({"id": "fix", "corrects": "r1", "control": "cu", "value": 10.05})
    lab.send({"id": "again", "corrects": "fix", "control": "cu", "value": 10.06})
    assert shown(lab, "values", "range") == [(["10.06", "10.4", "10.1", "10.2"], 0.34)]


def test_a_correction_may_arrive_before_its_original_but_not_in_a_circle(make_lab):
    lab = make_lab(PAIRS)
    lab.send(result(10.1, id="b", corrects="a"), result(10.2, 1, id="x", corrects="y"))
    taken = lab.send(result(101, id="a"), result(9, 1, id="y", corrects="x"))
    assert [reject.cause for reject in taken.rejects] == ["y would correct itself"]
    assert shown(lab, "values") == [(["10.1", "10.2"],)]


def test_analytes_lots_and_instruments_make_their_own_series(make_lab):
    lab = make_lab(
        "[controls.till]\nper_instrument = true\nsigma_i = 1\n"
        "analytes = { Cu = { reference = 46 }, Zn = { reference = 92 } }\n"
        "lots = { L1 = {}, L2.analytes.Zn.reference = 90 }\n"
        "[controls.plain]\n"
    )
    for analyte, lot, instrument in ["cu", "L1", "a"], ["Zn", "l1", "a"], ["Zn", "L2", "a"]:
        lab.send(
            result(91, id=lot, control="till", analyte=analyte, lot=lot, instrument=instrument)
        )
    lab.send(result(91, control="till", analyte="Zn", lot="L2", instrument="b"))
    lab.send([result(1, id=1, control="plain", analyte=name, instrument=name) for name in "xy"])
    assert shown(lab, "analyte", "lot", "instrument", "z") == [
        *[(None, None, None, None)] * 2,
        ("Cu", "L1", "a", 45),
        ("Zn", "L1", "a", -1),
        ("Zn", "L2", "a", 1),
        ("Zn", "L2", "b", 1),
    ]


def test_a_new_lot_on_every_message_stops_at_the_cap_and_shuts_out_no_other_control(make_lab):
    lab = make_lab(f"max_series = 5\n{PAIRS}[controls.other]\n")
    taken = lab.send(*(result(10, n, lot=f"L{n}") for n in range(9)), result(1, control="other"))
    assert (len(taken.stored), len(taken.rejects)) == (6, 4)
    assert "max_series = 5" in taken.rejects[0].cause
    lab.reconfigure(f"{PAIRS}[controls.other]\n")
    assert rejects.retry(lab, None, "op-1") == (4, 4, 0)


def test_invented_instruments_shut_out_neither_a_new_lot_of_another_control_nor_a_listed_one():
    tables = "".join(f"[controls.{name}]\nper_instrument = true\n" for name in "abcd")
    lab = LocalLab(f"max_series = 8\n{tables}[controls.a.lots.L2]\n[instruments.icp]\n")

    def new_series(control, count, **names):
        sent = [{"control": control, "value": 1, "instrument": f"x{n}"} for n in range(count)]
        return len(lab.send(*(each | names for each in sent)).stored)

    assert new_series("b", 1, lot="L1") == 1
    assert new_series("a", 50) == 7
    assert new_series("b", 1, lot="L2") == 1
    assert new_series("a", 1, lot="L2", instrument="icp") == 1
    assert new_series("a", 1, lot="L3", instrument="icp") == 0
    # A second runaway gets half of the 6 that are left under twice the cap.
    assert new_series("c", 50) == 3
    assert (new_series("d", 1, lot="L1"), new_series("d", 1, lot="L2")) == (1, 1)


def test_excluding_a_result_does_not_pair_the_later_ones_anew(make_lab):
    lab = make_lab(PAIRS)
    lab.send(*(result(value, n) for n, value in enumerate([10, 10.1, 9.8, 9.9, 10.2, 10.3])))
    before = lab.export("sets")
    set_excluded(lab, 2, True, "op-1", "bubble")
    assert shown(lab, "values") == [(["10"],), (["9.8", "9.9"],), (["10.2", "10.3"],)]
    set_excluded(lab, 2, False, "op-1", "no bubble after all")
    assert lab.export("sets") == before


def test_bad_input_is_kept_with_its_bytes_and_holds_up_nothing(make_lab):
    lab = make_lab(PAIRS)
    bad = [
        b"\xff\xfe\x00",
        b"{",
        b"[" * 100_000,
        b" " * 2**20 + b"{}",
        b'{"control":"cu","value":NaN}',
    ]
    elements = [
        {"control": "cu"},
        result("1e9999"),
        result(10, set="a\0b"),
        result(10, operator="\ud800"),
        result(10, control="zn"),
        result(10, unit="%"),
        result(10, minute=10**6),
    ]
    taken = lab.send(*bad, [*elements, result(10)], result(10.1, 1))
    assert (len(taken.stored), len(taken.rejects)) == (2, 12)
    stored = lab.export("rejects")
    assert len({reject["cause"] for reject in stored}) >= 11
    assert (stored[0]["raw"], len(stored[3]["raw"])) == ("\\xff\\xfe\0", 2**20)
    assert [alert["signals"] for alert in lab.alerts()] == [["input.rejected"], ["result.unjudged"]]


def test_retry_takes_up_what_the_config_now_understands_at_its_first_time(make_lab):
    lab = make_lab(PAIRS)
    lab.send({"control": "zn", "value": 5}, {"control": "zn", "value": 5}, b"nonsense")
    lab.now += HOUR
    lab.reconfigure(PAIRS + "[controls.zn]\n")
    assert rejects.retry(lab, None, "op-1") == (3, 2, 1)
    assert [record["time"][:19] for record in lab.export("results")] == [iso(START)[:19]] * 2
    assert rejects.dismiss(lab, None, "op-1", "a test message") == 1
    assert [reject["state"] for reject in lab.export("rejects")] == [*["retried"] * 2, "dismissed"]
    assert lab.events() == ["opened", "resolved"]


def test_history_opens_no_incident_but_still_shows_in_the_state(make_lab):
    lab = make_lab(PAIRS)
    lab.send(result(12), result(12, 1), b"nonsense", alert=False)
    assert (lab.alerts(), lab.states()) == ([], {"cu": "action"})


def test_a_name_stays_one_level_of_a_verdicts_topic(make_lab):
    lab = make_lab('mqtt.publish = "qc"\n[controls."a/b"]\nanalytes."Na+ #1" = {}\n')
    lab.measure("a/b", 1, analyte="na+ #1")
    with lab.db.read() as tx:
        ((_, topic, _),) = waiting_publications(tx, "labqc", 9)
    assert topic == "qc/verdicts/a%2Fb/Na%2B %231"


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE results SET value = '10.05' WHERE id = 3",
        "UPDATE results SET value = 'ten' WHERE id = 3",
        "UPDATE results SET time = time + 1 WHERE id = 1",
        "DELETE FROM results WHERE id = 4",
        "UPDATE sets SET status = 'accepted'",
        "UPDATE sets SET signals = ''",
        "DELETE FROM sets WHERE name = 's1'",
        "UPDATE versions SET plan = replace(plan, '0.1', '0.15')",
        "UPDATE series SET head = '[]'",
    ],
)
def test_verify_finds_an_edit_made_by_hand(database_url, edit):
    lab = LocalLab(PAIRS, database_url)
    lab.measure("cu", 10, 10.1)
    lab.measure("cu", 10, 10.5)
    lab.verify()
    with lab.db.write() as tx:
        tx.exec_driver_sql(edit)
    assert verify(lab.db).problems
    lab.db.close()


def test_a_retry_keeps_the_order_of_messages_with_no_time():
    lab = LocalLab("")
    lab.send(*({"control": "cu", "value": 10 + n % 2, "replicate": 1 + n % 2} for n in range(4)))
    lab.reconfigure(PAIRS + 'retest = "none"')
    rejects.retry(lab, None, "op-1")
    assert shown(lab, "values") == [(["10", "11"],)] * 2


def test_a_correction_that_misses_its_original_by_the_analyte_is_a_reject():
    lab = LocalLab(PAIRS)
    lab.send(result(10, id="a", analyte="Cu"))
    (reject,) = lab.send(result(10.1, id="b", corrects="a")).rejects
    assert "stored with the analyte Cu" in reject.cause


def test_a_set_that_loses_its_results_is_taken_back_from_the_bench():
    lab = LocalLab('mqtt.publish = "qc"\n[controls.cu]\n')
    lab.send(result(10, id="a", set="wrong"))
    lab.send(result(10, id="b", set="right", corrects="a"))
    with lab.db.read() as tx:
        sent = [json.loads(payload) for _, _, payload in waiting_publications(tx, "labqc", 9)]
    assert [(r["set"], r["final"]) for r in sent] == [("wrong", 10), ("wrong", None), ("right", 10)]


def test_an_import_that_pairs_failed_results_anew_withdraws_nothing():
    lab = LocalLab(PAIRS)
    lab.send(result(20, 1), result(20, 2))
    lab.send(result(20, 0), alert=False)
    assert (lab.events(), lab.states()) == (["opened"], {"cu": "action"})
