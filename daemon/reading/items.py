"""What reading gives: results that are fit to store, and rejects."""

from msgspec import Struct

from labqc.daemon.config.catalog import SeriesSpec

MAX_PAYLOAD = 2**20


class Result(Struct, gc=False):
    """A checked result: its series is known, its unit fits, and its time is plausible.

    Each text is stripped, not empty, short, and free of NUL and lone surrogates.
    """

    series: SeriesSpec
    value: str  # as `rules.values.value_text` spells it
    raw: str  # the input that it came from, as JSON that `reread` takes
    where: str  # the topic, or the file and row
    id: str | None = None
    time: float | None = None  # None takes the time of receipt
    set: str | None = None
    replicate: int | None = None  # from 1 to 10,000
    analyte: str | None = None  # as sent; it is part of the identity even where it splits nothing
    operator: str | None = None
    instrument: str | None = None
    calibration: str | None = None
    corrects: str | None = None
    reason: str | None = None  # for a correction
    run: str | None = None
    # With no id, identity comes from the content and this mark. It tells equal rows of one file
    # or message apart, and lets a row with no time be recognised when it is read again.
    mark: str | None = None
    arrived: float | None = None  # where it has no time, and shares its batch with other messages
    redelivered: bool = False  # its source says that it may have come before


class Reject(Struct, gc=False):
    """Input that cannot be used. It is kept, counted, alerted on, and can be retried."""

    cause: str
    raw: bytes  # cut at MAX_PAYLOAD when it is stored
    where: str
    # Equal input from the same place is one reject, unless it has neither id nor time: then each
    # arrival may be another measurement.
    recognisable: bool = True
    redelivered: bool = False  # as for a result


Item = Result | Reject


def own_fault(error: Exception) -> str:
    """The cause for input on which the reader itself failed."""
    return f"labqc failed to read it ({type(error).__name__}); please report this"
