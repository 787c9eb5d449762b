"""`inspect`, `import` and `check --sources` for analysers."""

import io
import socket
from pathlib import Path

import pytest

from labqc.daemon.cli.running.proving import print_proofs
from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.load import parse_config
from labqc.daemon.config.sources import UNAIDED, MappingSettings
from labqc.daemon.reading.inspection.report import first_draft, refined
from labqc.daemon.sources.importing import import_files
from tests.support.labs import DAY, START, LocalLab
from tests.support.process import json_lines
from tests.support.servers import HOST, free_port
from tests.support.wires import (
    MESSAGES,
    PATIENTS,
    RESULTS,
    block,
    controls_of_the_messages,
    message,
    session,
    shown,
)

NOW = START + 20 * DAY


def imported(lab, folder, *contents):
    lab.now, counts = NOW, []
    paths = [folder / f"capture{number}.txt" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    import_files(lab, paths, None, counts, lambda *_: None)
    return counts


@pytest.mark.parametrize("path", MESSAGES, ids=lambda path: path.stem)
def test_the_draft_reads_its_file_and_names_no_patient(path):
    with path.open("rb") as file:
        text, notes = first_draft(file, path, UNAIDED, NOW)
    day = f"2026-03-{int(path.name[:2]) + 1:02}"
    count = len([result for result in RESULTS if day in result[5]])
    assert f"import would store {count} results and reject 0" in notes
    assert not any(word in text for word in PATIENTS)


def test_inspect_finds_an_unmarked_control_by_its_name_and_one_that_a_config_lacks():
    named = MappingSettings(constants={"control": "S-26-0099"})
    text, notes = first_draft(io.BytesIO(message(6)), Path("a"), named, NOW)
    assert 'fields.control = "O-3.2"' in text
    assert "analytes.701 = {}" in text
    assert "import would store 2 results and reject 0" in notes

    tables = '[sources.a]\ntype = "astm"\n'
    config = parse_config(tables, Path("labqc.toml"))
    text, _ = refined(io.BytesIO(message(1)), Path("a"), config, config.sources["a"], tables, NOW)
    assert "# [controls.AQC-LOW]" in text


def test_import_reads_text_and_the_wires_bytes_alike(tmp_path):
    lab = LocalLab(controls_of_the_messages())
    imported(lab, tmp_path, *(path.read_bytes().replace(b"\r", b"\r\n") for path in MESSAGES))
    assert shown(lab.export("results")) == sorted(RESULTS, key=str)

    astm = b"".join(session(message(number), size=30) for number in range(1, 7))
    hl7 = b"".join(block(message(number)) for number in range(7, 11))
    counts = imported(lab, tmp_path, astm, hl7)
    assert [(c.stored, c.repeated, c.rejected) for c in counts] == [(0, 10, 0), (0, 9, 0)]


def test_import_applies_a_correction_within_its_file(tmp_path):
    lab = LocalLab(controls_of_the_messages())
    original = message(10).replace(b"4.05|mmol/L|||||C", b"4.50|mmol/L|||||F")
    for _ in range(2):
        imported(lab, tmp_path, original + message(10))
        found = [(r["value"], r["corrected"]) for r in lab.export("results") if r["analyte"] == "K"]
        assert found == [("4.50", True), ("4.05", False)]


def test_a_damaged_capture_is_refused_whole_and_not_quoted(tmp_path):
    lab = LocalLab(controls_of_the_messages())
    damaged = session(message(1)).replace(b"7.903", b"7.904")
    counts = imported(lab, tmp_path, damaged, block(message(7)) + block(message(10))[:-30])
    assert "and it was not sent again" in counts[0].error
    assert "its last message is cut off" in counts[1].error
    assert lab.export("results") == []


def test_a_capture_that_fits_two_sources_needs_a_choice(tmp_path):
    lab = LocalLab('[sources.a]\ntype = "hl7"\n[sources.b]\ntype = "hl7"\nlisten = 2576')
    with pytest.raises(UsageError, match="it fits the sources a and b"):
        imported(lab, tmp_path, message(7))


def test_check_tries_each_port(tmp_path, capsys):
    with socket.create_server((HOST, free_port())) as taken:
        ways = [
            f"listen = {taken.getsockname()[1]}",
            f"listen = {free_port()}",
            f'serial = "{tmp_path}/tty"',
        ]
        tables = "".join(f'[sources.s{n}]\ntype = "astm"\n{way}\n' for n, way in enumerate(ways))
        assert not print_proofs(parse_config(tables, Path("labqc.toml")), as_json=True)
    proofs = json_lines(capsys.readouterr().out)
    assert [proof["outcome"] for proof in proofs] == ["untried", "ok", "failed"]
    assert proofs[2]["detail"].endswith("tty: No such file or directory")
