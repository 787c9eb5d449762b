"""A result's identity: what makes it the same result when it comes again."""

import os
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from hashlib import blake2b

from sqlalchemy import Connection

from labqc.daemon.config.catalog import Catalog
from labqc.daemon.config.model import Config
from labqc.daemon.reading.items import Result
from labqc.rules.names import folded
from labqc.rules.values import is_censored
from labqc.storage.qc.results import SCOPE
from labqc.storage.qc.schedules import first_names
from labqc.storage.qc.series import SEPARATOR


class Identities:
    """An identity is id, control and analyte. The id comes first: ids that rise keep the index
    compact. A renamed control or analyte keeps the name that it had first."""

    def __init__(self, tx: Connection, config: Config, received: float) -> None:
        self._first_names = first_names(tx)
        self._day = datetime.fromtimestamp(received, config.timezone).date()

    def of(self, result: Result, use: int = 1) -> str:
        """`use` counts the day's equal results under an id that comes again with no time."""
        if result.id is None:
            return self.with_id(result, _made_up_id(result))
        if not result.series.restarts_numbering:
            return self.with_id(result, result.id)
        # The id comes again, so it takes the instrument and the time to tell, or else all there is.
        if result.time is None:
            when = f"{self._day} {_digest(result)} {name(result.run) or ''} {use}"
        else:
            when = str(round(result.time, 6))
        return self.with_id(
            result, f"{result.id}{SCOPE}{name(result.instrument) or ''}{SCOPE}{when}"
        )

    def with_id(self, result: Result, sent_id: str) -> str:
        return self.in_series(result.series.key, result.analyte, sent_id)

    def in_series(self, key: str, sent_analyte: str | None, sent_id: str) -> str:
        control, analyte, _ = key.split(SEPARATOR, 2)
        names = f"{control}{SEPARATOR}{analyte}"
        names = self._first_names.get(names, names)
        return f"{sent_id}{SEPARATOR}{names}{'' if analyte else name(sent_analyte) or ''}"


def _made_up_id(result: Result) -> str:
    """From the content, for a result that came with none. It serves as a sender's id does."""
    if result.time is None and result.mark is None:
        return f"auto-{os.urandom(12).hex()}"  # a resend cannot be told from a new result
    return f"auto-{int(result.time or 0)}-{_digest(result)}"


def _digest(result: Result) -> str:
    names = result.set, result.series.lot, result.operator, result.instrument, result.calibration
    content = result.time, magnitude(result.value), result.replicate, result.corrects, result.mark
    text = ascii((*content, *[each and folded(each) for each in names]))
    return blake2b(text.encode(), digest_size=10).hexdigest()


def listed(catalog: Catalog, instrument: str | None) -> str | None:
    """The instrument's own name, where this is an alias."""
    own = catalog.instrument(instrument) if instrument else None
    return own if own and name(own) != name(instrument) else instrument


@lru_cache(4096)
def magnitude(value: str) -> str:
    """10.80 and 10.8 are the same result: a spreadsheet drops the zero."""
    return value if is_censored(value) else str(Decimal(value).normalize() + 0)


def name(sent: str | None) -> str | None:
    return folded(sent) if sent else sent
