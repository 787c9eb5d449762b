"""Studies of files as a lab types them."""

from pathlib import Path
from statistics import stdev

import pytest


def test_mean_and_sd_rows_are_no_results_of_one_sample(run):
    Path("data.csv").write_text("by,value\nSD,10.1\nAB,10.3\nAB,9.9\nMean,10.1\nRSD,2\n")
    [record] = run("study within data.csv --factors time --json").records
    assert record["sd"]["value"] == pytest.approx(stdev([10.1, 10.3, 9.9]))


@pytest.mark.parametrize(
    ("column", "labels", "cause"),
    [
        ("analyte", ("Cu", "Zn"), "row 3: the analyte is Zn, and Cu above; give --by analyte"),
        ("unit", ("mg/L", "µg/L"), "row 3: the unit is µg/L, and mg/L above"),
        ("unit", ("ug/L", "µg/l"), None),
        ("unit", ("1", "2"), None),
    ],
)
def test_several_analytes_or_units_are_not_pooled(run, column, labels, cause):
    rows = [f"{lab},{label},{lab + i}" for lab in (1, 2, 3) for i, label in enumerate(labels * 2)]
    Path("data.csv").write_text("\n".join([f"lab,{column},value", *rows]))
    outcome = run("study interlab data.csv")
    assert outcome.code == (1 if cause else 0)
    assert (cause or "") in outcome.err
    assert run(f"study interlab data.csv --by {column}").code == 0
