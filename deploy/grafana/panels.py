"""Grafana's stock panels and variables, as its JSON has them."""

PROMETHEUS = {"type": "prometheus", "uid": "${source}"}
POSTGRESQL = {"type": "grafana-postgresql-datasource", "uid": "${source}"}


def now(expr, legend="", **more):
    return over_time(expr, legend) | {"instant": True, "range": False, **more}


def over_time(expr, legend=""):
    return {"expr": expr, "legendFormat": legend}


def sql(query):
    return {"rawSql": " ".join(query.split()), "format": "table", "editorMode": "code"}


def variable(name, query, **more):
    shown = {"name": name, "label": name.capitalize(), "type": "query"}
    return shown | {"query": query, "refresh": 1, "sort": 1, **more}


def link(title, **more):
    switches = dict.fromkeys(("asDropdown", "targetBlank", "includeVars", "keepTime"), False)
    return {"title": title, "type": "link", "tags": [], "icon": "", "tooltip": ""} | switches | more


def value_names(*pairs):
    """Shows 0, 1, 2, … as these (text, colour) pairs."""
    options = {str(code): {"text": text, "color": hue} for code, (text, hue) in enumerate(pairs)}
    return {"mappings": [{"type": "value", "options": options}]}


def colour_from(colour, at=1):
    """Green below a value, and the colour from there."""
    steps = [{"value": None, "color": "green"}, {"value": at, "color": colour}]
    return {"thresholds": {"mode": "absolute", "steps": steps}}


def override(names, settings):
    """The published schema allows only objects here: no pattern, and no setting that is a text."""
    # Grafana can put a query's letter before the names of its columns.
    names = [letter + name for name in names for letter in ("", "A ", "B ")]
    return {
        "matcher": {"id": "byNames", "options": {"mode": "include", "names": names}},
        "properties": [{"id": name, "value": value} for name, value in settings.items()],
    }


def fixed_colour(colour):
    return {"color": {"mode": "fixed", "fixedColor": colour}}


def panel(kind, title, targets, size, field, overrides=(), **more):
    width, height = size
    return {
        "type": kind,
        "title": title,
        "gridPos": {"w": width, "h": height},
        "targets": [target | {"refId": chr(ord("A") + i)} for i, target in enumerate(targets)],
        "fieldConfig": {"defaults": field, "overrides": list(overrides)},
        **more,
    }


def stat(title, target, size=(4, 4), text="auto", **field):
    options = {"colorMode": "background", "graphMode": "none", "textMode": text}
    if "thresholds" not in field:
        field = fixed_colour("#3d4f66") | field
    field["noValue"] = "none"
    return panel("stat", title, [target], size, field, options=options)


def graph(title, *targets, size=(12, 8), unit="none", **more):
    return panel("timeseries", title, targets, size, {"unit": unit, "min": 0}, **more)


def chart(title, *targets, size=(12, 9), markers="always", **more):
    """A control chart. How a series is drawn goes by its name."""
    dashed = {"custom.lineStyle": {"fill": "dash", "dash": [8, 6]}}
    sides = "upper", "lower", "range"
    styles = [
        override(["mean", "range", "upper sum", "s_r"], fixed_colour("blue")),
        override(["lower sum", "s_I"], fixed_colour("purple")),
        override(["signal"], fixed_colour("red")),
        override([f"{side}_action" for side in sides], fixed_colour("red") | dashed),
        override([f"{side}_warning" for side in sides], fixed_colour("orange") | dashed),
        override(["centre", "range_centre"], fixed_colour("green")),
        override(["95 % low", "95 % high"], fixed_colour("gray") | dashed),
    ]
    field = {"custom": {"showPoints": markers, "pointSize": 6}}
    options = {"tooltip": {"mode": "multi"}}
    return panel("timeseries", title, targets, size, field, styles, options=options, **more)


def dashboard(name, title, source, since, variables, panels):
    """Panels flow from left to right, on Grafana's grid of 24 columns."""
    x = y = 0
    for number, each in enumerate(panels, 1):
        each |= {"id": number, "datasource": source}
        place = each["gridPos"]
        place |= {"x": x, "y": y}
        x += place["w"]
        if x >= 24:
            x, y = 0, y + place["h"]
    choice = {"name": "source", "label": "Data source", "type": "datasource"}
    asked = [each | {"datasource": source} for each in variables]
    return {
        "uid": f"labqc-{name}",
        "title": title,
        "tags": ["labqc"],
        "schemaVersion": 39,
        "time": {"from": f"now-{since}", "to": "now"},
        "refresh": "1m",
        "graphTooltip": 1,
        "links": [link("labqc", type="dashboards", tags=["labqc"])],
        "annotations": {"list": []},
        "templating": {"list": [choice | {"query": source["type"]}, *asked]},
        "panels": panels,
    }
