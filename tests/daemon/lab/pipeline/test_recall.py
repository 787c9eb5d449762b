"""A posted release is kept with its evidence, and new evidence against it recalls it."""

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents, silences
from labqc.daemon.lab.actions.releases import post_release
from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.lab.records import release_record
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.service.jobs.watch import watch
from labqc.storage.qc.releases import find_releases
from tests.support.labs import DAY, HOUR, LocalLab

HOOK = '[channels.lims]\ntype = "webhook"\nurl = "http://127.0.0.1:9/"\n'
CU = HOOK + '[controls.cu]\nreference = 10\nsigma_i = 0.1\nunit = "mg/L"\nper_instrument = true\n'


def post(lab, sample, instrument="a", at=None, **more):
    lab.now += 60
    times = None if at is None else [at]
    return post_release(lab, sample, Selection(instrument=instrument), times, "lims", **more)


def recalled(lab):
    with lab.db.read() as tx:
        return sorted(release.sample for release in find_releases(tx, state="recalled"))


def shift(lab):
    """S1 lies between two good checks of a, S2 and S3 after the last, and T on another
    instrument."""
    lab.measure("cu", 10, instrument="a")
    lab.measure("cu", 10, instrument="b")
    post(lab, "S1")
    lab.measure("cu", 10, instrument="a")
    assert [post(lab, *each).state for each in (("S2", "a"), ("T", "b"), ("S3", "a"))] == [
        "released"
    ] * 3
    return lab


def test_a_failed_closing_check_names_the_samples_in_its_one_alert(make_lab):
    lab = shift(make_lab(CU))
    lab.measure("cu", 15, instrument="a")
    (alert,) = lab.alerts("lims")
    assert (alert["event"], alert["recall"]) == ("opened", ["S2", "S3"])
    assert alert["text"].endswith("Recall 2 released samples: S2, S3.")
    assert (recalled(lab), lab.export("incidents")[0]["recall"]) == (["S2", "S3"], ("S2", "S3"))
    assert lab.export("audit")[-1]["after"] == {"samples": ["S2", "S3"]}


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ({"value": 15, "unit": "ppm"}, ["S2", "S3"]),
        ({"value": "OVER"}, ["S2", "S3"]),
        ({"value": 15, "set": "s1"}, ["S2", "S3"]),
        ({"value": 15, "id": "r1"}, ["S2", "S3"]),
        ({"value": 15, "instrument": None}, ["S2", "S3", "T"]),
        ({"value": 15, "id": "fix", "corrects": "r3", "time": None}, ["S1", "S2", "S3"]),
        ({"value": "ERROR"}, []),
        ({"value": 10.21}, []),
    ],
)
def test_a_failure_recalls_however_it_arrives(sent, expected):
    lab = shift(LocalLab(CU))
    lab.now += HOUR
    lab.send({"control": "cu", "instrument": "a", "time": iso(lab.now)} | sent)
    assert recalled(lab) == expected
    assert (
        sorted({sample for alert in lab.alerts("lims") for sample in alert["recall"]}) == expected
    )


@pytest.mark.parametrize("live", [True, False])
def test_a_late_failure_recalls_what_lay_around_it(live):
    lab = shift(LocalLab(CU))
    late = {"control": "cu", "instrument": "a", "value": 10.31, "time": iso(lab.now - 1.5 * HOUR)}
    lab.send(late, alert=live)
    # Only an incident holds past the next good check, and history opens none.
    assert recalled(lab) == (["S1", "S2", "S3"] if live else ["S1"])
    assert lab.alerts("lims")[-1]["recall"] == recalled(lab)


def test_excluding_the_only_check_recalls_what_stood_on_it():
    lab = shift(LocalLab(CU))
    set_excluded(lab, 2, True, "op-1", "it was another vial")
    assert recalled(lab) == ["T"]
    assert lab.alerts("lims")[-1]["signals"] == ["release.recalled"]


def test_half_a_pair_recalls_only_when_the_rest_fails_or_never_comes():
    for second, expected in (10.3, []), (10.5, ["S"]), (None, ["S"]):
        lab = LocalLab(
            HOOK + "[controls.cu]\nreplicates = 2\nreference = 10\nsigma_i = 0.15\nsigma_r = 0.1\n"
        )
        lab.measure("cu", 10, 10, instrument="a")
        post(lab, "S")
        lab.measure("cu", 10.46, instrument="a", set="closing")
        assert recalled(lab) == []
        if second is None:
            lab.now += DAY
            watch(lab)
        else:
            lab.measure("cu", second, instrument="a", set="closing", after=1)
        assert recalled(lab) == expected, second


def test_a_recall_breaks_a_silence():
    lab = shift(LocalLab(CU))
    silences.silence(lab, Selection(), lab.now + DAY, "op-1", "service")
    lab.measure("cu", 15, instrument="a")
    assert [(alert["event"], alert["recall"]) for alert in lab.alerts("lims")] == [
        ("recall", ["S2", "S3"])
    ]


def test_a_sample_that_is_measured_again_and_released_leaves_the_list():
    lab = shift(LocalLab(CU))
    lab.measure("cu", 15, instrument="a")
    assert post(lab, "S2").state == "held"
    incidents.close(lab, 1, "op-1", "a clog", "cleaned")
    lab.measure("cu", 10, instrument="a")
    again = post(lab, "S2", at=lab.now)
    assert (again.state, recalled(lab)) == ("released", ["S3"])
    assert post(lab, "S2", at=again.at) == again
    assert [check["set"] for check in release_record(again)["checks"]] == ["s5"]


def test_an_override_is_on_record_and_is_recalled_only_for_something_new():
    lab = LocalLab(CU + 'expected_every = "1h"\n')
    lab.measure("cu", 10, instrument="a")
    lab.now += 2 * HOUR
    record = release_record(post(lab, "S", override="urgent, and confirmed by another method"))
    assert (record["release"], record["reasons"][0]["code"]) == (True, "overdue")
    assert lab.export("audit")[-1]["action"] == "release.overridden"
    lab.send({"control": "cu", "instrument": "a", "value": 10, "time": iso(lab.now - 3 * HOUR)})
    assert recalled(lab) == []
    lab.measure("cu", 15, instrument="a")
    assert recalled(lab) == ["S"]


def test_a_yes_can_wait_for_the_closing_check():
    lab = LocalLab("[gate]\nwait_for_closing_check = true\n" + CU)
    lab.measure("cu", 10, instrument="a")
    held = post(lab, "S")
    assert [release_record(held)[key] for key in ("release", "in_control")] == [False, True]
    lab.measure("cu", 10, instrument="a")
    assert post(lab, "S", at=held.at).state == "released"
    set_excluded(lab, 2, True, "op-1", "it was another vial")
    assert recalled(lab) == ["S"]


@pytest.mark.parametrize(
    ("before", "after", "checks", "expected"),
    [
        ("lots.B.evaluation = true", "lots.B = {}", [15], ["S"]),
        ("lots.B.evaluation = true", "lots.B = {}", [10, 15], []),
        ("", "lots.B = {}", [15], ["S"]),
        ("", "lots.B = {}", [10, 15], []),
        ("", "lots.B.evaluation = true", [15], []),
        ("", "", [10, 15], ["S"]),
    ],
)
def test_a_later_check_counts_as_its_lot_did_at_its_own_time(before, after, checks, expected):
    lab = LocalLab(f"{CU}lots.A = {{}}\n{before}")
    lab.measure("cu", 10, instrument="a", lot="A")
    post(lab, "S")
    lab.now += HOUR
    lab.reconfigure(f"{CU}lots.A = {{}}\n{after}")
    for value in checks:
        lab.measure("cu", value, instrument="a", lot="B")
    assert recalled(lab) == expected


def test_a_new_lot_can_be_the_closing_check_that_a_yes_waits_for():
    tables = f"[gate]\nwait_for_closing_check = true\n{CU}lots.A = {{}}\n"
    lab = LocalLab(tables)
    lab.measure("cu", 10, instrument="a", lot="A")
    held = post(lab, "S")
    lab.now += HOUR
    lab.reconfigure(tables + "lots.B = {}\n")
    lab.measure("cu", 10, instrument="a", lot="B")
    assert (held.state, post(lab, "S", at=held.at).state) == ("held", "released")


@pytest.mark.parametrize("unit", ["mg/L", "ppm"])
@pytest.mark.parametrize(
    ("added", "expected"), [("[instruments.b]", []), ('aliases = "b"', ["S"]), ("", ["S"])]
)
def test_a_later_failure_is_placed_by_the_instruments_of_its_own_time(added, expected, unit):
    lab = LocalLab(f"{CU}[instruments.a]\n")
    lab.measure("cu", 10, instrument="a")
    post(lab, "S")
    lab.now += HOUR
    lab.reconfigure(f"{CU}[instruments.a]\n{added}")
    lab.measure("cu", 15, instrument="b", unit=unit)
    assert recalled(lab) == expected


@pytest.mark.parametrize("unit", ["mg/L", "ppm"])
def test_the_first_run_of_another_control_recalls_back_to_the_last_good_check(unit):
    lab = shift(LocalLab(CU + '[controls.zn]\nreference = 10\nsigma_i = 0.1\nunit = "mg/L"\n'))
    lab.measure("zn", 15, instrument="a", unit=unit)
    assert recalled(lab) == ["S2", "S3"]


def test_a_gross_value_of_a_learning_lot_recalls():
    lab = LocalLab(
        "[controls.cu]\nbaseline = 20\nreference = 10\nlots = { A = { sigma_i = 0.1 }, B = {} }\n"
    )
    lab.measure("cu", 10, instrument="a", lot="A")
    post(lab, "S")
    lab.measure("cu", 50, instrument="a", lot="B")
    assert recalled(lab) == ["S"]


@pytest.mark.parametrize(
    ("minutes", "value", "expected"),
    [(30, 25, ["S"]), (-30, 25, ["S"]), (90, 25, ["S"]), (-30, 10, [])],
)
def test_an_override_does_not_cover_another_failure_of_the_same_kind(
    make_lab, minutes, value, expected
):
    lab = make_lab(CU)
    lab.measure("cu", 10, instrument="a")
    lab.measure("cu", 10.35, instrument="a")
    failed = lab.now
    lab.measure("cu", 10.35, instrument="a", after=2 * HOUR)
    post(lab, "S", at=failed + HOUR, override="marginal")
    lab.send(
        {"control": "cu", "instrument": "a", "value": value, "time": iso(failed + 60 * minutes)}
    )
    assert recalled(lab) == expected


def test_posting_an_earlier_time_leaves_a_recall_standing():
    lab = shift(LocalLab(CU))
    lab.measure("cu", 15, instrument="a")
    assert post(lab, "S2", at=lab.now - 1.5 * HOUR).state == "released"
    assert recalled(lab) == ["S2", "S3"]


@pytest.mark.parametrize("tables", [CU, CU.replace("per_instrument = true", "")])
def test_a_recall_is_not_put_down_to_the_failure_of_another_instrument(tables):
    lab = LocalLab(tables)
    lab.measure("cu", 10, instrument="a")
    lab.measure("cu", 15, instrument="b")
    post(lab, "S")
    lab.measure("cu", "OVER", instrument="a")
    assert {alert["instrument"] for alert in lab.alerts("lims") if alert["recall"]} == {"a"}


def test_a_blank_name_is_refused():
    lab = LocalLab(CU)
    with pytest.raises(UsageError, match="a name is blank"):
        post(lab, "S", instrument=" ")
