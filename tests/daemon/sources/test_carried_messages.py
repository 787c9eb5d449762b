"""Files of an analyser's messages that come where tables do."""

import io
import json
import threading
from pathlib import Path

import pytest

from labqc.daemon.config.errors import InputError, UsageError
from labqc.daemon.config.sources import UNAIDED
from labqc.daemon.lab.actions import uploads
from labqc.daemon.lab.actions.rejects import retry
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.reading.analysers.carried import holds_messages
from labqc.daemon.reading.inspection.report import first_draft
from labqc.daemon.reading.messages import read_mqtt
from labqc.daemon.sources.folder import Watcher
from labqc.daemon.web.api.results import _receive
from labqc.storage.qc.rejects import find_rejects
from tests.support.dialogues import order, row
from tests.support.labs import DAY, START, LocalLab
from tests.support.wires import (
    LOW,
    MESSAGES,
    PATIENTS,
    RESULTS,
    controls_of_the_messages,
    session,
    shown,
)


def capture(*rows):
    patient = "P|2||||Doe^Jane", order("S-1", "N"), row(7.7)
    return "\r".join(["H|\\^&", "P|1", *patient, "P|3", order(), *rows, "L|1", ""]).encode()


class Carrier(LocalLab):
    def __init__(self, folder, tables=LOW, settings=""):
        self.folder = folder
        self.table = f'[sources.drop]\ntype = "folder"\npath = "{folder}"\nsettle = 0\n{settings}\n'
        super().__init__(tables + self.table)
        self.now = START + 20 * DAY

    def dropped(self, content):
        (self.folder / f"{len(list(self.folder.iterdir()))}.astm").write_bytes(content)
        Watcher(self, "drop", threading.Event()).poll(self.config.sources["drop"])

    def uploaded(self, content):
        upload = uploads.hand_in(self, "capture.txt", content, None)
        assert not any(word.encode() in upload.content for word in (*PATIENTS, "Doe"))
        uploads.confirm(self, upload.ticket, "Ann", live=True)

    def posted(self, content, source=None):
        return json.loads(_receive(self, source, content, "application/json", None).body)

    def values(self):
        return [each["value"] for each in self.export("results") if not each["corrected"]]

    def rejects(self):
        with self.db.read() as tx:
            return find_rejects(tx, state="open")


WAYS = [Carrier.dropped, Carrier.uploaded, Carrier.posted]


@pytest.mark.slow(seconds=1)
@pytest.mark.parametrize("send", WAYS)
def test_the_ten_messages_give_their_results_once(tmp_path, send):
    lab = Carrier(tmp_path, controls_of_the_messages())
    for suffix in 2 * [".astm", ".hl7"]:
        send(lab, b"".join(path.read_bytes() for path in MESSAGES if path.suffix == suffix))
    assert (shown(lab.export("results")), lab.rejects()) == (sorted(RESULTS, key=str), [])


@pytest.mark.parametrize("send", WAYS)
def test_the_analysers_source_reads_them_and_corrections_correct(tmp_path, send):
    lab = Carrier(tmp_path, f'{LOW}[sources.an]\ntype = "astm"\ntimezone = "Europe/Berlin"\n')
    send(lab, capture(row(5.0)))
    send(lab, capture(row(5.0, by="bob"), row(5.3, status="C")))
    (result,) = [each for each in lab.export("results") if not each["corrected"]]
    assert (result["value"], result["time"]) == ("5.3", "2026-03-02T07:00:00Z")
    assert result["source"] == "an"


@pytest.mark.parametrize("send", WAYS)
def test_an_unknown_control_can_be_retried(tmp_path, send):
    lab = Carrier(tmp_path, "")
    send(lab, capture(row(5.0), row(5.1, test="NA")))
    send(lab, capture(row(5.3, status="C")))
    assert not any(b"Doe" in each.raw or b"7.7" in each.raw for each in lab.rejects())
    lab.reconfigure(LOW + lab.table)
    retry(lab, None, "Ann")
    assert (lab.values(), lab.rejects()) == (["5.1", "5.3"], [])


WHOLE = capture(row(5.93))
UNREADABLE = {
    "a wrong checksum": session(WHOLE).replace(b"5.93", b"5.94"),
    "cut in a frame": session(WHOLE).partition(b"93|")[0],
    "cut in a value": WHOLE.partition(b"3|mg")[0],
    "a log": b"".join(b"09:00:00,123 RX %s\n" % line for line in WHOLE.splitlines()),
    "UTF-16": WHOLE.decode().encode("utf-16"),
    "a damaged header": WHOLE.replace(b"H|", b"H?|"),
    "no header": WHOLE[WHOLE.index(b"P|2") :],
}


@pytest.mark.slow(seconds=1)
@pytest.mark.parametrize("content", UNREADABLE.values(), ids=list(UNREADABLE))
def test_messages_that_cannot_be_read_are_not_kept_and_hold_their_control(tmp_path, content):
    lab = Carrier(tmp_path)
    lab.dropped(content)
    assert "unjudged" in {r["code"] for r in lab.gate(lab.now + 1, control="low")["reasons"]}
    name, items = read_mqtt(lab.config, "labqc/results", content, lab.now)
    take(lab, items, name)
    said = [f"{each.cause} {each.raw}" for each in lab.rejects()]
    assert len(said) == 2
    for attempt in (
        lambda: lab.uploaded(content),
        lambda: lab.posted(content),
        lambda: first_draft(io.BytesIO(content), Path("a"), UNAIDED, lab.now),
    ):
        with pytest.raises((InputError, UsageError)) as caught:
            attempt()
        said.append(str(caught.value))
    assert lab.values() == []
    assert not any(word in text for text in said for word in ("Doe", "S-1", "7.7"))


def test_the_analyser_is_not_guessed(tmp_path):
    two = "".join(
        f'[sources.{name}]\ntype = "astm"\nlisten = {port}\nconstants.instrument = "{name}"\n'
        for name, port in (("a", 5001), ("b", 5002))
    )
    lab = Carrier(tmp_path, LOW + two, 'constants.instrument = "b"')
    lab.dropped(capture(row(5.0)))
    lab.posted(capture(row(5.1)), "a")
    assert [each["instrument"] for each in lab.export("results")] == ["b", "a"]
    with pytest.raises(InputError, match="fits the sources a and b"):
        lab.posted(WHOLE)

    lab.reconfigure(LOW + two + lab.table.replace('"b"', '"c"'))
    lab.dropped(WHOLE)
    assert "differs from the source drop in constants" in lab.rejects()[0].cause


@pytest.mark.parametrize(
    "table",
    [
        b"control,value,raw\nlow,5.0,R|1|^^^K|5.0\n",
        b'control,value,raw\nlow,5.0,"MSH|^~\\&|a\nOBX|1|NM|K||5.0"\n',
        b'{"control": "low", "value": 5, "raw": "H|\\\\^&\\rR|1|^^^K|5"}',
        b"P|1|5.0\nR|2|5.1\n",
    ],
)
def test_a_table_that_quotes_records_is_a_table(table):
    assert not holds_messages(io.BytesIO(table))
