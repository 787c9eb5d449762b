"""Files of proficiency-test rounds and of recoveries."""

from datetime import date

import openpyxl
import pytest

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.bias_tables import read_recoveries, read_rounds


@pytest.mark.parametrize(
    ("read", "text", "said"),
    [
        (read_rounds, "assigned,result\n10,11\n", "row 2: the assigned value needs u_assigned"),
        (read_rounds, "assigned,result,u_assigned\n,11,1\n", "row 2: assigned is empty"),
        (read_rounds, "assigned,result,u_assigned\n10,<5,1\n", "row 2: result is '<5'"),
        (read_rounds, "assigned,result,s_R_percent,labs\n10,11,5,0\n", "not a count"),
        (read_recoveries, "recovery\n0.95\n", "write 0.95 as 95"),
        (read_recoveries, "date,recovery\n03/04/2026,95\n", "write it like 2026-03-02"),
    ],
)
def test_a_doubtful_row_is_refused(tmp_path, read, text, said):
    (path := tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        read(path)


def test_a_workbook_with_dates_per_cent_cells_and_a_mean(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Date", "Recovery (%)"], [date(2026, 3, 2), 0.955], ["Mean", 0.955]):
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = "0%"
    book.save(path := tmp_path / "spikes.xlsx")
    assert [(row.day, row.found) for row in read_recoveries(path)] == [(date(2026, 3, 2), 95.5)]


def test_rounds_may_call_their_analyte_an_element(tmp_path):
    path = tmp_path / "rounds.csv"
    rows = "N,%,5,6,1\nMean cell volume,fL,90,91,1\nN,%,7,8,1\nMean,,34,35,1\n"
    path.write_text("Element,Units,assigned,result,u_assigned\n" + rows)
    found = [(row.analyte, row.unit) for row in read_rounds(path)]
    assert found == [("N", "%"), ("Mean cell volume", "fL"), ("N", "%")]


@pytest.mark.parametrize("column", ["No", "sample"])
def test_the_statistics_under_recoveries_are_no_recoveries(tmp_path, column):
    path = tmp_path / "spikes.csv"
    rows = "Std 1;95,0 %\n2;98\n3;103\nn;3\nMean recovery;98,7\nSD;4,04\nCV %;4,1\nMax;103\n"
    path.write_text(f"{column};Recovery (%)\n{rows}")
    assert [row.found for row in read_recoveries(path)] == [95, 98, 103]
