"""The source of the dashboards. After a change: python deploy/grafana/generate.py"""

import json
import sys
from pathlib import Path

from panels import (
    POSTGRESQL,
    PROMETHEUS,
    chart,
    colour_from,
    dashboard,
    fixed_colour,
    graph,
    link,
    now,
    over_time,
    override,
    panel,
    sql,
    stat,
    value_names,
    variable,
)

# By the value of labqc_series_state. Only "in control" is green.
STATES = (
    ("in control", "green"),
    ("learning", "blue"),
    ("unchecked", "gray"),
    ("overdue", "purple"),
    ("warning", "orange"),
    ("action", "red"),
)
STATE = value_names(*STATES)
SERIES = "{{control}} {{analyte}} {{instrument}}"
CONTROLS = "label_values(labqc_series_state, control)"
EVERY = {"multi": True, "includeAll": True, "allValue": ".*"}


def overview():
    def each(metric):
        return f'max by (control, analyte, instrument) (labqc_{metric}{{control=~"$control"}})'

    state = each("series_state")
    counts = []
    for code, (text, colour) in enumerate(STATES):
        style = colour_from(colour) if text in ("overdue", "warning", "action") else {}
        counts.append(stat(text.capitalize(), now(f"sum({state} == bool {code})"), **style))
    labels = "control", "analyte", "instrument"
    names = "&".join(f"var-{name}=${{__field.labels.{name}}}" for name in labels)
    panels = [
        *reversed(counts),
        stat(
            "Instruments",
            now("sort_desc(max by (instrument) (labqc_instrument_state))", "{{instrument}}"),
            (24, 4),
            "value_and_name",
            **STATE,
        ),
        stat(
            "Series, the worst first",
            now(f"sort_desc({state})", SERIES),
            (24, 8),
            "value_and_name",
            links=[link("Charts", url=f"/d/labqc-control?{names}")],
            **STATE,
        ),
        panel(
            "state-timeline",
            "States",
            [over_time(state, SERIES)],
            (24, 10),
            STATE,
            options={"showValue": "never"},
        ),
        panel(
            "timeseries",
            "Latest point, in σ from the reference",
            [over_time(each("series_z"), SERIES)],
            (12, 9),
            {"custom": {"lineInterpolation": "stepAfter", "axisSoftMin": -3, "axisSoftMax": 3}},
        ),
        graph(
            "Signals in the past hour",
            over_time(
                "sum by (signal) (round(increase(labqc_signals_total[1h]))) > 0", "{{signal}}"
            ),
            size=(6, 9),
        ),
        graph(
            "Open incidents",
            over_time("max by (severity) (labqc_incidents_open)", "{{severity}}"),
            size=(6, 9),
        ),
    ]
    variables = [variable("control", CONTROLS, **EVERY)]
    return dashboard("overview", "Lab overview", PROMETHEUS, "24h", variables, panels)


def control():
    # A variable with no values is empty, which matches a series that lacks the label.
    chosen = 'control="$control", analyte="$analyte", instrument="$instrument"'

    def one(metric):
        return f"max(labqc_{metric}{{{chosen}}})"

    def limits(name):
        lines = f'labqc_series_limit{{{chosen}, chart="{name}"}}'
        return over_time(f"max by (line) ({lines})", "{{line}}")

    def sampled(title, *targets, **more):
        about = "The latest figure at each scrape. The dashboard “Every point” misses none."
        return chart(title, *targets, markers="never", description=about, **more)

    measured = f"1000 * {one('series_last_result_timestamp_seconds')}"
    panels = [
        stat("State", now(one("series_state")), **STATE),
        stat("Last result", now(measured), unit="dateTimeFromNow"),
        stat("Latest point", now(one("series_value"))),
        stat("σ from the reference", now(one("series_z")), decimals=2),
        stat("Long-term bias", now(one("precision_bias"))),
        stat("Sets behind the precision", now(one("precision_sets"))),
        sampled("Mean", over_time(one("series_value"), "mean"), limits("mean"), size=(24, 10)),
        sampled("Range", over_time(one("series_range"), "range"), limits("range"), size=(8, 9)),
        sampled(
            "CUSUM, in σ",
            over_time(one("series_cusum_high"), "upper sum"),
            over_time(one("series_cusum_low"), "lower sum"),
            limits("cusum"),
            size=(8, 9),
        ),
        sampled(
            "Precision",
            over_time(one("precision_repeatability"), "s_r"),
            over_time(one("precision_intermediate"), "s_I"),
            size=(8, 9),
        ),
    ]
    variables = [
        variable("control", CONTROLS),
        *(
            variable(name, f'label_values(labqc_series_state{{control="$control"}}, {name})')
            for name in ("analyte", "instrument")
        ),
    ]
    return dashboard("control", "A control's charts", PROMETHEUS, "7d", variables, panels)


def points():
    chosen = "series_id = ${series:sqlstring}"
    shown = f"{chosen} AND $__unixEpochFilter(epoch)"

    def rows(columns, view="labqc_points", order="epoch"):
        return sql(f"SELECT time, {columns} FROM {view} WHERE {shown} ORDER BY {order}")

    def marked(name):
        return rows(f"{name}, CASE WHEN signals LIKE '%{name}.%' THEN {name} END AS signal")

    def lines(columns):
        """Only at the first and last point of each version, so that they carry no markers."""
        return sql(f"""SELECT time, {columns} FROM (
            SELECT *, version = lag(version) OVER w AND version = lead(version) OVER w AS inside
            FROM labqc_points WHERE {shown} WINDOW w AS (ORDER BY epoch)
        ) AS points WHERE inside IS NOT TRUE ORDER BY epoch""")

    def estimate(column, name):
        interval = f'{column}_low AS "95 % low", {column}_high AS "95 % high"'
        return rows(f'{column} AS "{name}", {interval}', "labqc_precision")

    def table(title, target):
        colours = {
            text: {"color": colour} for text, colour in STATES if text in ("warning", "action")
        }
        field = {"mappings": [{"type": "value", "options": colours}]} | fixed_colour("text")
        severity = override(["severity"], {"custom.cellOptions": {"type": "color-text"}})
        return panel("table", title, [target], (12, 10), field, [severity])

    mean_lines = "upper_action, upper_warning, centre, lower_warning, lower_action"
    sums = 'cusum_high AS "upper sum", cusum_low AS "lower sum"'
    incidents = f"""SELECT opened, severity, text, acknowledged_by, ended, cause, corrective_action
        FROM labqc_incidents WHERE {chosen} ORDER BY opened DESC LIMIT 100"""
    panels = [
        chart("Mean", marked("mean"), lines(mean_lines), size=(24, 11)),
        chart("Range", marked("range"), lines("range_action, range_warning, range_centre")),
        chart(
            "CUSUM, in σ", rows(sums), lines("cusum_h AS upper_action, -cusum_h AS lower_action")
        ),
        chart("Repeatability", estimate("s_r", "s_r")),
        chart("Intermediate precision", estimate("s_i", "s_I")),
        table(
            "Sets, the newest first",
            rows("set_name, status, final, unit, z, severity, signals", order="epoch DESC"),
        ),
        table("Incidents", sql(incidents)),
    ]
    series = "SELECT label AS __text, series_id AS __value FROM labqc_series"
    variables = [variable("series", series)]
    return dashboard("points", "Every point", POSTGRESQL, "30d", variables, panels)


def daemon():
    chosen = 'job="labqc", instance=~"$instance"'

    def of(metric):
        return f"{metric}{{{chosen}}}"

    def rate(metric):
        return f"rate({of(metric)}[$__rate_interval])"

    def flag(title, expr, no, yes):
        return stat(title, now(expr, "{{instance}}"), text="value_and_name", **value_names(no, yes))

    def delay(share):
        buckets = f"sum by (le) ({rate('labqc_processing_delay_seconds_bucket')})"
        return over_time(f"histogram_quantile({share}, {buckets})", f"{share:.0%}")

    def intake(metric, legend):
        return over_time(f"sum({rate(f'labqc_{metric}_total')})", legend)

    def channels(metric, legend=""):
        return over_time(f"max by (channel) ({of(metric)})", "{{channel}}" + legend)

    up = ("down", "red"), ("up", "green")
    active = " and on (instance) labqc_active == 1"
    jobs = f"time() - {of('labqc_job_last_success_timestamp_seconds')}{active}"
    attempts = f"sum by (channel, outcome) ({rate('labqc_deliveries_total')})"
    third = {"size": (8, 8)}
    panels = [
        flag("Daemon", of("up"), *up),
        flag("Role", of("labqc_active"), ("standby", "blue"), ("active", "green")),
        flag("Database", of("labqc_database_up"), *up),
        flag("Broker", of("labqc_mqtt_connected") + active, *up),
        flag("Config", of("labqc_config_ok"), ("refused", "orange"), ("taken", "green")),
        stat("Open rejects", now(f"max({of('labqc_rejects_open')})"), **colour_from("orange")),
        graph(
            "Results a second",
            intake("results", "stored"),
            intake("repeated_results", "repeated"),
            intake("rejects", "rejected"),
        ),
        graph("From reading to commit", delay(0.5), delay(0.99), unit="s"),
        graph(
            "Alerts not delivered",
            channels("labqc_alerts_unsent", " waiting"),
            channels("labqc_alerts_failed", " failed"),
            **third,
        ),
        graph(
            "Age of the oldest unsent alert",
            channels("labqc_alerts_oldest_unsent_age_seconds"),
            unit="s",
            **third,
        ),
        graph("Attempts a second", over_time(attempts, "{{channel}} {{outcome}}"), **third),
        graph("Since each job ran", over_time(jobs, "{{instance}} {{task}}"), unit="s", **third),
        graph(
            "Memory",
            over_time(of("labqc_process_resident_memory_bytes"), "{{instance}}"),
            unit="bytes",
            **third,
        ),
        graph(
            "CPU",
            over_time(rate("labqc_process_cpu_seconds_total"), "{{instance}}"),
            unit="percentunit",
            **third,
        ),
    ]
    variables = [variable("instance", 'label_values(up{job="labqc"}, instance)', **EVERY)]
    return dashboard("daemon", "Daemon health", PROMETHEUS, "6h", variables, panels)


def as_json(board):
    """A line for each panel, so that a diff names the panel that changed."""
    panels = ",\n".join(json.dumps(each) for each in board.pop("panels"))
    return f'{json.dumps(board)[:-1]}, "panels": [\n{panels}\n]}}\n'


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("dashboards")
    for build in overview, control, points, daemon:
        (folder / f"{build.__name__}.json").write_text(as_json(build()))
