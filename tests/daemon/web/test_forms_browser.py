"""A manager's routine work on the ICP-MS lab, in real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.paths import public
from tests.support.process import labqc
from tests.support.real_labs import ICP
from tests.support.web import Site, chromium, log_in, type_first

pytestmark = pytest.mark.slow
expect.set_options(timeout=120_000)  # only so that a failure does not hang


def test_an_upload_new_limits_and_a_new_lot(tmp_path):
    export = public(ICP)
    with Site(tmp_path, labqc("inspect", export).stdout) as site, chromium() as browser:
        site.add_user("qa-lead")
        page, complaints = browser.new_page(), []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(f"{site.url}/upload")
        log_in(page, "qa-lead")

        page.get_by_label("Drop a file here").set_input_files(export)
        page.get_by_role("button", name="Preview").click()
        results = f"{(182 + 147 + 147 + 35 + 33) * 43:,}"  # rows of the controls, by analytes
        expect(page.locator(".figures")).to_contain_text(f"New results{results}")
        assert site.lab.export("results") == []
        page.get_by_role("button", name="Store as history").click()
        expect(page.locator(".facts")).to_contain_text(f"New results{results}")

        # Four clicks. The reason's field has the focus.
        page.get_by_role("link", name="Limits", exact=True).click()
        page.get_by_role("link", name="Till-2", exact=True).first.click()
        page.get_by_role("button", name="Propose from the sets").click()
        expect(page.get_by_label("Reason")).to_be_focused()
        ticked = page.locator("[name=id]:checked").count()
        page.keyboard.type("Yearly review")
        page.get_by_role("button", name="Approve the ticked").click()
        expect(page.get_by_role("status")).to_contain_text(f"in force for {ticked} series")
        approved = [e for e in site.lab.export("audit") if e["action"] == "limits.approved"]
        assert len(approved) == ticked > 30

        page.goto(f"{site.url}/lots")
        page.get_by_role("link", name="New lot of Till-2").click()
        type_first(page, "Name of the lot", "B")
        page.get_by_label("If the old material stays").fill("A")
        page.get_by_label("will name its lot").check()
        page.get_by_label("Reference of Cu").fill("15o")
        page.get_by_label("Reason").fill("Certificate 7")
        page.get_by_role("button", name="Add the lot").click()
        expect(page.get_by_label("Reference of Cu")).to_be_focused()
        page.get_by_label("Reference of Cu").fill("150")
        page.get_by_role("button", name="Add the lot").click()
        page.get_by_label("What its evaluation showed").fill("It agrees")
        page.get_by_role("button", name="Take into use").click()
        expect(page.locator(".heading .badge")).to_have_text("in use")

        page.goto(f"{site.url}/enter/run?control=Till-2")
        expect(page.get_by_label("Lot of Till-2")).to_have_value("B")
        expect(page.locator("[autofocus]")).to_be_focused()
        page.get_by_label("Till-2 Cu").fill("150.2")
        page.get_by_role("button", name="Store and check").click()
        expect(page.get_by_role("status")).to_have_text("1 set stored, with no signal.")
        assert [text for text in complaints if "status of 400" not in text] == []
