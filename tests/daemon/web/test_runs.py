"""Runs by API, a group's incident on its page, and each instrument's state."""

import pytest

from tests.support.labs import DAY, HOUR
from tests.support.panels import STATED, panel_tables, run, run_at, stable_days
from tests.support.web import Site

PLAIN = (
    "[controls.ash]\nreference = 10\nsigma_i = 0.1\n[controls.coal]\nreference = 10\nsigma_i = "
    "0.1\n"
)


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, panel_tables(STATED, ("till", "wg")) + PLAIN) as site:
        yield site
        site.lab.verify()


def instrument_states(site):
    lines = site.http.get("/metrics").text.splitlines()
    return {
        line.split('"')[1]: float(line.split()[-1])
        for line in lines
        if line.startswith("labqc_instrument_state")
    }


def test_a_run_is_named_by_its_results_or_else_found_by_instrument_and_time(site):
    lab = site.lab
    for control, instrument, after, name in [
        ("ash", "a", 0, None),
        ("coal", "a", 1800, None),
        ("coal", "b", 0, None),  # another instrument
        ("ash", "b", 1801, None),  # too late
        ("ash", "b", 60, None),  # it comes again
        ("ash", "a", HOUR, "B-17"),
        ("coal", "a", 3 * HOUR, "b-17"),
    ]:
        lab.measure(control, 10, after=after, instrument=instrument, run=name)
    found = site.get("/runs")["items"][::-1]
    assert [(each["instrument"], each["controls"], each["run"]) for each in found] == [
        ("a", ["ash", "coal"], None),
        ("b", ["coal"], None),
        ("b", ["ash"], None),
        ("b", ["ash"], None),
        ("a", ["ash", "coal"], "B-17"),
    ]
    assert [each["id"] for each in site.get("/runs", instrument="B", control="ash")["items"]] == [
        5,
        4,
    ]


def test_runs_are_paged_across_days_and_read_with_their_sets(site):
    lab = site.lab
    for values in (None, {"Cu": 103.1}, {"Cu": 140}, None):
        run(lab, values, after=0.6 * DAY)
    first = site.get("/runs", limit=3)
    second = site.get("/runs", limit=3, cursor=first["next"])
    found = first["items"] + second["items"]
    assert ([each["verdict"] for each in found], second["next"]) == (
        ["accepted", "action", "warning", "accepted"],
        None,
    )
    whole = site.get(f"/runs/{found[1]['id']}")
    assert whole["text"] == "till: Cu +40 %."
    assert [each["analyte"] for each in whole["sets"] if each["severity"]] == ["Cu"]
    assert (
        len(site.get("/runs", **{"from": found[2]["time"], "to": found[1]["time"]})["items"]) == 2
    )
    assert site.http.get("/api/v1/runs/999").status_code == 404


def test_a_groups_incident_lists_its_series(site):
    run(site.lab, {"Cu": 140, "Zn": 50})
    assert len(site.get("/incidents/1")["members"]) == 2
    page = site.http.get("/incidents/1").text
    assert page.index("till Zn") < page.index("till Cu")
    assert "till Pb" not in page
    cu = next(each for each in site.get("/series")["items"] if each["analyte"] == "Cu")
    assert (
        [each["id"] for each in site.get("/incidents", series=cu["series"])["items"]]
        == cu["incidents"]
        == [1]
    )
    for path in ("/", f"/series/{cu['series']}", f"/api/v1/series/{cu['series']}/chart"):
        assert site.http.get(path).status_code == 200


def test_only_a_manager_accepts_a_shift(tmp_path):
    with Site(tmp_path, panel_tables()) as site:
        stable_days(site.lab, 21)
        for _ in range(2):
            run(site.lab, {"Cu": 120})
        body = {"cause": "a new standard", "corrective_action": "none", "accept_shift": True}
        answers = [
            site.with_token(role).post("/api/v1/incidents/1/close", json=body)
            for role in ("operator", "manager")
        ]
        assert [each.status_code for each in answers] == [403, 200]
        assert site.get("/series", analyte="Cu")["items"][0]["reference"] == "120"


def test_the_page_of_a_series_that_history_left_red_opens_its_incident(site):
    site.lab.send(*run_at(site.lab.now, level=70), alert=False)
    assert "Open an incident" in site.http.get("/series/1").text
    answer = site.http.post("/series/1/incident", data={"by": "op-1"})
    assert answer.headers["location"] == "/incidents/1"
    assert len(site.get("/incidents/1")["members"]) == 8
    assert "Open an incident" not in site.http.get("/series/1").text
    assert (
        site.http.post("/api/v1/incidents", json={"by": "op-1", "series": [1]}).status_code == 400
    )


def test_each_instrument_has_a_state(site):
    run(site.lab, {"Cu": 103.1})
    site.lab.measure("ash", 11, instrument="a")
    site.lab.measure("ash", 10, instrument="b")
    assert instrument_states(site) == {"icp": 4, "a": 5, "b": 0}
