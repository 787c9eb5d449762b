"""Rendering is not checked: the dashboards' form is, and their SQL is run."""

import json
import subprocess
import sys

import jsonschema
import psycopg
import pytest
import yaml

from labqc.daemon.lab.precision.schedule import recompute_due
from labqc.daemon.web.metrics.gauges import STATE_CODES
from tests.deploy.dashboards import BOARDS, DEPLOY, queries, variables
from tests.support.labs import DAY, START, LocalLab
from tests.support.paths import public


@pytest.mark.parametrize("name", ["overview", "control", "points", "daemon"])
def test_a_dashboard_fits_the_schema_and_the_provisioned_sources(name):
    board = BOARDS[name]
    sources = yaml.safe_load((DEPLOY / "grafana/provisioning/datasources/labqc.yml").read_text())
    kinds = {source["type"] for source in sources["datasources"]}
    assert {panel["datasource"]["type"] for panel in board["panels"]} < kinds
    assert {panel["type"] for panel in board["panels"]} <= {
        *("stat", "table", "timeseries", "state-timeline")
    }
    cells = [
        (place["x"] + x, place["y"] + y)
        for place in (panel["gridPos"] for panel in board["panels"])
        for x in range(place["w"])
        for y in range(place["h"])
    ]
    assert len(cells) == len(set(cells)) == 24 * (max(y for _, y in cells) + 1)  # no gap or overlap
    schema = json.loads(public("reference/grafana_dashboard.schema.json").read_text())
    jsonschema.validate(board, schema)


def test_the_committed_dashboards_are_what_their_source_gives(tmp_path):
    subprocess.run([sys.executable, DEPLOY / "grafana" / "generate.py", tmp_path], check=True)
    assert {path.stem: json.loads(path.read_text()) for path in tmp_path.iterdir()} == BOARDS


def test_states_are_shown_in_the_words_that_the_metric_means():
    (mapping,) = BOARDS["control"]["panels"][0]["fieldConfig"]["defaults"]["mappings"]
    shown = {int(code): result["text"] for code, result in mapping["options"].items()}
    assert shown == {code: state.words for state, code in STATE_CODES.items()}


def test_the_sql_panels_draw_every_point_from_postgresql(postgres):
    url = postgres.database()
    lab = LocalLab("[controls.cu]\nreplicates=2\nreference=46\nsigma_r=0.4\nsigma_i=0.6", url)
    for day in range(30):
        level = 46 + (day % 5 - 2) / 4 + 3 * (day == 20)
        lab.measure("cu", level, level + 0.1 + 2 * (day == 10), after=DAY)
    recompute_due(lab)
    lab.db.close()

    period = f"epoch >= {START + 2 * DAY:.0f} AND epoch <= {lab.now:.0f}"
    drawn = {}
    with psycopg.connect(url) as db:
        ((label, series),) = db.execute(variables("points")["series"])
        assert label == "cu"
        for title, query in queries("points", "rawSql"):
            query = query.replace("${series:sqlstring}", f"'{series}'")
            found = db.execute(query.replace("$__unixEpochFilter(epoch)", period))
            assert found.description[0].type_display == "timestamptz"
            names = [column.name for column in found.description]
            columns = dict(zip(names, zip(*found, strict=True), strict=True))
            drawn[title] = columns | drawn.get(title, {})
    for title, columns in drawn.items():
        empty = [name for name, cells in columns.items() if set(cells) == {None}]
        assert title == "Incidents" or empty in ([], ["unit"])
    assert len(drawn["Mean"]["mean"]) == len(drawn["CUSUM, in σ"]["time"]) == 29
    assert drawn["Range"]["range_action"] == pytest.approx([3.686 * 0.4] * 2, abs=1e-3)
    assert 48.55 in drawn["Mean"]["signal"]
    assert [width for width in drawn["Range"]["signal"] if width and width > 1] == [2.1]
