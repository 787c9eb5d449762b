"""An analyser's message to its acknowledgement, against an HTTP POST of the same results."""

import http.client
import json
import random
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from statistics import median, quantiles

from tests.benchmarks import Figure
from tests.support.process import Daemon
from tests.support.servers import HOST, free_port, listening, until
from tests.support.wires import ACK, ENQ, EOT, ask, block, connect, frames

ANALYTES = [f"A{number}" for number in range(20)]
WAYS = ("http", "astm", "hl7")
WARM_UP = 20


def tables(ports):
    """Each way has a control of its own, so that each result is new and in order."""
    analytes = "".join(f"analytes.{name} = {{}}\n" for name in ANALYTES)
    settings = f'unit = "mg/L"\nreference = 50\nsigma_i = 0.6\n{analytes}'
    return "".join(
        [f"[controls.{way}]\n{settings}" for way in WAYS]
        + [f'[sources.{way}]\ntype = "{way}"\nlisten = {port}\n' for way, port in ports.items()]
    )


def post(connection, moment, values):
    shared = {"control": "http", "unit": "mg/L", "time": moment.isoformat(), "instrument": "an"}
    body = json.dumps([shared | {"analyte": name, "value": value} for name, value in values])
    start = time.perf_counter()
    connection.request(
        "POST", "/api/v1/results", body.encode(), {"Content-Type": "application/json"}
    )
    response = connection.getresponse()
    response.read()
    assert response.status == 200
    return time.perf_counter() - start


def astm(connection, moment, values):
    """From ENQ to the last ACK, with a frame for each record."""
    rows = [f"R|1|^^^{name}|{value}|mg/L||N||F||||{moment:%Y%m%d%H%M%S}" for name, value in values]
    text = "\r".join(["H|\\^&|||an", "P|1", "O|1|astm|||||||||Q", *rows, "L|1|N", ""])
    sent = [ENQ, *(frame for frame, _ in frames(text.encode()))]
    start = time.perf_counter()
    for each in sent:
        assert ask(connection, each) == ACK
    seconds = time.perf_counter() - start
    connection.sendall(EOT)
    return seconds


def hl7(connection, moment, values):
    stamp = f"{moment:%Y%m%d%H%M%S}"
    rows = [f"OBX|1|NM|{name}||{value}|mg/L|||||F|||{stamp}" for name, value in values]
    header = f"MSH|^~\\&|an||||{stamp}||OUL^R22|1|P|2.5.1"
    sent = block("\r".join([header, "SPM|1|hl7|||||||||Q", "OBR|1", *rows, ""]).encode())
    start = time.perf_counter()
    connection.sendall(sent)
    assert b"MSA|AA" in connection.recv(4096)
    return time.perf_counter() - start


def run(folder, quick):
    count = 100 if quick else 1500
    chance, ports = random.Random(5725), {"astm": free_port(), "hl7": free_port()}
    first = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=WARM_UP + count)
    delays = {way: [] for way in WAYS}
    with Daemon(folder, tables(ports)) as daemon:
        until(lambda: all(map(listening, ports.values())), "the sources")
        with (
            closing(http.client.HTTPConnection(HOST, daemon.port)) as web,
            connect(ports["astm"]) as one,
            connect(ports["hl7"]) as other,
        ):
            senders = [("http", post, web), ("astm", astm, one), ("hl7", hl7, other)]
            for number in range(WARM_UP + count):
                values = [(name, f"{chance.gauss(50, 0.6):.2f}") for name in ANALYTES]
                # By turns, so that whatever else the machine does falls on all.
                for way, send, connection in chance.sample(senders, len(senders)):
                    seconds = send(connection, first + timedelta(minutes=number), values)
                    delays[way].append(1000 * seconds)
        assert daemon.metric("labqc_results_total") == len(WAYS) * len(ANALYTES) * (WARM_UP + count)
    p50 = {way: median(each[WARM_UP:]) for way, each in delays.items()}
    p99 = {way: quantiles(each[WARM_UP:], n=100)[98] for way, each in delays.items()}
    for way in ("astm", "hl7"):
        yield Figure(
            f"{way.upper()} message of {len(ANALYTES)} results to its acknowledgement, p99 "
            "(median)",
            f"{p99[way]:.1f} ({p50[way]:.1f}) ms; an HTTP POST {p99['http']:.1f} "
            f"({p50['http']:.1f}) ms: {p99[way] / p99['http']:.1f} ×",
            "≤ 3 ×",
            p99[way] <= 3 * p99["http"],
        )
