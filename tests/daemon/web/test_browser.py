"""Real Chromium against the real daemon."""

import re

import pytest
from playwright.sync_api import expect

from labqc.daemon.reports.drawing.layout import FRAMES
from tests.support.process import Daemon, labqc
from tests.support.receivers import Hook
from tests.support.servers import until
from tests.support.web import CONTROLS, PASSWORD, chromium, log_in, type_first

PHONE = {"width": 380, "height": 740}
expect.set_options(timeout=60_000)  # only so that a failure does not hang


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.mark.slow(seconds=10)
def test_an_operator_deals_with_an_alert_and_types_in_a_bad_duplicate(browser, tmp_path):
    with Hook() as hook:
        channel = f'[channels.lims]\ntype = "webhook"\nurl = "{hook.url}"\n'
        with Daemon(tmp_path, CONTROLS + channel) as daemon, browser.new_context() as context:
            for number, value in enumerate((10.28, 10.31, 10.6), 1):
                result = {"control": "ash", "value": value, "set": f"run-{number}"}
                daemon.http.post("/api/v1/results", json=result).raise_for_status()
            link = until(lambda: hook.bodies)[0]["url"]
            add = ("user", "add", "op-1", "--role", "operator", "-c", daemon.config)
            labqc(*add, input=f"{PASSWORD}\n")
            complaints, hosts = [], set()
            context.on("console", lambda message: complaints.append(message.text))
            context.on("request", lambda request: hosts.add(request.url.split("/")[2]))

            phone = context.new_page()
            phone.set_viewport_size(PHONE)
            phone.goto(link)
            log_in(phone, "op-1")
            expect(phone).to_have_url(link)
            expect(phone.locator(".chart img")).not_to_have_js_property("naturalWidth", 0)
            wall = context.new_page()
            wall.clock.install()
            wall.goto(daemon.url)
            expect(wall.locator(".tile").first).to_contain_text(re.compile(r"ash\s+action"))

            phone.locator(".chart a").last.click()
            expect(phone.locator("main")).to_contain_text("10.6 % is over the action limit 10.489")
            phone.get_by_role("link", name="Incident 1").click()
            phone.get_by_label("Cause").fill("Furnace too cold")
            phone.get_by_label("Corrective action").fill("Thermocouple replaced")
            phone.get_by_role("button", name="Close incident").click()
            expect(phone.locator(".facts")).to_contain_text(re.compile("Closed.* by op-1"))

            phone.get_by_role("link", name="Enter results").click()
            phone.get_by_role("link", name="nickel").click()
            type_first(phone, "Result 1", "47.30")
            phone.get_by_label("Result 2").fill("47.42")
            phone.get_by_role("button", name="Store and check").click()
            expect(phone.get_by_role("status")).to_have_text("Measure 2 more.")

            wall.clock.fast_forward(5000)  # the overview is never reloaded
            expect(wall.locator(".waiting")).to_contain_text("nickel: measure 2 more")
            expect(wall.locator(".tile", has_text="ash")).to_contain_text("for the next check")
            expect(wall.locator(".tile.action")).to_have_count(0)

            type_first(phone, "Result 3", "47.35")
            phone.get_by_label("Result 4").fill("47.37")
            phone.get_by_role("button", name="Add to this set").click()
            expect(phone.get_by_role("status")).to_have_text("Final result 47.36 %, the mean of 4.")
            assert (complaints, hosts) == ([], {f"127.0.0.1:{daemon.port}"})

            expect(wall.locator("#stale")).to_be_hidden()
            daemon.kill()
            wall.clock.fast_forward(5000)
            expect(wall.get_by_role("alert")).to_contain_text("This page is out of date")


def test_links_lie_over_the_plot_area_at_every_width(browser, busy):
    with browser.new_page() as page:
        page.goto(f"{busy.url}/series/1/set?name=run-30")
        for width, size in ((1300, "wide"), (800, "medium"), (380, "narrow")):
            page.set_viewport_size({"width": width, "height": 800})
            page.wait_for_function(f"() => document.images[0].currentSrc.includes('size={size}')")
            picture, links = (
                page.locator(f".chart {tag}").bounding_box() for tag in ("img", "svg")
            )
            frame = FRAMES[size]
            left, right = links["x"] - picture["x"], links["x"] + links["width"] - picture["x"]
            assert left == pytest.approx(picture["width"] * frame.left, abs=1)
            assert right == pytest.approx(picture["width"] * (1 - frame.right), abs=1)


def test_no_page_scrolls_sideways_on_a_phone(browser, busy):
    paths = "/ /series/1 /incidents?all=1 /limits /silences /rejects /audit /enter?control=copper"
    with browser.new_page(viewport=PHONE) as page:
        for path in paths.split():
            assert page.goto(busy.url + path, wait_until="domcontentloaded").ok
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
