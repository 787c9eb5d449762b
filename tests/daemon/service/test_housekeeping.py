"""Scheduled backups, and what is let go of with age."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import select

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import parse_config
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents, limits, rejects
from labqc.daemon.lab.pipeline.verify import verify
from labqc.daemon.service.jobs import backups, pruning
from labqc.daemon.service.jobs.backups import back_up
from labqc.daemon.service.jobs.pruning import prune
from labqc.storage.admin.sign_offs import SignOff, add_sign_off
from labqc.storage.alerting.attachments import Attachment, add_alert_with_file
from labqc.storage.alerting.outbox import alerts, mark_sent, pending
from labqc.storage.qc.estimates import StoredEstimate, add_estimates, estimates_of
from labqc.storage.seals.chain import chain_head
from tests.support.labs import DAY, HOUR, START, LocalLab

CU = '[controls.cu]\nunit = "g"\nreference = 50\nsigma_i = 1\n'


@pytest.fixture(autouse=True)
def no_rest(monkeypatch):
    monkeypatch.setattr(pruning, "_REST", 0)


def pruned(lab):
    while prune(lab):
        pass


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "share" / "copies"


@pytest.fixture
def lab(tmp_path, folder):
    folder.parent.mkdir()
    lab = LocalLab(f'{CU}[backup]\nfolder = "{folder}"\nkeep = 2', f"sqlite:///{tmp_path}/labqc.db")
    lab.db.lead("labqc")
    yield lab
    lab.db.close()


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_scheduled_backup_restores_and_the_lab_goes_on(lab, folder, tmp_path):
    lab.measure("cu", 50)
    lab.measure("cu", 58)
    back_up(lab)
    stored = {kind: lab.export(kind) for kind in ("results", "sets", "incidents", "audit")}
    with lab.db.read() as tx:
        head = chain_head(tx)
    later = lab.measure("cu", 51)

    shutil.copy(folder / "labqc-20260302T100000Z.db", tmp_path / "restored.db")
    restored = LocalLab(CU, f"sqlite:///{tmp_path}/restored.db")
    assert {kind: restored.export(kind) for kind in stored} == stored
    restored.now = lab.now
    assert restored.send(json.loads(later.stored[0].raw)).stored
    assert verify(restored.db, [head]).problems == []
    assert restored.export("sets") == lab.export("sets")
    restored.db.close()


def test_one_is_made_each_period_and_only_its_own_old_ones_go(lab, folder):
    folder.mkdir()
    others = ["labqc-before-the-audit.db", "other-20250101T000000Z.db"]
    for name in *others, "labqc-20250101T000000Z.db.77.partial", "labqc-20990101T000000Z.db":
        (folder / name).touch()
    for _ in range(6):
        back_up(lab)
        lab.now += 12 * HOUR
    assert names(folder) == ["labqc-20260303T080000Z.db", "labqc-20260304T080000Z.db", *others]


def test_a_failure_is_one_incident_until_a_backup_is_made(lab, folder):
    folder.parent.rmdir()
    for _ in range(2):
        back_up(lab)
        lab.now += 900
    assert [alert["signals"] for alert in lab.alerts()] == [["backup.failed"]]
    assert "No such file" in lab.alerts()[0]["text"]
    folder.parent.mkdir()
    lab.now -= 1
    back_up(lab)
    assert not folder.exists()
    lab.now += 1
    back_up(lab)
    assert (lab.events(), len(names(folder))) == (["opened", "resolved"], 1)


@pytest.mark.parametrize("cause", ["is damaged", "MB are free"])
def test_a_copy_that_is_damaged_or_has_no_room_displaces_no_good_one(
    lab, folder, monkeypatch, cause
):
    for _ in range(2):
        lab.measure("cu", 50, after=DAY)
        back_up(lab)
    good = names(folder)
    if cause == "is damaged":  # an index that does not fit its table
        with closing(sqlite3.connect(lab.db.path)) as db, db:
            db.execute("PRAGMA writable_schema = ON")
            db.execute(
                "UPDATE sqlite_master SET sql = replace(sql, 'time)', 'replicate)') "
                "WHERE name = 'ix_results_series_id_time'"
            )
    else:
        monkeypatch.setattr(backups, "_SPARE_BYTES", 10**18)
    lab.now += DAY
    back_up(lab)
    assert (names(folder), cause in lab.alerts()[-1]["text"]) == (good, True)
    lab.reconfigure(CU)
    back_up(lab)
    assert lab.events() == ["opened", "resolved"]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ('database = "postgresql://db/labqc"\n[backup]\nfolder = "b"', "use pg_dump"),
        ("keep.alerts = 90", "less than a day"),
        ("keep.rejected_input_quota = 50", "is not a size"),
        ('alerts.head_to = "nobody"', "there is no channel nobody"),
    ],
)
def test_a_setting_that_cannot_be_meant_is_refused(tables, cause):
    with pytest.raises(Exception, match=cause):
        parse_config(tables, Path("labqc.toml"))


def in_other_unit(lab, size):
    """It is rejected, and holds the gate."""
    return {"control": "cu", "value": 50, "unit": "lb", "time": iso(lab.now), "x": "x" * size}


def cut(lab):
    return [each["id"] for each in lab.export("rejects") if each["cut_from"]]


@pytest.mark.slow(seconds=2)
def test_the_quota_takes_what_is_dealt_with_then_junk_and_last_what_holds_the_gate(make_lab):
    def under(quota):
        lab.reconfigure(f'{CU}[keep]\nrejected_input_quota = "{quota} kB"')
        pruned(lab)
        return cut(lab)

    lab = make_lab(CU)
    lab.measure("cu", 50)
    lab.now += HOUR
    holding = in_other_unit(lab, 9000)
    lab.send(holding, b"a" * 2000, b"b" * 5000, b"c" * 1000, b"short")
    rejects.dismiss(lab, [4], "lead", "junk")
    assert [under(18), under(17), under(12), under(10)] == [[], [4], [3, 4], [2, 3, 4]]
    assert (under(0), lab.gate(control="cu")["release"]) == ([1, 2, 3, 4], False)
    first = lab.export("rejects")[0]
    assert (len(first["raw"]), "cannot be retried" in first["cause"]) == (512, True)
    assert [each["action"] for each in lab.export("audit")].count("rejects.cut") == 3

    with pytest.raises(UsageError, match="reject 1 cannot be retried"):
        rejects.retry(lab, [1], "op-1")
    assert rejects.retry(lab, None, "op-1") == (4, 0, 4)
    assert lab.export("rejects")[0] == first
    assert not lab.gate(control="cu")["release"]

    lab.send(holding)
    assert (cut(lab), "retried" in lab.export("rejects")[0]["cause"]) == ([2, 3, 4], False)


def test_the_age_takes_no_open_reject_and_the_same_junk_stays_within_the_quota():
    lab = LocalLab(CU)
    lab.send(b"a" * 2000, b"b" * 2000)
    rejects.dismiss(lab, [2], "lead", "junk")
    for days, wanted in (89, []), (91, [2]):
        lab.now = START + days * DAY
        pruned(lab)
        assert cut(lab) == wanted
    lab.reconfigure(f'{CU}[keep]\nrejected_input_quota = "100 kB"')
    for _ in range(60):
        lab.send(b"?" * 20_000)
    pruned(lab)
    assert sum(len(each["raw"]) for each in lab.export("rejects")) < 100_000 + 62 * 512
    lab.verify()


@pytest.mark.slow(seconds=2)
def test_old_alerts_go_unless_unsent_or_of_an_open_incident(make_lab, monkeypatch):
    monkeypatch.setattr(pruning, "_ROWS_A_STEP", 2)
    tables = CU + '[channels.lims]\ntype = "webhook"\nurl = "http://127.0.0.1:1/"\n'
    lab = make_lab(tables + '[keep]\nalerts = "forever"')
    lab.measure("cu", 58)
    incidents.close(lab, 1, "lead", "a leak", "mended")
    lab.measure("cu", 58)  # alert 3, of an incident that stays open
    with lab.db.write() as tx:
        for _ in range(3):
            add_alert_with_file(tx, lab.now, "{}", ["lims"], Attachment("a.pdf", "/", b"%PDF"))
        sent = [each for each in pending(tx, "lims", 9) if each.alert_id != 5]
        mark_sent(tx, "lims", sent, lab.now)

    def left(days):
        lab.now = START + days * DAY
        pruned(lab)
        with lab.db.read() as tx:
            return list(tx.scalars(select(alerts.c.id).order_by("id")))

    assert left(9999) == [1, 2, 3, 4, 5, 6]
    lab.config = parse_config(tables, Path("labqc.toml"))
    assert [left(729), left(731)] == [[1, 2, 3, 4, 5, 6], [3, 5, 6]]


@pytest.mark.slow(seconds=2)
def test_old_estimates_thin_to_each_months_last_and_those_that_were_relied_on(
    make_lab, monkeypatch
):
    monkeypatch.setattr(pruning, "_ROWS_A_STEP", 25)
    lab = make_lab(CU + '[controls.zn]\n[keep]\nestimates = "30d"')
    lab.measure("cu", 50)
    lab.measure("zn", 50)
    blank = StoredEstimate(0, 0, 0, 0, 0, 0, *[None] * 9, "{}")
    made = [(series, day) for day in range(70) for series in (1, 2) if series == 1 or day < 3]
    with lab.db.write() as tx:
        add_estimates(tx, [blank._replace(series_id=s, time=START + d * DAY) for s, d in made])
        add_sign_off(tx, SignOff("2026-02", START + 20.5 * DAY, "lead", "read", "", {}))
    lab.now = START + 10.5 * DAY
    limits.propose(lab, 1, "lead", given={"sigma_i": "2"})
    lab.now = START + 70 * DAY
    for _ in range(2):
        pruned(lab)
    with lab.db.read() as tx:
        left = [[(each.time - START) / DAY for each in estimates_of(tx, s)] for s in (1, 2)]
    assert left == [[10, 20, 29, *range(39, 70)], [2]]  # day 29 is 31 March
