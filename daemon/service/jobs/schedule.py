"""The scheduler. Each job looks up in the database what is due, so a missed run is made up."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from labqc.alerts import faults
from labqc.daemon.config.model import Config
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.resuming import resume_refolds
from labqc.daemon.lab.precision.schedule import recompute_due, survey_every
from labqc.daemon.service.jobs.backups import back_up
from labqc.daemon.service.jobs.pruning import prune
from labqc.daemon.service.jobs.review_mail import mail_review
from labqc.daemon.service.jobs.watch import watch
from labqc.storage.errors import UnavailableError

log = logging.getLogger(__name__)

Job = Callable[[Lab], object]  # it returns something true if there may be more to do at once

# Each job's name, its function, and the seconds between two calls.
JOBS: dict[str, tuple[Job, Callable[[Config], float]]] = {
    "watch": (watch, lambda _: 2.0),
    "refold": (resume_refolds, lambda _: 0.5),
    "precision": (recompute_due, survey_every),
    "review": (mail_review, lambda _: 60.0),
    "backup": (back_up, lambda config: min(config.backup.every, 60.0) if config.backup else 60.0),
    "pruning": (prune, lambda _: 60.0),
}


def run_jobs(lab: Lab, health: Health, stop: threading.Event) -> None:
    scheduler = BackgroundScheduler(
        timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None}
    )

    def work(name: str) -> None:
        job, _ = JOBS[name]
        while _call(lab, health, name, job) and not stop.is_set():
            pass

    scheduler.start()
    planned: Config | None = None
    offset = _clock_offset()
    try:
        while not stop.is_set():
            before, offset = offset, _clock_offset()
            stepped_back = offset < before - 2
            if stepped_back:  # the scheduler would sleep until the clock has caught up
                log.warning("the clock stepped back by %.0f s", before - offset)
            if stepped_back or planned is not lab.config:
                planned = lab.config
                for name, (_, every) in JOBS.items():
                    scheduler.add_job(
                        work,
                        "interval",
                        args=[name],
                        id=name,
                        replace_existing=True,
                        seconds=every(planned),
                        next_run_time=datetime.now(UTC),
                    )
            stop.wait(1)
    finally:
        scheduler.shutdown()  # waits, so that no job runs on once the daemon is a standby


def _clock_offset() -> float:
    """It changes only when the wall clock is set."""
    return time.time() - time.monotonic()


def _call(lab: Lab, health: Health, name: str, job: Job) -> bool:
    """A job that fails is an incident, but no reason to stop taking results."""
    first_success = name not in health.jobs_done or name in health.jobs_failing
    key = f"{name} on {lab.config.node}"  # one node's success must not end another's fault
    try:
        more = bool(job(lab))
        if first_success:
            with lab.ledger() as ledger:
                faults.clear_fault(ledger, faults.JOB_FAILING, key, f"the {name} job runs again.")
        health.jobs_done[name] = lab.clock()
        health.jobs_failing.discard(name)
        return more
    except UnavailableError as error:
        log.debug("the %s job waits: %s", name, error)
    except Exception:
        if name not in health.jobs_failing:
            log.exception("the %s job failed", name)
        health.jobs_failing.add(name)
        with suppress(UnavailableError), lab.ledger() as ledger:
            faults.raise_fault(
                ledger, faults.JOB_FAILING, key, f"the {name} job fails. See the log."
            )
    finally:
        if name == "watch":  # it needs the writer, so it stops when the pipeline hangs
            health.beat("watch")
    return False
