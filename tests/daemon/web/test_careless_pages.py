"""Stale pages, the back button, double clicks and files that are handed in twice."""

from labqc.daemon.config.times import iso
from tests.daemon.web.test_forms import focused, upload
from tests.daemon.web.test_pages import submit, words
from tests.support.labs import DAY, HOUR
from tests.support.web import Site

ASH = "[controls.ash]\nreference = 10\nsigma_i = 0.1\n"
AFRESH = ASH + "restarts_numbering = true\n"


def values(site):
    return [result["value"] for result in site.lab.export("results")]


def released(site):
    return site.lab.gate(control="ash")["release"]


def store(site, content, name, kind="live"):
    preview = upload(site, content, name)
    submit(site, f"{preview.url.path}/confirm", kind=kind)
    return words(preview)


def test_a_stale_table_cannot_approve_a_proposal_that_was_replaced(site):
    site.lab.measure("ash", 10.3)
    for sigma in ("0.25", "0.12"):
        submit(site, "/limits/proposals", control="ash", basis="given", **{"sigma_i/1": sigma})
    decision = {"control": "ash", "decision": "approve", "reason": "Review"}
    refused = submit(site, "/limits/decide", id=1, **decision)
    assert "proposal 2 has taken the place of proposal 1" in words(refused)
    submit(site, "/limits/decide", id=2, **decision)
    assert {v["sigma_i"] for v in site.get("/series/1/limits")["items"]} == {"0.06645", "0.12"}


def test_a_run_that_is_sent_again_changed_doubles_nothing_where_ids_come_again(tmp_path):
    grouped = AFRESH + 'group = "g"\n'
    with Site(tmp_path, grouped + grouped.replace("ash", "tin")) as site:
        form = {"ticket": "t", "group": "g", "value/tin//1": "10.1"}
        submit(site, "/enter/run", **form)
        site.lab.now += 120.25
        form["value/ash//1"] = "9.9"
        assert submit(site, "/enter/run", **form).status_code == 200
        for changed in ({"instrument": "icp"}, {"time": "2026-03-02T07:00"}):
            assert "stored already" in words(submit(site, "/enter/run", **form, **changed))
        assert values(site) == ["10.1", "9.9"]
        site.lab.verify()


def test_an_old_file_with_ids_that_come_again_is_no_new_check(tmp_path):
    export = b"id,control,value\n1,ash,10.1\n2,ash,10.0\n"
    with Site(tmp_path, AFRESH) as site:
        store(site, export, "day.csv")
        site.lab.measure("ash", 15)
        site.post("/incidents/1/close", cause="Dirt", corrective_action="Cleaned")
        for name, wait in (("day (1).csv", HOUR), ("day.csv", DAY), ("day.csv", DAY)):
            site.lab.now += wait
            assert "New results 0 Stored already 2" in store(site, export, name)
            assert (values(site), released(site)) == (["10.1", "10.0", "15"], False)
        assert "New results 2" in store(site, export.replace(b"10.1", b"9.9"), "day.csv")
        site.lab.verify()


def test_such_a_file_still_alerts_when_it_comes_live_after_history(tmp_path):
    with Site(tmp_path, AFRESH) as site:
        for kind, events in (("history", []), ("live", ["opened"])):
            site.lab.now += HOUR
            store(site, b"id,control,value\n1,ash,15\n", f"{kind}.csv", kind)
            assert (values(site), site.lab.events()) == (["15"], events)


def test_a_new_value_does_not_make_a_check_of_a_result_with_a_wrong_time(site):
    site.lab.measure("ash", 10.3, time=iso(site.lab.now + 5 * HOUR))
    site.lab.now += 6 * HOUR
    refused = submit(site, "/results/correct", number=1, value="10.31", reason="A slip")
    assert "dated later than it came" in words(refused)
    assert not released(site)


def test_a_lot_that_the_file_drops_is_not_kept_listed_by_its_new_expiry(tmp_path):
    listed = ASH + "lots.B = {}\n"
    with Site(tmp_path, listed + "lots.A.reference = 20") as site:
        step = {"control": "ash", "lot": "A", "step": "expiry", "reason": "Certificate"}
        assert submit(site, "/lots/change", **step, expires="2026-12-31").status_code == 200
        site.lab.reconfigure(listed)
        site.lab.measure("ash", 10, lot="A")
        assert (list(site.lab.config.controls["ash"].lots), released(site)) == (["B"], False)


def test_a_double_click_on_exclude_shows_the_exclusion(site):
    site.lab.measure("ash", 15)
    for _ in range(2):
        answer = submit(site, "/runs/1/exclude", exclude="all", newest=1, cause="Wrong vial")
        assert (answer.status_code, answer.url.path) == (200, "/exclusions/1")


def test_a_typed_target_is_not_passed_over_for_a_lot_with_approved_limits(site):
    site.lab.measure("ash", 10.3, lot="B")
    proposal = site.post("/series/1/proposals", sigma_i="0.5")
    site.post(f"/proposals/{proposal['id']}/approve", reason="Review")
    new = {"control": "ash", "name": "B", "old": "B", "reason": "New", "reference/": "10.3"}
    assert focused(submit(site, "/lots/new", **new, **{"sigma_i/": "0.06645"})) == "sigma_i/"
    submit(site, "/lots/new", **new, **{"sigma_i/": "0.07"})
    assert site.get("/series/1/limits")["items"][0]["sigma_i"] == "0.07"


def test_nor_does_a_correction_from_a_sender_unless_it_has_the_right_time(site):
    site.lab.measure("ash", 10.3, time=iso(site.lab.now + 5 * HOUR))
    site.lab.now += 6 * HOUR
    correction = {"control": "ash", "id": "c1", "corrects": "r1", "value": 10.31}
    (reject,) = site.lab.send(correction).rejects
    assert "dated later than it came" in reject.cause
    assert not released(site)
    assert site.lab.send(correction | {"time": iso(site.lab.now - 6 * HOUR)}).stored


def test_a_lot_that_has_failed_cannot_be_put_under_evaluation_to_free_the_gate(site):
    site.lab.measure("ash", 10.3, lot="A")
    site.lab.measure("ash", 15, lot="B")
    new = {"control": "ash", "name": "B", "old": "A", "reason": "New", "evaluation": "on"}
    assert "close incident 1 first" in words(submit(site, "/lots/new", **new))
    assert not released(site)


def test_a_stale_page_retires_only_the_lots_that_it_named(tmp_path):
    lots = "lots.A = {}\nlots.B.evaluation = true\nlots.C.evaluation = true\n"
    with Site(tmp_path, ASH + lots) as site:
        assert 'name="others" value="A"' in site.http.get("/lots/lot?control=ash&lot=C").text
        step = {"control": "ash", "step": "use", "reason": "It agrees"}
        submit(site, "/lots/change", **step, lot="B")
        submit(site, "/lots/change", **step, lot="C", retire_others="on", others="A")
        listed = site.lab.config.controls["ash"].lots
        assert [name for name, lot in listed.items() if lot.retired] == ["A"]
