"""A small export for each trait of layout, read by its controls alone and by a drafted config."""

import io
from pathlib import Path

import pytest

from labqc.daemon.config.sources import UNAIDED
from labqc.daemon.reading.files import file_origin, read_file, source_of
from labqc.daemon.reading.inspection.report import first_draft
from labqc.daemon.reading.items import Result
from labqc.daemon.reading.mapping.reading import Tally
from tests.support.tables import NOW, config_of, read, shown

EXPORTS = Path(__file__).with_name("exports")
# Each series' values, with the day of March 2026 and the clock time where the file gives them.
RIGHT = {
    1: "Rock A Ni 60: 1.52 16T09:00, 1.49 16T09:30; Rock A Zn 66: 4.01 16T09:00, 3.97 16T09:30;"
    "Rock A Sm 147: 80.4 16T13:00; Rock A Yb 172: 22.6 16T13:00",
    2: "QC5 Cu 327: 5.03 16T09:00, 4.96 16T10:00",
    3: "Mix QC Nitrite: 12.1, 12.3; Mix QC Silica: 3.52, 3.48",
    4: "Deep ref DOC: 3.11, 3.09; Deep ref TDN: 8.42, 8.50",
    5: "Deep ref DOC: 3.11, 3.09",
    6: "Tea QC Caffeine: 0.251, 0.248; Tea QC Theanine: 8.52, 8.47",
    7: "Check mix Nitrate: 0.552; Check mix Oxalate: 1.530",
    8: "QC mid Ba: 10.21 16T10:05; QC mid Sr: 9.87 16T10:05",
    9: "QC one Li670.7: 1.012 16T08:01, 1.004 16T08:01;"
    "QC one B249.7: 0.981 16T08:01, 0.989 16T08:01",
    10: "Buffer ref pH: 7.41 16T10:00; Buffer ref Alkalinity: 201.5 16T10:00;"
    "Buffer ref Conductivity: 88.2 16T10:00",
    11: "QC 20 Al: 20.0, 20.2; QC 20 Mn: 19.5, 19.9",
    12: "Mid check Co: 20.4 16T10:00, 20.1 16T11:00; Mid check Se: 19.2 16T10:00, 19.6 16T11:00",
    13: "Bench ref Ti: 1.006 16T14:19, 0.997 16T15:19",
    14: "Level 2 TSH: 4.51 16T11:55, 4.47 17T11:50",
    15: "Granite ref MgO: 1.52",
    16: "Slag ref SiO2: 31.4; Slag ref Al2O3: 9.12; Slag ref TiO2: 0.61",
    17: "Coke ref Sulfur: 0.612 16T07:55, 0.608 17T07:51",
    18: "Level 1 Glucose: 5.1 16T00:00, 5.3 17T00:00;"
    "Level 2 Glucose: 15.2 16T00:00, 15.4 17T00:00;"
    "Level 1 Urea: 3.3 16T00:00, 3.4 17T00:00; Level 2 Urea: 21.1 16T00:00, 21.4 17T00:00",
    19: "Low: 5.1 16T00:00, 5.3 17T00:00; High: 15.2 16T00:00, 15.4 17T00:00",
    20: "Flour ref Moisture: 12.5 16T00:00, 12.7 17T00:00",
    21: "Ct ref: 24.5 16T08:00, 24.7 17T08:00",
    22: "Check 1 Bromide: 1.014, 0.968; Check 1 Iodide: 2.015, 2.072",
    23: "Blind ref Barium: 0.85 16T00:00; Blind ref Boron: 3.44 16T00:00",
    24: "Hop ref Linalool: 0.261; Hop ref Geraniol: 0.078",
}
MAPPINGS = {21: 'decimal = ","'}
REJECTS = {15: ["the unit is 'ppm'"]}


def case(number):
    (path,) = (p for p in EXPORTS.glob(f"{number:02}_*") if p.suffix != ".toml")
    return path, path.with_suffix(".toml").read_text()


def right(number):
    series = (part.strip().split(": ") for part in RIGHT[number].split(";"))
    return sorted((name, value) for name, values in series for value in values.split(", "))


def stored(items):
    results = shown([item for item in items if isinstance(item, Result)], "series", "value", "time")
    return sorted((name, f"{value} {t[8:16]}" if t else value) for name, value, t in results)


@pytest.mark.parametrize("number", RIGHT)
def test_an_export_is_read_by_its_controls(number):
    path, controls = case(number)
    items = read(path.read_bytes(), MAPPINGS.get(number, ""), controls)
    assert stored(items) == right(number)
    causes = [item.cause[:17] for item in items if not isinstance(item, Result)]
    assert causes == REJECTS.get(number, [])


def test_a_decimal_comma_without_quotes_is_never_cut_off():
    path, controls = case(21)
    assert ["decimal comma" in cause for cause in shown(read(path.read_bytes(), "", controls))] == [
        True
    ] * 2


@pytest.mark.parametrize("number", RIGHT)
def test_a_drafted_config_stores_the_right_results(number):
    path, _ = case(number)
    file = io.BytesIO(path.read_bytes())
    config = config_of(first_draft(file, path, UNAIDED, NOW).text)
    mapping = source_of(config, path, None)[1]
    found = stored(read_file(config, mapping, file, file_origin(path), NOW, Tally()))
    # A draft lists every analyte, and may take a routine sample for a control.
    also = {15: [("Granite ref ThO2", "242.4")]}.get(number, [])
    assert found == ([] if number in MAPPINGS else sorted(right(number) + also))
