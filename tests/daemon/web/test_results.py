"""POST /api/v1/results."""

import pytest

from labqc.daemon.config.times import iso
from labqc.daemon.reading.messages import MAX_REQUEST
from tests.support.labs import START
from tests.support.web import CONTROLS, Site

RESULTS = "/api/v1/results"


def test_a_lims_is_asked_for_more_and_then_given_the_final_result(site):
    first = {"control": "nickel", "id": "a", "set": "run/7", "values": ["47.30", "47.42"]}
    answer = site.http.post(RESULTS, json=first)
    (judged,) = answer.json()["sets"]
    assert (answer.status_code, judged["status"], judged["more"]) == (200, "retest", 2)
    assert judged["text"] == "Measure 2 more."
    assert '"values":[47.30,47.42]' in answer.text  # the digits that were sent
    assert len(site.lab.export("results")) == 2

    site.lab.now += 600
    answer = site.http.post(RESULTS, json=first | {"id": "b", "values": [47.35, 47.37]})
    (judged,) = answer.json()["sets"]
    assert (judged["status"], judged["final"], judged["n"]) == ("accepted", 47.36, 4)


def test_a_resend_of_any_result_is_answered_with_its_set(tmp_path, database_url):
    # With no set names: an accepted pair, a retested set of four, a pair, and a lone result.
    values = [47.3, 47.31, 47.3, 47.42, 47.35, 47.37, 47.2, 47.21, 47.5]
    sent = [
        {"control": "nickel", "id": f"r{i}", "value": value, "time": iso(START - 900 + 60 * i)}
        for i, value in enumerate(values)
    ]
    with Site(tmp_path, database=database_url) as site:
        sets = site.http.post(RESULTS, json=sent).json()["sets"]
        assert [each["n"] for each in sets] == [2, 4, 2, 1]
        for result, index in zip(sent, [0, 0, 1, 1, 1, 1, 2, 2, 3], strict=True):
            again = site.http.post(RESULTS, json=result).json()
            assert (again["stored"], again["repeated"], again["sets"]) == (0, 1, [sets[index]])


def test_the_status_says_whether_all_some_or_none_were_taken(site):
    good, bad = {"control": "ash", "value": 10.3}, {"control": "asj", "value": 1, "id": "x"}
    some = site.http.post(RESULTS, json=[good, bad])
    assert (some.status_code, some.json()["stored"]) == (207, 1)
    (reject,) = some.json()["rejects"]
    assert "did you mean ash?" in reject["cause"]
    assert '"asj"' in reject["raw"]
    assert site.http.post(RESULTS, json=bad).status_code == 422
    assert len(site.get("/rejects")["items"]) == 1


def test_a_table_is_read_through_a_named_source(tmp_path):
    source = '[sources.lims]\ntype = "http"\nfields = { control = "Probe", value = "Wert" }\n'
    table = "Probe;Wert;time\nash;10,31;2026-03-01 08:00\nother;3,5;2026-03-01 08:05\n"
    with Site(tmp_path, CONTROLS + source) as site:
        csv = {"content": table, "headers": {"Content-Type": "text/csv"}}
        answer = site.http.post(f"{RESULTS}?source=lims", **csv).json()
        assert (answer["stored"], answer["skipped"], answer["sets"][0]["final"]) == (1, 1, 10.31)
        assert site.http.post(f"{RESULTS}?source=lim", **csv).status_code == 404


@pytest.mark.parametrize("body", [b"", b'{"control": "ash", ', b"\x00\xff\xfe", b"[" * 100_000])
def test_an_unusable_body_is_refused_in_words(busy, body):
    answer = busy.http.post(RESULTS, content=body, headers={"Content-Type": "application/json"})
    assert answer.status_code == 400
    assert answer.json()["error"]
    assert busy.get("/status")["rejects"] == 1  # as before


def test_a_body_past_the_limit_is_refused_even_if_it_hides_its_length(site):
    spaces = b" " * (MAX_REQUEST + 1)
    for body in (spaces, iter([spaces])):
        answer = site.http.post(RESULTS, content=body)
        assert (answer.status_code, "8 MB" in answer.json()["error"]) == (413, True)
    assert site.http.post("/api/v1/silences", json={"reason": "x" * 300_000}).status_code == 413
