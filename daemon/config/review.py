"""The `[review]` table."""

from datetime import time

from pydantic import Field

from labqc.alerts.settings import Names, Settings


class ReviewSettings(Settings):
    mail_to: Names = ()  # email channels that get each month's report
    mail_day: int = Field(default=1, ge=1, le=28)  # of the month after
    mail_at: time = time(7)
    full: bool = False
