"""The shipped dashboards, and their queries as Grafana would send them."""

import json
import re

from tests.support.paths import ROOT

DEPLOY = ROOT / "deploy"
BOARDS = {
    path.stem: json.loads(path.read_text())
    for path in sorted((DEPLOY / "grafana" / "dashboards").glob("*.json"))
}


def queries(board, key):
    """(panel title, query) for each target that has this key."""
    panels = BOARDS[board]["panels"]
    return [(p["title"], target[key]) for p in panels for target in p["targets"] if key in target]


def variables(board):
    return {v["name"]: v["query"] for v in BOARDS[board]["templating"]["list"][1:]}


def filled_in(query, values):
    return re.sub(r"\$(\w+)", lambda match: values[match[1]], query)
