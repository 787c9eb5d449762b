"""The past stays as it was: only new evidence changes an answer, never a new config or a clock."""

import pytest

from labqc.daemon.lab.actions import incidents
from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.lab.state.standing import standings
from tests.support.cases import Case, moment
from tests.support.labs import DAY, HOUR, LocalLab

CU = "[controls.cu]\nreference = 10\n"


def test_a_new_instrument_or_control_does_not_rewrite_the_past():
    lab = Case("new-instrument-rewrites-past")
    lab.post(1, 2, 3)
    lab.reconfigure(lab.text("labqc.toml") + '[instruments.a1]\ncontrols = ["cu", "zn"]\n')
    assert lab.held("10 09:00", control="cu") == lab.held("10 09:00", instrument="a1") == []


def test_retiring_leaves_the_past_and_ends_what_was_overdue():
    lab = Case("retired")
    lab.post(1)
    assert lab.held(control="low") == ["overdue"]
    assert len(lab.open_incidents()) == 3
    lab.reconfigure(lab.text("cfg2.toml") + "[instruments.a1]\nretired = true\n[instruments.a2]\n")
    lab.now += 60
    assert lab.held("10 09:00", instrument="a1") == ["action", "incident"]
    assert lab.open_incidents() == [("action", "mean.action", "high", "a1")]
    assert (lab.held(control="low"), "retired" in lab.held(instrument="a1")) == ([], True)
    assert lab.held("18 09:00", control="low") == ["overdue"]


def test_the_open_action_of_a_removed_control_holds_its_instrument_until_it_is_closed():
    lab = Case("rename-control")
    lab.post(1)
    lab.reconfigure(lab.text("labqc.toml").replace("high", "other"))
    assert lab.held(instrument="a1") == ["incident"]
    incidents.close(lab, 1, "op-1", "a bad vial", "dropped that control")
    assert lab.held(instrument="a1") == []


def test_an_alias_carries_history_limits_and_open_incidents():
    lab = Case("rename-control")
    lab.post(1)
    lab.reconfigure(lab.text("cfg2.toml"))
    lab.now += 60
    assert (
        lab.held("19 09:00", instrument="a1") == lab.held(instrument="a1") == ["action", "incident"]
    )
    assert lab.open_incidents() == [("action", "mean.action", "level-3", "a1")]
    assert lab.post(1).stored == []
    lab.post(2)
    assert lab.states() == {"level-3": "action", "level-2": "action", "low": "in_control"}
    for name in ("level-3", "high"):
        assert "incident" in lab.held("19 11:00", control=name)
    renamed = [each["after"] for each in lab.export("audit") if each["action"] == "series.renamed"]
    assert renamed == ["level-3", "level-2"]


@pytest.mark.parametrize("split", ["", "per_instrument = true\n"])
def test_an_instrument_and_a_lot_can_be_renamed(split):
    lab = LocalLab(f"{CU}sigma_i = 0.1\n{split}lots.A = {{}}\n[instruments.old]\n")
    lab.measure("cu", 10, lot="A", instrument="old")
    before = lab.now
    lab.now += HOUR
    lab.reconfigure(
        f'{CU}sigma_i = 0.1\n{split}lots.B.aliases = "A"\n[instruments.new]\naliases = "old"\n'
    )
    lab.now += HOUR
    assert all(
        lab.gate(at, instrument=name)["release"] for at in (before, None) for name in ("old", "new")
    )
    lab.measure("cu", 10.1, lot="B", instrument="new")
    assert len(lab.states()) == 1


def test_a_past_answer_goes_by_the_interval_of_its_time_and_the_change_is_on_record():
    lab = Case("weekend")
    lab.post(1)
    assert lab.held("16 16:00", control="zn") == []
    lab.reconfigure(lab.text("cfg2.toml"))
    lab.now += 60
    assert (lab.held("19 12:00", control="cu"), lab.held(control="cu")) == (["overdue"], [])
    change = lab.export("audit")[-1]
    assert (change["subject"], change["before"], change["after"]) == (
        "control cu",
        {"expected_every": 26 * HOUR},
        {"expected_every": 74 * HOUR},
    )
    assert lab.held("2027-06-01T08:00:00Z", control="ni") == ["future"]


@pytest.mark.parametrize(
    ("calendar", "every", "last_yes", "first_no"),
    [
        # From Friday 08:00, 16 h of Friday and 10 h of Monday.
        ('days = ["mon", "tue", "wed", "thu", "fri"]', "26h", "21 10:00", "21 10:01"),
        (
            'days = ["Monday", "Tuesday", "Friday"]\nholidays = [2026-12-21]',
            "26h",
            "22 10:00",
            "22 10:01",
        ),
        ('hours = "07:00-17:00"', "12h", "19 10:00", "19 10:01"),
        ('days = ["fri", "mon"]\nhours = "22:00-06:00"', "9h", "21 23:00", "21 23:01"),
    ],
)
def test_only_working_time_counts_towards_the_next_check(calendar, every, last_yes, first_no):
    control = f'{CU}sigma_i = 1\nexpected_every = "{every}"\ncalendar = "work"\n'
    tables = f"[calendars.work]\n{calendar}\n{control}"
    lab = Case("weekend", now=last_yes, tables=tables)
    lab.send({"control": "cu", "value": 10, "time": "2026-12-18T08:00:00Z"})
    assert (lab.held(control="cu"), lab.open_incidents()) == ([], [])
    lab.now = moment(first_no)
    assert (lab.held(control="cu"), lab.states()) == (["overdue"], {"cu": "overdue"})
    assert lab.open_incidents() == [("warning", "control.overdue", "cu", None)]


@pytest.mark.parametrize("excluded", [False, True])
def test_a_result_dated_ahead_is_never_the_latest_and_delays_no_limits(make_lab, excluded):
    lab = make_lab(CU + "sigma_i = 1\n")
    lab.measure("cu", 10)
    lab.send({"control": "cu", "value": 10, "time": "2026-03-03T05:00:00Z"})
    with lab.db.read() as tx:
        assert (
            standings(tx, lab.config, lab.now)[0].record()["last_result"] == "2026-03-02T09:00:00Z"
        )
    if excluded:
        set_excluded(lab, 2, True, "op-1", "a wrong date")
    lab.reconfigure(CU + "sigma_i = 0.1\n")
    lab.measure("cu", 11)
    assert lab.export("sets")[1]["z"] == 10
    incidents.close(lab, len(lab.export("incidents")), "op-1", "drift", "recalibrated")
    lab.now += 2 * DAY  # its time has passed, but it is still no check
    assert not lab.gate(control="cu")["release"]


@pytest.mark.parametrize("changed_in_the_jump", [False, True])
def test_a_clock_that_jumps_a_year_ahead_delays_no_limits(make_lab, changed_in_the_jump):
    lab = make_lab(CU + "sigma_i = 1\n")
    lab.measure("cu", 10)
    lab.now += 365 * DAY
    lab.send({"control": "cu", "value": 10})
    if changed_in_the_jump:
        lab.reconfigure(CU + "sigma_i = 0.1\n")
    lab.now -= 365 * DAY - 5
    lab.reconfigure(CU + "sigma_i = 0.1\n")
    lab.measure("cu", 11)
    assert lab.export("sets")[1]["z"] == 10
    assert not lab.gate(control="cu")["release"]


@pytest.mark.parametrize("names", [{"control": "cu"}, {"instrument": "a"}])
@pytest.mark.parametrize("before", ["", "analytes.Cu = {}\n"])
def test_an_analyte_that_is_added_was_not_owed_before(before, names):
    control = f'[instruments.a]\ncontrols = ["cu"]\n{CU}sigma_i = 0.1\n'
    lab = LocalLab(control + before)
    lab.measure("cu", 10, analyte="Cu", instrument="a")
    sample = lab.now + 60
    lab.now += HOUR
    lab.reconfigure(control + "analytes = { Cu = {}, Zn = {} }\n")
    for analyte, value in ("Zn", 10), ("Cu", 10), ("Cu", 15), ("Zn", 15):
        lab.measure("cu", value, analyte=analyte, instrument="a")
        assert lab.gate(sample, **names)["reasons"] == []


def test_a_control_can_be_renamed_again_and_again():
    def named(name, *aliases):
        control = f"[controls.{name}]\nreference = 10\nsigma_i = 0.1\naliases = {list(aliases)}\n"
        return f'{control}[instruments.a]\ncontrols = ["{name}"]\n'

    lab = LocalLab(named("aa"))
    lab.measure("aa", 10, instrument="a")
    sample = lab.now
    for new, old in ("bb", "aa"), ("cc", "bb"), ("dd", "cc"):
        lab.now += HOUR
        lab.reconfigure(named(new, old))
        assert lab.gate(sample, instrument="a")["release"]
    lab.measure("dd", 15, instrument="a")
    assert not lab.gate(sample, instrument="a")["release"]


@pytest.mark.parametrize("pause", [60, HOUR])
def test_new_limits_do_not_excuse_the_first_result_of_a_set(pause):
    pairs = "sigma_i = 0.1\nsigma_r = 0.08\nreplicates = 2\n"
    lab = LocalLab(CU + pairs)
    lab.measure("cu", 10, 10.02)
    lab.measure("cu", 15, set="x")
    first = lab.now
    lab.now += pause
    lab.reconfigure(CU.replace("10", "15") + pairs)
    lab.measure("cu", 15.02, set="x", after=pause)
    for at, code in (first + 1, "unjudged"), (first - 1, "in_doubt"):
        assert [reason["code"] for reason in lab.gate(at, control="cu")["reasons"]] == [code]
    lab.measure("cu", 15, 15.02)
    assert lab.gate(control="cu")["release"]


@pytest.mark.parametrize("checked_since", [False, True])
def test_a_failed_evaluation_lot_holds_nothing_once_it_is_dropped(checked_since):
    valid = f"{CU}sigma_i = 0.1\nlots.A = {{}}\n"
    lab = LocalLab(valid + "lots.B.evaluation = true\n")
    lab.measure("cu", 10, lot="A")
    lab.measure("cu", 15, lot="B")
    if checked_since:
        lab.measure("cu", 10, lot="A")
    lab.now += HOUR
    lab.reconfigure(valid)
    assert lab.gate(control="cu")["reasons"] == []
    lab.measure("cu", 15, lot="B")  # now it is a lot that nobody knows
    lab.measure("cu", 10, lot="A")
    assert [reason["code"] for reason in lab.gate(control="cu")["reasons"]] == ["incident"]


def test_a_good_check_of_the_same_date_clears_a_failure_only_from_its_arrival():
    lab = LocalLab(CU + "sigma_i = 0.1\n")
    for number, value in enumerate((10, "OVER", 10)):
        lab.now += HOUR
        lab.send({"id": number, "control": "cu", "value": value, "time": "2026-03-02"})
    released = [lab.gate(lab.now - ago * HOUR, control="cu")["release"] for ago in (1.5, 0.5, 0)]
    assert released == [False, False, True]
