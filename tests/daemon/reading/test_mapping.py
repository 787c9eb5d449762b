import pytest

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.mapping.reading import Tally
from labqc.daemon.reading.messages import reread
from tests.support.tables import CONTROLS, NOW, config_of, read, shown


def test_wide_by_analyte_with_a_row_of_units_and_unnamed_columns():
    content = ",,Cu,,zinc,Pb\n,,ug/l,,mg/L,ppm\nTILL-3 ,2026/03/14 15:44,46.9,,1,7\nAverage,,46.9\n"
    copper, zinc = shown(read(content), "series", "value", "time")
    assert copper == ("till Cu", "46.9", "2026-03-14T15:44:00Z")
    assert "the unit is 'mg/L'" in zinc
    convert = 'convert = [{ from = "mg/l", to = "ug/L", factor = 1000 }]'
    assert shown(read(content, convert)) == ["46.9", "1000"]


def test_an_analyte_column_may_be_spaced_otherwise_and_the_last_column_unnamed():
    items = read(
        ",Total Acid,pH,\n,4.1,3.5,qc\n",
        tables="[controls.qc]\nbaseline = 9\nanalytes.TotalAcid = {}",
    )
    assert shown(items, "series", "value") == [("qc TotalAcid", "4.1")]


def test_wide_by_replicate():
    items = read("set,x2,x1,x3\n7,10.9,10.8,\n", 'constants.control = "gold"\nfactor = 2')
    assert shown(items, "set", "value") == [("7", "21.6"), ("7", "21.8")]


def test_wide_by_control():
    items = read("Date,Gold (g/t)\n2026-03-14,10.8\n2026-03-15,\nMean,10.8\n")
    assert shown(items, "series", "value") == [("gold", "10.8")]


def test_columns_by_position_in_a_file_with_no_header():
    mapping = "fields = { control = 1, value = 2 }"
    assert shown(read("gold,10.8\ngold,10.9\n", mapping)) == ["10.8", "10.9"]
    assert shown(read("gold,10\ngold,11\n", mapping)) == ["10", "11"]
    with pytest.raises(InputError, match="header = 0"):
        read("tin,10\ngold,11\n", mapping)
    assert shown(read("tin,10\ngold,11\n", f"{mapping}\nheader = 0")) == ["11"]


def test_a_column_that_the_mapping_names_must_be_there():
    with pytest.raises(InputError, match="no column 'Gehalt'; did you mean Gehalte"):
        read("control,Gehalte\ngold,1\n", 'fields.value = "Gehalt"')


def test_other_samples_are_skipped_but_a_misspelt_control_is_rejected():
    tally = Tally()
    assert shown(read("Sample,Result\ngols,1\ngold,2\n", tally=tally)) == ["2"]
    assert (tally.rows, tally.skipped) == (2, 1)
    assert "did you mean gold" in read("control,value\ngols,1\n")[0].cause
    assert "did you mean gold" in read("Sample,Result\ngols,1\n", 'others = "reject"')[0].cause


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("control,value\ngold,10,8\n", "more cells than the header"),
        ("Sample,Result\ngold,\n", "value is missing"),
        ("Sample,Result,Time\ngold,1,\n", "time is missing"),
        ("Sample,Result,Time\ngold,1,2026-03-14\n,2,2026-03-14\n", "names no sample"),
        ("Sample,Result\ngold\0,1\n", "U+0000"),
        ("Sample,Cu\ngold,1\n", "has no analytes"),
        ("control,value\ngold,1 ppm\n", "the unit is 'ppm'"),
    ],
)
def test_a_control_row_that_cannot_be_used_never_vanishes(content, cause):
    assert cause in read(content)[-1].cause


def test_a_skipped_name_that_is_nearly_a_control_is_pointed_out():
    tally = Tally()
    assert read("Sample,Result\n<b>Gold</b>,1\nS-1,1\n", tally=tally) == []
    assert tally.remarks == ["'<b>Gold</b>' was skipped; if it is gold, make it an alias"]


def test_initials_that_look_like_statistics_lose_no_row():
    assert shown(read("operator,id,control,value\nSD,n,gold,1\n")) == ["1"]
    assert shown(read("Sample,Type,Result\ngold,STD,1\ngold,Mean,1\n")) == ["1"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0,5"], ["1.234", "0.5"]),
        (["1,234", "987.5"], ["1234", "987.5"]),
        (["1.234", "987,5"], ["1234", "987.5"]),
        (["1.234", "1.235"], ["1.234", "1.235"]),
        (["47,379"] * 5, ["47.379"] * 5),
        (["1,234"], None),
        (["1,234", "0,5", "0.5"], None),
        (["47.379", "47.333", "47,3"], None),
    ],
)
def test_the_rest_of_the_file_settles_a_number_or_it_is_refused(cells, values):
    content = "control;value\n" + "".join(f"gold;{cell}\n" for cell in cells)
    if values:
        assert shown(read(content)) == values
    else:
        with pytest.raises(InputError, match=r'row 2: .* set decimal = ","'):
            read(content)
        assert len(shown(read(content, 'decimal = "."'))) == len(cells)


def test_the_rest_of_the_file_settles_a_date_or_it_is_refused():
    content = "Sample,Result,Date\ngold,1,03/04/2026\n"
    assert shown(read(content + "S-1,1,03/14/2026\n"), "time") == ["2026-03-04T00:00:00Z"]
    assert shown(read(content, 'dates = "dmy"'), "time") == ["2026-04-03T00:00:00Z"]
    for rest in ("", "S-1,1,03/14/2026\nS-1,1,14/03/2026\n"):
        with pytest.raises(InputError, match=r"3 April 2026 or 4 March 2026; set dates"):
            read(content + rest)


def test_dates_under_an_unusual_name_are_found():
    serial = read("control,value,Acq. date\ngold,1,46095.5\n")
    assert shown(serial, "time") == ["2026-03-14T12:00:00Z"]
    assert shown(read("control,value,When\ngold,1,14.03.2026\n"), "time") == [
        "2026-03-14T00:00:00Z"
    ]


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_the_order_of_rows_settles_the_hour_that_repeats(step):
    clocks = ["01:50", "02:10", "02:40", "02:10", "02:50", "03:10"]
    rows = [f"gold,{value},2026-10-25 {clock}\n" for value, clock in enumerate(clocks)]
    items = read("control,value,time\n" + "".join(rows[::step]), 'timezone = "Europe/Berlin"')
    assert shown(items) == list("012345")
    utc = ["23:50", "00:10", "00:40", "01:10", "01:50", "02:10"]
    assert [time[11:16] for time in shown(items, "time")] == utc


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_replicates_that_start_again_begin_a_set_whose_name_lasts(step):
    def sets(rows):
        lines = "".join(
            f"gold,{rep},{value},2026-03-14 13:{at}\n" for rep, value, at in rows[::step]
        )
        return shown(read("Sample,Rep #,Result,Time\n" + lines), "value", "set")

    rows = [(1, 1, 39), (2, 2, 40), ("Mean", 1.5, 40), (1, 3, 40), (2, 4, 40), (1, 5, 41)]
    values, names = zip(*sets(rows), strict=True)
    assert values == tuple("12345")
    assert [names.index(name) for name in names] == [0, 0, 2, 2, 4]
    assert sets(rows[:4]) == sets(rows)[:3]


def test_equal_rows_stay_separate_results():
    items = read("control,value,time\ngold,10.8,2026-03-14\nGOLD,10.80,2026-03-14\n")
    assert shown(items, "mark") == [None, "2"]


def test_rows_with_neither_id_nor_time_are_known_by_their_file_and_the_rows_above():
    content = "Sample,Result\nS-1,5\ngold,1\ngold,1\n"
    marks = shown(read(content), "mark")
    assert len(set(marks)) == 2
    assert shown(read(content + "gold,1\n"), "mark")[:2] == marks
    for other in (read(content, name="other.csv"), read(content.replace("5", "6"))):
        assert set(shown(other, "mark")).isdisjoint(marks)


def test_a_routine_sample_counts_only_with_its_repeat():
    content = "Sample,Result\n771,1\n778,2\n771 RPT,3\n"
    items = read(content, tables="[controls.pairs]\nrepeats = '(.+) rpt'\nsigma_r = 1")
    assert shown(items, "set", "replicate", "value") == [("771", 1, "1"), ("771", 2, "3")]


def test_a_retried_reject_is_the_result_that_a_first_read_would_give():
    content = "control;replicate;value;time\n" + "tin;1;1,234;03/04/2026\n" * 2
    content += "tin;2;0,5;13/04/2026\n"
    mended = CONTROLS + "[controls.tin]\nsigma_r = 1\nreplicates = 2\nset_timeout = '30d'"
    retried = [
        result
        for reject in read(content)
        for result in reread(config_of(mended), "file", reject.raw, reject.where, NOW)
    ]
    fields = "value", "time", "set", "replicate", "mark"
    assert shown(retried, *fields) == shown(read(content, tables=mended), *fields)
    assert shown(retried) == ["1.234", "1.234", "0.5"]
