"""However results arrive, what is stored is what one fold of them all gives."""

import json
import random
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.results import set_excluded
from labqc.rules.history.fold import Head, fold
from labqc.rules.history.sets import Entry
from labqc.rules.history.timeline import Timeline, Version
from labqc.storage.bulk import to_json
from labqc.storage.qc.series import all_series
from labqc.storage.qc.sets import sets_of
from tests.support.labs import DAY, START, LocalLab

SETTINGS = "replicates = {n}\nreference = 10\nsigma_r = 0.1\nsigma_i = 0.12\nset_timeout = 300\n"
VALUES = ["10.00", "10.1", "9.9", "10.25", "9.72", "10.4", "10.40", "<9.5", "OVER"]
FIRST = START - DAY

drawn = st.lists(
    st.tuples(
        st.sampled_from([60, 60, 60, 400]),
        st.sampled_from(VALUES[:7] * 3 + VALUES[7:]),
        st.sampled_from([None, None, None, "a", "b", "c", "d", iso(FIRST + 60)]),
    ),
    min_size=1,
    max_size=24,
)


def comparable(judged):
    """All of a set but the numbers that arrival gave its results."""
    point = json.loads(to_json(judged.point))
    return to_json(judged.record()), judged.time, judged.last_good, point


def in_batches(messages, chance):
    messages = messages + chance.choices(messages, k=len(messages) // 3)
    chance.shuffle(messages)
    while messages:
        size = chance.choice([1, 1, 2, 5])
        yield messages[:size]
        messages = messages[size:]


def test_any_order_duplication_and_batching_gives_the_batch_calculation(make_lab):
    names = count()
    lab = make_lab("".join(f"[controls.c{i}]\n{SETTINGS.format(n=i % 3 + 1)}" for i in range(200)))

    @settings(max_examples=40)
    @given(drawn, st.randoms(use_true_random=True))
    def check(rows, chance):
        control, time, entries = f"c{next(names)}", FIRST, []
        for number, (gap, value, name) in enumerate(rows):
            time += gap
            entries.append(Entry(time, 0, number, value, name))
        messages = [
            {"id": e.id, "control": control, "time": iso(e.time), "value": e.value, "set": e.set}
            for e in entries
        ]
        for batch in in_batches(messages, chance):
            assert lab.send(*batch).rejects == []
        plan = lab.config.catalog.series(control, None, None, None).plan
        whole = fold(entries, Timeline([Version(1, (0, 0, 0), plan)]), Head(), {}).sets.values()
        with lab.db.read() as tx:
            (series,) = (found for found in all_series(tx) if found.control == control)
            stored = sets_of(tx, series.id)
        expected = sorted(whole, key=lambda judged: judged.time)
        assert list(map(comparable, stored)) == list(map(comparable, expected))

    check()


@pytest.mark.parametrize("seed", range(12))
def test_the_log_verifies_after_any_mix_of_ties_corrections_exclusions_and_new_limits(seed):
    chance = random.Random(seed)

    def tables():
        stated = chance.choice([SETTINGS, "replicates = {n}\nbaseline = 3\nset_timeout = 300\n"])
        return "[controls.c]\n" + stated.format(n=chance.choice([1, 2, 2, 3]))

    lab, sent = LocalLab(tables()), 0
    for _ in range(70):
        lab.now += chance.choice([0, 60, 60, 400])
        deed = chance.random()
        if deed < 0.05:
            lab.reconfigure(tables())
        elif deed < 0.2 and (results := [r for r in lab.export("results") if not r["corrected"]]):
            result = chance.choice(results)
            set_excluded(lab, result["number"], not result["excluded"], "op-1", "a test")
        else:
            batch = []
            for _ in range(chance.choice([1, 1, 3])):
                sent += 1
                message = {
                    "id": sent,
                    "control": "c",
                    "value": chance.choice(VALUES),
                    "time": iso(lab.now - 60 * chance.choice([0, 0, 0, 1, 2, 9, 30])),
                    "set": chance.choice([None, None, f"s{sent // 4}", f"S{sent // 5}"]),
                    "replicate": chance.choice([None, 1, 2]),
                    "lot": chance.choice([None] * 9 + ["L2"]),
                }
                if chance.random() < 0.2:
                    message["corrects"] = chance.randrange(max(0, sent - 9), sent + 3)
                    message["time"] = chance.choice([None, message["time"]])
                batch.append(message)
            lab.send(*batch)
        lab.verify()
    assert len(lab.export("sets")) > 10
