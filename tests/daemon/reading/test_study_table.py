from decimal import Decimal

import pytest

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.study_table import read_columns


def columns(tmp_path, content):
    path = tmp_path / "study.csv"
    path.write_text(content, encoding="utf-16")
    return read_columns(path, ["lab", "level", "value"], ["value"], ["level"])


def test_named_columns_come_without_titles_and_statistics(tmp_path):
    rows = columns(tmp_path, "Round 3\nLAB;Result (%)\nA;1,50\nB;NA\nMean;1,5\nSD;0\nsigned\n")
    assert rows == [
        (3, {"lab": "A", "level": None, "value": Decimal("1.50")}),
        (4, {"lab": "B", "level": None, "value": None}),
    ]


def test_a_lab_may_be_called_sd(tmp_path):
    assert [row.cells["lab"] for row in columns(tmp_path, "lab,value\nSD,1\nN,2\n")] == ["SD", "N"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("labs,value\nA,1\n", "no column 'lab'; did you mean labs"),
        ("lab,value\nA,1\nB,<2\n", "row 3: value is '<2', not a number"),
        ("lab,value\nA,1\n,2\n", "row 3: lab is empty"),
        ("lab,value\nA,1,5\n", "row 2 has more cells"),
        ('lab,value\nA,"1,234"\n', "row 2: '1,234' may have"),
        ("lab,value\n", "no rows"),
    ],
)
def test_an_error_names_the_file_and_the_place(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"study.csv: .*{cause}"):
        columns(tmp_path, content)
