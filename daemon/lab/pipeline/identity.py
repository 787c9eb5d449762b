"""A result's identity: what makes it the same result when it comes again."""

import os
from decimal import Decimal
from hashlib import blake2b

from sqlalchemy import Connection

from labqc.daemon.reading.items import Result
from labqc.rules.names import folded
from labqc.rules.values import is_censored
from labqc.storage.qc.results import SCOPE
from labqc.storage.qc.schedules import first_names
from labqc.storage.qc.series import SEPARATOR


class Identities:
    """An identity is id, control and analyte. The id comes first: ids that rise keep the index
    compact. A renamed control or analyte keeps the name that it had first."""

    def __init__(self, tx: Connection, received: float) -> None:
        self._first_names, self._received = first_names(tx), received

    def of(self, result: Result) -> str:
        if result.id is None:
            return self.with_id(result, _made_up_id(result))
        if not result.series.restarts_numbering:
            return self.with_id(result, result.id)
        # The id comes again, so it takes the instrument and the time, or else the day, to tell.
        when = (
            f"day {int(self._received // 86400)}" if result.time is None else round(result.time, 6)
        )
        return self.with_id(
            result, f"{result.id}{SCOPE}{name(result.instrument) or ''}{SCOPE}{when}"
        )

    def with_id(self, result: Result, sent_id: str) -> str:
        control, analyte, _ = result.series.key.split(SEPARATOR, 2)
        names = f"{control}{SEPARATOR}{analyte}"
        names = self._first_names.get(names, names)
        return f"{sent_id}{SEPARATOR}{names}{'' if analyte else name(result.analyte) or ''}"


def _made_up_id(result: Result) -> str:
    """From the content, for a result that came with none. It serves as a sender's id does."""
    if result.time is None and result.mark is None:
        return f"auto-{os.urandom(12).hex()}"  # a resend cannot be told from a new result
    names = result.set, result.series.lot, result.operator, result.instrument, result.calibration
    content = result.time, magnitude(result.value), result.replicate, result.corrects, result.mark
    digest = blake2b(ascii((*content, *map(name, names))).encode(), digest_size=10).hexdigest()
    return f"auto-{int(result.time or 0)}-{digest}"


def magnitude(value: str) -> str:
    """10.80 and 10.8 are the same result: a spreadsheet drops the zero."""
    return value if is_censored(value) else str(Decimal(value).normalize() + 0)


def name(sent: str | None) -> str | None:
    return folded(sent) if sent else sent
