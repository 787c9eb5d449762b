"""The gauges. They are read from the database, so that they are right after a restart too.

One for the whole lab is yielded by `Gauges`. One for each series needs a line in `ABOUT` and a
value in `series_figures`; it is worked out again only when the `Tracker` gives its series.
"""

from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import Connection

from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.standing import RANK, Standing, State
from labqc.daemon.lab.uncertainty.record import stored_with
from labqc.rules.charting.lines import Limits
from labqc.rules.signals import Severity
from labqc.storage.alerting.incidents import count_open_incidents
from labqc.storage.alerting.outbox import Backlog, backlog
from labqc.storage.errors import UnavailableError
from labqc.storage.qc.estimates import StoredEstimate
from labqc.storage.qc.rejects import count_open_rejects
from labqc.storage.seals.chain import HourlyHead

# Rising with how bad it is, so that max() and thresholds work.
STATE_CODES = {state: len(State) - 1 - rank for state, rank in RANK.items()}

ABOUT = {
    "series_state": ", ".join(f"{code} {s.words}" for s, code in reversed(STATE_CODES.items())),
    "series_last_result_timestamp_seconds": "When the latest result was measured.",
    "series_value": "The latest point: the mean of a set's first n results.",
    "series_z": "The latest point's distance from the reference, in sigma_m.",
    "series_range": "The latest range or moving range, as the chart shows it.",
    "series_cusum_high": "The upper cumulative sum, in sigma_m.",
    "series_cusum_low": "The lower cumulative sum, in sigma_m.",
    "series_limit": "The lines of the charts in force.",
    "precision_repeatability": "The latest s_r, in the unit of the results.",
    "precision_intermediate": "The latest s_I, in the unit of the results.",
    "precision_bias": "The latest long-term bias, in the unit of the results.",
    "uncertainty_expanded": "The latest U, with k = 2, in the unit of the results.",
    "uncertainty_within_lab": "The latest u(Rw), in the unit of the results.",
    "uncertainty_bias": "The latest u(bias), in the unit of the results.",
    "precision_sets": "The sets behind the latest estimate.",
    "precision_timestamp_seconds": "When the latest estimate was made.",
}
_ESTIMATE = {
    "precision_repeatability": "s_r",
    "precision_intermediate": "s_i",
    "precision_bias": "bias",
    "precision_sets": "sets",
    "precision_timestamp_seconds": "time",
}


class Gauges(Collector):
    def __init__(self, lab: Lab, health: Health) -> None:
        self._lab, self._health = lab, health
        self._version = version("labqc")
        self._chain = HourlyHead()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        health = self._health
        stored = []
        reachable = health.database
        try:
            if reachable:
                with self._lab.db.read() as tx:
                    stored = list(self._work(tx))
        except UnavailableError:
            reachable = False
        node = self._lab.config.node
        yield _gauge("build_info", "Always 1.", {(self._version, node): 1}, "version", "node")
        yield _flag(
            "database_up", "The database takes reads and writes.", reachable and health.storing
        )
        yield _flag("active", "This daemon is its node's active one, not a standby.", health.active)
        yield _flag("config_ok", "The last reload of the config was taken.", health.config_ok)
        if health.broker is not None:
            yield _flag("mqtt_connected", "Connected and subscribed.", health.broker)
        done = {(name,): time for name, time in list(health.jobs_done.items())}
        yield _gauge(
            "job_last_success_timestamp_seconds", "When a job last ran through.", done, "task"
        )
        yield from stored

    def _work(self, tx: Connection) -> Iterator[GaugeMetricFamily]:
        now = self._lab.clock()
        counts = {(str(severity),): 0 for severity in Severity}
        for each in count_open_incidents(tx):
            counts[(str(each.severity),)] += each.incidents
        yield _gauge("incidents_open", "Incidents that have not ended.", counts, "severity")
        rejects = {(): sum(count_open_rejects(tx).values())}
        yield _gauge("rejects_open", "Rejects that are neither retried nor dismissed.", rejects)
        head = self._chain.at(tx, now)
        yield _gauge(
            "chain_head", "The chain's last link, hourly.", {(str(head),): head.link}, "head"
        )
        queues = dict.fromkeys(self._lab.config.channels, Backlog()) | backlog(tx)
        for name, about, read in (
            ("alerts_unsent", "Alerts that wait to be sent.", lambda queue: queue.pending),
            ("alerts_failed", "Alerts given up on, until resent.", lambda queue: queue.failed),
            (
                "alerts_oldest_unsent_age_seconds",
                "How long the oldest unsent alert has waited; 0 if none waits.",
                lambda queue: max(0, now - (queue.oldest or now)),
            ),
        ):
            values = {(channel,): read(queue) for channel, queue in queues.items()}
            yield _gauge(name, about, values, "channel")


def series_figures(standing: Standing, estimate: StoredEstimate | None) -> dict[str, float | None]:
    last = standing.head.last
    point = standing.latest.point if standing.latest else None
    figures = {"series_last_result_timestamp_seconds": last.time if last else None}
    if point is not None:
        within = standing.plan.within
        width = point.range if within is None or within.constant else point.range_ratio
        figures |= {
            "series_value": point.mean,
            "series_z": point.z,
            "series_range": point.moving_range if point.range is None else width,
            "series_cusum_high": point.cusum_high,
            "series_cusum_low": point.cusum_low,
        }
    if estimate is not None:
        figures |= {name: getattr(estimate, column) for name, column in _ESTIMATE.items()}
        budget = stored_with(estimate)
        figures |= {
            "uncertainty_expanded": budget.U,
            "uncertainty_within_lab": budget.u_rw,
            "uncertainty_bias": budget.u_bias,
        }
    return figures


def chart_lines(charts: Limits, cusum_h: float) -> Iterator[tuple[str, str, float]]:
    for chart, lines in (("mean", charts.mean), ("range", charts.range or charts.moving_range)):
        if lines is None:
            continue
        for line, value in lines._asdict().items():
            if value is not None:
                yield chart, line, value
    if charts.mean is not None:
        yield from (("cusum", "upper_action", cusum_h), ("cusum", "lower_action", -cusum_h))


def _gauge(name: str, about: str, values: Mapping[Any, float], *labels: str) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"labqc_{name}", about, labels=labels)
    for names, value in values.items():
        family.add_metric(names, value)
    return family


def _flag(name: str, about: str, value: bool) -> GaugeMetricFamily:
    return _gauge(name, f"{about} 1 or 0.", {(): value})
