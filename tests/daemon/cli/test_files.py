import json

from tests.support.paths import EXAMPLES
from tests.support.process import json_lines, labqc

CONFIG = "[controls.gold]\nreference = 10\nsigma_i = 1\n"


def test_two_commands_lead_from_an_export_to_the_sets_that_replay_prints(tmp_path):
    nickel = EXAMPLES / "nickel.csv"
    (tmp_path / "labqc.toml").write_text(labqc("inspect", nickel).stdout)
    replayed = json_lines(labqc("replay", nickel, "--json", cwd=tmp_path).stdout)
    assert not (tmp_path / "labqc.db").exists()
    assert (len(replayed), replayed[0]["values"]) == (30, [47.379, 47.333])
    counts = json_lines(labqc("import", nickel, nickel, "--json", cwd=tmp_path).stdout)
    assert [(count["stored"], count["repeated"]) for count in counts] == [(60, 0), (0, 60)]
    assert json_lines(labqc("export", "sets", "--json", cwd=tmp_path).stdout) == replayed


def test_import_sums_up_and_goes_on_past_a_bad_row_and_a_missing_file(tmp_path):
    (tmp_path / "labqc.toml").write_text(CONFIG)
    (tmp_path / "a.csv").write_text("Sample,Result\ngold,99\nS-1,1\ngold,err\n")
    done = labqc("import", "gone.csv", "a.csv", cwd=tmp_path, code=1)
    assert done.stdout.split()[-6:] == ["a.csv", "3", "1", "0", "1", "1"]
    assert "a.csv, row 4: 'err' is not a number" in done.stderr
    assert "gone.csv: No such file" in done.stderr
    assert labqc("export", "incidents", "--json", cwd=tmp_path).stdout == ""


def test_exported_results_are_inert_and_read_back_the_same(tmp_path):
    (tmp_path / "labqc.toml").write_text(CONFIG)
    results = [
        {"control": "gold", "value": "-0.50", "time": 1772439300.25, "operator": "=1+1"},
        {"control": "gold", "value": "<2", "time": "2026-03-03", "id": "@a", "set": "'-x"},
        {"control": "gold", "values": [1, 2], "time": "2026-03-04", "run": "r7"},
    ]
    (tmp_path / "a.json").write_text(json.dumps(results))
    labqc("import", "a.json", cwd=tmp_path)
    exported = labqc("export", "results", "--csv", cwd=tmp_path).stdout
    assert ",'=1+1," in exported
    assert ",-0.50," in exported
    assert exported.count(",r7") == 2
    (tmp_path / "b.csv").write_text(exported)
    (count,) = json_lines(labqc("import", "b.csv", "--json", cwd=tmp_path).stdout)
    assert (count["stored"], count["repeated"]) == (0, 4)


def test_inspect_tries_a_config_and_prints_it_back(tmp_path):
    (tmp_path / "labqc.toml").write_text(CONFIG)
    (tmp_path / "a.csv").write_text("Sample,Result\nS-1,1\ngold,9.9\n")
    done = labqc("inspect", "a.csv", "-c", "labqc.toml", cwd=tmp_path)
    assert CONFIG in done.stdout
    assert "row 3, column B: gold = 9.9" in done.stderr


def test_import_remarks_on_a_slip_for_a_controls_name_and_rejects_nothing(tmp_path):
    (tmp_path / "labqc.toml").write_text("[controls.till-1]\nreference = 10\nsigma_i = 1")
    (tmp_path / "a.csv").write_text(
        "Sample,Time,Result\ntill-1,2026-01-05 08:00,10\ntil-1,2026-01-06 08:00,15\n"
    )
    assert "'til-1' was skipped; if it is till-1" in labqc("import", "a.csv", cwd=tmp_path).stderr
