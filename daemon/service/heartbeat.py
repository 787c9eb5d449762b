"""A sign of life to a monitor outside, which raises the alarm when it stays away.

A daemon that is dead, stuck or cannot write can send no alert of its own.
"""

import logging
import threading
import time
from contextlib import closing

from labqc.alerts.channels.http_client import open_client
from labqc.alerts.channels.secrets import redact
from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.25
_RETRY_SECONDS = 10.0


def run_heartbeat(lab: Lab, health: Health, stop: threading.Event) -> None:
    due, said = 0.0, None
    known = lab.config.heartbeat
    while not stop.wait(_LOOK_SECONDS):
        settings = lab.config.heartbeat
        if settings != known:
            known, due = settings, 0.0
        if settings is None or health.problems or health.jobs_failing or time.monotonic() < due:
            continue
        started = time.monotonic()
        failure = _call(settings.url.get_secret_value())
        due = started + (min(settings.every, _RETRY_SECONDS) if failure else settings.every)
        if failure and failure != said:
            log.warning("the heartbeat does not get through: %s", failure)
        elif said and not failure:
            log.info("the heartbeat gets through again")
        said = failure


def _call(url: str) -> str | None:
    """Why it failed, if it did."""
    try:
        with closing(open_client(url)) as client, client.stream("GET", url) as response:
            return None if response.is_success else f"HTTP {response.status_code}"
    except Exception as error:  # whatever a library raises, the daemon must go on judging
        return redact(str(error), [url])[:200] or type(error).__name__
