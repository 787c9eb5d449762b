"""The API does what the pages do, and answers as its description says."""

import re

import jsonschema
import pytest

from labqc.daemon.config.times import iso
from tests.support.labs import DAY, START
from tests.support.web import CONTROLS, Site, busy_month


def closed(schema):
    """The description leaves room for later keys; today's answers must have none that it lacks."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    extra = {"additionalProperties": False} if "properties" in schema else {}
    return {key: closed(value) for key, value in schema.items()} | extra


def test_every_operation_answers_as_described(tmp_path, database_url):
    with Site(tmp_path, database=database_url) as site:
        busy_month(site.lab)
        described = site.get("/openapi.json")
        components, untried = closed(described["components"]), set()
        for path, methods in described["paths"].items():
            untried |= {(method, path) for method in methods}

        def call(method, path, id=None, status=200, **given):
            url = re.sub(r"{\w+}", str(id), f"/api/v1{path}")
            signed = given if path == "/results" else given | {"by": "op-1"}
            options = {"params": given} if method == "get" else {"json": signed}
            answer = site.http.request(method, url, **options)
            assert answer.status_code == status, answer.text
            untried.discard((method, f"/api/v1{path}"))
            responses = described["paths"][f"/api/v1{path}"][method]["responses"]
            content = (responses.get(str(status)) or responses["4XX"])["content"]
            if schema := content[answer.headers["content-type"]].get("schema"):
                root = schema | {"components": components}
                jsonschema.Draft202012Validator(root).validate(answer.json())
                assert answer.json().get("items", True), f"{path} is empty, which proves nothing"
                return answer.json()
            return answer.content

        for path in "series waiting proposals results incidents silences rejects audit".split():  # noqa: SIM905
            call("get", f"/{path}")
        for path in ("", "/sets", "/precision", "/uncertainty", "/notes", "/limits"):
            call("get", "/series/{id}" + path, 1)
        assert call("get", "/status")["states"]["action"] >= 1
        assert call("get", "/series/{id}/chart", 1, format="png", size="narrow")[1:4] == b"PNG"
        assert call("get", "/series/{id}/set", 3, name="DAY-32")["steps"][0]["failed"]
        assert not call("get", "/gate", control="copper")["release"]
        assert not call("get", "/gate", control="copper", at="2020-01-01T00:00Z")["release"]
        call("get", "/series/{id}", 99, 404)

        call("post", "/results", control="ash", value=10.3)
        call("post", "/results", status=422, control="none", value=1)
        assert call("post", "/results/{number}/exclude", 3, reason="Spilt")["excluded"]
        assert not call("post", "/results/{number}/restore", 3, reason="Not spilt")["excluded"]
        call("post", "/series/{id}/notes", 1, text="New argon")
        proposal = call("post", "/series/{id}/proposals", 1, sigma_i=0.7)
        approved = call("post", "/proposals/{id}/approve", proposal["id"], reason="Review")
        assert (approved["version"], approved["sigma_i"]) == (3, "0.7")
        for decision in ("reject", "approve"):
            (proposal,) = call("post", "/proposals", control="ash")["proposals"]
            call("post", f"/proposals/{decision}", ids=[proposal["id"]], reason="Review")
        number = call("get", "/incidents", open=True, series=3)["items"][0]["id"]
        assert call("post", "/incidents/{id}/acknowledge", number)["state"] == "acknowledged"
        call("post", "/incidents/{id}/close", number, cause="Pipette", corrective_action="New")
        assert call("get", "/incidents/{id}", number)["closed_by"] == "op-1"
        silence = call("post", "/silences", until=iso(site.lab.now + DAY), reason="Service")
        call("post", "/silences/{id}/end", silence["id"])
        site.lab.reconfigure(CONTROLS + "[controls.coper]")
        assert call("post", "/rejects/retry") == {"tried": 2, "stored": 1, "still_rejected": 1}
        assert call("post", "/rejects/dismiss", reason="A test") == {"dismissed": 1}
        assert call("post", "/releases", sample="S-1", control="copper")["state"] == "held"
        forced = call("post", "/releases/override", sample="S-1", control="copper", reason="Urgent")
        assert call("get", "/releases/{id}", forced["id"])["release"]
        assert call("get", "/releases", sample="S-1", state="released")["items"] == [forced]
        assert call("get", "/runs/{id}", call("get", "/runs")["items"][0]["id"])["sets"]
        site.lab.now += DAY
        site.lab.send({"control": "ash", "value": 19.3, "time": iso(site.lab.now)}, alert=False)
        ids = [each["id"] for each in call("post", "/incidents", series=[2])["items"]]
        call("post", "/incidents/acknowledge", ids=ids)
        call("post", "/incidents/close", ids=ids, cause="Wet crucible", corrective_action="Dried")
        review = call("get", "/reviews/{month}", "2026-03")
        call("post", "/reviews/{month}/sign", "2026-03", 409, digest="0" * 64, comment="Read")
        call("post", "/reviews/{month}/sign", "2026-03", digest=review["digest"], comment="Read")
        assert [each["state"] for each in call("get", "/reviews")["items"]] == ["running", "signed"]
        assert untried == set()

        first = site.get("/series/1/sets", limit=3)
        assert site.get("/series/1/sets", cursor=first["next"])["items"][0]["set"] == "run-29"
        for page in ("/", "/series/1", "/series/4", "/series/1/set?name=run-7", "/limits"):
            assert site.http.get(page).status_code == 200
        site.lab.verify()


@pytest.mark.parametrize(
    "path", ["/series", "/series/1/sets", "/series/1/precision", "/incidents", "/audit"]
)
def test_pages_of_a_list_add_up_to_the_list(busy, path):
    whole, gathered, query = busy.get(path, limit=1000), [], {"limit": 4}
    while (page := busy.get(path, **query))["next"]:
        gathered += page["items"]
        query["cursor"] = page["next"]
    assert len(whole["items"]) > 4
    assert gathered + page["items"] == whole["items"]


def test_series_come_worst_first_and_can_be_narrowed(busy):
    states = [series["state"] for series in busy.get("/series")["items"]]
    order = ["action", "warning", "overdue", "unchecked", "learning", "in_control"]
    assert states == sorted(states, key=order.index)
    assert [s["lot"] for s in busy.get("/series", search="TILL l2")["items"]] == ["L2"]
    assert [s["analyte"] for s in busy.get("/series", state="unchecked")["items"]] == ["Zn"]


def test_the_gate_answers_for_the_time_that_is_asked(site):
    for value in (10.29, 10.3, 10.9):
        site.lab.measure("ash", value, instrument="oven-1")
    early, between, late = (
        site.get("/gate", instrument="oven-1", at=iso(START + hours * 3600))
        for hours in (1.5, 2.5, 3.5)
    )
    assert (early["release"], early["in_control"]) == (True, True)
    assert (between["release"], between["in_control"]) == (False, True)
    assert (late["in_control"], late["reasons"][0]["code"]) == (False, "action")


@pytest.mark.parametrize(
    "question",
    [
        "gate?control=ash&time=2026-03-01",  # misspelt: the answer for now would release wrongly
        "gate?control=ash&at=",
        "gate?control=ash&at=2026-03-02",
        "gate?control=ash&instrument=",
        "gate?control=ash&at=0001-01-01T00:00Z",
        "gate?control=copper&control=ash",  # only the last would be answered for
        "gate",
        "series/1/sets?cursor=x",
        "series/1/sets?cursor=nan_1_1",
        "series/1/set?name=%00",
        "series/99999999999999999999",
        "results?cursor=-1",
        "results?limit=1001",
        "audit?from=2026-02-02&to=2026-01-01",
    ],
)
def test_a_doubtful_question_is_refused_not_guessed(busy, question):
    answer = busy.http.get(f"/api/v1/{question}")
    assert (answer.status_code, list(answer.json())) == (400, ["error"])


def test_with_no_login_an_action_needs_a_name(busy):
    answer = busy.http.post("/api/v1/series/1/notes", json={"text": "New lamp"})
    assert (answer.status_code, "a name" in answer.json()["error"]) == (400, True)


def test_an_empty_name_does_not_silence_everything(busy):
    body = {"by": "op-1", "reason": "Service", "until": iso(busy.lab.now + DAY), "control": ""}
    assert busy.http.post("/api/v1/silences", json=body).status_code == 400
