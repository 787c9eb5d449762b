"""Tables that look plain, but say somewhere else what their numbers mean."""

import io
import re
import struct
import zipfile

import openpyxl
import pytest

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.mapping.reading import Tally
from tests.support.tables import read, shown

LAB = """
[controls.low]
baseline = 25
unit = "mg/L"
[controls.mix]
baseline = 25
unit = "mg/L"
analytes = { Cu = {}, Zn = {} }
"""
FROM_MICROGRAMS = """constants.unit = "ug/L"
convert = [{ from = "ug/L", to = "mg/L", factor = 0.001 }]"""


def lines(text):
    return text.replace(" / ", "\n").replace("@", "2026-03-16") + "\n"


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines(content).splitlines():
            sheet.append(line.split(","))
    return saved(book)


REFUSED = {
    "a bare analyte follows a labelled one": (
        "Analyte: Cu / Sample,Result / mix,1.1 / Pb / mix,1.2",
        'above = ["{analyte}", "Analyte: {analyte}"]',
        {
            'above = ["{analyte}", "Analyte: {analyte}"]': [1.1],
            'above = "Analyte: {analyte}"': [1.1, 1.2],
        },
    ),
    "it has a wavelength beside it": (
        "Analyte: Cu / Sample,Date,Result / mix,@,1.1 / Tl,213.8 nm / mix,2026-03-17,1.2",
        "'Tl' in row 4 may be the next analyte",
        {'above = "Analyte: {analyte}"': [1.1, 1.2]},
    ),
    "it comes with the header again": (
        "Report / Analyte,Cu / Sample,Result / mix,1.1 /  / Pb / Sample,Result / mix,1.2",
        "'Pb' in row 6 may be the next analyte",
        {'above = ["{analyte}", "Analyte {analyte}"]': [1.1]},
    ),
    "a bare sample follows a labelled one": (
        "Sample: low / Date,Result / @,1.1 / River 4 / 2026-03-17,5.5",
        "may be the next control",
        {'above = ["{control}", "Sample: {control}"]': [1.1]},
    ),
    "the concentration is the nominal one": (
        "Sample,Concentration,Calc. Concentration / low,5,5.1 / low,5,4.9",
        "may hold the nominal value",
        {'fields.value = "Calc. Concentration"': [5.1, 4.9]},
    ),
    "a title gives another unit": (
        "Results in ug/L / Sample,Cu,Zn / mix,1100,2200",
        "row 1 gives the unit ug/L",
        {FROM_MICROGRAMS: [1.1, 2.2], "factor = 0.001": [1.1, 2.2]},
    ),
    "a footer does": (
        "Sample,Cu,Zn / mix,1100,2200 /  / All results in µg/L.",
        "row 4 gives the unit µg/L",
        {FROM_MICROGRAMS: [1.1, 2.2]},
    ),
    "an unknown column does": (
        "Sample,Result,Remark,Dim / low,1100,ok,ug/L",
        "column 'Dim' gives the unit",
        {FROM_MICROGRAMS: [1.1]},
    ),
    "a sheet's name does": (
        {"ppb": "Sample,Result / low,1100"},
        "the sheet's name gives the unit ppb",
        {FROM_MICROGRAMS: [1.1]},
    ),
    "a row above the header does": (
        ",ug/L,ug/L / Sample,Cu,Zn / mix,1100,2200",
        "row 1 gives the unit ug/L",
        {FROM_MICROGRAMS: [1.1, 2.2]},
    ),
    "a row beneath the detection limits does": (
        "Sample,Cu,Zn / LOD,0.1,0.1 / Einheit,mg/L,ug/L / mix,1.1,2200",
        "row 3 gives the unit ug/L",
        {},
    ),
    "the only value that is named as one is the certified": (
        "Sample,Analyte,Certified Value,Obs / mix,Cu,5.0,5.1",
        "no column of values",
        {'fields.value = "Obs"': [5.1]},
    ),
    "the analytes head RSDs": ("Sample,Cu,Zn / ,RSD,RSD / mix,0.5,0.6", "no column of values", {}),
    "only the SD is labelled": (
        "Sample,Date,Info,Result / low,@,,1.1 / low,@,,1.3 / low,@,SD,0.14",
        "column 'Info' tells them apart",
        {'skip.Info = "SD"': [1.1, 1.3]},
    ),
    "the first RSD comes late": (
        "Sample,Date,Info,Result / " + "S-1,@,Rep,5.5 / " * 130 + "low,@,Rep,1.1 / low,@,RSD,0.9",
        "column 'Info' tells them apart",
        {'skip.Info = "RSD"': [1.1]},
    ),
    "the unit changes": (
        "Sample,Cu,Zn / ,mg/L,mg/L / mix,1.1,2.2 / ,ug/L,ug/L / mix,1100,2200",
        "the unit changes from mg/L to ug/L in row 4",
        {},
    ),
    "a row holds the target": (
        "Sample,Date,Type,Result / low,@,,1.1 / low,@,Target,1.0",
        "column 'Type' tells them apart",
        {'skip.Type = "Target"': [1.1]},
    ),
    "rows of limits end a numbered log": (
        "No,low,other / 1,1.1,2.1 / 2,1.2,2.2 / Target,1.0,2.0 / +2SD,1.3,2.3",
        "column 'No' tells them apart",
        {'skip.No = ["Target", "+2SD"]': [1.1, 1.2]},
    ),
    "an undated sheet stands beside the log": (
        {"Data": "Sample,Date,Result / low,@,1.1", "Sheet2": "Sample,Result / low,1.0"},
        "but none in sheet Sheet2, row 2",
        {'sheet = "Data"': [1.1], 'fields.time = "Date"\nothers = "skip"': [1.1]},
    ),
    "a row is not valid": (
        "Sample,Result,Valid / low,1.1,Y / low,9.9,N",
        "may be void or may have failed",
        {'skip.Valid = "N"': [1.1]},
    ),
    "the clock passes midnight": (
        "Sample: low / Date: @ / Time,Result / 23:50,1.1 / 00:10,1.2",
        "passes midnight in row 5",
        {},
    ),
    "the time is a retention time": (
        "Sample,Date,Time,Result / low,@,0.52,1.1",
        "may be a duration",
        {"fields.time = false": [1.1]},
    ),
    "only the peak's number is left for a value": (
        "Sample Name:,mix / Peak,RT,Area,Name / 3,1.2,1000,Cu / 5,2.5,2000,Zn",
        "no column of values",
        {'fields.value = "Area"': [1000, 2000]},
    ),
    "a title only mentions the control": (
        "Reference: mix / ID,Date,Cu,Zn / S1,@,5.5,6.6 / S2,@,7.7,8.8",
        "no column of controls",
        {'fields.control = "ID"': []},
    ),
    "Name heads quantities beneath the sample": (
        "Sample ID: low / Name,Value,Unit / Sample size,5.02,g / Content,1.1,mg/L",
        'set above = "Sample ID: {control}"',
        {'above = "Sample ID: {control}"\nonly.Name = "Content"': [1.1]},
    ),
    "labelled blocks hold other quantities": (
        "DataType:,Result / Sample,Cu,Zn / mix,1.1,2.2 /  / "
        "DataType:,Count / Sample,Cu,Zn / mix,50,60",
        "only = { 'DataType' = 'Result' }",
        {"only = { 'DataType' = 'Result' }": [1.1, 2.2], 'skip.DataType = "Count"': [1.1, 2.2]},
    ),
    "blocks with bare titles do": (
        "Found / Sample,Cu,Zn / mix,1.1,2.2 /  / Recoveries / Sample,Cu,Zn / mix,101,99",
        "only = { 'title' = 'Found' }",
        {"only = { 'title' = 'Found' }": [1.1, 2.2]},
    ),
}


@pytest.mark.parametrize(("text", "cause", "ways_out"), REFUSED.values(), ids=REFUSED)
def test_a_trap_is_refused_and_has_a_way_out(text, cause, ways_out):
    content = workbook(**text) if isinstance(text, dict) else lines(text)
    with pytest.raises(InputError, match=re.escape(cause)):
        read(content, tables=LAB)
    for mapping, values in ways_out.items():
        assert list(map(float, shown(read(content, mapping, LAB)))) == values, mapping


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Sample,Qualifier,Result / low,<,0.5 / low,,1.2 / low,<,<0.4", ["<0.5", "1.2", "<0.4"]),
        ("Sample,Cu,Cu Q,Zn,Zn Q / mix,0.5,<,2.2,", ["<0.5", "2.2"]),
        ("Sample,Operator,Result / low,<,0.5", ["<0.5"]),
        (",mg/L,ug/L / Sample,Cu,Pb / mix,1.1,2200", ["1.1"]),
        (",,ug/L / Sample,Cu,Pb / mix,1.1,2200", ["1.1"]),
        ("Sample,Result,Flag / low,0.5,<", ["0.5"]),
        ("Sample,Result,Status / low,1.1,Final / low,9.9,Cancelled", ["1.1"]),
        ("Results in ppm / Limits in ug/L / Sample,Result / low,1.1", ["1.1"]),
        ("Sample,Conc,Calc Conc / low,1.1,11 / low,1.2,12", ["1.1", "1.2"]),
        ("Sample,Type,Result / low,Target,1.1 / low,Target,1.2", ["1.1", "1.2"]),
        ("Analyte: Cu / Sample,Result / mix,1.1 / Page 2 / mix,1.2", ["1.1", "1.2"]),
        ("Plate 50\ufffdl / Sample,Result / low,1.1", ["1.1"]),
        (
            "Report /  / Sample,Result / low,1.1 / low,50.2 / Tray 6 / low,1.2 / low,1.3",
            ["1.1", "50.2", "1.2", "1.3"],
        ),
        (
            "Sample,Result / low,1.0 / Calibration / S-1,8.4 / Sample,Result / low,1.1 /  / "
            "Report / Sample,Result / low,50.2",
            ["1.0", "1.1", "50.2"],
        ),
    ],
)
def test_what_only_resembles_a_trap_is_read(text, values):
    assert shown(read(lines(text), tables=LAB)) == values


def test_a_ditto_mark_beneath_a_control_is_a_reject():
    first, second = shown(read(lines("Sample,Result / low,1.1 / 〃,1.2"), tables=LAB))
    assert first == "1.1"
    assert "ditto mark" in second


def test_am_and_pm_may_have_a_column_of_their_own():
    text = lines("Sample,Date,Time,AM/PM,Result / low,@,12:05,AM,1.1 / low,@,03:15,PM,1.2")
    assert shown(read(text, tables=LAB), "time") == ["2026-03-16T00:05:00Z", "2026-03-16T15:15:00Z"]


@pytest.mark.parametrize(
    ("column", "remark"),
    [("Sample date", "results have no time"), ("Calibration date", "times were taken from")],
)
def test_a_date_that_may_not_be_that_of_the_measurement_is_remarked_on(column, remark):
    read(lines(f"Sample,{column},Result / low,@,1.1"), tables=LAB, tally=(tally := Tally()))
    assert [remark in text and column in text for text in tally.remarks] == [True]


def test_a_clock_time_under_an_unknown_name_is_remarked_on():
    read(lines("Sample,Date,Start,Result / low,@,08:00,1.1"), tables=LAB, tally=(tally := Tally()))
    assert tally.remarks == [
        "results have no clock time; if it is in column 'Start', set fields.time"
    ]


@pytest.mark.parametrize(
    ("text", "runs"),
    [
        ("control,value,run / low,1.1,7 / low,1.2,8", ["7", "8"]),
        ("Sample,Result,Run / low,1.1,A / S-1,5.5,A / low,1.2,B", ["A", "B"]),
        ("Sample,Result,Run / low,1.1,41 / S-1,5.5,42 / low,1.2,43", [None, None]),
    ],
)
def test_a_column_gives_the_run_unless_it_numbers_injections(text, runs):
    assert shown(read(lines(text), tables=LAB), "run") == runs
    without = read(lines(text), "fields.run = false", LAB)
    identity = "value", "time", "set", "replicate", "mark"
    assert shown(read(lines(text), tables=LAB), *identity) == shown(without, *identity)


@pytest.mark.parametrize("unit", ["", 'unit = "g/g"'])
def test_a_control_that_is_not_in_per_cent_gets_the_fraction_that_a_cell_holds(unit):
    book = openpyxl.Workbook()
    book.active.append(["Sample", "Result"])
    book.active.append(["fat", 0.125])
    book.active["B2"].number_format = "0.0%"
    tally = Tally()
    items = read(saved(book), tables=f"[controls.fat]\nbaseline = 9\n{unit}", tally=tally)
    assert shown(items) == ["0.125"]
    assert any("read as fractions" in remark for remark in tally.remarks) == (not unit)


def record(kind, body=b""):
    """Of [MS-XLSB] 2.1.4, for bodies under 128 bytes."""
    number = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
    return bytes([*number, len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows):
    """A cell is a text, or a number with its style: 1 is 0.00%, 2 is 0.0%, 3 has a literal %."""
    cells = b""
    for number, row in enumerate(rows):
        cells += record(0, struct.pack("<I", number) + bytes(13))
        for at, cell in enumerate(row):
            if isinstance(cell, str):
                cells += record(6, struct.pack("<II", at, 0) + wide(cell))
            else:
                cells += record(5, struct.pack("<IId", at, cell[1], cell[0]))
    size = record(148, struct.pack("<IIII", 0, len(rows) - 1, 0, 1))
    codes = [record(44, struct.pack("<H", n) + wide(c)) for n, c in ((164, "0.0%"), (165, '0"%"'))]
    styles = [record(47, struct.pack("<HH", 0, n) + bytes(12)) for n in (0, 10, 164, 165)]
    formats = [record(615, struct.pack("<I", 2)), *codes, record(616)]
    formats += [record(617, struct.pack("<I", 4)), *styles, record(618)]
    sheet = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("QC"))
    members = {
        "xl/workbook.bin": sheet + record(144) + record(132),
        "xl/_rels/workbook.bin.rels": "<Relationships>"
        '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>',
        "xl/styles.bin": b"".join(formats),
        "xl/worksheets/sheet1.bin": record(129) + size + record(145) + cells + record(146),
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_a_per_cent_cell_of_a_binary_workbook_is_read_as_it_is_shown():
    rows = [["Sample", "Result"], ["fat", (0.125, 1)], ["fat", (0.126, 2)], ["fat", (12.7, 3)]]
    items = read(xlsb(rows), tables='[controls.fat]\nbaseline = 9\nunit = "%"')
    assert shown(items) == ["12.5", "12.6", "12.7"]
