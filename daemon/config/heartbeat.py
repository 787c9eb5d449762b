"""The `[heartbeat]` table."""

from labqc.alerts.channels.http import HttpUrl
from labqc.alerts.settings import Period, Settings


class HeartbeatSettings(Settings):
    url: HttpUrl
    every: Period = 60.0
