"""The daemon's main thread. It judges nothing: it starts the workers and watches over them.

    waiting for the database  ->  standby  <->  active

The web server runs throughout. Sources, jobs and delivery run only while this daemon is active.
"""

import gc
import logging
import signal
import sys
import time
from functools import partial
from pathlib import Path

from labqc.alerts.delivery.courier import Courier
from labqc.daemon.config.errors import UsageError
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.configuring import apply_config
from labqc.daemon.lab.workers import Loop, Workers
from labqc.daemon.reading.messages import mqtt_topics
from labqc.daemon.reports.drawing.alerts import alert_picture
from labqc.daemon.service.config_file import ConfigFile
from labqc.daemon.service.heartbeat import run_heartbeat
from labqc.daemon.service.jobs.schedule import run_jobs
from labqc.daemon.service.logs import set_up_log
from labqc.daemon.service.reload import follow_lots, reload_config
from labqc.daemon.service.systemd import notify
from labqc.daemon.sources.mqtt.link import tls_context
from labqc.daemon.sources.mqtt.subscriber import Subscriber
from labqc.daemon.sources.threads import source_loops
from labqc.daemon.web.metrics.counters import Metrics
from labqc.daemon.web.server import WebServer
from labqc.storage.database import Database
from labqc.storage.errors import UnavailableError
from labqc.storage.migrate import migrate

log = logging.getLogger(__name__)

_ROUND = 1.0
_NAP = 0.05


def _favour_intake() -> None:
    # Intake lets go of the interpreter at every query. By default it would then wait 5 ms, each
    # time, for a thread that is busy with a page or an estimate.
    sys.setswitchinterval(0.0002)
    # A full collection would stop everything for 100 ms to look through the modules and the config.
    gc.freeze()


class Daemon:
    def __init__(self, config_path: Path) -> None:
        self._file = ConfigFile(config_path)
        config = self._file.load()
        set_up_log(config.log.format, config.log.level)
        self._lab = lab = Lab(config, Database(config.database.get_secret_value()))
        lab.db.claim_file()
        self._health = health = Health()
        self._metrics = metrics = Metrics(lab, health)
        self._web = WebServer(lab, health, metrics)
        picture = partial(alert_picture, lab)
        self._courier = Courier(lab.db, lab.clock, config.node, metrics.delivered, picture)
        self._subscriber = None
        if config.mqtt is not None:
            tls_context(config.mqtt)  # a bad certificate is an error now, not a broker to wait for
            self._subscriber = Subscriber(lab, config.mqtt, health, metrics.delay.observe)
        self._workers: Workers | None = None
        self._migrated = self._stopping = self._reloading = False
        self._last_logged: str | None = None

    def run(self) -> None:
        """Until SIGTERM or SIGINT. Raises if a worker dies."""
        # A handler only sets a flag: it can run while this thread holds any lock.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: setattr(self, "_stopping", True))
        signal.signal(signal.SIGHUP, lambda *_: setattr(self, "_reloading", True))
        _favour_intake()
        web = Workers({"web": self._web.run})
        try:
            self._round()  # an upgrade, or a refusal to serve, is part of starting
            notify("READY=1")
            while not self._stopping:
                if not self._health.stuck:
                    notify("WATCHDOG=1", f"STATUS={'; '.join(self._health.problems) or 'ready'}")
                self._sleep_until_next_round()
                web.check()
                if not self._stopping:
                    self._round()
            log.info("stopping")
        finally:
            notify("STOPPING=1")
            self._stand_down()
            web.stop()
        self._lab.db.close()

    def _sleep_until_next_round(self) -> None:
        """A signal to stop or to reload cuts it short."""
        until = time.monotonic() + _ROUND
        pending = self._reloading
        while time.monotonic() < until and not self._stopping and self._reloading == pending:
            time.sleep(_NAP)

    def _round(self) -> None:
        lab, health = self._lab, self._health
        if self._workers is not None:
            self._workers.check()
            if not lab.db.active:  # its lock is gone, and another daemon may have been active since
                log.warning("no longer active: the session that held the node's lock has ended")
                self._stand_down()
        try:
            if not self._migrated:
                migrate(lab.db)
                self._web.check_access()
                self._migrated = True
                log.info("pages and API at %s/", lab.config.http.link_base)
            leading = lab.db.lead(lab.config.node)
            health.database = True
            if self._reloading:
                self._reload()
            if not leading:
                self._stand_down()
                self._log_if_changed(
                    logging.INFO, f"standing by: node {lab.config.node} has an active daemon"
                )
            elif self._workers is None:
                self._take_over()
            else:
                self._follow_lots()
            self._note_refusal(lab.db.refusal if leading else None)
        except UnavailableError as error:
            self._log_if_changed(logging.WARNING, f"waiting for the database: {error}")
            if not lab.db.active or self._workers is None:
                health.database = False
                self._stand_down()

    def _follow_lots(self) -> None:
        try:
            follow_lots(self._lab)
        except UsageError as error:
            self._log_if_changed(logging.ERROR, f"a lot was not taken up: {error}")
            self._health.config_ok = False

    def _note_refusal(self, cause: str | None) -> None:
        """No alert can say this, for an alert has to be written first."""
        if cause and not self._health.refused:
            log.warning("the database takes no writes: %s", cause)
        self._health.refused = bool(cause)

    def _take_over(self) -> None:
        lab = self._lab
        apply_config(lab)
        self._apply_settings()
        loops: dict[str, Loop] = {"alerts": self._courier.run}
        loops["jobs"] = partial(run_jobs, lab, self._health)
        loops["heartbeat"] = partial(run_heartbeat, lab, self._health)
        if self._subscriber is not None:
            loops |= self._subscriber.loops
        self._health.activate()
        self._workers = Workers(loops | source_loops(lab))
        self._log_if_changed(
            logging.INFO, f"active on {lab.db}; controls: {len(lab.config.controls)}"
        )

    def _stand_down(self) -> None:
        self._health.active = False
        if self._workers is not None:
            self._workers.stop()
        self._workers = None

    def _reload(self) -> None:
        old = self._lab.config
        self._reloading = False
        notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            reload_config(self._lab, self._file)
            self._health.config_ok = True
        except UsageError as error:
            log.error("the config was not reloaded, and the old one stays: %s", error)
            self._health.config_ok = False
        except UnavailableError:
            self._reloading = True
            raise
        finally:
            self._apply_settings()
            new = self._lab.config
            if (old.sources, mqtt_topics(old)) != (new.sources, mqtt_topics(new)):
                self._stand_down()  # and take over again at once, with the new sources
            notify("READY=1")

    def _apply_settings(self) -> None:
        config = self._lab.config
        set_up_log(config.log.format, config.log.level)
        self._metrics.expect(config)
        self._courier.configure(config.channels, config.policy, config.http.link_base)

    def _log_if_changed(self, level: int, text: str) -> None:
        if text != self._last_logged:
            log.log(level, "%s", text)
        self._last_logged = text
