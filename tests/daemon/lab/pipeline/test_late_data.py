"""A change in the past costs what it reaches, and a long refold is done in short steps."""

import random

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.incidents import close
from labqc.daemon.lab.actions.results import set_all_excluded, set_excluded
from labqc.daemon.lab.pipeline import refold, runs, stretches
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.lab.pipeline.resuming import finish_refolds, resume_refolds
from labqc.daemon.lab.pipeline.verify import verify
from labqc.daemon.reading.messages import read_mqtt
from labqc.rules.history import grouping
from labqc.rules.plan import Plan
from labqc.storage.bulk import to_json
from labqc.storage.qc.refolds import unfinished_refolds
from tests.support.labs import DAY, HOUR, START, LocalLab
from tests.support.panels import ELEMENTS, STATED, open_incidents, panel_tables, run_at
from tests.support.process import Daemon, labqc
from tests.support.servers import until

pytestmark = pytest.mark.slow

SINGLE = "[controls.c]\nreference = 10\nsigma_i = 0.1\n"
PAIRS = "[controls.c]\nreplicates = 2\nreference = 10\nsigma_r = 0.1\nsigma_i = 0.1\n"
FIRST = START - 100 * DAY


def result(minute, value, **fields):
    sent = {"id": f"m{minute}", "control": "c", "time": iso(FIRST + 60 * minute), "value": value}
    return sent | fields


def calm(minutes):
    """They scatter, but by turns above and below the centre, so that no rule fires."""
    chance = random.Random(minutes[0])
    return [result(m, f"{10 + (-1) ** m * chance.uniform(0.01, 0.09):.3f}") for m in minutes]


def unfinished(lab):
    with lab.db.read() as tx:
        return unfinished_refolds(tx)


def codes(lab, **names):
    return {reason["code"] for reason in lab.gate(**names)["reasons"]}


def import_patiently(lab, messages):
    _, items = read_mqtt(lab.config, "file", to_json(messages).encode(), lab.now)
    return take(lab, items, "file", alert=False, patient=True)


@pytest.fixture
def folded(monkeypatch):
    """How many old results each stretch has folded."""
    counts, fold = [], stretches.fold

    def counting(entries, *rest):
        counts.append(len(entries))
        return fold(entries, *rest)

    monkeypatch.setattr(stretches, "fold", counting)
    return counts


def test_a_refold_stops_where_the_charts_meet_the_stored_ones(make_lab, folded):
    lab = make_lab(SINGLE)
    lab.send(*calm(range(1, 1500)))
    late = lab.send(result(0, "10.9"))
    assert [each["set"] for each in open_incidents(lab)] == [iso(FIRST)]
    set_excluded(lab, late.stored[0].id, True, "qa-lead", "Wrong vial")
    assert (len(folded), max(folded) < 300, unfinished(lab)) == (2, True, [])
    assert (verify(lab.db).problems, open_incidents(lab)) == ([], [])


def test_the_gate_waits_for_a_long_refold_and_other_results_do_not(make_lab, folded):
    """Unnamed results pair up anew after a late one, to the very end."""
    lab = make_lab(PAIRS + PAIRS.replace(".c]", ".other]"))
    lab.now = FIRST + 60 * 2002
    # As they are paired now, all is well. Paired anew, minutes 1900 and 1901 are far apart.
    values = {1899: "10.18", 1900: "10.21", 1901: "9.79", 1902: "9.82"}
    lab.send(*(result(m, values.get(m, "10.05" if m % 2 else "9.95")) for m in range(1, 2001)))
    assert "action" not in {each["severity"] for each in lab.export("incidents")}
    lab.send(result(0, "10.0"))
    assert "recomputing" in codes(lab, control="c")
    assert verify(lab.db).recomputing == ["c"]
    lab.measure("other", 10.05, 9.95, after=0)
    assert lab.gate(control="other")["release"]

    finish_refolds(lab)
    assert max(folded) < 1100
    assert "recomputing" not in codes(lab, control="c")
    assert any("differ by 0.42" in each["text"] for each in lab.alerts())
    lab.verify()


def test_history_behind_newer_results_is_folded_once_and_raises_nothing(make_lab, folded):
    lab = make_lab(SINGLE)
    lab.send(*calm(range(1000, 2000)), alert=False)
    for start in range(0, 1000, 100):
        import_patiently(lab, [result(start, "11"), *calm(range(start + 1, start + 100))])
    assert folded == []
    finish_refolds(lab)
    assert sum(folded) < 2100
    assert len(lab.export("sets")) == 2000
    assert lab.alerts() == []
    lab.verify()


def test_a_late_run_holds_its_whole_group_until_the_runs_are_judged_again(make_lab):
    lab = make_lab(panel_tables(STATED, ("low",), ELEMENTS[:5]))
    runs_at = [lab.now - day * DAY for day in range(90, -1, -1)]
    sent = [run_at(time, control="low", elements=ELEMENTS[:5]) for time in runs_at]
    lab.send(*(message for run in sent[1:] for message in run))
    assert lab.gate(control="low", analyte=ELEMENTS[1])["release"]
    lab.send(sent[0][0])
    assert codes(lab, control="low", analyte=ELEMENTS[1]) == {"recomputing"}
    lab.verify()
    assert lab.gate(control="low", analyte=ELEMENTS[1])["release"]


@pytest.mark.slow(seconds=15)
def test_a_command_and_the_daemon_each_finish_what_is_left(tmp_path):
    daemon = Daemon(tmp_path, PAIRS)
    for name, minutes in (("new", range(1501, 3001)), ("old", range(1, 1501))):
        (tmp_path / f"{name}.jsonl").write_text("\n".join(map(to_json, calm(minutes))))
        labqc("import", tmp_path / f"{name}.jsonl", "-c", daemon.config)
    agreed = "3000 results, 1500 sets, 1 series; all agree."
    assert daemon.command("verify").stdout.startswith(agreed)
    with daemon:
        daemon.http.post("/api/v1/results", json=result(0, "10")).raise_for_status()
        agreed = "3001 results, 1501 sets, 1 series; all agree."
        until(lambda: daemon.command("verify").stdout.startswith(agreed), "the refold")


@pytest.fixture
def short_steps(monkeypatch):
    """So that a small history has many stretches, some of which meet the stored charts."""

    def shorten(chance):
        monkeypatch.setattr(refold, "MOST_RESULTS", chance.choice([3, 30, 45, 60]))
        monkeypatch.setattr(refold, "FEWEST_RESULTS", chance.choice([1, 4, 30]))
        monkeypatch.setattr(stretches, "_READ_ON", chance.choice([0, 1, 5]))
        monkeypatch.setattr(runs, "MOST_DAYS", 2)
        monkeypatch.setattr(Plan, "steady_ewma", 1)
        for module in (grouping, stretches):
            monkeypatch.setattr(module, "MAX_ENTRIES", 12)
        monkeypatch.setattr("labqc.daemon.lab.pipeline.resuming.GAP_SECONDS", 0)

    return shorten


@pytest.mark.parametrize("seed", range(8))
def test_the_log_verifies_however_refolds_are_cut_short_and_interleaved(short_steps, seed):
    chance = random.Random(seed)
    short_steps(chance)

    def tables():
        limits = chance.choice(
            ["reference = 10\nsigma_r = 0.1\nsigma_i = 0.12"] * 3 + ["baseline = 30"]
        )
        n, timeout = chance.choice([1, 1, 2, 3]), chance.choice([100, 3000])
        return f"[controls.c]\nreplicates = {n}\nset_timeout = {timeout}\newma_lambda = 1\n{limits}"

    lab, sent = LocalLab(tables()), []
    named, instruments = (
        chance.choice([0, 0.5, 0.95]),
        chance.choice([[None], [None, "a", "a", "b"]]),
    )

    def message(minute):
        fields = {"id": len(sent), "instrument": chance.choice(instruments)}
        if chance.random() < named:
            fields["set"] = f"s{chance.choice([minute // 2] * 15 + [7, minute // 2 % 40])}"
        sent.append(
            result(minute, chance.choice([f"{chance.gauss(10, 0.1):.2f}"] * 30 + ["<9"]), **fields)
        )
        return sent[-1]

    last = 250
    lab.now = FIRST + 60 * last
    lab.send(*(message(minute) for minute in range(last) if chance.random() < 0.9))
    for step in range(30):
        deed, late = (
            chance.random(),
            [chance.randrange(last) for _ in range(chance.choice([1, 1, 3]))],
        )
        if deed < 0.04:
            lab.reconfigure(tables())
        elif deed < 0.2:
            standing = [r for r in lab.export("results") if not (r["corrected"] or r["excluded"])]
            numbers = [each["number"] for each in chance.sample(standing, len(late))]
            set_all_excluded(lab, numbers, True, "op-1", "a test")
        elif deed < 0.3:
            for incident in open_incidents(lab):
                if incident["kind"] == "chart":
                    close(lab, incident["id"], "op-1", "a test", "none")
        elif deed < 0.45:
            import_patiently(lab, list(map(message, late)))
        elif deed < 0.6:
            corrects = chance.randrange(len(sent))
            lab.send(message(late[0]) | {"corrects": corrects})
        else:
            last += 2
            lab.now += 120
            lab.send(*map(message, late + [last] * chance.choice([0, 1])))
        if chance.random() < 0.3:
            resume_refolds(lab)
        if step % 5 == 4 or not unfinished(lab):
            lab.verify()


@pytest.mark.parametrize("seed", range(2))
def test_runs_verify_however_their_refolds_are_cut_short(short_steps, seed):
    chance = random.Random(seed)
    short_steps(chance)
    preset, settings = [("panel", ""), ("westgard", STATED)][seed % 2]
    lab = LocalLab(panel_tables(settings, ("low",), ELEMENTS[:5]).replace("panel", preset))

    def run(day):
        level = chance.gauss(100, 0.5) + chance.choice([0] * 9 + [4])
        values = {name: f"{chance.gauss(level, 0.7):.2f}" for name in ELEMENTS[:5]}
        time = lab.now - day * DAY - chance.uniform(0, 3 * HOUR)
        return run_at(round(time), values, control="low", elements=ELEMENTS[:5])

    lab.send(*(message for day in range(30, 0, -1) for message in run(day)))
    for step in range(9):
        if chance.random() < 0.3:
            import_patiently(lab, run(chance.randrange(30)))
        else:
            lab.send(*run(chance.choice([0, chance.randrange(30)])))
        resume_refolds(lab)
        if step % 3 == 2:
            lab.verify()
    assert "action" in {run["verdict"] for run in lab.export("runs")}
