"""The log, on standard error, as text or as JSON lines."""

import json
import logging

from labqc.daemon.config.times import iso


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # A sender's text must not be able to forge a line.
        message = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in record.message)
        return f"{iso(int(record.created))} {record.levelname:<7} {message}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": iso(record.created),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


def set_up_log(form: str, level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if form == "json" else _Text())
    # Libraries stay at warnings: below that they print URLs, and a URL can be a secret.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)  # or they would break into JSON lines
    logging.getLogger("labqc").setLevel(level.upper())
    # It warns each time that a long job is still running.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
