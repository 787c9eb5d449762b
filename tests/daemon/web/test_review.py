"""The review's pages: over plain HTTP, and in Chromium on the ICP-MS lab."""

import html
import re

import pytest
from playwright.sync_api import expect

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents, results
from tests.support.icp_lab import import_icp, pages_of
from tests.support.labs import DAY, START
from tests.support.process import labqc
from tests.support.web import Site, chromium, log_in

MARKUP = "\"'></textarea><evil onx=1>{{7*7}}"


def digest_in(page):
    return re.search(r'name="digest" value="(\w+)"', page.text)[1]


def test_a_stale_page_signs_nothing_and_users_text_stays_text(tmp_path):
    name = MARKUP.replace('"', '\\"')
    with Site(
        tmp_path, f'[controls."{name}"]\nunit = "{name}"\nreference = 10\nsigma_i = 1'
    ) as site:
        lab = site.lab
        for value in (10, 20, 11):
            lab.measure(MARKUP, value, lot=MARKUP)
        incidents.close(lab, 1, MARKUP, MARKUP, MARKUP)
        assert "can be signed once it is over" in site.http.get("/review/2026-03").text
        lab.now += 40 * DAY
        form = {
            "digest": digest_in(site.http.get("/review/2026-03")),
            "comment": MARKUP,
            "by": MARKUP,
        }
        results.set_excluded(lab, 3, True, MARKUP, MARKUP)
        results.note(lab, 1, MARKUP, MARKUP, START)

        refused = site.http.post("/review/2026-03/sign", data=form)
        assert (refused.status_code, "nothing was signed" in refused.text) == (409, True)
        assert html.unescape(re.search("<textarea.*?>(.*?)</textarea>", refused.text)[1]) == MARKUP
        assert "Not yet signed" in site.http.get("/review").text
        form["digest"] = digest_in(refused)
        signed = site.http.post("/review/2026-03/sign", data=form, follow_redirects=True)
        assert ("Signed by" in signed.text, "has changed since" in signed.text) == (True, False)

        lab.send({"control": MARKUP, "lot": MARKUP, "value": 10, "time": iso(START)})
        for path in ("/review", "/review/2026-03", "/review/2026-03/report?format=html"):
            text = site.http.get(path).text
            assert "<evil" not in text + refused.text
            assert f"The data has changed since: {MARKUP}" in html.unescape(text)
        wrong = site.http.get("/review", params={"month": MARKUP})
        assert (wrong.status_code, "<evil" in wrong.text) == (400, False)


def test_only_a_manager_is_offered_the_form(site):
    site.lab.measure("ash", 10.3)
    site.lab.now += 40 * DAY
    for role, offered in (("operator", False), ("manager", True)):
        page = site.with_token(role).get("/review/2026-03")
        assert ("Sign March 2026" in page.text) == offered


@pytest.mark.slow(seconds=30)
def test_a_manager_of_the_icp_lab_signs_may_and_downloads_its_report(tmp_path):
    with Site(tmp_path, import_icp(tmp_path)) as site, chromium() as browser:
        site.add_user("qa-lead")
        page, complaints = browser.new_page(viewport={"width": 380, "height": 740}), []
        page.set_default_timeout(120_000)  # only so that a failure does not hang
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(f"{site.url}/review")
        log_in(page, "qa-lead")
        page.get_by_role("link", name="May 2018", exact=True).first.click()
        page.get_by_label("Comment").fill("One run of Till-1 was high")
        expect(page.locator("#exceptions")).to_contain_text(
            re.compile("Till-1.*Whole run high", re.S)
        )
        assert page.evaluate("document.documentElement.scrollWidth") == 380
        page.get_by_role("button", name="Sign May 2018").click()
        page.get_by_text("Signed by qa-lead").wait_for()
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the report").click()
            expect(page.get_by_role("progressbar")).to_be_visible()
            page.get_by_text(re.compile(r"(Reading series|Drawing charts): \d+ of \d+")).wait_for()
        assert download.value.suggested_filename == "labqc-review-2018-05.pdf"
        expect(page.get_by_role("progressbar")).to_be_hidden()
        assert pages_of(download.value.path()) <= 30
        page.goto(f"{site.url}/review")
        expect(page.locator(".button")).to_have_text(["June 2018", "April 2018"])
        assert complaints == []


@pytest.mark.slow(seconds=20)
def test_the_report_stays_short_where_most_series_are_exceptions(tmp_path):
    import_icp(tmp_path, preset=False)
    config, pdf = tmp_path / "labqc.toml", tmp_path / "may.pdf"
    said = labqc("report", "--from", "2018-05-01", "--to", "2018-05-31", "-o", pdf, "-c", config)
    assert "Reading series: 215 of 215\nDrawing charts: 10 of 10" in said.stderr
    assert pages_of(pdf) <= 30
