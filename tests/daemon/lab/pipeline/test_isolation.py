"""No value makes `take` raise, and if a bug does, its result alone is set aside."""

import json
from functools import partial

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.rejects import retry
from labqc.daemon.lab.pipeline import intake, isolation
from labqc.daemon.reading.messages import read_body, read_mqtt
from labqc.storage.admin.cursors import positions, save_cursor
from labqc.storage.errors import UnavailableError
from tests.support.labs import LocalLab

ASH = "[controls.ash]\nreference = 10\nsigma_i = 1\n"


@pytest.fixture
def bugs(monkeypatch):
    """What happens, by a result's value, just after it is written."""
    found, add_results = {}, intake.add_results

    def add_and_trip(tx, results):
        add_results(tx, results)
        for result in results:
            found.get(result.value, lambda _: None)(tx)

    monkeypatch.setattr(intake, "add_results", add_and_trip)
    return found


def items(lab, *values):
    message = [{"control": "ash", "value": value, "id": f"r{n}"} for n, value in enumerate(values)]
    return read_mqtt(lab.config, "lab/results", json.dumps(message).encode(), lab.now)[1]


def values(lab):
    return [result["value"] for result in lab.export("results")]


def cursor(lab):
    with lab.db.read() as tx:
        return positions(tx, "lims")


MOVE = partial(save_cursor, source="lims", key="query", position="number 5")


@pytest.mark.parametrize(
    "bug", [lambda _: 1 / 0, lambda tx: tx.exec_driver_sql("INSERT INTO marks VALUES (NULL, NULL)")]
)
def test_only_the_result_that_trips_a_bug_is_rejected_and_can_be_retried(make_lab, bugs, bug):
    lab, heard = make_lab(ASH), []
    lab.listeners.append(heard.append)
    bugs["13"] = bug
    outcome = intake.take(lab, items(lab, 10, 13, 11, "x", 9, 13), "mqtt", also=MOVE)
    assert (len(outcome.stored), len(outcome.rejects), heard) == (3, 3, [outcome])
    assert (values(lab), cursor(lab)) == (["10", "11", "9"], {"query": "number 5"})
    assert sum("labqc failed on it" in each["cause"] for each in lab.export("rejects")) == 2
    assert retry(lab, None, "lead") == (3, 0, 3)
    bugs.clear()
    assert retry(lab, None, "lead") == (3, 2, 1)


def test_a_database_that_goes_amid_the_parts_leaves_none_of_them(make_lab, bugs):
    def go_away(_):
        raise UnavailableError("the disk is full")

    lab = make_lab(ASH)
    bugs.update({"13": lambda _: 1 / 0, "9": go_away})
    with pytest.raises(UnavailableError):
        intake.take(lab, items(lab, 10, 13, 11, 9), "mqtt", also=MOVE)
    assert (values(lab), lab.export("rejects"), cursor(lab)) == ([], [], {})


def test_a_batch_that_fails_all_over_is_kept_without_trying_each(bugs, monkeypatch):
    lab, tries = LocalLab(ASH), []
    monkeypatch.setattr(isolation, "_MOST_FAILURES", 5)
    bugs["13"] = lambda _: tries.append(1) or 1 / 0
    assert len(intake.take(lab, items(lab, *[13] * 256), "mqtt").rejects) == 256
    assert len(tries) <= 12
    assert len(lab.export("rejects")) == 256


def test_values_count_against_the_limit_of_a_message():
    source = '[sources.wide]\ntype = "mqtt"\ntopic = "wide"\nconstants.control = "ash"\n'
    columns = [f"c{n}" for n in range(60)]
    lab = LocalLab(f"{ASH}{source}replicates = {json.dumps(columns)}")
    own = json.dumps([{"control": "ash", "values": [1] * 1000}] * 51).encode()
    wide = json.dumps([dict.fromkeys(columns, 1)] * 850).encode()
    for topic, message in ("lab/results", own), ("wide", wide):
        _, [reject] = read_mqtt(lab.config, topic, message, lab.now)
        assert "50,000 results at most" in reject.cause
    with pytest.raises(InputError, match="50,000 results at most"):
        read_body(lab.config, None, own, "application/json", lab.now)


EDGES = ["0", "-0", "1e-30", "-1e-30", "9e30", "-9e30", "9.9e30", "1", "10", "-10", "0e30", "0e-30"]
EDGES += ["9" * 31, "1." + "0" * 37 + "1", "0." + "0" * 29 + "1" * 9, "1e15", "1000000000000000.1"]
EDGES += ["<0", "<1e-30", ">9e30", "<=-9e30", ">=0", "OVER", "ND", "<LOD"]
VALUES = st.sampled_from(EDGES) | st.builds(
    "{}e{}".format, st.integers(-9, 9), st.integers(-30, 30)
)
ALL_RULES = 'rules = { "ewma.high" = true, "ewma.low" = true, "mean.trend" = true }'
PLANS = [
    "baseline = 2",
    "baseline = 4",
    "baseline = 3\nreplicates = 2",
    'baseline = 2\nreplicates = 2\nconditions = "intermediate"',
    "baseline = 3\nreplicates = 2\nroutine = true",
    'baseline = 3\nsigma_i = "2%"',
    'baseline = 2\nreplicates = 2\nsigma_r = "2%"',
    "baseline = 3\nreference = 0",
    'baseline = 2\nreplicates = 2\nsigma_r = "lg s = -1.5 + 0.77*lg m"',
    'replicates = 2\nretest = "one-then-one"\nsigma_r = "0.03 + 0.0155*m"\nreference = 10',
    'replicates = 4\nretest = "third"\nr = "1.8%"',
    'reference = "9e30"\nsigma_i = "1e-30"',
    'reference = "1e-30"\nreplicates = 2\nsigma_r = "1e-30"\nsigma_i = "9e30"',
    'lower_limit = 0\nupper_limit = "9e30"\nbaseline = 2\nside = "upper"',
]


@pytest.mark.slow(seconds=10)
@settings(max_examples=30)
@example("baseline = 4", [["0", "1e-30", "0", "0"]], False)
@example("baseline = 4", [["9e30", "-9e30", "9e30", "-9e30", "0"]], False)
@given(
    st.sampled_from(PLANS),
    st.lists(st.lists(VALUES, min_size=1, max_size=8), min_size=1, max_size=4),
    st.booleans(),
)
def test_every_value_that_the_limits_allow_is_judged(plan, batches, backwards):
    lab = LocalLab(f'[mqtt]\npublish = "qc"\n[controls.ash]\n{ALL_RULES}\n{plan}')
    sent = 0
    for batch in batches:
        messages = []
        for value in batch:
            sent += 1
            time = iso(lab.now - 1000 + (-sent if backwards else sent))
            messages.append({"control": "ash", "value": value, "time": time})
        assert lab.send(*messages).rejects == []
    assert len(lab.export("results")) == sent
    assert lab.export("sets")
    assert lab.states()
    lab.verify()
    lab.db.close()
