"""Repeats and corrections, where an id or an instrument's name does not say it all."""

import json

import pytest
from paho.mqtt.client import MQTTMessage

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import rejects
from labqc.daemon.sources.mqtt.inbox import Inbox
from tests.support.labs import DAY, HOUR, START, LocalLab

CU = '[controls.cu]\nunit = "mg/L"\nreference = 10\nsigma_i = 0.1\n'
AFRESH = CU + "restarts_numbering = true\n"
ERROR = {"id": "1", "control": "cu", "value": "ERROR"}


def send(lab, sent_id, value, after=HOUR, **fields):
    lab.now += after
    return lab.send({"id": sent_id, "control": "cu", "value": value, **fields})


def charted(lab):
    return [(r["value"], r["instrument"]) for r in lab.export("results") if not r["corrected"]]


def released(lab):
    return lab.gate(control="cu")["release"]


@pytest.mark.parametrize("change", [{"operator": "op-2"}, {"set": "b"}])
def test_a_result_and_its_correction_of_equal_value_may_share_a_batch(change):
    lab = LocalLab(CU)
    sent = {"control": "cu", "value": 10, "time": iso(START)}
    lab.send(sent | {"id": 1}, sent | {"id": 2, "corrects": 1} | change)
    assert charted(lab) == [("10", None)]
    lab.verify()


@pytest.mark.parametrize("dismissed", [False, True])
def test_the_same_reject_with_no_time_holds_again_after_a_good_check(make_lab, dismissed):
    lab = make_lab(CU)
    lab.send(ERROR)
    if dismissed:
        rejects.dismiss(lab, None, "op-1", "a blocked probe")
    lab.measure("cu", 10)
    lab.now += DAY
    lab.send(ERROR)
    assert (released(lab), lab.states()) == (False, {"cu": "warning"})
    assert len(lab.export("rejects")) == 2


def test_a_reject_that_is_only_delivered_again_is_no_news():
    lab = LocalLab(CU)
    timed = ERROR | {"id": "2", "time": iso(START)}
    lab.send(ERROR, timed)
    lab.now += HOUR
    lab.send(ERROR)
    lab.measure("cu", 10)
    lab.now += HOUR
    lab.send(timed)
    assert (released(lab), len(lab.export("rejects"))) == (True, 2)


def test_equal_rejects_of_two_days_each_keep_their_hold_through_a_retry():
    lab = LocalLab(CU)
    for value in 10, 10.02, 10.02:
        send(lab, "a", value, after=DAY)
        lab.measure("cu", 10)
    assert rejects.retry(lab, None, "op-1") == (2, 0, 2)
    assert [each["state"] for each in lab.export("rejects")] == ["open", "open"]
    assert not lab.gate(START + 2 * DAY + 1.5 * HOUR, control="cu")["release"]


@pytest.mark.parametrize("flag", ["dup", "retain"])
@pytest.mark.parametrize("value", ["ERROR", "OVER"])
def test_what_the_broker_marks_as_sent_before_is_no_new_measurement(flag, value):
    lab = LocalLab(AFRESH)
    send(lab, "1", value)
    send(lab, "2", 10)
    lab.now += HOUR
    message = MQTTMessage(topic=b"lab/results")
    message.payload = json.dumps(ERROR | {"value": value}).encode()
    setattr(message, flag, True)
    inbox = Inbox(lab, lambda _: False, lambda _: None)
    inbox.add([message])
    inbox.store()
    assert released(lab)


def test_a_second_run_of_the_day_with_no_times_makes_new_results():
    lab = LocalLab(AFRESH)
    for sent_id, value in (1, "OVER"), (2, 10), (1, "OVER"):
        assert len(send(lab, sent_id, value).stored) == 1
        assert len(send(lab, sent_id, value, after=5).repeated) == 1
    assert not released(lab)
    assert len(send(lab, 1, "OVER").repeated) == 1  # nothing has come between
    assert len(send(lab, 1, 10.02).stored) == 1
    assert released(lab)


@pytest.mark.parametrize("gap", [3 * HOUR, DAY])
def test_a_correction_that_comes_first_leaves_the_ids_earlier_use_alone(gap):
    lab = LocalLab(AFRESH)
    send(lab, 2, 15, after=0, time=iso(START))
    send(lab, "2c", 10.01, after=gap, corrects=2, time=iso(START + gap))
    send(lab, 2, 10.1, after=0, time=iso(START + gap))
    assert charted(lab) == [("15", None), ("10.01", None)]
    assert lab.states() == {"cu": "action"}


def test_a_correction_gives_the_right_time_to_a_result_that_was_dated_ahead():
    lab = LocalLab(AFRESH)
    send(lab, 1, 10, after=0, time=iso(START + 5 * HOUR))
    send(lab, "1c", 10, corrects=1, time=iso(START))
    assert (charted(lab), released(lab)) == ([("10", None)], True)


@pytest.mark.parametrize("first", [None, "icp2", "a"])
@pytest.mark.parametrize("time", [None, iso(START + DAY)])
def test_a_correction_adds_or_changes_the_instrument(first, time):
    lab = LocalLab(AFRESH + "per_instrument = true\n[instruments.a]\n[instruments.b]\n")
    send(lab, 1, 10.1, after=DAY, instrument=first, time=iso(START + DAY))
    assert send(lab, "1c", 10.1, corrects=1, instrument="b", time=time).rejects == []
    assert charted(lab) == [("10.1", "b")]
    lab.verify()


def test_a_correction_of_the_value_never_takes_another_instruments_result():
    lab = LocalLab(AFRESH)
    send(lab, 1, 15, after=0, instrument="a", time=iso(START))
    send(lab, "1c", 10, corrects=1, instrument="b", time=iso(START))
    assert charted(lab) == [("15", "a"), ("10", "b")]


@pytest.mark.parametrize("name", ["x", None])
def test_an_instrument_and_its_alias_fill_one_set(name):
    lab = LocalLab(CU + 'replicates = 2\nsigma_r = 0.08\n[instruments.a]\naliases = ["A 1"]\n')
    send(lab, 1, 10, instrument="a", set=name)
    send(lab, 2, 10.02, after=60, instrument="A 1", set=name)
    assert [each["status"] for each in lab.export("sets")] == ["accepted"]
    assert len(send(lab, 2, 10.02, instrument="A 1", set=name).repeated) == 1
    lab.verify()
