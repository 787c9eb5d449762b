"""Logins, tokens and roles, and requests that a browser was tricked into."""

import re
import socket
from functools import cache

import pytest

from labqc.daemon.config.errors import UsageError
from labqc.daemon.config.http import HttpSettings
from labqc.daemon.lab.actions import access
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.roles import Role
from labqc.daemon.web.app import make_app
from labqc.daemon.web.guard.throttle import WINDOW, Throttle
from labqc.daemon.web.metrics.counters import Metrics
from tests.support.labs import DAY, LocalLab
from tests.support.web import PASSWORD, Site

PROXY = 'public_url = "https://lab.example.org/qc"'
ASH = {"control": "ash", "value": 10.3}
OPEN = {"/healthz", "/readyz", "/login"}
# The last word of each route that changes something. A new one must be given a role here.
NEEDS = {
    "viewer": "logout",
    "operator": "results enter notes acknowledge close silences end retry releases "
    "incident incidents",
    "manager": "exclude restore proposals approve dismiss override",
}


@cache
def every_route():
    def walk(routes, prefix=""):
        for route in routes:
            if inner := getattr(route, "original_router", None):
                yield from walk(inner.routes, prefix + route.include_context.prefix)
            else:
                path = re.sub(r"{\w+}", "999", prefix + route.path)
                yield from ((method, path) for method in route.methods - {"HEAD"})

    lab = LocalLab("")
    return sorted(walk(make_app(lab, Health(), Metrics(lab, Health())).routes))


def test_every_route_needs_credentials_and_its_own_role(site):
    routes = every_route()
    assert {("POST", "/api/v1/results"), ("GET", "/audit"), ("GET", "/metrics")} < set(routes)
    for role in Role:
        site.add_user(role, role)
    clients = [(role, site.with_token(role)) for role in Role]
    clients += [(role, site.logged_in(role)) for role in Role]
    forged = site.client(Authorization="Bearer labqc_x"), site.client(Cookie="labqc_session=x")
    for method, path in sorted(routes, key=lambda route: route[1] == "/logout"):
        if path in OPEN:
            assert method == "POST" or site.http.get(path).status_code == 200
            continue
        for stranger in (site.http, *forged):
            answer = stranger.request(method, path)
            sent_to = answer.headers.get("location", "").partition("?")[0]
            assert (answer.status_code, sent_to) in ((401, ""), (303, "/login")), path
        needed = "viewer"
        if method == "POST" or path == "/enter":
            (needed,) = (r for r, words in NEEDS.items() if path.split("/")[-1] in words.split())
        for role, client in clients:
            answer = client.request(method, path)
            assert answer.status_code not in (401, 500), path
            assert path == "/logout" or "/login" not in answer.headers.get("location", "")
            allowed = list(Role).index(role) >= list(Role).index(needed)
            assert (answer.status_code != 403) == allowed, (role, method, path)


def test_no_route_that_changes_something_takes_a_cross_site_request(site):
    tricks = [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ]
    for method, path in every_route():
        for headers in tricks if method == "POST" else ():
            assert site.http.post(path, json=ASH, headers=headers).status_code == 403, path
        if path not in ("/healthz", "/readyz"):
            foreign = site.http.request(method, path, headers={"Host": "other.example"})
            assert (foreign.status_code, "http.hosts" in foreign.text) == (400, True), path
    assert site.lab.export("results") == []
    own = {"Origin": site.url, "Sec-Fetch-Site": "same-origin"}
    assert site.http.post("/api/v1/results", json=ASH, headers=own).status_code == 200
    assert site.http.get("/", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200


def test_the_audit_trail_takes_the_name_from_the_login(site):
    site.lab.measure("ash", 10.3)
    site.add_user("Shift-Lead", "operator")
    note = {"text": "New crucibles", "by": "somebody else"}
    site.logged_in("shift-lead").post("/series/1/notes", data=note)
    site.with_token("operator").post("/api/v1/series/1/notes", json=note)
    names = [entry["by"] for entry in site.lab.export("audit") if entry["action"] == "note.added"]
    assert names == ["Shift-Lead", "lims-operator (token)"]


def test_a_login_ends_with_logout_time_a_change_or_removal(site):
    site.add_user("qa-lead")
    site.add_user("op-1", "operator")
    endings = [
        lambda client: client.post("/logout"),
        lambda _: setattr(site.lab, "now", site.lab.now + DAY),
        lambda _: access.change_user(site.lab, "op-1", Role.VIEWER, None, "admin"),
        lambda _: access.remove(site.lab, "user", "op-1", "admin"),
    ]
    for end in endings:
        client = site.logged_in("op-1")
        copy = site.client(Cookie=f"labqc_session={client.cookies['labqc_session']}")
        assert copy.get("/api/v1/status").status_code == 200
        end(client)
        assert copy.get("/api/v1/status").status_code == 401


def test_no_secret_is_stored_as_it_is(site, tmp_path):
    site.add_user("qa-lead")
    token = site.with_token("viewer").headers["Authorization"].split()[1]
    cookie = site.logged_in("qa-lead").cookies["labqc_session"]
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("labqc.db*"))
    assert b"qa-lead" in stored
    assert not [secret for secret in (PASSWORD, token, cookie) if secret.encode() in stored]


def test_failed_logins_are_held_up_even_for_the_right_password(site):
    site.add_user("qa-lead")

    def attempt(password):
        return site.http.post("/login", data={"name": "qa-lead", "password": password})

    assert [attempt("wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    assert attempt(PASSWORD).headers["Retry-After"] == "300"
    site.lab.now += WINDOW
    assert attempt(PASSWORD).status_code == 303


def test_guessing_is_limited_by_name_and_by_address_but_one_guesser_locks_nobody_out():
    throttle = Throttle()
    assert sum(not throttle.attempt("qa-lead", "a", 0) for _ in range(100)) == 5
    assert not throttle.attempt("qa-lead", "b", 0)
    assert sum(not throttle.attempt(f"name-{i}", "c", 0) for i in range(100)) == 30
    assert (
        sum(not throttle.attempt("OP-1" if i % 2 else "op-1", f"{i}", 0) for i in range(99)) == 30
    )


def test_padding_a_name_gains_no_guesses():
    throttle, padding = Throttle(), " " * 200
    for _ in range(5):
        assert not throttle.attempt(padding + "qa-lead", "a", 0)
        throttle.succeeded(padding + "op-1", "a")
    assert throttle.attempt("qa-lead", "a", 0)


@pytest.mark.parametrize("name", ["labqc", "Config", "lims (token)"])
def test_a_user_cannot_take_a_name_that_means_something_else_on_record(site, name):
    with pytest.raises(UsageError, match="a name is one line"):
        site.add_user(name)


@pytest.mark.parametrize(
    "target", ["//other.example", "/\\other.example", "https://other.example", "/\t/other.example"]
)
def test_the_login_page_leads_to_no_other_site(busy, target):
    assert busy.http.get("/login", params={"next": target}).headers["location"] == "/"


def test_behind_a_proxy_it_needs_users_keeps_its_prefix_and_never_opens(tmp_path):
    with Site(tmp_path, settings=PROXY) as site:
        with pytest.raises(UsageError, match="labqc user add"):
            site.server.check_access()
        site.add_user("qa-lead")
        site.server.check_access()
        site.lab.measure("ash", 10.9)
        proxy = site.client(Host="lab.example.org", Origin="https://lab.example.org")
        asked = proxy.get("/qc/incidents/1").headers["location"]
        assert asked == "/qc/login?next=%2Fincidents%2F1"
        login = {"name": "qa-lead", "password": PASSWORD, "next": "/incidents/1"}
        answer = proxy.post("/qc/login", data=login)
        assert answer.headers["location"] == "/qc/incidents/1"
        cookie, *flags = answer.headers["set-cookie"].split("; ")
        assert {"HttpOnly", "Secure", "SameSite=lax", "Path=/qc"} < set(flags)
        proxy.headers["Cookie"] = cookie
        for path in ("/qc/", "/qc/incidents/1", "/series/1"):  # a proxy may strip the prefix
            links = re.findall(r'(?:href|src|srcset|action)="([^"]*)', proxy.get(path).text)
            assert len(links) > 10
            assert all(link.startswith(("/qc/", "#", "data:")) for link in links)
        assert proxy.get("/qc/api/v1/openapi.json").json()["servers"] == [{"url": "/qc"}]

        access.remove(site.lab, "user", "qa-lead", "admin")
        assert site.http.get("/api/v1/status").status_code == 401
        assert "There are no users" in site.http.get("/login").text


def test_a_proxy_that_the_config_does_not_mention_opens_nothing(site):
    forwarded = {"X-Forwarded-For": "192.0.2.7"}
    assert site.http.get("/api/v1/status", headers=forwarded).status_code == 401


@pytest.mark.parametrize(
    ("settings", "exposed"),
    [
        ({}, False),
        ({"listen": "[::1]:80", "public_url": "http://localhost:8080/qc"}, False),
        ({"listen": "0.0.0.0:9725"}, True),
        ({"listen": "[::]:9725", "public_url": "http://localhost"}, True),
        ({"hosts": [socket.gethostname() + ".example"]}, True),
    ],
)
def test_only_loopback_names_count_as_unexposed(settings, exposed):
    assert HttpSettings(**settings).exposed == exposed


def test_metrics_take_a_token_also_while_the_database_is_down(tmp_path):
    with Site(tmp_path, settings=PROXY) as site:
        scraper = site.with_token("viewer")
        scraper.headers["Host"] = "labqc:9725"
        assert site.http.get("/metrics").status_code == 401
        assert "labqc_database_up 1" in scraper.get("/metrics").text
        site.health.database = False
        assert "labqc_database_up 0" in scraper.get("/metrics").text
        assert site.http.get("/metrics").status_code == 503


def test_a_database_that_is_down_opens_metrics_to_no_proxy_and_no_foreign_host(site):
    site.health.database = False
    foreign = {"Host": "other.example", "Authorization": "Bearer labqc_x"}
    assert site.http.get("/metrics", headers=foreign).status_code == 400
    assert site.http.get("/metrics", headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 503


def test_metrics_can_be_opened_alone(tmp_path):
    with Site(tmp_path, settings=f"{PROXY}\nopen_metrics = true") as site:
        assert site.http.get("/metrics").status_code == 200
        assert site.http.get("/api/v1/status").status_code == 401


@pytest.mark.parametrize(("lacking", "said"), [("database", "database"), ("active", "standby")])
def test_a_daemon_that_cannot_serve_says_so_and_stays_alive(site, lacking, said):
    setattr(site.health, lacking, False)
    for method, path in every_route():
        answer = site.http.request(method, path)
        if path in ("/healthz", "/metrics"):
            assert answer.status_code == 200
        else:
            assert (answer.status_code, said in answer.text) == (503, True), path
