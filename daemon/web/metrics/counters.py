"""The daemon's counters, and the registry that a scrape reads."""

from collections.abc import Iterator

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily
from prometheus_client.registry import Collector

from labqc.daemon.config.model import Config
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.daemon.web.guard.failed_logins import KINDS
from labqc.daemon.web.metrics.gauges import Gauges
from labqc.daemon.web.metrics.series import SeriesLines
from labqc.rules.acceptance import Status
from labqc.rules.signals import RULES

_DELAYS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class _FailedLogins(Collector):
    def __init__(self, health: Health) -> None:
        self._health = health

    def collect(self) -> Iterator[CounterMetricFamily]:
        family = CounterMetricFamily(
            "labqc_failed_logins_total", "Credentials that were turned away.", labels=["kind"]
        )
        for kind in KINDS:
            family.add_metric([kind], self._health.failed_logins[kind])
        yield family


class Metrics:
    def __init__(self, lab: Lab, health: Health) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = CollectorRegistry()

        def counter(name: str, about: str, *labels: str) -> Counter:
            return Counter(f"labqc_{name}_total", about, labels, registry=registry)

        self._results = counter("results", "Results stored since start.")
        self._repeats = counter("repeated_results", "Results that were stored already.")
        self._rejects = counter("rejects", "Input that could not be used.")
        self._sets = counter("sets", "Sets that reached a status.", "status")
        self._signals = counter("signals", "Signals that sets gained.", "signal")
        self._deliveries = counter("deliveries", "Attempts at alerts.", "channel", "outcome")
        self.delay = Histogram(
            "labqc_processing_delay_seconds",
            "From reading a batch's first MQTT message to its commit.",
            buckets=_DELAYS,
            registry=registry,
        )
        ProcessCollector(namespace="labqc", registry=registry)
        registry.register(Gauges(lab, health))
        registry.register(_FailedLogins(health))
        self._series = SeriesLines(lab, health)
        self.expect(lab.config)
        lab.listeners.append(self._count)

    def expect(self, config: Config) -> None:
        """Start every counter at 0: one that is first seen at 1 shows no increase."""
        for status in set(Status) - {Status.WAITING}:
            self._sets.labels(status)
        for signal in RULES:
            self._signals.labels(signal)
        for channel in config.channels:
            for outcome in ("sent", "retried", "failed"):
                self._deliveries.labels(channel, outcome)

    def delivered(self, channel: str, outcome: str) -> None:
        self._deliveries.labels(channel, outcome).inc()

    def scrape(self) -> bytes:
        return b"".join([generate_latest(self._registry), *self._series.pieces()])

    def _count(self, outcome: BatchOutcome) -> None:
        statuses: dict[str, int] = {}
        for change in outcome.changes:
            for old, new in change.pairs:
                if new is None:
                    continue
                status = new.verdict.status
                if status is not Status.WAITING and (old is None or old.verdict.status != status):
                    statuses[status] = statuses.get(status, 0) + 1
                for signal in new.signals:
                    if old is None or signal not in old.signals:
                        self._signals.labels(signal).inc()
        for name, count in statuses.items():
            self._sets.labels(name).inc(count)
        self._rejects.inc(len(outcome.rejects))
        self._repeats.inc(len(outcome.repeated))
        self._results.inc(len(outcome.stored))
