"""A watched folder and a LIMS, read by the real daemon."""

import re
import shutil
import sqlite3
import statistics
from collections import Counter
from contextlib import closing

import psycopg
import pytest

from tests.support.paths import public
from tests.support.process import Daemon, json_lines, labqc
from tests.support.servers import until

ROWS = 8000
GOLD = "[controls.gold]\nreference = 10\nsigma_i = 1\n"
FOLDER = '[sources.export]\ntype = "folder"\npath = "in"\npoll = 0.05\nsettle = 0.1\n'


@pytest.mark.slow(seconds=15)
def test_the_geochem_workbook_gives_its_five_controls_once(tmp_path):
    workbook = public("instruments/geochem_icpms.xlsx")
    # Without the preset, Cu is judged by the ISO rules, whose signals were counted independently.
    drafted = re.sub(r"(?m)^preset = .*", "baseline = 25", labqc("inspect", workbook).stdout)
    (tmp_path / "in").mkdir()
    with Daemon(tmp_path, FOLDER + drafted[drafted.index("[controls.") :]) as daemon:
        for name in ("first.xlsx", "again.xlsx"):
            shutil.copy(workbook, tmp_path / "in" / name)
            until(lambda name=name: f"{name}: 1576 rows" in daemon.log)
            assert daemon.metric("labqc_results_total") == (182 + 147 + 147 + 35 + 33) * 43
        copper, beryllium = (
            json_lines(daemon.command("export", "sets", "--json", "--analyte", name).stdout)
            for name in ("Cu", "Be")
        )
    counts = Counter(record["control"] for record in copper)
    assert counts == {"Till-1": 182, "Till-2": 147, "WG-1": 147, "NAFS 01": 35, "CAT 01": 33}
    till = [record for record in copper if record["control"] == "Till-1"]
    values = [record["final"] for record in till]
    for part, mean, sd in ((values, 46.0159, 4.3268), (values[:25], 44.852, 2.4377)):
        assert (statistics.mean(part), statistics.stdev(part)) == pytest.approx(
            (mean, sd), abs=5e-5
        )
    signals = Counter(signal for record in till[25:] for signal in record["signals"])
    assert (signals["mean.action"], signals["mean.warning"]) == (8, 7)
    assert sum(r["control"] == "Till-1" and r["values"] == ["<2"] for r in beryllium) == 179


def stored_despite_kills(daemon):
    """Kill it while it stores, then let it finish."""

    def stored():
        try:
            with closing(sqlite3.connect(f"file:{daemon.folder}/labqc.db?mode=rw", uri=True)) as db:
                return [value for (value,) in db.execute("SELECT value FROM results")]
        except sqlite3.OperationalError:  # it is not made yet
            return []

    try:
        daemon.start(wait=False)
        until(stored)
        daemon.kill()
        assert len(stored()) < ROWS, "the kill was meant to come in the middle"
        daemon.start()
        until(lambda: len(stored()) >= ROWS)
        daemon.stop()
    finally:
        daemon.kill()
    daemon.command("verify")
    return sorted(stored())


@pytest.mark.slow(seconds=10)
def test_a_kill_in_the_middle_of_a_file_loses_and_doubles_nothing(tmp_path):
    # Equal rows with neither id nor time: nothing but their place tells them apart.
    values = [f"10.{row % 7}" for row in range(ROWS)]
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.csv").write_text(
        "Sample,Result\n" + "".join(f"gold,{v}\n" for v in values)
    )
    assert stored_despite_kills(Daemon(tmp_path, FOLDER + GOLD)) == sorted(values)


@pytest.mark.slow(seconds=10)
def test_a_kill_in_the_middle_of_a_poll_loses_and_doubles_nothing(tmp_path, postgres):
    url = postgres.database()
    with psycopg.connect(url) as lims:
        # 1,500 rows share each time, so that transactions end in the midst of equal times.
        lims.execute(
            f"""CREATE TABLE done AS SELECT n AS id, 'gold' AS control,
                round(10 + n / 1e5, 5) AS value,
                timestamptz '2020-01-01 00:00Z' + n / 1500 * interval '1 day' AS time
                FROM generate_series(1, {ROWS}) AS n"""
        )
    source = f'[sources.lims]\ntype = "sql"\nurl = "{url}"\nquery = "SELECT * FROM done"\n'
    daemon = Daemon(tmp_path, f'{source}cursor = "time"\noverlap = 0\n{GOLD}')
    assert stored_despite_kills(daemon) == [f"10.{n:05}" for n in range(1, ROWS + 1)]
