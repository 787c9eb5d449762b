"""The real web server on a `LocalLab`, a lab with something of everything, and Chromium."""

import random
import ssl
import threading
from contextlib import contextmanager

import httpx

from labqc.daemon.lab.actions import access, incidents, limits, results, silences
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.precision.schedule import recompute
from labqc.daemon.lab.roles import Role
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.web.metrics.counters import Metrics
from labqc.daemon.web.server import WebServer
from tests.support.labs import DAY, HOUR, LocalLab
from tests.support.servers import HOST, free_port, program

_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # unused; without one, each client loads all CAs
PASSWORD = "correct horse"
CONTROLS = """
[controls.copper]
unit = "mg/kg"
replicates = 2
reference = 46
sigma_r = 0.4
sigma_i = 0.6
[controls.nickel]
unit = "%"
replicates = 2
sigma_r = 0.0375
[controls.ash]
unit = "%"
reference = 10.29
sigma_i = 0.06645
[controls.till-1]
unit = "mg/kg"
baseline = 20
analytes = { Cu = {}, Zn = {} }
"""


class Site:
    """`http` is a client with no credentials. The keyword `settings` adds to the [http] table."""

    def __init__(self, folder, tables=CONTROLS, *, settings="", database=None):
        port = free_port()
        self.url = f"http://{HOST}:{port}"
        config = f'{tables}\n[http]\nlisten = "{HOST}:{port}"\n{settings}'
        self.lab = LocalLab(config, database or f"sqlite:///{folder}/labqc.db")
        self.health = Health(database=True, active=True)
        self.server = WebServer(self.lab, self.health, Metrics(self.lab, self.health))
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self.server.run, args=(self._stop,))
        self.http = self.client()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.lab.db.close()

    def client(self, **headers):
        return httpx.Client(
            base_url=self.url, headers=headers, trust_env=False, timeout=60, verify=_TLS
        )

    def with_token(self, role):
        token = access.add_token(self.lab, f"lims-{role}", Role(role), "admin")
        return self.client(Authorization=f"Bearer {token}")

    def add_user(self, name, role="manager"):
        access.add_user(self.lab, name, Role(role), PASSWORD, "admin")

    def logged_in(self, name):
        client = self.client()
        assert client.post("/login", data={"name": name, "password": PASSWORD}).status_code == 303
        return client

    def get(self, path, **query):
        answer = self.http.get(f"/api/v1{path}", params=query)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def post(self, path, **body):
        answer = self.http.post(f"/api/v1{path}", json={"by": "op-1", **body})
        assert answer.status_code == 200, answer.text
        return answer.json()


def busy_month(lab):
    """Series 1 is copper, which ends in action; 2 ash; 3 nickel, which waits for a retest."""
    chance = random.Random(7)
    for day in range(32):
        level = 46 + chance.gauss(0, 0.35) + max(0, day - 27) * 0.5
        pair = [f"{chance.gauss(level, 0.22):.2f}" for _ in range(2)]
        pair = {6: ["46.10", "64.20"], 19: ["<0.5", "46.0"]}.get(day, pair)
        named = {"set": f"run-{day + 1}", "operator": f"op-{day % 2 + 1}", "instrument": "icp-1"}
        sent = lab.measure("copper", *pair, after=DAY - 3 * HOUR, **named)
        lab.measure("ash", f"{chance.gauss(10.29, 0.045):.2f}", set=None)
        gap = 0.12 if day == 31 else chance.gauss(0, 0.035)
        lab.measure("nickel", "47.300", f"{47.3 + gap:.3f}", set=f"day-{day + 1}")
        lot = "L1" if day < 24 else "L2"
        lab.measure("till-1", f"{chance.gauss(47, 1.5):.1f}", analyte="Cu", lot=lot)
        if day == 6:
            (opened,) = (i for i in lab.export("incidents") if i["set"] == "run-7")
            incidents.close(lab, opened["id"], "op-1", "Digits swapped", "Result excluded")
            results.set_excluded(lab, sent.stored[1].id, True, "qa-lead", "Digits swapped")
        if day == 11:
            results.note(lab, 1, "op-2", "New torch")
        if day == 15:
            proposal = limits.propose(lab, 1, "qa-lead", given={"sigma_i": "0.5"})
            limits.approve(lab, proposal.id, "qa-lead", "Quarterly review")
        if day % 4 == 3:
            recompute(lab, [1, 2, 3])
    lab.send({"control": "coper", "value": 46.1, "id": "x1"})
    limits.propose(lab, 2, "qa-lead")
    silences.silence(lab, Selection("ash"), lab.now + 4 * HOUR, "op-1", "Furnace service")


@contextmanager
def chromium():
    """It can reach nothing but this machine."""
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}",
    ]
    path = program("chromium", "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=quiet)
        try:
            yield browser
        finally:
            browser.close()


def type_first(page, label, text):
    """Into the field that the page puts the keyboard in. It does that with its first frame, and a
    person cannot type sooner."""
    field = page.get_by_label(label)
    field.and_(page.locator(":focus")).wait_for()
    field.fill(text)


def log_in(page, name):
    type_first(page, "Name", name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
