"""A refold that is cut into steps must answer, alert and recall as one in one go would."""

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.incidents import close
from labqc.daemon.lab.actions.releases import post_release
from labqc.daemon.lab.pipeline import refold, resuming, stretches
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.lab.pipeline.resuming import finish_refolds, resume_refolds
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.reading.messages import read_mqtt
from labqc.storage.alerting.publications import waiting_publications
from labqc.storage.bulk import to_json
from labqc.storage.qc.releases import find_releases
from tests.support.labs import DAY, HOUR, START, LocalLab
from tests.support.panels import open_incidents
from tests.support.process import labqc

SINGLE = "[controls.c]\nreference = 10\nsigma_i = 0.1\n"
PAIRS = SINGLE + "replicates = 2\nsigma_r = 0.1\n"
FIRST = START - 100 * DAY


@pytest.fixture(autouse=True)
def steps_of_five(monkeypatch):
    monkeypatch.setattr(refold, "MOST_RESULTS", 5)
    monkeypatch.setattr(refold, "FEWEST_RESULTS", 5)
    monkeypatch.setattr(stretches, "_READ_ON", 3)
    monkeypatch.setattr(resuming, "GAP_SECONDS", 0)


def at(hour):
    return FIRST + hour * HOUR


def check(hour, value=None, **fields):
    """Unless told, by turns just above and below the centre."""
    value = value or ("10.05" if int(hour) % 2 else "9.95")
    return {"control": "c", "time": iso(at(hour)), "value": value, **fields}


def import_patiently(lab, messages):
    _, items = read_mqtt(lab.config, "file", to_json(messages).encode(), lab.now)
    assert len(take(lab, items, "file", alert=False, patient=True).stored) == len(messages)


def release(lab, hours, **names):
    for hour in hours:
        posted = post_release(lab, f"{hour}", Selection(**names), [at(hour)], "op-1")
        assert posted.state == "released"


def recalled(lab):
    with lab.db.read() as tx:
        return {float(each.sample) for each in find_releases(tx) if each.state == "recalled"}


def codes(lab, hour, **names):
    return {reason["code"] for reason in lab.gate(at(hour), **names)["reasons"]}


def test_the_gate_waits_for_an_instrument_whose_only_earlier_checks_are_not_folded_yet():
    lab = LocalLab(SINGLE + "per_instrument = true")
    lab.send(check(0, instrument="a"), check(50, instrument="b"), alert=False)
    import_patiently(lab, [check(1, "15", instrument="b")])
    assert codes(lab, 2, control="c") == {"recomputing"}
    assert codes(lab, 2, instrument="a") == set()
    finish_refolds(lab)
    assert codes(lab, 2, control="c") == {"action"}


@pytest.mark.parametrize("failed", [5, 6])
def test_an_imported_failure_recalls_only_up_to_the_next_good_check_wherever_a_step_ends(failed):
    lab = LocalLab(SINGLE + "cusum_h = 50")
    lab.send(check(0), check(40))
    release(lab, [hour + 0.5 for hour in range(12)], control="c")
    import_patiently(
        lab,
        [check(h, "10.32" if h == failed else "10.12" if h % 2 else "10.05") for h in range(1, 20)],
    )
    finish_refolds(lab)
    held = {hour + 0.5 for hour in range(12) if codes(lab, hour + 0.5, control="c")}
    assert recalled(lab) == held == {failed - 0.5, failed + 0.5}


def test_half_of_a_controls_history_does_not_make_it_overdue():
    lab = LocalLab(SINGLE + SINGLE.replace(".c]", ".x]") + 'expected_every = "2h"')
    lab.send(check(0, instrument="a"), check(30, control="x", instrument="a"))
    release(lab, [3.5, 15.5, 25.5], instrument="a")
    hours = [hour for hour in range(30) if hour not in (23, 24, 25)]
    import_patiently(lab, [check(hour, control="x", instrument="a") for hour in hours])
    finish_refolds(lab)
    assert recalled(lab) == {25.5}


def test_a_recall_that_waited_for_a_refold_is_made_though_that_changes_no_set():
    lab = LocalLab(SINGLE)
    lab.send(check(0), check(2, "15"))
    close(lab, 1, "op-1", "a bubble", "flushed", fixed=at(3))  # no sum reaches past this
    lab.send(*map(check, range(4, 40)))
    release(lab, [20.5, 30.5], control="c")
    import_patiently(lab, [check(1), check(37.5)])
    lab.send(check(20.2, "ten"))
    finish_refolds(lab)
    assert recalled(lab) == {20.5}


@pytest.mark.parametrize("failed", [6, 7, 12])
def test_an_action_stands_while_its_results_pair_up_anew(failed):
    lab = LocalLab(PAIRS + "cusum_h = 50")
    lab.now = at(30)
    lab.send(*(check(hour, "11.5" if hour == failed else None) for hour in range(1, 31)))
    [action] = [each for each in open_incidents(lab) if each["severity"] == "action"]
    lab.send(check(0))
    finish_refolds(lab)
    assert action["id"] in [each["id"] for each in open_incidents(lab)]


def test_a_fix_long_ago_raises_nothing_from_the_sums_that_it_restarts():
    lab = LocalLab(SINGLE)
    lab.send(*(check(hour, "20" if hour == 3 else None) for hour in range(40)))
    [incident] = open_incidents(lab)
    assert "cusum.high" in incident["signals"]
    close(lab, incident["id"], "op-1", "a bubble", "flushed", fixed=at(3.5))
    finish_refolds(lab)
    assert lab.events() == ["opened", "closed"]


def test_history_that_a_live_change_folds_is_not_published_and_waits_for_nothing():
    lab = LocalLab('mqtt.publish = "qc"\n' + PAIRS)

    def pair(hour):
        return [check(hour, value, set=f"s{hour}") for value in ("10.02", "9.97")]

    lab.send(*pair(40))
    short = check(9, "15", set="s9")
    import_patiently(lab, [*(each for hour in range(2, 9) for each in pair(hour)), short])
    lab.send(*pair(1))
    finish_refolds(lab)
    with lab.db.read() as tx:
        assert len(waiting_publications(tx, lab.config.node, 100)) == 2
    lab.now += DAY
    assert open_incidents(lab) == []


def test_an_imported_failure_that_comes_live_before_it_is_folded_is_raised():
    lab = LocalLab(SINGLE)
    lab.send(check(0), check(10), alert=False)
    import_patiently(lab, [check(9, "15", id="r9")])
    lab.send(check(9, "15", id="r9"))
    finish_refolds(lab)
    assert [each["severity"] for each in open_incidents(lab)] == ["action"]


def two_levels():
    tables = (
        f'[controls.{name}]\npreset = "westgard"\ngroup = "g"\nreference = 10\nsigma_i = 0.1\n'
        for name in ("c", "high")
    )
    return LocalLab("".join(tables))


def run(day, value, high=None):
    return [check(24 * day, value), check(24 * day, high or value, control="high")]


def test_history_among_live_runs_gives_them_no_signal_from_its_first_half():
    """Days 6 and 12 would break the rule 4-1s, were there no runs between them."""
    lab = two_levels()
    lab.send(*run(0, "9.95"), *run(12, "10.15"), *run(20, "9.95"))
    values = {day: "9.95" if day % 2 else "10.05" for day in range(1, 10)} | {6: "10.15"}
    import_patiently(lab, [each for day, value in values.items() for each in run(day, value)])
    lab.verify()
    assert lab.alerts() == []


def test_runs_of_days_that_only_the_import_has_are_judged_however_far_apart():
    lab = two_levels()
    lab.send(*run(0, "9.95"), *run(99, "9.95"))
    import_patiently(lab, [*run(1, "10.05"), *run(40, "10.25"), *run(70, "9.95")])
    lab.verify()
    assert [each["verdict"] for each in lab.export("runs")].count("action") == 1


def test_runs_are_not_judged_while_one_level_lacks_its_history(monkeypatch):
    """Days 1 and 3 would break the rule 4-1s, were there no run of the second level between."""
    monkeypatch.setattr(resuming, "_SERIES_A_STEP", 1)
    lab = two_levels()
    lab.send(*run(0, "9.95"), *run(3, "10.15"), *run(20, "9.95"))
    lab.send(check(24, "10.15", control="high"))
    import_patiently(lab, [check(24, "10.15"), check(48, "9.95", control="high")])
    lab.verify()
    assert lab.alerts() == []


def test_an_action_of_a_run_stands_while_its_sets_are_folded_again():
    lab = two_levels()
    lab.send(*run(0, "9.95"), *run(3, "10.15"), *run(4, "10.15"), *run(20, "9.95"))
    [action] = open_incidents(lab)
    import_patiently(lab, run(1, "10.05"))
    lab.verify()
    assert [each["id"] for each in open_incidents(lab)] == [action["id"]]


def test_a_refold_that_fails_is_an_incident_and_holds_up_no_other(make_lab, monkeypatch):
    lab = make_lab(SINGLE + SINGLE.replace(".c]", ".x]"))
    lab.send(check(10), check(10, control="x"))
    import_patiently(lab, [check(1, "10.01"), check(2, control="x")])
    fold = stretches.fold

    def failing(entries, *rest):
        if any(entry.value == "10.01" for entry in entries):
            raise ArithmeticError
        return fold(entries, *rest)

    monkeypatch.setattr(stretches, "fold", failing)
    finish_refolds(lab)
    assert (codes(lab, 11, control="c"), codes(lab, 11, control="x")) == ({"recomputing"}, set())
    assert [(each["kind"], each["control"]) for each in open_incidents(lab)] == [
        ("job.failing", "c")
    ]

    monkeypatch.setattr(stretches, "fold", fold)
    assert not resume_refolds(lab)
    lab.now += HOUR
    finish_refolds(lab)
    assert (codes(lab, 11, control="c"), open_incidents(lab)) == (set(), [])


@pytest.mark.slow(seconds=2)
def test_verify_does_not_say_that_all_agree_after_an_interrupted_import(tmp_path):
    (tmp_path / "labqc.toml").write_text(SINGLE)
    lab = LocalLab(SINGLE, f"sqlite:///{tmp_path}/labqc.db")
    lab.send(check(10))
    import_patiently(lab, [check(1)])
    lab.db.close()
    said = labqc("verify", "-c", tmp_path / "labqc.toml").stdout
    assert said.endswith("1 series; 1 not compared, the rest agree.\n")
