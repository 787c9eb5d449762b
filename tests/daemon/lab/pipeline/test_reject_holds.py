"""What a reject holds, and from when."""

import json

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.reading.items import Reject
from labqc.daemon.reading.messages import read_body, read_mqtt
from tests.support.labs import HOUR, START, LocalLab

LIMITS = 'unit = "mg/L"\nreference = 10\nsigma_i = 0.1\n'
TILL = f"[controls.till-1]\n{LIMITS}"
PANEL = TILL + "analytes.Cu = {}\nanalytes.Zn = {}\n"
FOLDER = TILL + '[sources.icp]\ntype = "folder"\npath = "in"\n'
MAPPED = TILL + (
    '[mqtt]\n[sources.icp]\ntype = "mqtt"\ntopic = "icp"\nrecords = "run.readings"\n'
    'fields = { control = "sample.name", value = "c", time = "run.at" }\n'
)


def hour(number):
    return iso(START + number * HOUR)


def held(lab, at=None, control="till-1", **names):
    answer = lab.gate(None if at is None else START + at * HOUR, control=control, **names)
    return sorted({reason["code"] for reason in answer["reasons"]})


def checked(tables, *hours):
    lab = LocalLab(tables)
    lab.now += 10 * HOUR
    lab.send(*({"id": n, "control": "till-1", "value": 10, "time": hour(n)} for n in hours))
    return lab


def refuse(lab, text):
    take(lab, [Reject("it cannot be read", text.encode(), "/in/qc.csv")], "icp")


def test_a_refused_file_holds_from_the_times_of_its_rows_that_are_not_stored():
    lab = checked(FOLDER, 1, 2, 3)
    rows = [f"{n},till-1,{hour(n)},{value}" for n, value in enumerate([10, 10, 10, 15], 1)]
    refuse(lab, "\n".join(["id,control,time,value", *rows, f'5,till-1,{hour(5)},"15,234"\n']))
    assert [held(lab, at) for at in (1.5, 2.5, 3.5, 4.5)] == [
        [],
        [],
        ["in_doubt"],
        ["incident", "unjudged"],
    ]


def test_a_file_of_which_only_names_can_be_read_holds_back_to_the_last_check():
    lab = checked(FOLDER, 1, 2)
    refuse(lab, "Report\ntill-1;;?\n")
    assert (held(lab, 1.5), held(lab, 2.5)) == ([], ["unjudged"])


def test_a_broken_message_is_searched_by_its_sources_mapping():
    lab = checked(MAPPED, 1)
    readings = [{"sample": {"name": name}, "c": 15} for name in ("W-7", "till-1")]
    payload = json.dumps({"run": {"at": hour(2), "readings": readings}}).encode()
    source, items = read_mqtt(lab.config, "icp", payload[:-3], lab.now)
    take(lab, items, source)
    assert (held(lab, 1.5), held(lab, 2.5)) == (["in_doubt"], ["incident", "unjudged"])


@pytest.mark.parametrize("afresh", ["false", "true"])
def test_a_rejected_correction_holds_at_its_originals_time(afresh):
    lab = checked(TILL + f"restarts_numbering = {afresh}\n", 1, 2, 3)
    lab.send({"id": "fix", "corrects": 2, "control": "till-1", "value": 10.1, "unit": "ppm"})
    assert [held(lab, at) for at in (1.5, 2.5, None)] == [[], ["unjudged"], []]


def test_an_id_that_comes_again_with_no_time_holds_both_then_and_now():
    lab = checked(TILL, 1, 2, 3)
    lab.send({"id": 2, "control": "till-1", "value": 10.1})
    assert [held(lab, at) for at in (2.5, 3.5, None)] == [["unjudged"], [], ["unjudged"]]


def run(lab, **values):
    lab.now += HOUR
    for analyte, value in values.items():
        lab.measure("till-1", value, analyte=analyte, after=1)


@pytest.mark.parametrize("analyte", ["Zinc", None])
def test_a_value_that_is_out_for_every_analyte_is_a_failure_under_any_name(analyte):
    lab = LocalLab(PANEL)
    run(lab, Cu=10, Zn=10)
    lab.measure("till-1", 15, analyte=analyte)
    lab.measure("till-1", 10, analyte="Cu", after=0)
    assert (held(lab, 1.5), held(lab)) == (["in_doubt"], ["incident", "unjudged"])


def test_a_value_that_suits_one_of_the_analytes_only_holds():
    lab = LocalLab(TILL + "analytes.Cu = {}\nanalytes.Zn.reference = 15\n")
    run(lab, Cu=10, Zn=15)
    run(lab, Zinc=15, Cu=10)
    assert (held(lab, 1.5), held(lab), held(lab, analyte="Cu")) == ([], ["unjudged"], [])


@pytest.mark.parametrize("order", ["Cu Zn Fe", "Cu Fe Zn", "Fe Cu Zn"])
def test_an_analyte_that_the_config_lacks_holds_none_that_was_measured_beside_it(order):
    lab = LocalLab(PANEL)
    values = {analyte: 3 if analyte == "Fe" else 10 for analyte in order.split()}
    run(lab, **values)
    assert (held(lab), set(lab.states().values())) == ([], {"in_control"})
    told = len(lab.alerts())
    run(lab, Fe=3, Cu=10, Zn=10)
    assert held(lab) == []
    assert "action" not in [alert["severity"] for alert in lab.alerts()[told:]]


def test_a_control_that_has_left_the_config_speaks_only_if_it_fails():
    lab = LocalLab(f"{TILL}[controls.old]\n{LIMITS}")
    for control in "till-1", "old":
        lab.measure(control, 10, instrument="a")
    lab.now += HOUR
    lab.reconfigure(TILL)
    lab.measure("old", 10, instrument="a")
    assert held(lab, control=None, instrument="a") == []
    lab.measure("old", 15, instrument="a")
    assert held(lab, control=None, instrument="a") == ["incident"]
    assert lab.alerts()[-1]["text"].startswith("ACTION old, on a")


@pytest.mark.parametrize(
    ("sample", "codes"),
    [(slip, ["in_doubt"]) for slip in ("Till 1", "til-1", "TILL_01")]
    + [(other, []) for other in ("till-2", "fill-1", "till-1a", "W-77")],
)
def test_a_slip_for_a_controls_name_among_other_samples_holds_it(sample, codes):
    in_a_table, in_a_message = checked(TILL, 1), checked(MAPPED, 1)
    table = f"Sample,Time,Result\n{sample},{hour(2)},15\nW-1,{hour(2)},3\n".encode()
    items, _ = read_body(in_a_table.config, None, table, "text/csv", in_a_table.now)
    take(in_a_table, items, "http")
    message = {"run": {"at": hour(2), "readings": [{"sample": {"name": sample}, "c": 15}]}}
    _, items = read_mqtt(in_a_message.config, "icp", json.dumps(message).encode(), in_a_message.now)
    take(in_a_message, items, "icp")
    assert held(in_a_table, 1.5) == held(in_a_message, 1.5) == codes
