"""Files that release 1.0.0 read rightly give what it gave, so importing them again adds nothing."""

import io

import openpyxl
import pytest

from tests.support.tables import read

LAB = "[controls.low]\nbaseline = 9\n[controls.mix]\nbaseline = 9\nanalytes = { Cu = {}, Zn = {} }"
# Each result's value, time, set, analyte and mark, as that release's reader gave them.
RELEASED = {
    "Date,2026-03-20 / Method,Cu / Sample,Result / low,1.1 / Calibration / low,1.2": [
        ("1.1", None, None, None, "6392ad95e6cacc71"),
        ("1.2", None, None, None, "f42eff1deff8a654"),
    ],
    "Ident,Cu / ,mg/L / S-1,5.5 /  / Page 2 / Ident,Cu / mix,1.1 / Note:,lamp changed / mix,1.1": [
        ("1.1", None, None, "Cu", "6ffb433427b5d223"),
        ("1.1", None, None, "Cu", "0735ca78f02499b7"),
    ],
    "Seq,Name,Cu,Zn / ,,Kα,Kα / ,,(%),(%) / 1,mix,1.1,2.2": [
        ("1.1", None, None, "Cu", "221789e88c693d78"),
        ("2.2", None, None, "Zn", "221789e88c693d78"),
    ],
    "Sample,Rep,Result,RSD / low,1,1.1,0.02,a note / low,2,1.2,0.03 / low,Mean,1.15": [
        ("1.1", None, "row-54a6224fe0485b1e", None, "54a6224fe0485b1e"),
        ("1.2", None, "row-54a6224fe0485b1e", None, "925b783d6dcceb34"),
    ],
    "Sample,Time,Result / low,2026-03-16 10:00,1.1 / "
    "Sample,Time,Result / low,2026-03-16 10:00,1.1": [
        ("1.1", 1773655200.0, None, None, None),
        ("1.1", 1773655200.0, None, None, "2"),
    ],
}


def workbook(lines):
    """With its RSDs as per-cent cells."""
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append([float(c) if c.startswith("0.") else c for c in line.split(",")])
    for cell in book.active["D"]:
        cell.number_format = "0.0%"
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("text", RELEASED, ids=range(len(RELEASED)))
def test_results_keep_their_identities(text):
    lines = text.split(" / ")
    items = read(workbook(lines) if "RSD" in text else "\n".join(lines) + "\n", tables=LAB)
    found = [(item.value, item.time, item.set, item.analyte, item.mark) for item in items]
    assert found == RELEASED[text]
