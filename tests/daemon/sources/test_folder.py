import os
import threading

import pytest

from labqc.daemon.lab.actions.rejects import retry
from labqc.daemon.sources import folder
from labqc.daemon.sources.threads import source_loops
from tests.support.labs import LocalLab
from tests.support.servers import until

HEADER = "Sample,Result,Time\n"


def tables(path, more=""):
    return f"""
[controls.gold]
reference = 10
sigma_i = 1
[sources.xrf]
type = "folder"
path = "{path}"
{more}
"""


class Watched:
    """A folder and its watcher, on a clock that the test turns."""

    def __init__(self, lab, path):
        self.lab, self.file, self.now = lab, path / "export.csv", 0
        self.restart()

    def restart(self):
        self.watcher = folder.Watcher(self.lab, "xrf", threading.Event(), lambda: self.now)

    def append(self, text, encoding="utf-8"):
        with self.file.open("a", encoding=encoding) as file:
            file.write(text)

    def after(self, seconds):
        """The stored values, once it has polled every second for so long."""
        for _ in range(seconds):
            self.watcher.poll(self.lab.config.sources["xrf"])
            self.now += 1
        return [result["value"] for result in self.lab.export("results")]


@pytest.fixture
def watched(tmp_path):
    return Watched(LocalLab(tables(tmp_path)), tmp_path)


def test_a_file_is_read_once_it_is_still_and_is_left_as_it_was(make_lab, tmp_path):
    watched = Watched(make_lab(tables(tmp_path)), tmp_path)
    watched.append(HEADER + "gold,10.1,2026-03-01\nS-1,5,2026-03-01\n")
    (tmp_path / "~$export.xlsx").write_text("a lock")
    before = watched.file.read_bytes(), watched.file.stat().st_mtime_ns
    assert watched.after(2) == []
    assert watched.after(2) == ["10.1"]
    watched.restart()
    assert watched.after(20) == ["10.1"]
    assert (watched.file.read_bytes(), watched.file.stat().st_mtime_ns) == before
    assert watched.lab.export("rejects") == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_half_a_line_waits_for_its_end(watched, encoding):
    watched.append("Sample,Result\ngold,10.1\ngold,10.8", encoding)
    assert watched.after(10) == ["10.1"]
    watched.append("5\ngold,10.1", encoding)
    assert watched.after(10) == ["10.1", "10.85"]
    assert watched.after(10) == ["10.1", "10.85", "10.1"]


def test_a_file_that_is_never_still_is_followed(watched):
    watched.append("Sample,Result\n")
    for _ in range(20):
        watched.append("gold,10\n")
        stored = watched.after(1)
    assert 10 < len(stored) <= 20
    assert watched.after(5) == ["10"] * 20


def test_a_new_export_adds_only_its_new_rows(watched):
    watched.append(HEADER + "gold,10.1,2026-03-01\n")
    watched.after(5)
    watched.file.write_text(HEADER + "gold,10.2,2026-03-02\ngold,10.10,2026-03-01\n")
    assert watched.after(5) == ["10.1", "10.2"]


def test_an_old_date_hides_neither_a_change_in_place_nor_a_new_file(watched, tmp_path):
    def write_as_of_2001(file, row):
        file.write_text(f"{HEADER}{row}\n")
        os.utime(file, (1e9, 1e9))

    write_as_of_2001(watched.file, "gold,10.1,2026-03-01")
    assert watched.after(30) == ["10.1"]
    before = watched.file.stat().st_ctime_ns
    while watched.file.stat().st_ctime_ns == before:  # the file system's clock is coarse
        write_as_of_2001(watched.file, "gold,10.2,2026-03-02")  # of the same size
    write_as_of_2001(tmp_path / "copied.csv", "gold,10.3,2026-02-01")
    assert sorted(watched.after(5)) == ["10.1", "10.2", "10.3"]


def test_a_file_that_is_replaced_is_not_taken_for_one_that_grew(watched):
    for rows in (
        "gold,1",
        "gold,2",
        "gold,1",
        "gold,1\nMean,1",
        "gold,1\ngold,3\nMean,2",
        "gold,1",
    ):
        watched.file.write_text(f"Sample,Result\n{rows}\n")
        watched.restart()
        stored = watched.after(5)
    assert stored == ["1", "2", "1", "3", "1"]


def test_a_growing_file_does_not_offer_its_rejects_again(watched):
    taken = []
    watched.lab.listeners.append(taken.append)
    watched.append(HEADER + "gold,err,2026-03-01\n")
    watched.after(5)
    watched.append("gold,10,2026-03-02\n")
    assert watched.after(5) == ["10"]
    assert sum(len(batch.rejects) for batch in taken) == 1


def test_an_ambiguous_file_is_a_reject_and_is_read_once_the_config_settles_it(watched, tmp_path):
    watched.append("Sample,Result,Date\ngold,10.1,01/02/2026\n")
    assert watched.after(40) == []
    (reject,) = watched.lab.export("rejects")
    assert 'dates = "dmy"' in reject["cause"]
    assert watched.lab.events() == ["opened", "opened"]  # of the source, and of the control
    watched.lab.reconfigure(tables(tmp_path, 'dates = "dmy"'))
    assert watched.after(5) == ["10.1"]
    assert retry(watched.lab, None, "op-1") == (1, 0, 0)
    assert watched.after(1) == ["10.1"]


def test_a_folder_that_is_away_is_a_fault_until_it_is_back(tmp_path):
    share = tmp_path / "share"
    lab = LocalLab(tables(share, "poll = 0.02\nsettle = 0"), f"sqlite:///{tmp_path}/labqc.db")
    stop = threading.Event()
    thread = threading.Thread(target=source_loops(lab)["source xrf"], args=[stop])
    thread.start()
    try:
        until(lambda: lab.events() == ["opened"])
        assert "xrf cannot be read" in lab.alerts()[0]["text"]
        share.mkdir()
        (share / "a.csv").write_text(HEADER + "gold,10,2026-03-01\n")
        until(lambda: lab.export("results") and lab.events() == ["opened", "resolved"])
    finally:
        stop.set()
        thread.join()
