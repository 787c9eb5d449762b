"""Routine work with no shell, over plain HTTP."""

import csv
import io
import re

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.actions import limits
from tests.daemon.web.test_pages import MARKUP, Parsed, submit, words
from tests.support.process import labqc
from tests.support.web import PASSWORD, Site

PANEL = "[controls.till]\nreference = 3.8\nsigma_i = 0.1\nanalytes = { Cu = {}, Zn = {}, W = {} }\n"
EXPORT = b"""sample,time,value
ash,2026-03-02 07:00,10.3
soil 12,2026-03-02 07:10,4
ash,2026-03-02 07:20,1..2
ash,2026-03-02 07:30,11.9
"""


def focused(answer):
    assert answer.status_code == 400, words(answer)
    (tag,) = re.findall(r"<[^<>]* autofocus[^<>]*>", answer.text)
    assert 'aria-invalid="true"' in tag
    return re.search(r'name="(.*?)"', tag)[1]


def upload(site, content=EXPORT, name="day.csv"):
    return site.http.post("/upload", files={"file": (name, content)}, follow_redirects=True)


@pytest.fixture
def panel(tmp_path):
    with Site(tmp_path, PANEL) as site:
        for value in (3.7, 3.8, 3.9, 3.75, 3.85, 3.82):
            site.lab.measure("till", value, analyte="Cu")
            site.lab.measure("till", value, analyte="Zn")
        site.lab.measure("till", 3.8, analyte="W")
        yield site


@pytest.mark.parametrize("kind", ["live", "history"])
def test_an_upload_is_previewed_and_stored_once(site, kind):
    preview = upload(site)
    for part in ("New results 2", "is no control: soil 12", "row 4 ", "'1..2' is not a", "11.9 %"):
        assert part in words(preview)
    assert site.lab.export("results") == site.lab.export("rejects") == []
    for each in (kind, kind, "live"):
        assert "New results 2" in words(submit(site, f"{preview.url.path}/confirm", kind=each))
    assert [result["value"] for result in site.lab.export("results")] == ["10.3", "11.9"]
    assert bool(site.lab.alerts()) == (kind == "live")
    assert [e["action"] for e in site.lab.export("audit")].count("file.uploaded") == 1
    assert "New results 0 Stored already 2" in words(upload(site, name="copy.csv"))


def test_rows_with_no_id_or_time_are_known_again_and_bad_files_are_refused(site):
    for _ in range(2):
        preview = upload(site, b"control,value\nash,10.3\nash,10.3\n")
        submit(site, f"{preview.url.path}/confirm", kind="live")
    assert len(site.lab.export("results")) == 2
    assert focused(upload(site, b"")) == focused(upload(site, b"PK\x03\x04 cut short")) == "file"
    assert "over 8 MB" in words(upload(site, b"x" * (8 * 2**20 + 1)))


@pytest.mark.parametrize("setting", ["", "restarts_numbering = true"])
def test_a_run_is_stored_whole_or_not_at_all_and_once(panel, setting):
    panel.lab.reconfigure(PANEL + setting)
    form = {"ticket": "t", "control": "till", "value/till/Cu/1": "3.8", "value/till/W/1": "4..9"}
    before = len(panel.lab.export("results"))
    assert focused(submit(panel, "/enter/run", **form)) == "value/till/W/1"
    form["value/till/W/1"] = "4.9"
    assert focused(submit(panel, "/enter/run", **form, time="noon")) == "time"
    assert "has no lot L9" in words(submit(panel, "/enter/run", **form | {"lot/till": "L9"}))
    assert len(panel.lab.export("results")) == before
    for _ in range(2):
        panel.lab.measure("till", 3.8, analyte="Zn")
        assert "2 sets stored: 1 with an action" in words(submit(panel, "/enter/run", **form))
    assert len(panel.lab.export("results")) == before + 4


@pytest.mark.parametrize("setting", ["", "restarts_numbering = true"])
def test_a_correction_needs_a_reason_and_keeps_the_old_value(tmp_path, setting):
    with Site(tmp_path, PANEL + setting) as site:
        site.lab.measure("till", 38, analyte="Cu", lot="L1", instrument="icp")
        site.lab.now += 600
        fix = {"number": 1, "value": "3.8", "reason": "Lost the point"}
        for field, text in (("reason", " "), ("value", "x"), ("value", "38.0")):
            assert focused(submit(site, "/results/correct", **fix | {field: text})) == field
        assert "corrected since" in words(submit(site, "/results/correct", **fix))
        assert "corrected already" in words(submit(site, "/results/correct", **fix))
        (entry,) = (e for e in site.lab.export("audit") if e["action"] == "result.corrected")
        assert (entry["reason"], entry["before"]["value"]) == ("Lost the point", "38")
        assert site.lab.gate(control="till", analyte="Cu")["release"]
        site.lab.verify()


def test_the_pick_list_marks_expired_lots_and_leaves_out_a_mistyped_one(tmp_path):
    with Site(tmp_path, PANEL + "lots.L1.expires = 2026-01-01\nlots.L2 = {}") as site:
        site.lab.measure("till", 3.8, analyte="Cu", lot="L22")
        form = site.http.get("/enter?control=till&analyte=Cu").text
        assert re.findall("<option.*?>(.*?)</option>", form) == ["L2", "L1 (expired 2026-01-01)"]
        new = {"control": "till", "name": "L3", "old": "L2", "reason": "New"}
        assert focused(submit(site, "/lots/new", **new | {"sigma_i/Zn": "x"})) == "sigma_i/Zn"
        assert focused(submit(site, "/lots/new", **new, expires="soon")) == "expires"


def test_where_no_lot_is_listed_a_mistyped_one_is_not_the_default(panel):
    def chosen(**typed):
        page = panel.http.get("/enter", params={"control": "till", "analyte": "Cu"} | typed).text
        (options,) = re.findall(r'<select name="lot".*?</select>', page, re.S)
        return re.search(r"selected>([^<]*)", options)[1]

    panel.lab.measure("till", 3.8, analyte="Cu", lot="L22")
    assert chosen() == "Choose"
    assert chosen(lot="L22") == "L22"


def test_a_control_whose_results_name_no_lot_gets_one_only_knowingly(panel):
    new = {"control": "till", "name": "B", "old_name": "A", "reason": "New", "evaluation": "on"}
    assert focused(submit(panel, "/lots/new", **new)) == "named"
    assert "Take into use" in words(submit(panel, "/lots/new", **new, named="on"))
    assert panel.lab.config.catalog.series("till", "Cu", "A", None).plan.reference == "3.8"


def test_proposals_for_a_control_warn_replace_openly_and_can_be_rejected(panel):
    made = panel.post("/proposals", control="till")
    assert [(p["analyte"], p["warning"]) for p in made["proposals"]] == [("Cu", None), ("Zn", None)]
    assert "1 usable sets" in made["passed_over"][0]["cause"]
    given = {"control": "till", "basis": "given", "reference/1": "38"}
    assert focused(submit(panel, "/limits/proposals", **given | {"sigma_i/2": "x"})) == "sigma_i/2"
    table = submit(panel, "/limits/proposals", **given)
    assert re.search("reference 38 is .* median of the last 6 sets, 3.81", words(table))
    assert "in place of 1" in words(table)
    assert re.findall(r'name="id" value="(\d)" checked', table.text) == ["2"]
    assert "Far from the data" in words(panel.http.get("/series/1"))

    panel.post("/proposals/reject", ids=[3], reason="A slip")
    decision = {"control": "till", "decision": "approve", "reason": "Review"}
    assert "was rejected" in words(submit(panel, "/limits/decide", id=[2, 3], **decision))
    assert [each["id"] for each in panel.get("/proposals")["items"]] == [2]
    assert len(panel.post("/proposals/approve", ids=[2], reason="Review")["items"]) == 1
    assert panel.get("/proposals")["items"] == []
    panel.lab.verify()


def test_a_second_person_approves_where_the_config_asks(panel):
    panel.lab.reconfigure(f"second_approver = true\n{PANEL}")
    proposal = limits.propose(panel.lab, 1, "qa")
    with pytest.raises(UsageError, match="another manager"):
        limits.approve(panel.lab, proposal.id, "QA", "Review")
    assert limits.approve(panel.lab, proposal.id, "deputy", "Review").version.number == 2


@pytest.mark.slow
def test_commands_decide_on_a_whole_control(panel, tmp_path):
    (config := tmp_path / "labqc.toml").write_text(PANEL)
    proposed = labqc("limits", "propose", "--control", "till", "--all", "-c", config)
    assert ("till Zn" in proposed.stdout, "for till W" in proposed.stderr) == (True, True)
    limits.propose(panel.lab, 1, "qa", given={"reference": "38"})
    decision = "--control", "till", "--reason", "Review", "-c", config
    assert "only by its number" in labqc("limits", "approve", *decision).stderr
    assert "rejected: 1" in labqc("limits", "reject", *decision).stderr
    assert [len(panel.get(f"/series/{n}/limits")["items"]) for n in (1, 2)] == [1, 2]


def test_downloads_keep_cells_inert(site):
    site.lab.measure("ash", 10.3, operator="=1+1")
    site.lab.measure("nickel", 47.3, 47.31)
    table = site.http.get("/downloads/file", params={"what": "results.csv", "control": "ash"})
    (row,) = csv.DictReader(io.StringIO(table.content.decode("utf-8-sig")))
    assert (row["operator"], row["value"]) == ("'=1+1", "10.3")
    assert focused(site.http.get("/downloads/file?what=sets.csv&to=soon")) == "to"


@pytest.mark.slow
def test_a_report_is_downloaded(site):
    site.lab.measure("ash", 10.3)
    report = site.http.get("/downloads/file?what=report.pdf&control=ash&from=2026-03-01")
    assert report.content.startswith(b"%PDF")
    assert report.headers["content-disposition"].endswith('"labqc-report-20260301.pdf"')


def test_the_last_manager_cannot_be_locked_out(site):
    first = {"step": "add user", "name": "qa", "password": PASSWORD, "again": PASSWORD}
    refused = submit(site, "/users", **first, role="viewer")
    assert (focused(refused), PASSWORD in refused.text) == ("role", False)
    assert submit(site, "/users", **first, role="manager").url.path == "/login"
    qa = site.logged_in("qa")
    made = qa.post("/users", data={"step": "add token", "name": "lims", "role": "manager"})
    token = re.search(r"labqc_[\w-]{40,}", made.text)[0]
    assert site.client(Authorization=f"Bearer {token}").get("/api/v1/status").status_code == 200
    assert token not in qa.get("/users").text
    for step in ("remove user", "change user"):
        answer = qa.post("/users", data={"step": step, "name": "qa", "role": "operator"})
        assert "qa is the last manager" in words(answer)
    qa.post("/users", data=first | {"name": "deputy", "role": "manager"})
    qa.post("/users", data={"step": "remove user", "name": "qa"})
    assert qa.get("/users").status_code == 303


def test_markup_stays_text_in_every_form(tmp_path):
    name = MARKUP.replace('"', '\\"')
    tables = f'[controls."{name}"]\nreference = 10\nsigma_i = 0.1\nanalytes."{name}" = {{}}'
    with Site(tmp_path, tables) as site:
        site.lab.measure(MARKUP, 10, analyte=MARKUP, lot="L1")
        named = dict.fromkeys(("control", "by", "reason", "name"), MARKUP)
        of_lot = {"control": MARKUP, "lot": MARKUP}
        shown = [submit(site, "/lots/new", **named, old="L1") for _ in range(2)]
        site.lab.measure(MARKUP, 10, analyte=MARKUP, lot=MARKUP)
        cell = MARKUP.replace('"', '""')
        shown += [upload(site, f'control,value\n"{cell}x",1\n'.encode(), "<evil onx=1>.csv")]
        shown += [
            submit(site, "/limits/proposals", **named, **{"reference/2": figure})
            for figure in ("11", MARKUP)
        ]
        shown += [
            submit(site, "/results/correct", **named, number=1, value=MARKUP),
            submit(site, "/enter/run", **named, ticket="t", run=MARKUP),
            submit(site, "/users", **named, step="add token", role="viewer"),
            *(site.http.get(path, params=of_lot) for path in ("/lots", "/lots/lot", "/downloads")),
        ]
        for answer in shown:
            page = Parsed(answer.text)
            assert (MARKUP in page.text, {"evil", "onx"} & page.names) == (True, set()), answer.url
