"""However results arrive, what is stored is what one fold of them all gives."""

import json
import random
from itertools import count, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.incidents import close
from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.lab.pipeline.verify import verify
from labqc.rules.history.fold import Head, fold
from labqc.rules.history.sets import Entry
from labqc.rules.history.timeline import Timeline, Version
from labqc.storage.bulk import to_json
from labqc.storage.qc.series import all_series
from labqc.storage.qc.sets import sets_of
from tests.support.labs import DAY, START, LocalLab
from tests.support.panels import (
    ELEMENTS,
    STATED,
    open_incidents,
    panel_tables,
    run_at,
    stable_days,
    stable_values,
)

pytestmark = pytest.mark.slow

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


def grouped_tables(preset, settings):
    return panel_tables(settings, ("low", "high"), ELEMENTS[:5]).replace("panel", preset)


def runs_and_sets(lab):
    runs = [{**run, "id": None, "signals": sorted(run["signals"])} for run in lab.export("runs")]
    return runs, sorted(
        lab.export("sets"), key=lambda each: (each["control"], each["analyte"], each["time"])
    )


@pytest.mark.parametrize(
    ("preset", "seed"), [("panel", 1), ("panel", 2), ("westgard", 1), ("westgard", 2)]
)
def test_runs_are_judged_alike_in_any_order(make_lab, preset, seed):
    """The test of the whole run learns its own SD, even where each series' limits are stated."""
    chance, messages = random.Random(seed), []
    for day, control, hour in product(range(7), ("low", "high"), (0, 5, 9, 11)):
        level = 100 + chance.gauss(0, 0.4) + (3 if day > 4 and hour == 9 else 0)
        time = FIRST - (8 - day) * DAY + 3600 * hour + 400 * (control == "high")
        named = {"run": f"r{hour // 9}"} if day % 3 == 0 else {}
        for place, name in enumerate(ELEMENTS[:5]):
            messages += run_at(
                time + place,
                level=f"{chance.gauss(level, 0.7):.2f}",
                control=control,
                elements=[name],
                **named,
            )
    in_order, shuffled = (
        LocalLab(grouped_tables(preset, STATED)),
        make_lab(grouped_tables(preset, STATED)),
    )
    in_order.send(*messages)
    messages += chance.choices(messages, k=50)
    chance.shuffle(messages)
    for start in range(0, len(messages), 22):
        shuffled.send(*messages[start : start + 22])
    assert runs_and_sets(shuffled) == runs_and_sets(in_order)
    prefix = "run." if preset == "panel" else "westgard."
    assert any(
        name.startswith(prefix) for run in in_order.export("runs") for name in run["signals"]
    )


@pytest.mark.parametrize("seed", range(6))
def test_runs_verify_after_any_mix_of_late_results_exclusions_closings_and_settings(seed):
    chance = random.Random(seed)

    def tables():
        zone = chance.choice(["UTC", "UTC", "Pacific/Auckland"])
        preset, settings = chance.choice(
            [("panel", ""), ("panel", ""), ("panel", STATED), ("westgard", STATED)]
        )
        return f'timezone = "{zone}"\n' + grouped_tables(preset, settings)

    lab = LocalLab(grouped_tables("panel", ""))
    stable_days(lab, 17, seed, control="low", elements=ELEMENTS[:5])
    for step in range(30):
        lab.now += chance.choice([600, DAY, DAY])
        deed = chance.random()
        if deed < 0.06:
            lab.reconfigure(tables())
        elif deed < 0.15:
            result = chance.choice(lab.export("results"))
            set_excluded(lab, result["number"], not result["excluded"], "op-1", "a test")
        elif deed < 0.3:
            for incident in open_incidents(lab):
                close(
                    lab,
                    incident["id"],
                    "op-1",
                    "a test",
                    "none",
                    chance.choice([None, lab.now - 300]) if incident["kind"] == "chart" else None,
                )
        else:
            level = 100 + chance.choice([0, 0, 3, -20])
            time = lab.now - chance.choice([0, 0, 0, 900, 3 * DAY]) + step
            values = stable_values(chance, level) | ({"Cd": "<90"} if chance.random() < 0.1 else {})
            control = chance.choice(["low", "low", "low", "high"])
            lab.send(
                *run_at(time, values, control=control, elements=ELEMENTS[:5]),
                alert=chance.random() < 0.8,
            )
        if step % 3 == 2:
            lab.verify()
    assert "action" in {run["verdict"] for run in lab.export("runs")}


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (
            "UPDATE sets SET run_signals = NULL",
            "its run's signals are none, the log gives westgard.1-3s",
        ),
        ("UPDATE run_days SET state = '[]'", "the state of its runs differs"),
    ],
)
def test_verify_checks_runs(change, found):
    lab = LocalLab(grouped_tables("westgard", STATED))
    lab.send(*run_at(lab.now, {"Cu": 104}, control="low", elements=ELEMENTS[:5]))
    with lab.db.write() as tx:
        tx.exec_driver_sql(change)
    assert any(found in problem for problem in verify(lab.db).problems)
