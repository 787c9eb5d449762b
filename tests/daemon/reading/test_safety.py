"""Readings that make no sense are refused, and the setting that the refusal names then works."""

import io
import json
import re

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.mapping.reading import Tally
from tests.support.tables import read, shown

LAB = """
[controls.low]
baseline = 25
[controls.mix]
baseline = 25
analytes = { Cu = {}, Zn = {} }
"""
AT = "2026-03-16 10:00"


def lines(text):
    return text.replace(" / ", "\n").replace("@", AT) + "\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines(content).splitlines():
            sheet.append(line.split(","))
    book.save(file := io.BytesIO())
    return file.getvalue()


REFUSED = {
    "a column tells values apart": (
        "Sample,Time,Mode,Result / low,@,axial,1.1 / low,@,radial,1.2",
        "column 'Mode' tells them apart",
        {
            'only.Mode = "AX*"': ["1.1"],
            'skip.3 = "axial"': ["1.2"],
            'ignore = ["Mode"]': ["1.1", "1.2"],
        },
    ),
    "a wavelength does": (
        "Sample,Time,Wavelength,Result / low,@,193.7,1.1 / low,@,214.4,1.2",
        "column 'Wavelength' tells",
        {"only.Wavelength = 193.7": ["1.1"]},
    ),
    "analytes that the control lacks do": (
        "Sample,Time,Test,Result / low,@,Pb,1.1 / low,@,Cd,1.2",
        "list the control's analytes",
        {'only.Test = "Cd"': ["1.2"]},
    ),
    "a title does": (
        "Compound,Lead / Sample,Result / low,1.1 /  / Compound,Tin / Sample,Result / low,9.1",
        'above = "Compound {analyte}"',
        {'above = "Compound {set}"': ["1.1", "9.1"]},
    ),
    "only titles give the dates": (
        "Day:,2026-03-16 / Sample,Result / low,1.1 / Day:,2026-03-17 / Sample,Result / low,1.2",
        'above = "Day: {time}"',
        {'above = "Day: {time}"': ["1.1", "1.2"]},
    ),
    "a subheading starts the statistics": (
        "Sample,Time,Cu / mix,@,1.1 / RSD / mix,@,0.1",
        "a title tells them apart",
        {},
    ),
    "a lone word changes the analyte": (
        "Sample,Time,Result / ,,Cu / mix,@,1.1 / ,,Zn / mix,2026-03-16 11:00,9.9",
        "the header changes in row 4",
        {},
    ),
    "a block of a control cannot be read": (
        "Sample,Result / low,1.1 /  / Sample,Foo,Bar / low,1.2,1.3",
        "row 5 has numbers of a control",
        {'others = "skip"': ["1.1"]},
    ),
    "a control stands in another column": (
        "Sample ID,Description,Result / 17,low,1.1",
        "set fields.control",
        {'fields.control = "Description"': ["1.1"], 'fields.control = "Sample ID"': []},
    ),
    "a block has another kind of title": (
        "Check:,mix / Element,Conc / Cu,1.1 /  / Unknown:,S-1 / Element,Conc / Cu,9.1",
        "no title names the sample of row 7",
        {'above = ["Check: {control}", "Unknown: {control}"]': ["1.1"], 'others = "skip"': ["1.1"]},
    ),
    "a title names two controls": (
        "Tray:,low,mix / Element,Conc / Cu,1.1",
        "name both low and mix",
        {'above = "Tray: * {control}"': ["1.1"]},
    ),
    "a rejected row may be void or failed": (
        "Sample,Result,Rejected / low,1.1,no / low,9.1,yes",
        "may be void or may have failed",
        {'skip.Rejected = "yes"': ["1.1"], 'ignore = ["Rejected"]': ["1.1", "9.1"]},
    ),
    "a group has two likely columns": (
        ",Cu,,Zn, / Sample,Foo,Bar,Foo,Bar / mix,1.1,1.2,9.1,9.2",
        "which column under 'Cu'",
        {'header = [1, 2]\nanalytes = { Cu = "Cu Bar", Zn = "Zn Bar" }': ["1.2", "9.2"]},
    ),
    "samples across have two dates": (
        "Begun,@,@ / Ended,@,@ / Name,mix,S-1 / Test,a,b / Cu,1.1,2",
        "set across.time",
        {'across = { control = "Name", time = 2 }': ["1.1"]},
    ),
}


@pytest.mark.parametrize(("content", "cause", "ways_out"), REFUSED.values(), ids=REFUSED)
def test_a_doubtful_reading_is_refused_and_has_a_way_out(content, cause, ways_out):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(lines(content), tables=LAB)
    for mapping, values in ways_out.items():
        assert shown(read(lines(content), mapping, LAB)) == values, mapping


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("Sample,Time,Cup,File,Result / low,@,A1,a.d,1.1 / low,@,B2,b.d,9.2", ["1.1", "9.2"]),
        ("Sample,Result,Status / low,1.1,Accepted / low,9.2,Rejected", ["1.1", "9.2"]),
        ("Sample,Result,Status / low,1.1,Accepted / low,9.2,Excluded", ["1.1"]),
        ("Sample,Result,Use / low,1.1,TRUE / low,9.2,FALSE", ["1.1"]),
        ("Sample,Time,Result,Who / low,@,1.1,SD", ["1.1"]),
        ("Sample,Time,Info,Result / low,@,Mean,1.1 / S-1,@,Mean,1.2", ["1.1"]),
        ("Sample,Result / low,1.1 / Page 2 / Sample,Result / low,9.2", ["1.1", "9.2"]),
        ("Sample,Result / S-1,pending / low,1.1 /  / S-2,lost / low,1.2", ["1.1", "1.2"]),
        ("Sample,Result / low,1.1 /  / Sample,Mean,SD / low,1.1,0.1", ["1.1"]),
        ("mix / Element,Conc / Cu,1.1 / 12345 / Cu,7.7", ["1.1"]),
        ("Sample,Cu / mix,1.1 / Sample,Pb / mix,9.1", ["1.1"]),
        ("Sample,Cu,,Probe,Zn / mix,1.1,,S-1,5.5 / S-1,7.7,,mix,9.1", ["1.1", "9.1"]),
        ("Calibrated with:,mix / Sample:,S-1 / Element,Conc / Cu,1.1", []),
        ("Sample,Cu / mix,1.1 /  / RSD / Sample,Cu / mix,0.3", ["1.1"]),
    ],
)
def test_a_sound_reading_is_let_through(content, values):
    assert shown(read(lines(content), tables=LAB)) == values


@pytest.mark.parametrize(
    ("content", "mapping"),
    [
        ("Sample,mix,S-1,mix / Date,2026-03-16,2026-03-16,2026-03-17 / Cu,1.1,5.5,1.2", ""),
        ("Sample:,mix / Test,2026-03-16,2026-03-17 / Cu,1.1,1.2", 'across.time = "Test"'),
    ],
)
def test_a_control_may_have_a_column_for_each_day(content, mapping):
    assert shown(read(lines(content), mapping, LAB), "series", "value", "time") == [
        ("mix Cu", "1.1", "2026-03-16T00:00:00Z"),
        ("mix Cu", "1.2", "2026-03-17T00:00:00Z"),
    ]


def test_columns_by_position_do_not_outlast_their_header():
    with pytest.raises(InputError, match="the header changes in row 3"):
        read(lines("Sample,Cu / mix,1.1 / Sample,Zn / mix,9.1"), "analytes.Cu = 2", LAB)


def test_sheets_that_tell_values_apart_are_refused_and_copies_are_not():
    table = "Sample,Time,Result / low,@,{}"
    content = workbook(Raw=table.format(1.1), Corrected=table.format(1.2))
    with pytest.raises(InputError, match="the sheet tells them apart"):
        read(content, tables=LAB)
    assert shown(read(content, 'sheet = "Corrected"', LAB)) == ["1.2"]
    copies = read(workbook(All=table.format(1.1), QC=table.format(1.1)), tables=LAB)
    assert shown(copies, "value", "mark") == [("1.1", None)] * 2


def test_fields_come_from_the_names_of_a_sheet_and_a_file():
    content = workbook(
        Cu_axial="Date,Result / 2026-03-16,1.1", Pb_axial="Date,Result / 2026-03-16,2"
    )
    mapping = 'sheet_name = "{analyte}_axial"\nfile_name = "{control}-{run}"'
    items = read(content, mapping, LAB, name="mix-17.xlsx")
    assert shown(items, "series", "value", "run") == [("mix Cu", "1.1", "17")]
    assert read(content, mapping, LAB, name="river-17.xlsx") == []
    with pytest.raises(InputError, match="does not fit file_name"):
        read(content, mapping, LAB, name="mix.xlsx")


@pytest.mark.parametrize(
    ("content", "fill", "cause"),
    [
        ("Control,Date,Result / low,2026-03-16,1.1 / low,,1.2", "time", "the time is missing"),
        ("Sample,Result / low,1.1 / ,1.2", "control", "names no sample"),
    ],
)
def test_a_cell_that_may_have_been_forgotten_is_filled_only_by_config(content, fill, cause):
    assert cause in shown(read(lines(content), tables=LAB))[1]
    assert shown(read(lines(content), f'fill = ["{fill}"]', LAB)) == ["1.1", "1.2"]


def test_rows_that_were_passed_over_are_remarked_on():
    read(lines("Sample,Result,Excluded / low,1,1 / S-1,1,1"), tables=LAB, tally=(tally := Tally()))
    assert tally.remarks == ["rows of controls skipped as excluded: 1"]


def test_the_row_filter_also_takes_the_paths_of_json():
    rows = [{"control": "low", "value": v, "meta": {"final": v == 1}} for v in (1, 2)]
    assert shown(read(json.dumps(rows), 'only."meta.final" = true', LAB)) == ["1"]


def test_a_run_and_a_reason_come_from_our_own_names_or_the_mapping():
    own = {"control": "low", "value": 1, "run": "r7", "corrects": "a", "reason": "typo"}
    assert shown(read(json.dumps(own) + "\n", tables=LAB), "run", "reason") == [("r7", "typo")]
    foreign = lines("control,value,run / low,1,7")
    assert shown(read(foreign, "fields.run = false", LAB), "run") == [None]
    assert shown(read(foreign, 'fields.run = "run"', LAB), "run") == ["7"]
    assert shown(read(foreign, 'constants.run = "a"', LAB), "run") == ["a"]
    exported = lines("id,control,value,excluded,received,source,run / a,low,1,true,@,mqtt,r7")
    assert shown(read(exported, tables=LAB), "run", "time") == [("r7", None)]


def percent_xlsx():
    book = openpyxl.Workbook()
    for cell, value in {"B2": "Sample", "C2": "Result", "B3": "fat", "B4": "fat"}.items():
        book.active[cell] = value
    for cell, value, form in (("C3", 0.125, "0.000%"), ("C4", 12.7, '0.0"%"')):
        book.active[cell] = value
        book.active[cell].number_format = form
    book.save(file := io.BytesIO())
    return file.getvalue()


def percent_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("results")
    rows = [("Sample", "Result", "General"), ("fat", 0.125, "0.00%"), ("fat", 12.7, '0.0"%"')]
    for number, (sample, value, form) in enumerate(rows):
        sheet.write(number, 0, sample)
        sheet.write(number, 1, value, xlwt.easyxf(num_format_str=form))
    book.save(file := io.BytesIO())
    return file.getvalue()


def percent_ods():
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="results")
    for sample, value, kind in (
        ("Sample", "Result", ""),
        ("fat", 0.125, "percentage"),
        ("fat", 12.7, "float"),
    ):
        sheet.addElement(row := table.TableRow())
        for content, of_kind in ((sample, ""), (value, kind)):
            number = (
                {"valuetype": of_kind, "value": content} if of_kind else {"valuetype": "string"}
            )
            row.addElement(cell := table.TableCell(**number))
            cell.addElement(text.P(text=str(content)))
    book.spreadsheet.addElement(sheet)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("write", [percent_xlsx, percent_xls, percent_ods])
def test_a_per_cent_cell_is_read_as_it_is_shown(write):
    assert shown(read(write(), tables='[controls.fat]\nbaseline = 9\nunit = "%"')) == [
        "12.5",
        "12.7",
    ]


def test_a_factor_that_makes_up_for_per_cent_cells_is_not_applied_twice():
    items = read(percent_xlsx(), "factor = 100", '[controls.fat]\nbaseline = 9\nunit = "%"')
    assert float(items[0].value) == 12.5
