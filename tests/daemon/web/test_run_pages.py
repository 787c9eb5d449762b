"""The grids and pages of runs, the grouped overview, and incidents that are answered together."""

import html
import re

import pytest
from typer.testing import CliRunner

from labqc.alerts.alert import Alert
from labqc.alerts.delivery.digest import compose
from labqc.daemon.cli.main import app
from labqc.daemon.config.times import iso
from labqc.daemon.lab.precision.schedule import recompute
from labqc.daemon.reports.drawing import series as drawing
from labqc.daemon.reports.drawing.alerts import alert_picture
from tests.support.labs import DAY, HOUR
from tests.support.panels import ELEMENTS, STATED, panel_tables, run
from tests.support.web import Site

PLAIN = "".join(f"[controls.{name}]\nreference = 10\nsigma_i = 0.1\n" for name in ("ash", "coal"))
MARKUP = "\"'></textarea><evil onx=1>{{7*7}}"
ANSWER = {"cause": "Blocked nebuliser", "corrective_action": "Cleaned"}


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, panel_tables(STATED, ("till", "wg")) + PLAIN) as site:
        yield site
        site.lab.verify()


def words(answer):
    body = answer.text.partition("</head>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def submit(site, path, **fields):
    return site.http.post(path, data={"by": "op-1", **fields}, follow_redirects=True)


def states(site):
    return {each["id"]: each["state"] for each in site.get("/incidents")["items"]}


def grid_rows(site, **query):
    return [int(n) for n in re.findall(r'"/runs/(\d+)"', site.http.get("/runs", params=query).text)]


def test_a_grid_colours_by_z_and_marks_only_a_points_own_breach(site):
    run(site.lab, {"As": 98.5, "Cd": 102.2, "Co": 103.1, "Cr": 93, "Cu": "<1", "Ni": 150})
    cells = re.findall(r'<td class="([^"]+)"><a [^>]+>(.*?)</a>', site.http.get("/runs").text)
    assert cells[:4] + cells[5:7] == [
        ("down1", "−1.5"),
        ("up2", "+2.2"),
        ("up3 is-warning", "+3.1"),
        ("down3 is-action", "−7.0"),
        ("up3 is-action", "+50.0"),
        ("down0", "0.0"),
    ]
    assert cells[4] == ("nil", "‹")


def test_each_instrument_has_its_grids_and_earlier_runs_follow_without_a_gap(site):
    for number in range(45):  # three named runs share each time
        site.lab.measure("ash", 10, after=0 if number % 3 else DAY, instrument="A", run=f"{number}")
    site.lab.measure("coal", 10, instrument="b")
    run(site.lab, instrument="b")
    titles = re.findall(r"<h2>([^<]+?) ?<", site.http.get("/runs").text)
    assert titles == ["till on b", "b", "a"]
    first = grid_rows(site, instrument="A")
    assert first + grid_rows(site, instrument="A", before=first[-1]) == list(range(45, 0, -1))
    assert grid_rows(site, control="coal") == [46]
    assert "No run fits" in words(site.http.get("/runs?to=2001-01-01"))


def test_a_runs_page_has_its_cause_its_worst_first_and_closes_with_an_earlier_cause(site):
    run(site.lab, {"Pb": 60}, level=70)
    page = site.http.get("/runs/3")
    assert "till: 8 of 8 analytes low, median −30 %" in words(page)
    assert re.findall(r'class="lead"><a [^>]+>(\w+)', page.text)[0] == "Pb"
    assert 'href="/runs/1"' in site.http.get("/incidents/1").text
    assert "Incident 1 is acknowledged" in words(submit(site, "/runs/1/acknowledge", ids=1))
    assert "is closed: Blocked nebuliser" in words(submit(site, "/runs/1/close", ids=1, **ANSWER))
    run(site.lab, level=70)
    for path in ("/runs/9", "/incidents/2", "/incidents"):
        assert 'data-cause="Blocked nebuliser" data-action="Cleaned"' in site.http.get(path).text


def test_a_run_lists_the_samples_released_on_it_and_on_no_other(site):
    for sample in ("B-1", "B-2"):
        run(site.lab, after=HOUR)
        site.lab.now += 60
        assert site.post("/releases", sample=sample, control="till")["release"]
    run(site.lab, level=70, after=HOUR)
    site.post("/releases", sample="B-3", control="till")
    listed = [
        re.findall(r"(B-\d) [-\d :]+ (\w+)", words(site.http.get(f"/runs/{number}")))
        for number in (1, 9, 17)
    ]
    assert listed == [[("B-1", "released")], [("B-2", "recalled")], []]


def test_a_run_is_excluded_and_restored_as_one_but_not_what_came_after_the_page(site):
    run(site.lab, level=70)
    run(site.lab, control="wg", after=60)
    form = {"cause": "Wrong vial", "exclude": "all", "newest": 8}
    assert submit(site, "/runs/1/exclude", **form | {"cause": ""}).status_code == 400
    assert "8 results are excluded. Wrong vial" in words(submit(site, "/runs/1/exclude", **form))
    assert [each["excluded"] for each in site.lab.export("results")] == [True] * 8 + [False] * 8
    assert states(site) == {1: "withdrawn"}
    assert site.http.get("/runs/1").headers["location"] == "/exclusions/1"
    assert "the run has failed" in words(submit(site, "/exclusions/1/restore", reason="It was not"))
    assert not site.lab.gate(control="till")["release"]
    assert site.http.get("/exclusions/1").status_code == 404
    actions = [entry["action"] for entry in site.lab.export("audit")]
    assert (actions.count("result.excluded"), actions.count("result.restored")) == (8, 8)


def test_only_the_failed_sets_or_one_control_can_be_excluded(site):
    run(site.lab, {"Cu": 140})
    run(site.lab, control="wg", after=60)
    for choice, said in (("failed", "1 result is"), ("control wg", "8 results are")):
        assert said in words(
            submit(site, "/runs/1/exclude", cause=choice, exclude=choice, newest=16)
        )


def test_a_run_that_failed_in_history_offers_an_incident(site):
    run(site.lab, level=70, alert=False)
    assert "Open an incident" in words(site.http.get("/runs/1"))
    run(site.lab, alert=False)
    assert "Open an incident" not in words(site.http.get("/runs/1"))


def test_incidents_are_closed_all_or_none_and_a_refusal_keeps_what_was_typed(site):
    site.lab.measure("ash", 11)
    between = iso(site.lab.now + 60)
    site.lab.measure("coal", 11)
    refused = submit(site, "/incidents/close?search=limit", ids=[1, 2], fixed=between, **ANSWER)
    assert (refused.status_code, states(site)) == (400, {1: "open", 2: "open"})
    assert "Nothing was changed: the fix must be later" in words(refused)
    assert (">Blocked nebuliser</textarea>" in refused.text, refused.text.count(" checked>")) == (
        True,
        2,
    )
    assert "choose at least one" in words(submit(site, "/incidents/close", **ANSWER))
    site.post("/incidents/1/acknowledge", by="op-2")
    both = site.post("/incidents/acknowledge", ids=[1, 2])["items"]
    assert [each["acknowledged_by"] for each in both] == ["op-2", "op-1"]
    closed = submit(site, "/incidents/close?control=ash", ids=[1, 2], **ANSWER)
    assert ("2 incidents are closed" in words(closed), "control=ash" in str(closed.url)) == (
        True,
        True,
    )
    site.lab.measure("ash", 11)
    late = site.http.post("/api/v1/incidents/close", json={"by": "x", "ids": [1, 3], **ANSWER})
    assert (late.status_code, states(site)[3]) == (400, "open")
    assert site.post("/incidents/close", ids=[3], **ANSWER)["items"][0]["state"] == "closed"


def test_incidents_are_searched_and_filtered_by_page_api_and_command(site, tmp_path):
    site.lab.measure("ash", 11)
    site.lab.measure("coal", 10.25)
    run(site.lab, level=70, control="wg")
    site.post("/incidents/1/close", cause="Ofen zu KÜHL", corrective_action="none")
    for query, expected in [
        ({"search": "kühl ASH"}, [1]),
        ({"search": "as"}, [3]),  # arsenic, which the group's text does not name; not "ash"
        ({"search": "100%"}, []),
        ({"severity": "warning"}, [2]),
        ({"control": "WG"}, [3]),
    ]:
        assert [each["id"] for each in site.get("/incidents", **query)["items"]] == expected
        page = site.http.get("/incidents", params=query | {"all": 1}).text
        assert list(map(int, re.findall(r'"/incidents/(\d+)"', page))) == expected

    (tmp_path / "labqc.toml").write_text(panel_tables(STATED, ("till", "wg")) + PLAIN)

    def command(*arguments):
        done = CliRunner().invoke(app, ["incidents", *arguments, "-c", f"{tmp_path}/labqc.toml"])
        assert done.exit_code == 0, done.output
        return done.stdout

    assert re.findall(r'"id":(\d)', command("list", "--all", "--search", "ofen", "--json")) == ["1"]
    command("close", "2", "3", "--cause", "Power cut", "--action", "None", "--by", "op-1")
    assert set(states(site).values()) == {"closed"}


def test_markup_stays_text_in_a_run_its_samples_and_its_forms(site):
    named = {"run": MARKUP, "instrument": MARKUP, "lot": MARKUP}
    run(site.lab, **named)
    site.post("/releases/override", sample=MARKUP, control="wg", reason=MARKUP)
    site.post("/releases", sample=MARKUP, control="till")
    run(site.lab, level=70, **named)
    answer = {"ids": 1, "cause": MARKUP, "corrective_action": MARKUP, "by": MARKUP}
    shown = [submit(site, "/runs/9/close", **answer, fixed=MARKUP)]
    shown += [submit(site, "/runs/9/close", **answer)]
    run(site.lab, level=70, **named)
    shown += [site.http.get(path) for path in ("/", "/runs", "/runs/1", "/runs/17")]
    shown += [site.http.get("/incidents", params={"search": MARKUP})]
    shown += [submit(site, "/runs/17/exclude", **answer, exclude="all", newest=99)]
    for page in shown:
        assert ("<evil" in page.text, "&lt;evil onx=1&gt;{{7*7}}" in page.text) == (False, True)


def test_the_overview_folds_a_big_control_and_finds_a_whole_name_first(tmp_path):
    elements = (*ELEMENTS, "W", "Y")
    with Site(tmp_path, panel_tables(STATED, ("till", "wg"), elements)) as site:
        run(site.lab, elements=elements, instrument="icp")
        run(site.lab, {"Cu": 120, "Zn": 140}, control="wg", elements=elements, instrument="icp")

        def headings(query=""):
            found = re.findall(r"<h[23]>(?:<a [^>]+>)?([^<]+)", site.http.get(f"/?{query}").text)
            return found[:4]

        assert headings() == ["wg on icp", "wg Zn", "wg Cu", "till on icp"]
        assert len(set(re.findall(r'"/series/(\d+)"', site.http.get("/").text))) == 20
        assert headings("search=W") == ["Named “W”", "till W", "wg W", "wg on icp"]
        assert site.get("/series", search="w")["items"][0]["analyte"] == "W"


def test_a_sparkline_marks_no_point_for_a_sum_or_a_pattern(site):
    for value in (*[10.15] * 9, 10.25, 10.4):
        site.lab.measure("ash", value)
    assert sum(each["severity"] == "action" for each in site.lab.export("sets")) > 2
    marks = re.findall(r'<path class="(action|warning)"', site.http.get("/?search=ash").text)
    assert marks == ["warning", "action"]


def test_in_control_is_said_with_its_age_and_too_little_data_with_its_window(site):
    site.lab.measure("ash", 10)
    assert "ago" not in re.search(r"<h1>.*?</span>", site.http.get("/series/1").text, re.S)[0]
    site.lab.now += 8 * 366 * DAY
    recompute(site.lab, [1])
    for path in ("/", "/series/1"):
        assert "in control 8 years ago" in words(site.http.get(path))
    assert re.search(
        r"0 of the 10 sets needed in the last \d+ d", words(site.http.get("/series/1"))
    )


def test_a_set_past_the_action_limit_says_what_was_accepted(busy):
    page = busy.http.get("/series/1/set?name=run-32").text
    text = " ".join(re.sub(r"<[^>]+>", "", page).split())
    assert "Replicates accepted. The control has failed this check. Incident" in text


def test_a_long_incidents_chart_keeps_its_first_set(site):
    for value in [10] * 30 + [11] * 70:
        site.lab.measure("ash", value)
    (incident,) = site.get("/incidents", severity="action")["items"]
    charted = re.findall(r"<title>Set (\w+)", site.http.get(f"/incidents/{incident['id']}").text)
    assert charted == [f"s{number}" for number in range(21, 101)]


def test_a_groups_alert_has_the_chart_of_the_series_furthest_out(site, monkeypatch):
    drawn, draw = [], drawing.draw_series

    def noting(shown, *arguments, **options):
        drawn.append(shown.series.label)
        return draw(shown, *arguments, **options)

    monkeypatch.setattr(drawing, "draw_series", noting)
    run(site.lab, {"Cu": 140, "Ni": 50, "Zn": 120})
    (alert,) = (Alert(**each) for each in site.lab.alerts())
    zone = site.lab.config.timezone
    message = compose([alert], 0, site.url, zone, lambda one: alert_picture(site.lab, one))
    assert (message.picture()[:4], drawn) == (b"\x89PNG", ["till Ni"])


@pytest.mark.parametrize(
    "command", ["", "incidents", "incidents close", "runs list", "study nested"]
)
def test_help_shows_no_python_types_and_the_bounds_still_hold(command):
    shown = CliRunner().invoke(app, [*command.split(), "--help"])
    assert (shown.exit_code, re.findall(r"<\w+[>\[ ]|\d{8}", shown.output)) == (0, [])
    assert CliRunner().invoke(app, ["runs", "show", str(2**63)]).exit_code == 2
