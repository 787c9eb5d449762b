"""`labqc precision` on rosters that can mislead it."""

import csv
import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.precision.schedule import recompute
from labqc.storage.qc.estimates import estimates
from labqc.storage.qc.series import all_series
from tests.support.labs import DAY, LocalLab
from tests.support.paths import DATA, public


def reviewed(config, results):
    """Leaves a reviewed lab in this folder, whatever today's date is."""
    Path("labqc.toml").write_text(config)
    lab = LocalLab(config, f"sqlite:///{Path.cwd()}/labqc.db")
    lab.now = datetime(2026, 12, 10, tzinfo=UTC).timestamp()
    assert not lab.send(results, alert=False).rejects
    with lab.db.read() as tx:
        ids = [series.id for series in all_series(tx)]
    recompute(lab, ids)
    return lab


def case(name):
    folder = DATA / "precision" / name
    with (folder / "data.csv").open() as file:
        rows = [{key: text for key, text in row.items() if text} for row in csv.DictReader(file)]
    reviewed((folder / "labqc.toml").read_text(), rows).db.close()


def by_control(run):
    return {record["control"]: record for record in run("precision --json").records}


def test_a_stand_in_changes_neither_s_i_nor_the_finding_nor_the_proposal(run):
    case("standin")
    found = by_control(run)
    assert found["standin"]["s_i"] == found["alone"]["s_i"] == pytest.approx(1.484, abs=5e-4)
    assert found["standin"]["findings"] == ["precision.degraded"]
    assert found["standin2"]["s_i"] == found["alone2"]["s_i"] == pytest.approx(1.016, abs=5e-4)
    assert "1.016" in run("limits propose --control standin2 --estimate --by a").words
    words = run("precision --control standin2").words
    assert "s_I(TO) in general all sets 2.186" in words
    assert "for the operators at hand" in words


def test_operators_are_paired_by_day_or_counted_by_calibration(run):
    case("operators")
    found = by_control(run)
    [crossed], [shifts] = found["crossed"]["comparisons"], found["shifts"]["comparisons"]
    assert crossed["conclusion"].startswith("op-2 reads 0.403 higher than op-1")
    assert crossed["p"] == pytest.approx(2e-8, rel=0.05)
    assert (shifts["conclusion"], round(shifts["p"], 2)) == ("None stands out.", 0.10)


def test_sets_that_lack_a_replicate_are_used_and_counted(run):
    case("review")
    found = by_control(run)["gaps"]
    assert (found["sets"], found["incomplete"], found["s_r_df"]) == (40, 20, 20)
    assert "20 of 40 sets lack a replicate" in run("precision --control gaps").words


def test_routine_duplicates_with_a_relative_sigma_get_a_relative_s_r(run):
    with public("reference/nordtest_nh4_duplicates.csv").open() as file:
        pairs = [[r["first"], r["second"]] for r in csv.DictReader(file) if r["range"] == "high"]
    start = datetime(2026, 11, 1, tzinfo=UTC).timestamp()
    results = [
        {"control": "nh4", "set": str(i), "time": iso(start + i * DAY), "values": pair}
        for i, pair in enumerate(pairs)
    ]
    config = '[controls.nh4]\nroutine = true\nreplicates = 2\nretest = "none"\nsigma_r = "3.8%"'
    reviewed(config, results).db.close()
    found = by_control(run)["nh4"]
    assert found["s_r_percent"] == pytest.approx(3.821, abs=5e-4)
    assert found["s_r"] == pytest.approx(found["mean"] * found["s_r_percent"] / 100)
    words = run("precision").words
    assert "s_r all sets 3.821 % 26 3.01 to 5.24 %" in words
    assert "too_wide s_r 3.82 % 3.80 %" in words


def test_an_estimate_that_lacks_the_later_keys_is_still_shown(run):
    folder = DATA / "precision" / "operators"
    with (folder / "data.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["control"] == "shifts"]
    lab = reviewed((folder / "labqc.toml").read_text(), rows)

    def of_release_1(keys):
        later = ("percent", "general", "incomplete", "at_hand")
        return {key: value for key, value in keys if not any(word in key for word in later)}

    with lab.db.write() as tx:
        detail = json.loads(
            tx.execute(estimates.select()).one().detail, object_pairs_hook=of_release_1
        )
        tx.execute(estimates.update().values(detail=json.dumps(detail)))
    lab.db.close()
    assert "source df variance share" in run("precision").words
