"""Every page in real Chromium: by axe-core, by keyboard, and from an email to its answer."""

import html
import re
import time
from urllib.parse import parse_qs, urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from labqc.daemon.config.times import iso
from labqc.daemon.web.app import make_app
from labqc.daemon.web.metrics.counters import Metrics
from tests.support import real_labs
from tests.support.labs import HOUR
from tests.support.panels import STATED, panel_tables, run
from tests.support.paths import public
from tests.support.process import Daemon, labqc
from tests.support.receivers import Mailbox
from tests.support.servers import until
from tests.support.web import CONTROLS, PASSWORD, Site, busy_month, chromium

ELEMENTS = tuple(f"E{number}" for number in range(18))
EXPORT = (
    "export.csv",
    b"control,value,time\nash,10.3,2026-03-01T08:00\ncoper,1,2026-03-01T08:00\n",
)
PHONE = {"width": 380, "height": 740}
expect.set_options(timeout=60_000)  # only so that a failure does not hang


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def shape(link):
    """Pages that differ only in their numbers and values look alike."""
    parts = urlsplit(link)
    return re.sub(r"\d+", "1", parts.path), frozenset(parse_qs(parts.query))


def page_routes(site):
    def walk(routes):
        for route in routes:
            if inner := getattr(route, "original_router", None):
                yield from () if route.include_context.prefix else walk(inner.routes)
            elif "GET" in route.methods and not route.path.startswith("/api/"):
                yield route.path

    return set(walk(make_app(site.lab, site.health, Metrics(site.lab, site.health)).routes))


def every_page(site, client, known):
    """Those that links lead to, from the known pages and from every plain route. A form that
    takes a file is given one. Of pages with one path, each is kept that has an element, a class
    or a field that the others lack."""
    routes = page_routes(site)
    queue = [*sorted(path for path in routes if "{" not in path), *known]
    asked, shapes, marks, pages = set(), set(), set(), []
    for link in queue:
        if link in asked or (link not in known and shape(link) in shapes):
            continue
        asked.add(link)
        shapes.add(shape(link))
        answer = client.get(link)
        if not (answer.is_success and "text/html" in answer.headers["content-type"]):
            continue
        body = answer.text.partition("</head>")[2]
        own = {(shape(link)[0], mark) for mark in re.findall(r'<\w+|(?:class|name)="[^"]*"', body)}
        if not own <= marks:
            marks |= own
            pages.append(link)
        links = re.findall(r'<a [^>]*href="(/(?!api/)[^"#]*)', body)
        queue += [html.unescape(each) for each in links]
        for action in re.findall(r'action="([^"]+)" enctype="multipart', body):
            queue.append(client.post(action, files={"file": EXPORT}).headers["location"])
    paths = {urlsplit(link).path for link in asked}
    for route in routes:
        pattern = re.sub(r"{.*?}", "[^/]+", route)
        assert any(re.fullmatch(pattern, path) for path in paths), (
            f"no link leads to {route}: give the lab something that it shows"
        )
    return pages


@pytest.mark.slow(25)
def test_axe_finds_nothing_serious_on_any_page_light_or_dark(browser, tmp_path):
    with Site(tmp_path, CONTROLS + panel_tables(STATED, elements=ELEMENTS)) as site:
        lab = site.lab
        busy_month(lab)
        spread = dict(zip(ELEMENTS, (96.8, 97.5, 98.5, 101.5, 102.5, 103.2, "<1"), strict=False))
        run(lab, spread, elements=ELEMENTS, after=HOUR)
        site.post("/releases/override", sample="B-1", control="till", reason="Urgent")
        run(lab, {"E0": 50}, level=93, elements=ELEMENTS, after=HOUR)
        bad, good = (each["id"] for each in site.get("/runs", limit=2)["items"])
        group = site.get("/incidents", control="till", severity="action")["items"][0]["id"]
        excluded = next(each["number"] for each in lab.export("results") if each["excluded"])
        site.add_user("qa-lead")
        client = site.logged_in("qa-lead")
        known = [f"/runs/{bad}", f"/runs/{good}", f"/incidents/{group}", f"/exclusions/{excluded}"]
        known += ["/series/1", "/series/3/set?name=day-32", "/enter?control=copper", "/?wall=1"]
        pages = every_page(site, client, known)
        assert {"/", "/runs", "/incidents", "/audit"} < set(pages)

        found, axe = [], Axe()

        def examine(page, link):
            page.goto(site.url + link, wait_until="domcontentloaded")
            page.evaluate(
                "for (const each of document.querySelectorAll('main details')) each.open = true"
            )
            page.evaluate(axe.axe_script)
            for scheme, size in (("light", {"width": 1280, "height": 800}), ("dark", PHONE)):
                page.emulate_media(color_scheme=scheme)
                page.set_viewport_size(size)
                for each in page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]:
                    if each["impact"] in ("serious", "critical"):
                        found.append((link, scheme, each["id"], each["nodes"][0]["html"][:200]))
            if page.evaluate("document.documentElement.scrollWidth") > PHONE["width"]:
                found.append((link, "scrolls sideways on a phone"))

        with browser.new_context() as context:
            context.route(
                "**/chart?*", lambda route: route.abort()
            )  # slow, and only their alt counts
            page = context.new_page()
            examine(page, "/login")
            session = client.cookies["labqc_session"]
            context.add_cookies([{"name": "labqc_session", "value": session, "url": site.url}])
            for link in [*pages, "/nothing"]:
                examine(page, link)
        assert found == [], "\n".join(map(str, found))


@pytest.mark.slow(5)
def test_the_keyboard_skips_the_menu_outlasts_a_refresh_and_lands_on_a_refusal(browser, site):
    site.lab.measure("ash", 11)
    site.lab.measure("copper", 49, 49)
    with browser.new_page() as page:
        page.clock.install()
        page.goto(site.url)
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        page.keyboard.press("Tab")
        expect(page.get_by_role("searchbox")).to_be_focused()
        page.get_by_role("link", name="copper").focus()
        site.lab.measure("ash", 12)
        page.clock.fast_forward(5000)
        expect(page.locator(".tile", has_text="ash")).to_contain_text("12 %")
        expect(page.get_by_role("link", name="copper")).to_be_focused()

        page.get_by_text("More", exact=True).click()
        expect(page.get_by_role("link", name="Audit trail")).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.get_by_role("link", name="Audit trail")).to_be_hidden()

        page.get_by_role("link", name="Incidents").click()
        page.get_by_label("Your name").fill("op-1")
        page.get_by_label("Cause").fill("Power cut")
        page.get_by_label("Corrective action").fill("Restarted")
        page.get_by_role("button", name="Close the ticked").click()
        expect(page.get_by_role("alert")).to_be_focused()
        page.get_by_label("Tick all 2").check()
        page.get_by_role("button", name="Close the ticked").click()
        expect(page.get_by_role("status")).to_have_text("2 incidents are closed.")


@pytest.mark.slow(30)
def test_on_the_icp_ms_a_bad_runs_email_is_four_clicks_from_its_closed_incident(browser, tmp_path):
    path = public(real_labs.ICP)
    with Mailbox() as mailbox, browser.new_context() as context:
        tables = labqc("inspect", path).stdout.replace('timezone = "UTC"', "")
        tables += f'\n[channels.shift]\ntype = "email"\nurl = "{mailbox.url}"\n'
        tables += (
            'from = "qc@example.org"\nto = "shift@example.org"\n[alerts]\ngroup_interval = "1s"\n'
        )
        daemon = Daemon(tmp_path, tables)
        daemon.command("import", path)
        page, clicks = context.new_page(), []

        def click(role, name):
            clicks.append(name)
            page.get_by_role(role, name=name).first.click()

        def type_fields(first, second):
            page.keyboard.type(first)
            page.keyboard.press("Tab")
            page.keyboard.type(second)

        def open_email_of_bad_run(minutes_ago):
            mailbox.messages.clear()
            measured = iso(time.time() - 60 * minutes_ago)
            results = [
                {"control": "Till-1", "analyte": each["analyte"], "time": measured}
                | {
                    "value": f"{0.7 * float(each['reference']):.4g}"
                    if each["reference"]
                    else "<0.1"
                }
                for each in standing
            ]
            daemon.http.post("/api/v1/results", json=results).raise_for_status()
            (email,) = until(lambda: [m for m in mailbox.messages if "ACTION" in m["Subject"]])
            assert "image/png" in [part.get_content_type() for part in email.walk()]
            page.goto("about:blank")
            page.set_content(email.get_body(("html",)).get_content())
            clicks[:] = ["the email's link"]
            page.locator("a[href*='/incidents/']").first.click()

        with daemon:
            wanted = {"control": "Till-1", "limit": 100}
            standing = daemon.http.get("/api/v1/series", params=wanted).json()["items"]
            token = daemon.command("token", "add", "lims", "--role", "operator").stdout.strip()
            daemon.http.headers["Authorization"] = f"Bearer {token}"
            labqc("user", "add", "op-1", "--role", "operator", "-c", daemon.config, input=PASSWORD)

            # The first time, with a login and a cause to type.
            open_email_of_bad_run(2)
            expect(page.get_by_label("Name")).to_be_focused()
            type_fields("op-1", PASSWORD)
            click("button", "Log in")
            expect(page.locator(".told")).to_contain_text("39 of 39 analytes low, median −30 %")
            click("textbox", "Cause")
            type_fields("Blocked nebuliser", "Cleaned")
            click("button", "Close incident")
            expect(page.locator(".facts")).to_contain_text(re.compile("Closed.* by op-1"))
            assert len(clicks) == 4

            until(lambda: any("CLOSED" in each["Subject"] for each in mailbox.messages))

            # The next time by way of the run's page, with the earlier cause.
            open_email_of_bad_run(1)
            click("link", "Read its run")
            click("button", "Blocked nebuliser")
            click("button", "Close incident")
            expect(page.locator(".verdict")).to_contain_text("is closed: Blocked nebuliser")
            assert len(clicks) == 4
            answers = [
                (each["state"], each["corrective_action"]) for each in daemon.export("incidents")
            ]
            assert answers == [("closed", "Cleaned")] * 2
