import io
import json
import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from odf import opendocument, table, text

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.json_text import stream_elements
from labqc.daemon.reading.mapping.reading import Tally
from labqc.daemon.reading.tables import encodings, workbooks
from tests.support.tables import read, shown

CLEAN = """Sample,Test,Result,Unit,Time
Стандарт,Cu,46.9,µg/L,2026-03-14 08:15:00
S-1,Cu,3.1,µg/L,2026-03-14 08:20:00
Стандарт,Zn,91.4,µg/L,2026-03-14 08:25:00
"""
ROWS = [line.split(",") for line in CLEAN.splitlines()]
EXPECTED = [
    ("till Cu", "46.9", "2026-03-14T08:15:00Z"),
    ("till Zn", "91.4", "2026-03-14T08:25:00Z"),
]
FIELDS = "series", "value", "time"
ASCII = CLEAN.replace("µ", "u")


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


MESSY = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1251": CLEAN.encode("cp1251"),
    "cp866": ASCII.encode("cp866"),
    "cp1252": CLEAN.replace("Стандарт", "till").encode("cp1252"),
    "a stray byte": CLEAN.encode().replace("µ".encode(), b"\xb5", 1),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=!\n" + CLEAN.replace(",", "!"),
    "padding and case": CLEAN.replace(",", " , ").lower(),
    "quoted lines": each_line(lambda line: f'"{line}"'),
    "quoted cells": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "titles": "Analyser 7, site 2\nDate,2026/03/14,User,op-1\n\n,,,,\n" + CLEAN,
    "footers": CLEAN + "\nMean,,69.15\nSD,,31.5\nEnd of report\n",
    "pages": CLEAN.replace("S-1", "Sample,Test,Result,Unit,Time\nS-1"),
    "an open quote": CLEAN.replace("S-1", '"S-1'),
    "a cell of two lines": CLEAN.replace("S-1", '"S\n1"'),
    "json lines": "\n".join(json.dumps(dict(zip(ROWS[0], r, strict=True))) for r in ROWS[1:]),
    "json array": json.dumps([dict(zip(ROWS[0], r, strict=True)) for r in ROWS[1:]], indent=1),
    "json document": json.dumps({"rows": [dict(zip(ROWS[0], r, strict=True)) for r in ROWS[1:]]}),
}


@pytest.mark.parametrize("content", MESSY.values(), ids=MESSY)
def test_a_messy_file_reads_as_the_clean_one(content):
    assert shown(read(content), *FIELDS) == EXPECTED


def test_cyrillic_is_recognised_without_help_from_the_config():
    content = "control,value,operator\ngold,1,Старший лаборант\n"
    for page in ("cp1251", "cp866", "koi8-r"):
        assert shown(read(content.encode(page)), "operator") == ["Старший лаборант"]


def test_a_code_page_that_cannot_be_told_is_asked_for():
    content = "control,value,operator\ngold,1,井督记喀\n".encode("gbk")
    with pytest.raises(InputError, match="set one such as encoding"):
        read(content)
    assert shown(read(content, 'encoding = "gbk"'), "operator") == ["井督记喀"]


def xlsx(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Sheet{number}")
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("results")
    for number, row in enumerate(rows):
        for at, cell in enumerate(row):
            style = xlwt.easyxf(num_format_str="D.M.YY" if isinstance(cell, datetime) else "0.0")
            sheet.write(number, at, cell, style)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="results")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            line.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=str(value)))
    book.spreadsheet.addElement(sheet)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_workbooks_read_as_text_does(write):
    rows = [[s, a, float(v), u, datetime.fromisoformat(t)] for s, a, v, u, t in ROWS[1:]]
    assert shown(read(write([["A title"], ROWS[0], *rows])), *FIELDS) == EXPECTED


def test_rows_and_columns_of_a_sheet_count_from_its_corner():
    content = xlsx([[], [], [None, "a", "b"], [None, "gold", 0.1 + 0.2, "a note"]])
    (result,) = read(content, "fields = { control = 2, value = 3 }")
    assert (result.value, result.where) == ("0.3", "export.csv, row 4")


def test_every_sheet_of_results_is_read_and_others_are_named():
    tally = Tally()
    content = xlsx([["Notes"], ["none"]], ROWS[:2], [ROWS[0], ROWS[3]])
    assert shown(read(content, tally=tally), *FIELDS) == EXPECTED
    assert ["Sheet1" in remark for remark in tally.remarks] == [True]
    assert shown(read(content, 'sheet = "sheet3"')) == ["91.4"]


def test_a_cell_in_the_far_corner_of_a_sheet_is_refused_not_fatal():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "control", 1
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match="too many cells"):
        read(file.getvalue())


def test_input_past_a_limit_is_refused(monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 2**20)
    monkeypatch.setattr(encodings, "MAX_ROWS", 100)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", bytes(2**21))
    for content, cause in (
        (file.getvalue(), "unpacks to over"),
        ("control,value\n" + "gold,1\n" * 100, "more than 100 rows"),
        ("control,value" + ",x" * 2000, "2,002 columns"),
        ("x" * 2**21, "longer than 1 MB"),
    ):
        with pytest.raises(InputError, match=cause):
            read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)), "not a table"),
        (b"PK\x03\x04 half a workbook", "cut short"),
        (b"\xd0\xcf\x11\xe0 half a workbook", "cannot be read"),
        (b"<html><table>", "HTML"),
        (b"hello\n", "no table"),
        (b'[{"control": "gold", "value": 1}, {"con', "does not end"),
        (b"a,b\ngold,1\n", "the columns are a, b"),
        (b"control,value,value\ngold,1,2\n", "columns 2 and 3"),
    ],
    ids=range(8),
)
def test_an_unusable_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_broken_line_of_json_holds_up_no_other():
    good = '{"control": "gold", "value": 1.50}\n'
    assert shown(read(f"{{oops\n{good}{good}"))[1:] == ["1.50", "1.50"]


@given(st.lists(st.text('a"\\,]}').map(lambda word: {word: [word, 1]})), st.integers(1, 9))
def test_an_array_may_be_cut_into_pieces_anywhere(objects, size):
    whole = json.dumps(objects).encode()
    pieces = [whole[at : at + size] for at in range(0, len(whole), size)]
    assert list(map(json.loads, stream_elements(pieces))) == objects


CELLS = st.sampled_from(
    [
        *(
            "control",
            "Sample",
            "value",
            "time",
            "date",
            "Cu",
            "x1",
            "x2",
            "replicate",
            "id",
            "unit",
        ),
        *("gold", "till", "1", "1,234", "2.5", "<2", "Mean", "03/04/2026", "2026-03-14", "08:15"),
        *("", '"', "\0", "{", "mg/L", "9999-12-31", "0001-01-01"),
    ]
)
GRIDS = st.lists(st.lists(CELLS, max_size=5), max_size=6)
HEADERS = st.sampled_from(["", "control;value;time;replicate\n", "Sample;Cu;date;time\n"])


@given(st.binary() | st.builds(lambda h, g: h + "\n".join(map(";".join, g)), HEADERS, GRIDS))
def test_any_file_gives_items_or_a_named_cause(content):
    try:
        assert all(shown(read(content)))
    except InputError as error:
        assert len(str(error)) > 10  # noqa: PT017
