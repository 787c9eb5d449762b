import csv
import doctest
import io
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labqc.daemon.reading import spreadsheet
from labqc.daemon.reading.cells import numbers, times, units
from labqc.daemon.reading.cells.numbers import read_value, scaled
from labqc.daemon.reading.cells.times import joined, read_time
from labqc.daemon.reading.cells.units import unit_key
from labqc.daemon.reading.ordering import in_order
from labqc.daemon.reading.spreadsheet import inert, revived
from labqc.rules.values import value_text


@pytest.mark.parametrize("module", [numbers, times, units, spreadsheet])
def test_examples_in_docstrings_hold(module):
    assert doctest.testmod(module).failed == 0


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10,80", "10.80"),
        ("0,123", "0.123"),
        ("1234,567", "1234.567"),
        ("1,234.5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1 234,5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("1,234,567", "1234567"),
        ("−0,5", "-0.5"),
        ("1,5E-03", "0.0015"),
        ("< 0,01", "<0.01"),
        ("４７．５", "47.5"),
    ],
)
def test_a_number_that_reads_one_way_needs_no_setting(text, value):
    assert {read_value(text, mark)[0] for mark in (None, ".", ",")} == {value}


@pytest.mark.parametrize(
    "text", ["1,234", "1,2,3", "1.2.3", "10 8", "10³", "1e999", "inf", ",", ""]
)
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(ValueError, match=r"number|decimal|exponent"):
        read_value(text)


def test_a_factor_scales_numbers_and_bounds_but_not_words():
    values = [scaled(value, Decimal("0.001")) for value in ("1250", "<10", "OVER", "<LOD")]
    assert values == ["1.250", "<0.010", "OVER", "<LOD"]


@given(st.text() | st.text("0123456789.,<>-+eE '"), st.sampled_from([None, ".", ","]))
def test_any_text_gives_a_value_or_a_named_cause(text, mark):
    try:
        value, _ = read_value(text, mark)
    except ValueError as error:
        assert any(word in str(error) for word in ("number", "decimal", "exponent", "digits"))  # noqa: PT017
    else:
        assert value_text(value) == value


@given(st.decimals(-(10**9), 10**9, places=3), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_a_number_survives_each_convention(number, marks):
    text = f"{number:,f}".translate(str.maketrans(".,", marks))
    assert Decimal(read_value(text, marks[0])[0]) == number


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2026/03/14 03:46:14 PM", "2026-03-14 15:46:14"),
        ("3/14/26 12:05 am", "2026-03-14 00:05:00"),
        ("14/3/2026 13:33 PM", "2026-03-14 13:33:00"),
        ("03.04.2026 08.15", "2026-04-03 08:15:00"),
        ("03.04.26", "2026-04-03 00:00:00"),
        ("14-Mar-26 8:15", "2026-03-14 08:15:00"),
        ("Mon Nov 10 22:26:31 2014", "2014-11-10 22:26:31"),
        ("March 3rd, 2026, 8:15 p.m.", "2026-03-03 20:15:00"),
        ("2026-03-14 08:15:00,5 +0100", "2026-03-14 08:15:00.500000+01:00"),
        ("2026-03-14 08:15 UTC", "2026-03-14 08:15:00+00:00"),
        ("20260314081500", "2026-03-14 08:15:00"),
        ("46095,75", "2026-03-14 18:00:00"),
        ("1772439300123", "2026-03-02 08:15:00.123000+00:00"),
    ],
)
def test_times_are_read_as_instruments_write_them(text, moment):
    assert str(read_time(text)) == moment


@pytest.mark.parametrize("text", ["03/04/2026", "26-03-04", "08:15", "2026-02-30", "7", "2026-W10"])
def test_a_doubtful_time_is_refused(text):
    with pytest.raises(ValueError, match=r"is not a time|set dates"):
        read_time(text)


@pytest.mark.parametrize(
    ("day", "clock"),
    [("2026-03-14 00:00:00", "18:00"), ("46095", "0.75"), ("14.03.2026", "6:00 PM")],
)
def test_date_and_time_columns_are_joined(day, clock):
    assert str(read_time(joined(day, clock))) == "2026-03-14 18:00:00"


@given(st.text() | st.text("0123456789-/.: TZ+apm"), st.text("0123456789:., "))
def test_any_text_gives_a_time_or_a_named_cause(day, clock):
    for text in (day, joined(day, clock)):
        try:
            assert isinstance(read_time(text), datetime)
        except ValueError as error:
            assert "is not a time" in str(error) or "set dates" in str(error)  # noqa: PT017


@given(
    st.integers(0, 3 * 10**9),
    st.sampled_from(
        [
            ("%d/%m/%Y %H:%M:%S", "dmy"),
            ("%m/%d/%y %I:%M:%S %p", "mdy"),
            ("%y-%m-%d %H:%M:%S", "ymd"),
            ("%d.%m.%Y %H:%M:%S", None),
            ("%d %b %Y %H:%M:%S", None),
        ]
    ),
)
def test_a_time_survives_each_format(seconds, form):
    moment = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
    assert read_time(moment.strftime(form[0]), form[1]) == moment


def test_only_spellings_of_one_unit_match():
    assert unit_key("mg·kg⁻¹") == unit_key("MG/KG")
    assert unit_key("wt%") == unit_key("%")
    assert len(set(map(unit_key, ["mg/L", "µg/L", "mg/kg", "ppm", "g/t", "%"]))) == 6


@given(st.text("'=+-@\t 1.A("))
def test_exported_text_never_starts_a_formula_and_reads_back(text):
    (cell,) = next(csv.reader(io.StringIO(f'"{inert(text)}"')))
    assert revived(cell) == text
    assert cell.lstrip()[:1] not in ("=", "+", "-", "@") or float(cell) <= 0


@given(st.lists(st.integers(0, 9)), st.integers(1, 7))
def test_the_sort_on_disk_agrees_with_that_in_memory(keys, run):
    entries = [(key, turn) for turn, key in enumerate(keys)]
    assert list(in_order(entries, run)) == sorted(entries)
