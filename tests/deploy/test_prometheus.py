"""A real Prometheus, with the shipped config and rules, scrapes the real demo."""

import re
import shutil
import subprocess
from contextlib import ExitStack

import httpx
import pytest
import yaml

from tests.deploy.dashboards import BOARDS, DEPLOY, filled_in, queries, variables
from tests.support.process import LABQC
from tests.support.servers import HOST, free_port, listening, program, until

FOLDER = DEPLOY / "prometheus"


def promtool(*arguments, **options):
    command = [program("promtool", "prometheus"), *arguments]
    done = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def rules():
    groups = yaml.safe_load((FOLDER / "rules.yml").read_text())["groups"]
    return {rule["alert"]: rule["expr"] for group in groups for rule in group["rules"]}


def test_the_config_is_valid_and_every_rule_has_a_unit_test_that_passes():
    promtool("check", "config", "prometheus.yml")
    promtool("test", "rules", "rules.test.yml")
    assert set(re.findall(r"Labqc\w+", (FOLDER / "rules.test.yml").read_text())) == set(rules())


@pytest.mark.parametrize(
    ("labels", "receiver"),
    [
        ("about=quality severity=critical", "lab"),
        ("about=quality severity=warning", "nobody"),
        ("about=daemon severity=warning", "it"),
    ],
)
def test_alertmanager_routes_by_what_an_alert_is_about(labels, receiver):
    amtool = program("amtool", "prometheus-alertmanager")
    command = [amtool, "config", "routes", "test", "--config.file=alertmanager.yml"]
    assert subprocess.check_output(command + labels.split(), cwd=FOLDER).split() == [
        receiver.encode()
    ]


@pytest.fixture
def scraped(tmp_path):
    """Clients of the demo and of the Prometheus that scrapes it."""
    prometheus, demo_port, port = program("prometheus", "prometheus"), free_port(), free_port()
    config = (FOLDER / "prometheus.yml").read_text().replace("labqc:9725", f"{HOST}:{demo_port}")
    (tmp_path / "prometheus.yml").write_text(config.replace("15s", "1s"))
    shutil.copy(FOLDER / "rules.yml", tmp_path)
    options = "--config.file=prometheus.yml", "--storage.tsdb.path=data"
    with ExitStack() as stack:
        clients = []
        for command, own in (
            ([LABQC, "demo", "--port", str(demo_port)], demo_port),
            ([prometheus, *options, f"--web.listen-address={HOST}:{port}"], port),
        ):
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.terminate)
            client = httpx.Client(base_url=f"http://{HOST}:{own}", trust_env=False, timeout=60)
            clients.append(stack.enter_context(client))
        until(lambda: listening(demo_port) and listening(port), "both to start")
        until(lambda: clients[1].get("/-/ready").is_success, "Prometheus")
        yield clients


def test_every_panel_and_rule_finds_its_data_in_the_demo(scraped):
    demo, prometheus = scraped

    def ask(path, **parameters):
        answer = prometheus.get(f"/api/v1/{path}", params=parameters).json()
        assert answer["status"] == "success", (parameters, answer)
        return answer["data"]

    def numbers(query):
        found = ask("query", query=query)["result"]
        return [sample["value"][1] for sample in found if sample["value"][1] != "NaN"]

    def firing():
        alerts = ask("alerts")["alerts"]
        return [alert["labels"] for alert in alerts if alert["state"] == "firing"]

    until(lambda: "copper" in [a.get("control") for a in firing() if a["severity"] == "critical"])
    chosen = {"control": "copper", "analyte": "", "instrument": "", "instance": ".*"}
    chosen["__rate_interval"] = "5m"
    asked = [pair for board in BOARDS for pair in queries(board, "expr")]
    assert len(asked) > 40
    for title, query in asked:
        until(lambda: numbers(filled_in(query, chosen)), f"data for {title}")  # noqa: B023

    offered = {}
    for board in ("overview", "control", "daemon"):
        for name, query in variables(board).items():
            match, label = re.fullmatch(r"label_values\((.*), (\w+)\)", query).groups()
            offered[name] = ask(f"label/{label}/values", **{"match[]": filled_in(match, chosen)})
    assert offered.pop("control") == ["arsenic", "ash", "copper", "nickel", "soil", "sulfur"]
    assert offered == {"analyte": [], "instrument": [], "instance": [demo.base_url.netloc.decode()]}

    expressions = " ".join([*rules().values(), *(query for _, query in asked)])
    assert set(re.findall(r"labqc_\w+", expressions)) <= set(ask("label/__name__/values"))
    loaded = [rule for group in ask("rules")["groups"] for rule in group["rules"]]
    assert {rule["name"] for rule in loaded if rule["health"] == "ok"} == set(rules())
    assert {alert["about"] for alert in firing()} == {"quality"}
    assert promtool("check", "metrics", input=demo.get("/metrics").text) == ""
