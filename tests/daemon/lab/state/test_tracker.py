"""What is kept up to date by a tracker equals what is worked out afresh, whatever happens."""

import json
import math
import random
import sqlite3
from contextlib import closing, suppress

import pytest
from prometheus_client.parser import text_string_to_metric_families

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents, limits, rejects
from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.precision.schedule import recompute
from labqc.daemon.lab.state import tracker
from labqc.daemon.lab.state.standing import standings
from labqc.daemon.lab.state.tracker import Tracker
from labqc.daemon.service.jobs.survey import Survey
from labqc.daemon.service.jobs.watch import watch
from labqc.daemon.sources.mqtt.states import States
from labqc.daemon.web.metrics.series import SeriesLines
from labqc.storage.alerting.incidents import open_incidents
from labqc.storage.qc import changes
from labqc.storage.qc.holds import standing_holds
from labqc.storage.qc.series import all_series
from tests.support.labs import DAY, HOUR, LocalLab

STATED = "reference = 10\nsigma_i = 0.1\n"
ANALYTES = {"ash": [None], "ore": ["Cu", "Zn"], "till": ["As", "Pb"], "rare": [None]}


def tables(chance):
    def maybe(text, share=0.5):
        return text if chance.random() < share else ""

    ore = chance.choice(["ore]", "ore]", 'rock]\naliases = ["ore"]'])
    name = ore.partition("]")[0]
    return f"""
[calendars.days]
days = ["mon", "tue", "thu"]
hours = "08:00-16:00"
[controls.ash]
{STATED}replicates = 2
sigma_r = 0.05
set_timeout = "1h"
expected_every = "{chance.choice([3, 8])}h"
{maybe('calendar = "days"')}
lots.L1 = {{ expires = 2026-03-04 }}
lots.L2 = {{ {maybe("evaluation = true", 0.3)} }}
[controls.{ore}
reference = {chance.choice([10, 10.1])}
sigma_i = 0.1
expected_every = "6h"
{maybe("per_instrument = true", 0.7)}
analytes = {{ Cu = {{}}, Zn = {{}} }}
[controls.till]
{STATED}preset = "panel"
group = "icp"
{maybe('expected_every = "1d"')}
analytes = {{ As = {{}}, Pb = {{}} }}
[controls.rare]
{STATED}expected_every = "2h"
{maybe("retired = true", 0.2)}
{maybe(f'[instruments.icp-1]{chr(10)}controls = ["{name}"]{chr(10)}calendar = "days"')}
"""


class Happenings:
    """Random events. `lab` is the daemon, and `other` a second process on its database."""

    def __init__(self, lab, other, chance):
        self.lab, self.other, self.chance, self.sent = lab, other, chance, []

    def happen(self):
        weights = {self.measure: 8, self.wait: 7, self.close: 3, self.exclude: 2, self.reload: 0.5}
        weights |= dict.fromkeys([self.garble, self.correct, self.dismiss, watch], 1)
        weights |= dict.fromkeys([self.estimate, self.approve], 0.5)
        (event,) = self.chance.choices(list(weights), list(weights.values()))
        with suppress(UsageError):  # such as too few points for new limits
            event(self.chance.choice([self.lab, self.other]))

    def wait(self, _):
        step = self.chance.choice([60, 600, HOUR, HOUR, 2 * HOUR, 5 * HOUR, 13 * HOUR, -HOUR])
        self.other.now = self.lab.now = self.lab.now + step

    def reload(self, _):
        text = tables(self.chance)
        self.other.reconfigure(text)
        if self.chance.random() < 0.7:
            self.lab.reconfigure(text)

    def results(self):
        pick = self.chance.choice
        control = pick(["ash", "ore", "till"] * 8 + ["rare"])
        run = {
            "control": control,
            "time": iso(self.lab.now + pick([0] * 8 + [-HOUR, -DAY, 2 * HOUR])),
            "set": f"s{len(self.sent)}",
            "lot": pick(["L1", "L1", "L2", "L9", None]) if control != "till" else None,
            "instrument": pick(["icp-1", "icp-1", "ICP-01", "icp-2", None]),
        }
        analytes = ANALYTES[control] * (pick([1, 2, 2]) if control == "ash" else 1)
        for analyte in analytes[pick([0, 0, -1]) :]:
            value = pick([10, 10.01, 9.98, 10.02, 10.25, 11])
            self.sent.append(run | {"id": f"r{len(self.sent)}", "analyte": analyte, "value": value})
            yield self.sent[-1]

    def measure(self, lab):
        lab.send(*self.results(), alert=self.chance.random() < 0.8)

    def garble(self, lab):
        control = self.chance.choice(list(ANALYTES))
        lab.send(next(self.results()) | {"control": control, "value": "err"})

    def correct(self, lab):
        if self.sent:
            wrong = self.chance.choice(self.sent)
            right = {"id": f"{wrong['id']}c", "corrects": wrong["id"], "value": 10, "lot": "L2"}
            lab.send(wrong | right)

    def exclude(self, lab):
        with lab.db.read() as tx:
            held = [hold.result_id for hold in standing_holds(tx) if hold.result_id]
        if stored := lab.export("results"):
            picked = self.chance.choice(
                [each for each in stored if each["number"] in held or each["excluded"]]
                + stored[-2:]
            )
            set_excluded(lab, picked["number"], not picked["excluded"], "op", "a bubble")

    def close(self, lab):
        with lab.db.read() as tx:
            found = open_incidents(tx)
        for incident in self.chance.sample(found, min(2, len(found))):
            incidents.close(lab, incident.id, "op", "a leak", "sealed")

    def dismiss(self, lab):
        rejects.dismiss(lab, None, "op", "junk")

    def some_series(self, lab):
        with lab.db.read() as tx:
            found = [series.id for series in all_series(tx)]
        return self.chance.sample(found, min(2, len(found)))

    def estimate(self, lab):
        recompute(lab, self.some_series(lab))

    def approve(self, lab):
        for number in self.some_series(lab):
            limits.approve(lab, limits.propose(lab, number, "op").id, "qm", "reviewed")


def series_lines(lab):
    return SeriesLines(lab, Health(database=True, active=True))


def scraped(lines):
    return sorted(b"".join(lines.pieces()).splitlines())


def published(states):
    """Without how long a check is overdue, which may lag."""
    states.refresh()
    found = {
        each.topic: json.loads(each.payload) for each in states.take(all_again=True) if each.payload
    }
    for record in found.values():
        if record["why"].startswith("not measured for"):
            record["why"] = record["why"].partition(";")[2]
    return found


def surveyed(lab, survey):
    with lab.db.read() as tx:
        found = survey.look(tx, lab.config, lab.now)
    names = "control", "analyte", "lot", "instrument"
    begun = {key: [getattr(each.about, n) for n in names] for key, each in found.begun.items()}
    return begun, found.over, found.marks


def compare_after_random_events(url, seed, steps):
    chance = random.Random(seed)
    text = tables(chance)
    lab, other = LocalLab(text, url), LocalLab(text, url)
    happenings = Happenings(lab, other, chance)
    lines, states = series_lines(lab), States(lab, "qc", lambda: None)
    with closing(lab.db), closing(other.db):
        for step in range(steps):
            happenings.happen()
            if chance.random() < 0.2:
                continue
            where = f"seed {seed}, step {step}"
            assert scraped(lines) == scraped(series_lines(lab)), where
            assert published(states) == published(States(lab, "qc", lambda: None)), where
            assert surveyed(lab, lab.kept(Survey)) == surveyed(lab, Survey()), where
            ids = happenings.some_series(lab)
            with lab.db.read() as tx:
                everything = standings(tx, lab.config, lab.now)
                chosen = [each for each in everything if each.series.id in ids]
                assert standings(tx, lab.config, lab.now, ids) == chosen, where
            if chance.random() < 0.5:
                watch(lab)
                assert surveyed(lab, Survey()) == ({}, {}, {}), where


@pytest.fixture
def no_safety_net(monkeypatch):
    monkeypatch.setattr(tracker, "LONGEST", math.inf)
    monkeypatch.setattr(tracker, "_SLOTS_A_PART", 4)


@pytest.mark.slow(seconds=12)
@pytest.mark.usefixtures("no_safety_net")
def test_what_is_kept_equals_what_is_worked_out_afresh(database_url):
    seed, steps = (1, 200) if database_url.startswith("sqlite") else (2, 80)
    compare_after_random_events(database_url, seed, steps)


PLAIN = "".join(f'[controls.{name}]\n{STATED}expected_every = "10min"\n' for name in "abc")


def looking(lab):
    """A function that gives the controls that have changed since it was last called."""
    own = Tracker()

    def look():
        with lab.db.read() as tx:
            found = own.changed(tx, lab.config, lab.now)
            return "".join(sorted(slot.control for slots, _ in found for slot in slots))

    assert look() == "abc"
    return look


def test_only_what_has_changed_comes_again():
    lab = LocalLab(PLAIN)
    lab.measure("a", 10, after=0)
    look = looking(lab)
    lab.measure("b", 10, after=300)
    assert (look(), look()) == ("b", "")
    lab.now += 299
    assert look() == ""
    lab.now += 2
    assert (look(), look()) == ("a", "")
    lab.now += tracker.LONGEST
    assert look() == "abc"


def test_the_end_of_a_hold_shows_although_its_incident_was_closed_before():
    lab = LocalLab(f"[controls.a]\n{STATED}analytes = {{ Cu = {{}}, Zn = {{}} }}")
    lines = series_lines(lab)

    def state_of_zinc():
        start = b'labqc_series_state{analyte="Zn"'
        return next(float(line.split()[-1]) for line in scraped(lines) if line.startswith(start))

    lab.measure("a", 10, analyte="Zn")
    lab.measure("a", "err", analyte="Zn")
    for incident in lab.export("incidents"):
        incidents.close(lab, incident["id"], "op", "a typo", "none")
    assert state_of_zinc() == 2
    rejects.dismiss(lab, None, "op", "junk")
    assert state_of_zinc() == 0


def test_a_reader_that_is_further_behind_than_the_changes_are_kept_gets_all(monkeypatch):
    monkeypatch.setattr(changes, "KEPT", 3)
    monkeypatch.setattr(changes, "_PRUNE_EVERY", 1)
    lab = LocalLab(PLAIN)
    lab.measure("a", 10, after=0)
    look = looking(lab)
    for transactions, expected in ((2, "b"), (3, "abc")):
        for _ in range(transactions):
            lab.measure("b", 10, after=1)
        assert look() == expected
    with lab.db.read() as tx:
        assert len(tx.execute(changes.changes.select()).all()) == 3


def test_a_database_that_was_set_back_and_written_again_is_read_afresh(tmp_path):
    lab = LocalLab(PLAIN, f"sqlite:///{tmp_path}/labqc.db")
    lab.measure("a", 10, after=0)
    with closing(sqlite3.connect(lab.db.path)) as file, closing(sqlite3.connect("")) as backup:
        file.backup(backup)
        lab.measure("b", 10, after=1)
        look = looking(lab)
        backup.backup(file)
    lab.measure("c", 10, after=1)
    assert look() == "abc"
    lab.db.close()


def test_what_a_reader_did_not_get_through_comes_again():
    lab, own = LocalLab(PLAIN), Tracker()
    with lab.db.read() as tx:
        first = next(own.changed(tx, lab.config, lab.now))[0]
        assert [slots for slots, _ in own.changed(tx, lab.config, lab.now)] == [first]
        assert list(own.changed(tx, lab.config, lab.now)) == []


def test_prometheus_reads_back_any_name():
    name = 'a "b" \\n {ü}, c="'
    lab = LocalLab(f"[controls.ash]\n{STATED}per_instrument = true")
    lab.measure("ash", 10.05, instrument=name)
    families = text_string_to_metric_families(b"".join(series_lines(lab).pieces()).decode())
    samples = {each.name: each for family in families for each in family.samples}
    labels = {"control": "ash", "analyte": "", "instrument": name}
    assert samples["labqc_series_value"][1:3] == (labels, 10.05)
    assert samples["labqc_instrument_state"][1:3] == ({"instrument": name}, 0)


def test_a_verdict_need_not_wait_for_the_states_of_all_series():
    lab, calls = LocalLab("".join(f"[controls.c{n}]\n" for n in range(120))), []
    states = States(lab, "qc", lambda: calls.append("more"))
    states.refresh()
    taken = []
    while calls:
        calls.pop()
        taken.append({each.topic for each in states.take()})
    assert [len(each) for each in taken] == [50, 50, 20]
    assert len(set().union(*taken)) == 120


def test_the_watch_job_opens_and_ends_many_faults_in_portions(monkeypatch):
    monkeypatch.setattr("labqc.daemon.service.jobs.watch._FAULTS_A_PORTION", 1)
    monkeypatch.setattr("labqc.daemon.service.jobs.watch._PORTIONS_A_ROUND", 2)
    lab = LocalLab(PLAIN)
    assert not watch(lab)
    lab.now += HOUR
    assert (watch(lab), lab.events()) == (True, ["opened"] * 2)
    assert (watch(lab), lab.events()) == (False, ["opened"] * 3)
    lab.reconfigure(PLAIN.replace("10min", "2h"))
    assert (watch(lab), watch(lab), lab.events()[3:]) == (True, False, ["resolved"] * 3)
