"""What each release stored still opens, and what it named is still there."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from labqc.daemon.lab.actions import access
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.review.signing import month_standing
from labqc.storage.database import Database
from labqc.storage.qc.releases import find_releases
from labqc.storage.transfer import transfer
from labqc.storage.urls import database_url as with_driver
from tests.releases.record import PASSWORD, RELEASES, exports, public_names
from tests.support.labs import DAY, START, LocalLab

releases = pytest.mark.parametrize(
    "release", [path.parent for path in RELEASES.glob("*/labqc.sql")], ids=lambda path: path.name
)


def test_there_is_a_release_to_keep_to():
    assert (RELEASES / "1.0.0" / "labqc.sql").exists()


@releases
def test_its_database_opens_whole_and_goes_on(release, database_url, tmp_path):
    with closing(sqlite3.connect(tmp_path / "labqc.db")) as db:
        db.executescript((release / "labqc.sql").read_text(encoding="utf-8"))
    config = (release / "labqc.toml").read_text()
    lab = LocalLab(config, f"sqlite:///{tmp_path}/labqc.db")
    if database_url.startswith("postgresql"):
        with closing(lab.db), closing(Database(with_driver(database_url, Path()))) as target:
            transfer(lab.db, target)
        lab = LocalLab(config, database_url)
    lab.now = START + 12 * DAY
    assert lab.reconfigure(config) == 0
    lab.verify()

    found = {kind: iter(records) for kind, records in exports(lab).items()}
    for line in (release / "exports.jsonl").read_text().splitlines():
        ((kind, record),) = json.loads(line).items()
        assert record.items() <= next(found[kind]).items()  # later releases may add keys
    if release.name == "1.0.0":  # it had no runs, but they follow from its sets
        assert list(found.pop("runs"))
    assert [list(rest) for rest in found.values()] == [[]] * len(found)
    assert lab.alerts("lims")
    assert access.log_in(lab, "quality-lead", PASSWORD)
    if release.name != "1.0.0":
        with lab.db.read() as tx:
            assert month_standing(tx, lab.config, Month.parse("2026-02"), lab.now).state == "signed"
            assert [(each.sample, each.state) for each in find_releases(tx)] == [
                ("bar-1", "recalled")
            ]

    resent = {"id": "fix", "corrects": "r3", "control": "gold", "value": "10.90"}
    completing = {"control": "gold", "lot": "L1", "set": "waiting", "value": 10.92}
    taken = lab.send(resent, completing)
    assert (len(taken.repeated), taken.changes[0].pairs[0][1].verdict.status) == (1, "accepted")
    lab.verify()
    lab.db.close()


@releases
def test_its_public_names_are_all_still_there(release):
    assert set((release / "names.txt").read_text().splitlines()) - public_names() == set()
