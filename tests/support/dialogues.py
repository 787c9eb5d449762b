"""A lab that is given an analyser's bytes with no socket between them, and records to give it."""

from labqc.daemon.sources.wired.dialogues import new_dialogue
from labqc.daemon.sources.wired.inbox import Inbox
from labqc.storage.qc.rejects import find_rejects
from tests.support.labs import DAY, HOUR, START, LocalLab
from tests.support.wires import ACK, LOW, block, msa, session


class Wired(LocalLab):
    def __init__(self, kind, settings="", controls=LOW):
        self.tables = f'[sources.wire]\ntype = "{kind}"\n{settings}\n'
        super().__init__(controls + self.tables)
        self.now = START + 20 * DAY
        self.reconnect()

    def reconnect(self):
        source = self.config.sources["wire"]
        self.dialogue = new_dialogue(source, Inbox(self, "wire", source))

    def receive(self, data):
        return list(self.dialogue.receive(data))

    def astm(self, *records, header="H|\\^&"):
        text = "\r".join([header, "P|1", *records, "L|1", ""])
        assert set(self.receive(session(text.encode()))) == {ACK}

    def hl7(self, *segments, sent="20260302120000"):
        text = "\r".join([f"MSH|^~\\&|an||||{sent}||ORU^R01|7|P|2.5", *segments, ""])
        assert [msa(each) for each in self.receive(block(text.encode()))] == [["AA", "7"]]

    def values(self):
        return [each["value"] for each in self.export("results") if not each["corrected"]]

    def rejects(self):
        with self.db.read() as tx:
            return find_rejects(tx, state="open")[::-1]

    def codes(self, at=START + 5 * HOUR):
        return {reason["code"] for reason in self.gate(at, control="low")["reasons"]}


def order(name="low", action="Q", status="F", tests=""):
    return f"O|1|{name}||{tests}|||||||{action}||||||||||||||{status}"


def row(value, clock="0800", test="K", unit="mg/L", flags="", status="F", by=""):
    time = f"20260302{clock}00" if clock else ""
    return f"R|1|^^^{test}|{value}|{unit}||{flags}||{status}||{by}||{time}"


def obx(value, clock="0800", status="F", kind="NM"):
    return f"OBX|1|{kind}|K||{value}|mg/L|||||{status}|||20260302{clock}00"


CONTROL = "SPM|1|low|||||||||Q"
