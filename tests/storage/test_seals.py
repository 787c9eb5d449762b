"""Edits made behind labqc's back are found, named, and never vouched for."""

import hashlib
import json
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations
from alembic.script import ScriptDirectory
from sqlalchemy import Boolean, Column, Double, Integer, MetaData, Table, Text, inspect
from typer.testing import CliRunner

from labqc.daemon.cli.main import app
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import access, incidents, rejects, releases, results, silences
from labqc.daemon.lab.pipeline.verify import verify
from labqc.daemon.lab.review.facts import Facts, digest_of
from labqc.daemon.lab.review.months import Month
from labqc.daemon.lab.review.signing import sign
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.reports.periodic import periodic_review
from labqc.daemon.service.jobs.watch import watch
from labqc.storage.database import Database
from labqc.storage.migrate import MIGRATIONS, migrate
from labqc.storage.qc.schedules import add_rename
from labqc.storage.qc.versions import add_restart
from labqc.storage.schema import whole_schema
from labqc.storage.seals import checking
from labqc.storage.seals.chain import Head, HourlyHead, chain_head, links
from labqc.storage.seals.checking import check_chain
from labqc.storage.seals.digests import Part, Records
from labqc.storage.seals.tables import sealed_tables
from labqc.storage.transfer import transfer
from labqc.storage.urls import database_url as with_driver
from tests.releases.record import RELEASES
from tests.support.labs import DAY, HOUR, START, LocalLab, seal_anew

pytestmark = pytest.mark.slow

CU = "[controls.cu]\nreference = 50\nsigma_i = 1\n"
CHANNEL = '[channels.lims]\ntype = "webhook"\nurl = "http://127.0.0.1:1/"\n'


def filled(url):
    """Results 1 to 5, of which 2 fails. Incident 1 is closed; 2 and 3, of a reject, are open."""
    lab = LocalLab(CU, url)
    lab.measure("cu", "50.20", operator="op-1")
    releases.post_release(lab, "heat-1", Selection("cu"), [], "op-1")
    lab.measure("cu", "58.00", operator="op-1")
    incidents.close(lab, 1, "lead", "a blocked nebuliser", "cleaned it")
    for value in "50.00", "49.90", "50.30":
        lab.measure("cu", value, operator="Jörg")
    results.set_excluded(lab, 4, True, "lead", "spilled")
    results.note(lab, 1, "op-1", "new torch")
    silences.silence(lab, Selection("cu"), lab.now + HOUR, "lead", "service")
    access.add_token(lab, "lims", next(iter(access.Role)), "lead")
    lab.send({"control": "cu", "value": 50, "unit": ["?"], "time": iso(lab.now + 1)}, b"\0\xff")
    lab.now += 40 * DAY
    with lab.db.read() as tx:
        shown = digest_of(Facts.of_month(tx, lab.config, Month(2026, 3)).parts())
    sign(lab, Month(2026, 3), shown, "lead", "read")
    lab.verify()
    with lab.db.write() as tx:  # as the database's owner can
        if lab.db.path or not url:
            for name in "audit", "sign_offs":
                tx.exec_driver_sql(f"DROP TRIGGER {name}_no_update")
                tx.exec_driver_sql(f"DROP TRIGGER {name}_no_delete")
        else:
            for name in "audit", "sign_offs":
                tx.exec_driver_sql(f"DROP TRIGGER {name}_append_only ON {name}")
    return lab


@pytest.fixture
def lab(database_url):
    lab = filled(database_url)
    yield lab
    lab.db.close()


def edit(lab, *statements):
    with lab.db.write() as tx:
        for statement in statements:
            tx.exec_driver_sql(statement)


def head(lab):
    with lab.db.read() as tx:
        return chain_head(tx)


def problems(lab, *heads):
    return verify(lab.db, heads).problems


class UndoError(Exception):
    pass


def first_problem_after(lab, statement):
    """The edit is undone, so that one lab serves for many."""
    try:
        with lab.db.write() as tx:
            assert tx.exec_driver_sql(statement).rowcount
            raise UndoError(check_chain(tx).problems)
    except UndoError as undone:
        return undone.args[0][0] if undone.args[0] else "nothing"


EDITS = {
    "UPDATE results SET operator = 'op-2' WHERE id IN (2, 5)": "result 2 was changed",
    "UPDATE results SET raw = '{}' WHERE id = 3": "result 3 was changed",
    "UPDATE results SET imported = NULL WHERE id = 3": "result 3 was changed",
    "UPDATE results SET received = received + 0.000001": "result 1 was changed",
    "DELETE FROM results WHERE id = 5": "result 5 was removed",
    "UPDATE results SET id = 9 WHERE id = 3": "result 3 was removed",
    "UPDATE exclusions SET reason = 'x'": "exclusion 1 was changed",
    "DELETE FROM exclusions": "exclusion 1 was removed",
    "INSERT INTO exclusions VALUES (2, 2, true, 1, 'x', 'x')": "exclusion 2 was slipped in",
    "UPDATE versions SET reason = 'x'": "version of limits (series_id 1, number 1) was changed",
    "DELETE FROM restarts": "restart (series_id 1, time ",
    "INSERT INTO restarts VALUES (1, 5)": "restart (series_id 1, time 5.0) was slipped in",
    "UPDATE series SET lot = 'L2'": "series 1 was changed",
    "UPDATE releases SET sample = 'heat-2'": "release 1 was changed",
    "UPDATE releases SET state = 'held'": "the state of release 1 was changed",
    "DELETE FROM releases": "release 1 was removed",
    "UPDATE sign_offs SET comment = 'x'": "sign-off 1 was changed",
    "DELETE FROM sign_offs": "sign-off 1 was removed",
    "UPDATE audit SET reason = 'x' WHERE id = 2": "audit entry 2 was changed",
    "DELETE FROM audit": "audit entry 1 was removed",
    "UPDATE incidents SET cause = 'none' WHERE id = 1": "the closing of incident 1 was changed",
    "UPDATE incidents SET corrective_action = '' WHERE id = 1": "the closing of incident 1 was",
    "UPDATE incidents SET closed_by = 'x' WHERE id = 2": "the closing of incident 2 was slipped",
    "UPDATE incidents SET failed = NULL WHERE id = 1": "incident 1 was changed",
    "DELETE FROM incident_sets": "an incident's set (incident_id 1, ",
    "DELETE FROM holds": "hold 1 was removed",
    "UPDATE rejects SET state = 'dismissed'": "reject 1 was changed",
    "UPDATE schedules SET since = 0": "schedule 1 was changed",
    "INSERT INTO renames VALUES ('a', 'b')": "rename (name a) was slipped in",
    "INSERT INTO refolds VALUES (1, '', 0, 1, '', '', true)": "unfinished refold (series_id 1",
    "UPDATE notes SET text = 'x'": "note 1 was changed",
    "UPDATE silences SET until = until + 1": "silence 1 was changed",
    "UPDATE tokens SET role = 'manager'": "token (key lims) was changed",
    "UPDATE seals SET time = 1 WHERE id = 3": "link 3 of the chain does not match its hash",
    "UPDATE seals SET body = 'x' WHERE id = 1": "link 1 of the chain",
    "UPDATE seals SET hash = 'x' WHERE id = 2": "link 2 of the chain does not match",
    "DELETE FROM seals WHERE id = 3": "links of the chain are missing before link 4",
    "DELETE FROM seals WHERE id = (SELECT max(id) FROM seals)": "sign-off 1 was slipped in",
}


def test_each_edit_is_found_and_its_first_record_named(lab):
    found = {statement: first_problem_after(lab, statement) for statement in EDITS}
    assert {key: text[: len(EDITS[key])] for key, text in found.items()} == EDITS
    assert "was slipped in" in first_problem_after(lab, "DELETE FROM seals")


@pytest.mark.slow(seconds=2)
def test_nothing_that_labqc_does_later_vouches_for_an_edit(lab):
    edit(
        lab,
        "UPDATE results SET value = '50.10' WHERE value = '58.00'",
        "DELETE FROM results WHERE id = 5",
        "UPDATE series SET lot = NULL, unit = 'g'",
        "UPDATE incidents SET text = 'harmless' WHERE id = 2",
        "DELETE FROM audit",
        "UPDATE rejects SET raw = 'mended' WHERE id = 2",
        "INSERT INTO restarts VALUES (1, 5)",
    )
    lab.send({"control": "cu", "id": "early", "value": 50, "time": iso(START)}, alert=False)
    incidents.acknowledge(lab, 2, "op-1")
    rejects.dismiss(lab, None, "lead", "junk")
    lab.reconfigure(CU)
    found = problems(lab)
    for wanted in (
        "result 2 was changed",
        "result 5 was removed",
        "series 1 was changed",
        "incident 2 was changed",
        "audit entry 1 was removed",
        "reject 2 was changed",
        "restart (series_id 1, time 5.0) was slipped in",
    ):
        assert [text for text in found if text.startswith(wanted)], (wanted, found)
    assert [text for text in found if "labqc wrote over that on" in text]


@pytest.mark.slow(seconds=2)
def test_a_chain_that_is_made_anew_or_cut_is_found_by_an_earlier_head(lab):
    early = head(lab)
    results.note(lab, 1, "op-1", "the torch was cracked")
    late = head(lab)
    assert problems(lab, early, late, Head.parse("0-" + "0" * 32)) == []

    edit(
        lab,
        f"DELETE FROM seals WHERE id > {early.link}",
        "DELETE FROM notes WHERE id = 2",
        "DELETE FROM audit WHERE id = (SELECT max(id) FROM audit)",
    )
    assert problems(lab, early) == []
    assert f"has no link {late.link}" in problems(lab, late)[0]

    with lab.db.write() as tx:
        tx.exec_driver_sql("UPDATE results SET operator = 'op-2'")
        seal_anew(tx)
    for _ in range(early.link):
        lab.measure("cu", 50)
    assert problems(lab) == []
    assert f"through the head {early}: it was made anew" in problems(lab, early)[0]


@pytest.mark.parametrize(
    ("table", "values", "named"),
    [
        ("results", {"operator": "op-2"}, "result 1 was changed"),
        ("incidents", {"cause": "none"}, "the closing of incident 1 was changed"),
        ("releases", {"sample": "heat-2"}, "release 1 was changed"),
    ],
)
def test_a_link_that_is_added_to_explain_an_edit_does_not(table, values, named):
    lab, edited = filled(None), whole_schema().tables[table]
    before = head(lab)
    with lab.db.write() as tx:
        edited.info["sealed"].update(tx, edited.c.id == 1, **values)
    assert [text[: len(named)] for text in problems(lab, before)] == [named]


def test_cells_of_any_type_on_sqlite_are_named_and_stop_no_intake():
    lab = filled(None)
    for statement, named in {
        "UPDATE exclusions SET excluded = 2": "exclusion 1 was changed",
        "UPDATE results SET received = 'noon' WHERE id = 3": "result 3 was changed",
        "UPDATE restarts SET time = x'00'": "restart (series_id 1",
        "UPDATE seals SET time = 'noon', hash = 1 WHERE id = 1": "link 1 of the chain",
    }.items():
        assert first_problem_after(lab, statement).startswith(named)
    edit(lab, "UPDATE seals SET hash = 'text'")
    assert lab.measure("cu", 50).stored


def test_the_instruments_that_the_gate_knows_of_are_checked_against_the_log():
    lab = filled(None)
    edit(lab, "DELETE FROM usage")
    assert problems(lab) == ["cu: the instruments that have fed it differ from the log"]


def test_past_the_most_that_are_named_the_earliest_stay_and_the_rest_are_counted(monkeypatch):
    monkeypatch.setattr(checking, "MOST_NAMED", 2)
    lab = filled(None)
    edit(lab, "UPDATE results SET place = 'x'")
    assert [text[:8] for text in problems(lab)] == ["result 1", "result 2", "3 more r"]


def test_a_batch_is_one_link_and_a_transaction_that_fails_or_seals_nothing_is_none():
    lab = LocalLab(CU)
    lab.measure("cu", 50)
    before = head(lab).link
    batch = [
        {"control": "cu", "id": n, "value": 50, "time": iso(lab.now + n)} for n in range(1, 201)
    ]
    lab.send(*batch)
    lab.send(*batch)
    with pytest.raises(Exception, match="no result"):
        results.set_excluded(lab, 999, True, "lead", "x")
    with lab.db.read() as tx:
        (link,) = list(links(tx))[before:]
    assert len(link.body) < 17 * 200


@pytest.mark.slow(seconds=2)
def test_a_row_that_is_written_twice_is_no_edit(make_lab):
    lab = make_lab(CU)
    lab.measure("cu", 50)
    for _ in range(2):
        with lab.db.write() as tx:
            add_restart(tx, 1, int(START + DAY))
            add_rename(tx, "a", "b")
    assert problems(lab) == []


@pytest.mark.slow(seconds=2)
def test_two_nodes_add_to_one_chain(make_lab, database_url):
    one, other = make_lab(CU), make_lab('node = "b"\n' + CU)
    for number, lab in enumerate([one, other] * 2):
        lab.measure("cu", 58, id=f"n{number}", set=f"n{number}", after=number * HOUR)
    assert (head(one), len(one.export("results"))) == (head(other), 4)


@pytest.mark.slow(seconds=2)
def test_seals_and_heads_move_to_postgresql(tmp_path, postgres):
    source, url = filled(f"sqlite:///{tmp_path}/labqc.db"), postgres.database()
    source.measure("cu", "-0.0", time=iso(START + 0.123456), operator="tab\t\\N 😀")
    source.reconfigure('[controls.copper]\naliases = ["cu"]\nreference = 50\nsigma_i = 1\n')
    with closing(source.db), closing(Database(with_driver(url, Path()))) as target:
        transfer(source.db, target)
        found = verify(target, [head(source)])
        assert (found.problems, found.head) == ([], str(head(source)))


def test_the_upgrade_seals_what_release_1_stored(tmp_path):
    with closing(sqlite3.connect(tmp_path / "labqc.db")) as db:
        db.executescript((RELEASES / "1.0.0" / "labqc.sql").read_text(encoding="utf-8"))
    with closing(Database(f"sqlite:///{tmp_path}/labqc.db")) as db:
        migrate(db)
        assert verify(db).problems == []
        with db.write() as tx:
            tx.exec_driver_sql("UPDATE results SET operator = 'x' WHERE id = 7")
        assert [text[:20] for text in verify(db).problems] == ["result 7 was changed"]


@pytest.mark.slow(seconds=2)
def test_the_migration_seals_every_table_as_labqc_does(lab):
    edit(
        lab,
        "DROP TABLE seals",
        "DROP INDEX ix_rejects_long",
        "ALTER TABLE rejects DROP COLUMN cut_from",
    )
    migration = ScriptDirectory(str(MIGRATIONS)).get_revision("0007").module
    with lab.db.write() as tx, Operations.context(MigrationContext.configure(tx)):
        migration.upgrade()
        for each in sealed_tables():
            stored = [column["name"] for column in inspect(tx).get_columns(each.table.name)]
            assert stored == each.table.columns.keys()
    lab.verify()
    assert {
        name: [(part.only, part.without) for part in parts]
        for name, parts in migration._PARTS.items()
    } == {
        each.table.name: [(records.part.only, records.part.without) for records in each.records]
        for each in sealed_tables()
    }


def test_each_table_is_sealed_or_known_not_to_be():
    follow_from_the_log = {"sets", "run_days", "usage", "estimates"}
    on_the_way = {"alerts", "outbox", "deliveries", "attachments", "publications", "run_news"}
    working_state = {"waits", "marks", "cursors", "sessions", "uploads", "changes"}
    channels = {"channel_states", "node_channels"}
    unsealed = whole_schema().tables.keys() - {each.table.name for each in sealed_tables()}
    assert unsealed == {"seals"} | follow_from_the_log | on_the_way | working_state | channels


def digest_of_row(row, *later):
    columns = Column("t", Double), Column("b", Boolean), Column("s", Text), *later
    table = Table("t", MetaData(), Column("id", Integer, primary_key=True), *columns)
    return Records(table, Part("row"), 0).digests([row])[0]


def test_what_is_hashed_stays_as_it_is_also_with_more_columns():
    cells = b"\x07" + b"\xcb" + struct.pack(">d", 0) + b"\xcb" + struct.pack(">d", 1) + b"\xa2a\0"
    wanted = hashlib.sha256(cells).digest()[:16]
    assert digest_of_row((7, 0.0, True, "a\0")) == digest_of_row((7, -0.0, 1, "a\0")) == wanted
    later = [Column(f"c{n}", Text) for n in range(20)]
    assert digest_of_row((7, 0, True, "a\0", *[None] * 20), *later) == wanted
    assert digest_of_row((7, 0, True, "a\0", ""), Column("c", Text)) != wanted
    with LocalLab("").db.read() as tx:
        (link,) = links(tx)
    hashed = bytes(32) + struct.pack(">qd", 1, link.time) + link.body
    assert link.hash == hashlib.sha256(hashed).digest()


def test_the_head_goes_into_the_report_the_digest_and_hourly_into_the_metric():
    lab, hourly = LocalLab(CU + CHANNEL + '[alerts]\nhead_to = "lims"'), HourlyHead()
    with lab.db.read() as tx:
        first = hourly.at(tx, START)
    lab.measure("cu", 50)
    now = head(lab)
    with lab.db.read() as tx:
        assert (
            [hourly.at(tx, START + 3599), hourly.at(tx, START + HOUR)] == [first, now] != [now] * 2
        )
    for _ in range(2):
        watch(lab)
    assert [alert["text"].split(". ")[1] for alert in lab.alerts("lims")] == [f"Chain head: {now}."]
    report = periodic_review(lab, Selection(), START - DAY, START - 1)
    assert ("Chain head", str(now)) in report.facts


def test_the_command_gives_the_head_and_checks_one(tmp_path):
    (tmp_path / "labqc.toml").write_text(CU)
    lab = filled(f"sqlite:///{tmp_path}/labqc.db")

    def run(*more):
        return CliRunner().invoke(app, ["verify", "-c", str(tmp_path / "labqc.toml"), *more])

    noted = json.loads(run("--json").stdout)["head"]
    done = run("--head", noted.upper())
    assert (done.exit_code, f"passes through {noted}" in done.stderr) == (0, True)
    assert "is not a head" in str(run("--head", noted[:-1]).exception)
    assert run("--head", f"1{noted}").exit_code == 1
    edit(lab, "UPDATE results SET operator = 'x' WHERE id = 3")
    done = run()
    assert (done.exit_code, done.stdout[:20]) == (1, "result 3 was changed")
    lab.db.close()
