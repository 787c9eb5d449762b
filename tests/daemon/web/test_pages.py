"""The pages and their forms, over plain HTTP."""

import base64
import html
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.lab.state.selection import Selection
from labqc.daemon.reports.html import to_html
from labqc.daemon.reports.labels import SIGNAL_WORDS
from labqc.daemon.reports.pdf import to_pdf
from labqc.daemon.reports.periodic import periodic_review
from labqc.rules.signals import RULES
from tests.support.labs import DAY, HOUR, START
from tests.support.web import CONTROLS, Site

MARKUP = "\"'><evil onx=1>${{7*7}}$</title>"


def words(answer):
    assert answer.status_code < 500
    body = answer.text.partition("</head>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def submit(site, path, **fields):
    return site.http.post(path, data={"by": "op-1", **fields}, follow_redirects=True)


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.names, self.links, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.names |= {tag, *dict(attributes)}
        self.links |= {value for name, value in attributes if name in ("href", "src")}

    def handle_data(self, data):
        self.text += data


def test_markup_in_any_field_stays_text_in_every_page_picture_and_report(tmp_path):
    name = MARKUP.replace('"', '\\"')
    tables = f"""
        [controls."{name}"]
        unit = "{name}"
        reference = 10
        sigma_i = 0.1
        per_instrument = true
        analytes."{name}" = {{}}
    """
    fields = "control analyte unit id set lot operator instrument calibration"
    result = dict.fromkeys(fields.split(), MARKUP)
    with Site(tmp_path, tables) as site:
        site.lab.measure(MARKUP, 10, analyte=MARKUP, instrument=MARKUP, lot="L1", after=-HOUR)
        site.lab.now += 2 * HOUR
        site.lab.send(result | {"value": 11}, result | {"value": MARKUP, "id": "bad"})
        site.post("/series/2/notes", text=MARKUP, by=MARKUP)
        site.post("/series/2/proposals", sigma_i=0.2, by=MARKUP)
        site.post("/silences", until=iso(START + DAY), reason=MARKUP, instrument=MARKUP)
        (chart,) = site.get("/incidents", series=2)["items"]
        site.post(f"/incidents/{chart['id']}/close", cause=MARKUP, corrective_action=MARKUP)

        # Every link is followed, so none is broken either.
        seen, queue, shown = set(), ["/", "/incidents?all=1"], set()
        while queue:
            link = queue.pop().partition("#")[0]
            if link in seen or not link.startswith("/") or re.search("days=|format=", link):
                continue
            seen.add(link)
            answer = site.http.get(link)
            assert answer.status_code == 200, link
            assert "default-src 'none'" in answer.headers["content-security-policy"]
            if "svg" in answer.headers["content-type"]:
                assert not any("evil" in e.tag for e in ElementTree.fromstring(answer.text).iter())
                continue
            page = Parsed(answer.text)
            assert not {"evil", "onx"} & page.names, link
            assert all(each.startswith(("/", "#", "data:")) for each in page.links)
            shown |= {link.partition("?")[0]} if MARKUP in page.text else set()
            queue += page.links
        lists = {"/", "/incidents", "/limits", "/silences", "/rejects", "/audit", "/enter"}
        assert lists | {"/series/2", "/series/2/set", f"/incidents/{chart['id']}"} <= shown
        for echoing in ("/", "/series/2/set", "/enter"):
            echo = site.http.get(echoing, params=dict.fromkeys(("search", "name", "lot"), MARKUP))
            assert not {"evil", "onx"} & Parsed(echo.text).names

        document = periodic_review(site.lab, Selection(lot=MARKUP), None, None)
        report = Parsed(to_html(document))
        assert (MARKUP in report.text, {"evil", "onx"} & report.names) == (True, set())
        (picture,) = (base64.b64decode(link.partition(",")[2]) for link in report.links)
        assert not any("evil" in e.tag for e in ElementTree.fromstring(picture).iter())
        assert to_pdf(document).startswith(b"%PDF")


def test_a_set_page_gives_each_step_its_limits_and_the_raw_input(site):
    site.lab.measure("nickel", "47.30", "47.42", "47.35", "47.73", set="a/../b?")
    site.lab.send({"control": "nickel", "id": "fix", "corrects": "r4", "value": "47.37"})
    text = words(site.http.get("/series/1/set", params={"name": "a/../b?"}))
    assert "Final result 47.36 %, the mean of 4." in text
    assert (
        "over the critical range 2.8 × 0.0375 = 0.105 %: measure more. ISO 5725-6, 5.2.2.1" in text
    )
    assert "within the critical range 3.6 × 0.0375 = 0.135 %" in text
    assert "version 1" in text
    assert re.search(r"47\.73 % [-\d :]+ r4 corrected since", text)
    assert '"corrects": "r4"' in text


def test_a_typed_form_is_stored_once_and_a_slip_is_shown_not_stored(site):
    form = {"ticket": "t1", "control": "nickel", "value": ["47,30", "47..31"]}
    slip = submit(site, "/enter", **form)
    assert (slip.status_code, "'47..31' is not a number" in words(slip)) == (400, True)
    assert 'value="47,30"' in slip.text
    assert site.lab.export("results") == site.lab.export("rejects") == []
    for _ in range(2):
        site.lab.now += 5
        answer = submit(site, "/enter", **form | {"value": ["47,30", "47.31"]})
        assert "Final result 47.305 %" in words(answer)
    assert [r["operator"] for r in site.lab.export("results")] == ["op-1", "op-1"]


def test_the_form_completes_a_set_that_nobody_named_and_offers_the_lot_in_use(site):
    site.lab.measure("nickel", 47.3, 47.42, set=None, lot="L7")
    assert '<option value="L7">' in site.http.get("/enter?control=nickel").text
    (waiting,) = site.get("/waiting")["items"]
    site.lab.now += 60
    more = {"set": waiting["set"], "lot": "L7", "value": ["47.35", "47.37"]}
    assert "the mean of 4" in words(submit(site, "/enter", ticket="t", control="nickel", **more))
    assert site.get("/waiting")["items"] == []


def test_each_form_does_its_action(site):
    for value in (10.2, 10.3, 10.25, 10.35, 10.3, 10.9):
        site.lab.measure("ash", value)
    site.lab.send({"control": "cinder", "value": 1, "id": "a"}, {"control": "x", "value": 1})
    (incident,) = site.get("/incidents", series=1, open=True)["items"]
    assert "acknowledged" in words(submit(site, f"/incidents/{incident['id']}/acknowledge"))
    assert "give the cause" in words(submit(site, f"/incidents/{incident['id']}/close")).lower()
    excluded = submit(site, "/results/exclude", number=6, excluded=True, reason="Wrong sample")
    assert "Restore a result" in words(excluded)
    blank = {"from": "", "to": ""}
    assert "Awaiting approval" in words(submit(site, "/series/1/proposals", **blank))
    assert "v2 in force" in words(submit(site, "/proposals/1/approve", reason="Review"))
    assert "Furnace" in words(submit(site, "/silences", hours=2, control="ash", reason="Furnace"))
    assert "No silence is running" in words(submit(site, "/silences/1/end"))
    site.lab.reconfigure(CONTROLS + "[controls.cinder]")
    assert "stored: 1. Still rejected: 1" in words(submit(site, "/rejects/retry"))
    assert submit(site, "/rejects/dismiss", reason="A test").status_code == 400
    assert "No reject is open" in words(submit(site, "/rejects/dismiss", ids=2, reason="A test"))
    trail = words(site.http.get("/audit"))
    for action in ("incident acknowledged", "result excluded", "limits proposed", "silence ended"):
        assert re.search(rf"{action} [-\d :]+ op-1", trail)


def test_a_long_old_history_shows_its_end_and_says_what_is_left_out(site):
    results = [
        {"control": "ash", "value": 10.29, "set": f"s{i}", "time": iso(START - (900 - i) * DAY)}
        for i in range(600)
    ]
    site.lab.send(results, alert=False)
    usual, everything = site.http.get("/series/1"), site.http.get("/series/1?from=2000-01-01")
    assert (usual.text.count("<rect x="), everything.text.count("<rect x=")) == (50, 500)
    assert "Set s599" in usual.text
    assert "Only the period's last 500 sets are shown" in words(everything)
    assert "No points in this period" in words(site.http.get("/series/1?days=7"))


def test_the_overview_is_paged_filtered_and_says_when_intake_is_down(tmp_path):
    tables = "".join(f"[controls.c{i:02}]\nreference = 5\nsigma_i = 1\n" for i in range(70))
    with Site(tmp_path, tables) as site:
        site.lab.send([{"control": f"c{i:02}", "value": 9 if i == 66 else 5} for i in range(70)])

        def tiles(query):
            return re.findall(r'/series/\d+">(c\d+)<', site.http.get(f"/?{query}").text)

        assert (tiles("")[:2], len(tiles("")), len(tiles("page=2"))) == (["c66", "c00"], 60, 10)
        assert tiles("state=action") == tiles("search=C66&page=9") == ["c66"]
        assert "Intake is down" not in words(site.http.get("/"))
        site.health.broker = False
        assert "Intake is down: the MQTT broker is not connected" in words(site.http.get("/"))


@pytest.mark.parametrize(
    "path", ["/nothing", "/series/99", "/series/1/set", "/series/1?from=soon", "/?state=x"]
)
def test_a_wrong_address_gets_a_page_that_says_so(busy, path):
    answer = busy.http.get(path)
    assert (answer.status_code in (400, 404), "Go back" in words(answer)) == (True, True)


def test_a_wall_screen_says_that_it_shows_only_some_series(busy):
    assert "Overview of “ash” only" in words(busy.http.get("/?wall=1&search=ash"))


def test_a_page_past_the_last_still_shows_what_awaits_approval(busy):
    assert "awaiting approval" in words(busy.http.get("/limits?page=2"))


def test_a_set_that_needs_a_retest_is_not_green_where_its_rules_are_off(tmp_path):
    off = '"acceptance.retest" = "off", "range.warning" = "off", "range.two_warnings" = "off"'
    tables = f"[controls.nickel]\nreplicates = 2\nsigma_r = 0.0375\nrules = {{ {off} }}"
    with Site(tmp_path, tables) as site:
        site.lab.measure("nickel", "47.30", "47.42", set="a")
        shown = site.http.get("/series/1/set?name=a")
        assert "Measure 2 more." in words(shown)
        assert 'class="card verdict unchecked"' in shown.text


def test_every_rule_has_words():
    assert SIGNAL_WORDS.keys() == {*RULES, "result.action", "result.unjudged"}


def test_the_server_loads_no_heavy_library_until_it_draws():
    modules = "labqc.daemon.web.server, labqc.daemon.reports.drawing.alerts"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "labqc.daemon.web.app" in loaded
    assert not {"matplotlib", "numpy", "scipy", "reportlab"} & set(loaded.split())
