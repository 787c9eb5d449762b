import io
from datetime import datetime
from pathlib import Path

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.sources import UNAIDED, MappingSettings
from labqc.daemon.reading.files import source_of
from labqc.daemon.reading.inspection.report import first_draft, refined
from tests.support.tables import NOW, config_of

PATH = Path("export.csv")
ONE_CONTROL = MappingSettings(constants={"control": "qc"})


def drafted(content, mapping=UNAIDED, now=NOW):
    return first_draft(io.BytesIO(content.encode()), PATH, mapping, now).text


def refine(content, text):
    config = config_of(text)
    mapping = source_of(config, PATH, None)[1]
    return refined(io.BytesIO(content.encode()), PATH, config, mapping, text, NOW).text


def test_the_first_results_are_shown_with_their_cells():
    text = drafted("Sample,Time,Cu (ppm),Zn (ppm)\nQC,2026-03-16 10:00,1.5,2.5\n")
    assert "row 2, column D: QC Zn = 2.5 ppm, 2026-03-16T10:00:00Z" in text


def test_an_unclear_file_gets_choices_and_a_choice_is_refined_to_a_working_config():
    content = "Sample,Result,Result\nQC,1.5,2.5\n"
    text = drafted(content)
    assert "UNSURE: columns 2 and 3 could both be the value" in text
    assert "# fields.value = 2  # or 3" in text
    better = refine(content, text.replace("# fields.value = 2", "fields.value = 3"))
    assert "UNSURE" not in better
    assert "row 2, column C: QC = 2.5" in better
    assert list(config_of(better).controls) == ["QC"]
    assert refine(content, better) == better


def test_refining_leaves_a_config_as_it_is_and_suggests_other_controls():
    text = "[controls.low]\nbaseline = 9  # ours\n"
    better = refine("Sample,Result\nlow,1\nQC 2,5\n", text)
    assert text in better
    assert '# [controls."QC 2"]' in better
    assert list(config_of(better).controls) == ["low"]


def test_one_control_for_all_rows_is_offered_only_where_it_pools_no_samples():
    alone = "Date,Result\n2026-03-16,1.5\n2026-03-17,1.6\n"
    assert "--control" in drafted(alone)
    assert "would store 2 results" in drafted(alone, ONE_CONTROL)
    several = "Date,Kuvi,Result\n2026-03-16,north,1.5\n2026-03-17,south,9.6\n"
    assert "--control" not in drafted(several)
    with pytest.raises(UsageError, match=r"several samples \(north, south\)"):
        drafted(several, ONE_CONTROL)


def test_a_time_in_the_future_is_remarked_on():
    content = "Sample,Time,Result\nQC,2026-03-16 19:00,1.5\n"
    now = datetime.fromisoformat("2026-03-16T10:00Z").timestamp()
    assert "9.0 h in the future if the instrument's clock is in UTC" in drafted(content, now=now)
    assert "future" not in drafted(content, MappingSettings(timezone="Asia/Tokyo"), now)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (r'path = "C:\Users\lab"', "single quotes"),
        (r'path = "D:\exports"', "single quotes"),
        (r'path = "C:\temp"', "sources.xrf.path: .*single quotes"),
        ('path\u00a0= "exports"', "line 3.*no-break space"),
        ('path =\u00a0"exports"', "line 3.*no-break space"),
        ('path = "x"\nabove = "{sample}"', "sample is not a field"),
        ('path = "x"\nheader = [1, 3]', "rows in a run"),
    ],
)
def test_a_slip_in_a_source_is_named(line, cause):
    with pytest.raises(UsageError, match=cause):
        config_of(f'[sources.xrf]\ntype = "folder"\n{line}\n')


def test_a_column_of_marks_is_not_taken_for_analytes():
    text = drafted("Sample,Result,Omit\nQC,1.1,false\nQC,1.2,false\nQC,9.9,true\n")
    assert "import would store 2 results" in text
    assert not config_of(text).controls["QC"].analytes


def test_blocks_under_bare_titles_are_not_pooled():
    text = drafted("Cu\nSample,Result\nQC,1.1\n\nZn\nSample,Result\nQC,5.5\n")
    assert list(config_of(text).controls["QC"].analytes) == ["Cu", "Zn"]


def test_the_number_of_a_row_is_not_taken_for_an_analyte():
    text = drafted("Index,Sample,Cu,Zn\n1,QC,1.1,2.2\n2,QC,1.2,2.3\n")
    assert list(config_of(text).controls["QC"].analytes) == ["Cu", "Zn"]
