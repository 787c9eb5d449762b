"""Analysers for the tests: their messages, and senders that share no code with the receivers."""

import json
import socket
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from labqc.daemon.lab.workers import Workers
from labqc.daemon.sources.threads import source_loops
from tests.support.paths import DATA
from tests.support.servers import HOST, listening, until

ENQ, ACK, NAK, EOT = b"\x05", b"\x06", b"\x15", b"\x04"
MESSAGES = sorted((DATA / "messages").glob("[01]*"))
# control, analyte, value, unit, lot, time in UTC, operator
RESULTS = [
    ("AQC-LOW", "NO3-N", "2.48100", "mg/l", None, "2026-03-02T08:14:10Z", None),
    ("AQC-LOW", "PO4-P", "49.7200", "µg/l", None, "2026-03-02T08:15:22Z", None),
    ("IMMU 2", "10", "8.61", "uIU/ml", None, "2026-03-03T07:22:12Z", None),
    ("IMMU 2", "30", "44.90", "pmol/l", None, "2026-03-03T07:22:54Z", None),
    ("CTRL MEDIUM", "WBC", "7.60", "10E3/uL", "PX901N", "2026-03-04T06:45:12Z", "TECH1"),
    ("CTRL MEDIUM", "HGB", "13.0", "g/dL", "PX901N", "2026-03-04T06:45:12Z", "TECH1"),
    ("CTRL MEDIUM", "PLT", "297", "10E3/uL", "PX901N", "2026-03-04T06:45:12Z", "TECH1"),
    ("QC-60411102", "WBC", "6.90", "10*3/uL", None, "2026-03-05T07:19:33Z", None),
    ("QC-60411102", "RBC", "4.37", "10*6/uL", None, "2026-03-05T07:19:33Z", None),
    ("POS^CTRL", "T1", "28.4", None, None, "2026-03-06T10:11:30Z", "TECH2"),
    ("CHEM1", "29420", "91.0", "µmol/L", "812345", "2026-03-08T06:15:44Z", "TECH3"),
    ("M", "WBC", "7.82", "10*9/L", "BC2603N", "2026-03-09T07:38:08Z", None),
    ("M", "HGB", "131", "g/L", "BC2603N", "2026-03-09T07:38:08Z", None),
    ("M", "WBC", "7.90", "10*9/L", "BC2603N", "2026-03-09T07:39:41Z", None),
    ("M", "HGB", "131", "g/L", "BC2603N", "2026-03-09T07:39:41Z", None),
    ("MULTI-H", "GLU", "14.63012", "mmol/L", "55021", "2026-03-10T08:01:12Z", None),
    ("Low & Normal", "WBC", "7.10", "10^9/L", None, "2026-03-11T14:05:00Z", "TECH5"),
    ("Low & Normal", "CRP", "<0.5", "mg/L", None, "2026-03-11T14:05:00Z", "TECH5"),
    ("Low & Normal", "K", "4.05", "mmol/L", None, "2026-03-11T14:05:00Z", "TECH5"),
]
PATIENTS = ("W26-0412", "7.90300", "S-26-0099", "taken after QC", "S-26-0107", "X0001", "R-5502")

LOW = """
[controls.low]
unit = "mg/L"
reference = 5
sigma_i = 0.2
analytes = { K = {}, NA = {} }
"""


def controls_of_the_messages():
    units = {(control, analyte): unit for control, analyte, _, unit, *_ in RESULTS}
    return "".join(
        f"[controls.{json.dumps(control)}.analytes.{analyte}]\n"
        + (f'unit = "{unit}"\n' if unit else "")
        for (control, analyte), unit in units.items()
    )


def message(number):
    return MESSAGES[number - 1].read_bytes()


def shown(results):
    """Exported results, in the form of RESULTS and in an order of their own."""
    keys = ("control", "analyte", "value", "unit", "lot", "time", "operator")
    return sorted((tuple(result[key] for key in keys) for result in results), key=str)


def frame(number, text, last=True):
    body = b"%d%s%s" % (number % 8, text, b"\x03" if last else b"\x17")
    return b"\x02%s%02X\r\n" % (body, sum(body) % 256)


def frames(text, size=240, packed=False):
    """Each with the offset of its end in the text. `packed` fills frames across records."""
    found, at = [], 0
    for piece in [text] if packed else text.splitlines(keepends=True):
        for start in range(0, len(piece), size):
            part = piece[start : start + size]
            at += len(part)
            found.append((frame(len(found) + 1, part, start + size >= len(piece)), at))
    return found


def session(text, **options):
    return ENQ + b"".join(each for each, _ in frames(text, **options)) + EOT


def unsaved(text, acknowledged):
    """What GeneXpert sends again, once so many bytes were acknowledged: all from the last record at
    which the level dropped, under its H, P and O."""
    records = text.splitlines(keepends=True)
    levels, parent = [], 0
    for record in records:
        parent = {b"H": 0, b"P": 1, b"O": 2, b"R": 3, b"L": 0}.get(record[:1], parent)
        levels.append(parent + (record[:1] in b"CM"))
    resume, at = 0, 0
    for number, record in enumerate(records):
        if at < acknowledged and number and levels[number] < levels[number - 1]:
            resume = number
        at += len(record)
    if records[resume][:1] == b"L":
        return b""
    above = {r[:1]: r for r in records[:resume] if r[:1] in (b"H", b"P", b"O")}
    return b"".join([*list(above.values())[: levels[resume]], *records[resume:]])


def two_orders(first):
    """A message with four results of the control `low`, and their values, numbered from `first`.
    A patient stands between its orders, and only the first row of an order has a time."""
    values = [f"5.{number:04}" for number in range(first, first + 4)]
    times = [
        f"{datetime(2026, 3, 2, tzinfo=UTC) + timedelta(minutes=first + n):%Y%m%d%H%M%S}"
        for n in (0, 1)
    ]
    records = ["H|\\^&|||bench"]
    for number, time in enumerate(times):
        records += [
            f"P|{2 * number + 1}",
            f"O|1|low||||{time}|||||Q",
            f"R|1|^^^K|{values[2 * number]}|mg/L||||F||ann||{time}",
            "C|1|I|0|I",
            f"R|2|^^^NA|{values[2 * number + 1]}|mg/L",
        ]
        if number == 0:
            records += ["P|2||||Doe^Jane", "O|1|S-1", f"R|1|^^^K|7.7|mg/L||||F||||{time}"]
    return "\r".join([*records, "L|1|N", ""]).encode(), values


def connect(port):
    connection = socket.create_connection((HOST, port), timeout=60)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def ask(connection, data):
    connection.sendall(data)
    return connection.recv(1)


def send_astm(connection, text, **options):
    assert ask(connection, ENQ) == ACK
    for each, _ in frames(text, **options):
        assert ask(connection, each) == ACK
    connection.sendall(EOT)


def block(text):
    return b"\x0b" + text + b"\x1c\r"


def send_hl7(connection, text):
    """The fields of the answer's MSA. It reads once, as some senders do."""
    connection.sendall(block(text))
    return msa(connection.recv(4096))


def msa(answer):
    assert answer[:4] == b"\x0bMSH"
    assert answer.endswith(b"\r\x1c\r")
    return answer.split(b"\r")[1].decode().split("|")[1:]


@contextmanager
def serving(lab, port=None):
    """The sources' threads, in this process."""
    workers = Workers(source_loops(lab))
    try:
        if port:
            until(lambda: listening(port), "the source")
        yield
        workers.check()
    finally:
        workers.stop()
