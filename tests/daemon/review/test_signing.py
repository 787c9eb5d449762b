"""A sign-off holds for the data that was shown, and for no other."""

import json

import pytest
from sqlalchemy.exc import DBAPIError
from typer.testing import CliRunner

from labqc.daemon.cli.main import app
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents, limits, results
from labqc.daemon.lab.review.assessment import assess
from labqc.daemon.lab.review.facts import Facts
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.review.signing import DataChangedError, month_standing, sign, unsigned_months
from labqc.storage.admin.sign_offs import sign_offs
from labqc.storage.errors import StorageError
from tests.support.labs import DAY, START, LocalLab
from tests.support.web import CONTROLS

MARCH = Month(2026, 3)


def filled(lab):
    """Ash has a result in February, and three in March, of which the last opens an incident."""
    lab.measure("ash", 10.3, after=-10 * DAY)
    lab.now = START
    for value in (10.28, 10.31, 10.6):
        lab.measure("ash", value, after=DAY)
    lab.now += 40 * DAY
    return lab


def shown(lab):
    with lab.db.read() as tx:
        return assess(Facts.of_month(tx, lab.config, MARCH)).digest


def standing(lab):
    with lab.db.read() as tx:
        found = month_standing(tx, lab.config, MARCH, lab.now)
    return found.state, found.changed


def unsigned(lab):
    with lab.db.read() as tx:
        return list(map(str, unsigned_months(tx, lab.config, lab.now)))


def test_a_sign_off_is_stored_once_audited_and_cannot_be_changed(make_lab):
    lab = filled(make_lab(CONTROLS))
    lab.measure("ash", 10.3)
    assert (standing(lab), unsigned(lab)) == (("unsigned", []), ["2026-03", "2026-02"])
    for _ in range(2):
        sign(lab, MARCH, shown(lab), "qa-lead", "One failure")
    assert (standing(lab), unsigned(lab)) == (("signed", []), ["2026-02"])
    (entry,) = (each for each in lab.export("audit") if each["action"] == "review.signed")
    assert (entry["by"], entry["reason"]) == ("qa-lead", "One failure")
    assert entry["after"] == {"digest": shown(lab)}
    for change in (sign_offs.update().values(by="op-1"), sign_offs.delete()):
        with pytest.raises((DBAPIError, StorageError), match="append-only"), lab.db.write() as tx:
            tx.execute(change)


def late(lab, time, control="ash"):
    lab.send({"control": control, "value": 10.29, "time": iso(time)})


CHANGES = {
    "a late result": (lambda lab: late(lab, START + 1.5 * DAY), "ash"),
    "a new series": (lambda lab: late(lab, START, "nickel"), "nickel"),
    "a correction": (
        lambda lab: lab.send({"control": "ash", "id": "c", "corrects": "r2", "value": 10.27}),
        "ash",
    ),
    "an exclusion": (lambda lab: results.set_excluded(lab, 2, True, "qa-lead", "Spilt"), "ash"),
    "a note": (lambda lab: results.note(lab, 1, "op-1", "New furnace", START), "ash"),
    "a closure": (lambda lab: incidents.close(lab, 1, "op-1", "Cold", "Mended"), "the incidents"),
    "February": (lambda lab: late(lab, START - 20 * DAY), "the figures of the month before"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_shows_and_stops_a_sign_off_of_what_was_shown_before(name):
    lab, (change, named) = filled(LocalLab(CONTROLS)), CHANGES[name]
    before = shown(lab)
    sign(lab, MARCH, before, "qa-lead", "Read")
    change(lab)
    state, changed = standing(lab)
    assert (state, named in changed) == ("changed", True)
    with pytest.raises(DataChangedError):
        sign(lab, MARCH, before, "qa-lead", "Read again")
    sign(lab, MARCH, shown(lab), "qa-lead", "Read again")
    assert standing(lab) == ("signed", [])


def test_what_happens_in_later_months_changes_nothing():
    lab = filled(LocalLab(CONTROLS))
    sign(lab, MARCH, shown(lab), "qa-lead", "Read")
    incidents.acknowledge(lab, 1, "op-1", None)
    lab.measure("ash", 10.7)
    lab.measure("copper", 40, 50)
    proposal = limits.propose(lab, 1, "qa-lead", given={"sigma_i": "0.1"})
    limits.approve(lab, proposal.id, "qa-lead", "Wider")
    assert standing(lab) == ("signed", [])


def test_the_digest_of_the_same_data_stays_the_same_from_release_to_release():
    assert shown(filled(LocalLab(CONTROLS)))[:16] == "0629de6a4a03012a"


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"month": Month(2026, 4)}, "not over"),
        ({"shown": ""}, "give the review's digest"),
        ({"comment": " "}, "give a comment"),
        ({"by": ""}, "give your name"),
    ],
)
def test_a_sign_off_that_lacks_something_is_refused(wrong, said):
    lab = filled(LocalLab(CONTROLS))
    right = {"month": MARCH, "shown": shown(lab), "by": "qa-lead", "comment": "Read"}
    with pytest.raises(UsageError, match=said):
        sign(lab, **right | wrong)
    assert standing(lab) == ("unsigned", [])


def test_the_commands_show_sign_and_list(tmp_path):
    (tmp_path / "labqc.toml").write_text(CONTROLS)
    filled(LocalLab(CONTROLS, f"sqlite:///{tmp_path}/labqc.db")).db.close()

    def run(*arguments):
        given = [*arguments, "-c", f"{tmp_path}/labqc.toml"]
        return CliRunner().invoke(app, given, catch_exceptions=False).stdout

    digest = json.loads(run("review", "show", "2026-03", "--json"))["digest"]
    assert digest in run("review", "show", "2026-03")
    run("review", "sign", "2026-03", "--digest", digest[:12], "--comment", "Read", "--by", "qa")
    listed = [line.split()[:2] for line in run("review", "list").splitlines()[2:]]
    assert listed == [["2026-02", "unsigned"], ["2026-03", "signed"]]
    with pytest.raises(UsageError, match="either --month"):
        run("report", "--month", "2026-03", "--to", "2026-03-05")
