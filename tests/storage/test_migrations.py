import shutil
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from labqc.storage.errors import StorageError
from labqc.storage.migrate import MIGRATIONS, migrate
from labqc.storage.schema import whole_schema
from tests.support.labs import LocalLab

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"
HEAD = max(path.name[:4] for path in MIGRATIONS.glob("versions/0*.py"))


def with_a_next_migration(folder, upgrade):
    copy = shutil.copytree(MIGRATIONS, folder / "migrations")
    (copy / "versions" / "9000_next.py").write_text(
        "import sqlalchemy as sa\nfrom alembic import op\n"
        f"revision, down_revision = '9000', '{HEAD}'\ndef upgrade():\n{upgrade}"
    )
    return copy


def test_the_migrations_build_the_schema_that_the_code_expects(make_lab):
    with make_lab("").db.read() as tx:
        assert compare_metadata(MigrationContext.configure(tx), whole_schema()) == []


def test_an_upgrade_keeps_the_data_and_the_older_release_then_refuses(make_lab, tmp_path):
    lab = make_lab(ASH)
    lab.measure("ash", 10.4)
    before = lab.export("incidents"), lab.alerts()
    # On SQLite this rebuilds a table that others refer to.
    upgrade = (
        "    with op.batch_alter_table('alerts') as batch:\n"
        "        batch.alter_column('body', nullable=True)\n"
    )
    migrate(lab.db, with_a_next_migration(tmp_path, upgrade))
    assert (lab.export("incidents"), lab.alerts()) == before
    with pytest.raises(StorageError, match="newer than this labqc"):
        migrate(lab.db)
    if lab.db.path:
        with closing(sqlite3.connect(f"{lab.db.path}.schema-{HEAD}.bak")) as backup:
            found = backup.execute("SELECT version_num, value FROM alembic_version, results")
            assert found.fetchall() == [(HEAD, "10.4")]


def test_an_upgrade_that_fails_changes_nothing(database_url, tmp_path):
    lab = LocalLab(ASH, database_url)
    lab.measure("ash", 10)
    upgrade = "    op.drop_table('notes')\n    op.execute('DELETE FROM sets')\n    1 / 0\n"
    with pytest.raises(ZeroDivisionError):
        migrate(lab.db, with_a_next_migration(tmp_path, upgrade))
    migrate(lab.db)
    lab.measure("ash", 10)
    lab.verify()
    with lab.db.read() as tx:
        assert tx.exec_driver_sql("SELECT count(*) FROM notes").scalar() == 0
    lab.db.close()


def test_sqlite_commits_to_disk_and_keeps_its_references(tmp_path):
    lab = LocalLab("", f"sqlite:///{tmp_path}/labqc.db")
    with lab.db.write() as tx:
        names = "journal_mode", "synchronous", "foreign_keys"
        assert [tx.exec_driver_sql(f"PRAGMA {name}").scalar() for name in names] == ["wal", 2, 1]
    lab.db.close()
