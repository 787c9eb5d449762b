"""How a result differs from the stored one with its id, and what its sender can do about it."""

from labqc.daemon.config.catalog import Catalog
from labqc.daemon.lab.pipeline.identity import listed, magnitude, name
from labqc.daemon.reading.items import Result
from labqc.storage.qc.results import StoredResult, sent_id_of
from labqc.storage.qc.series import Series


def contradiction(
    result: Result, earlier: StoredResult, series: Series, catalog: Catalog
) -> str | None:
    """The cause of its reject, or None if it is the same result."""
    field = _first_difference(result, earlier, series, catalog)
    if field is None:
        return None
    another_time = result.time is not None and round(result.time, 6) != earlier.time
    if field == "value":
        field = f"value ({earlier.value}, now {result.value})"
    advice = f'to correct it, send it under a new id with "corrects": "{result.id}"'
    if another_time or not same_instrument(result.instrument, earlier.instrument, catalog):
        advice = "if the sender numbers its results afresh, set restarts_numbering = true"
    return f"id {result.id} is stored with another {field}; {advice}"


def agrees(stated: str | None, original: str | None) -> bool:
    return stated is None or name(stated) == name(original)


def same_instrument(stated: str | None, original: str | None, catalog: Catalog) -> bool:
    return agrees(listed(catalog, stated), listed(catalog, original))


def _first_difference(
    result: Result, earlier: StoredResult, series: Series, catalog: Catalog
) -> str | None:
    corrected = sent_id_of(earlier.corrects) if earlier.corrects else None
    pairs = {
        "value": (magnitude(result.value), magnitude(earlier.value)),
        "time": (None, None) if result.time is None else (round(result.time, 6), earlier.time),
        "replicate": (result.replicate, earlier.replicate or None),
        "lot": (name(result.series.lot), name(series.lot)),
        "corrects": (result.corrects, corrected),
        "set": (name(result.set), name(earlier.set)),
        "operator": (name(result.operator), name(earlier.operator)),
        "instrument": (
            name(listed(catalog, result.instrument)),
            name(listed(catalog, earlier.instrument)),
        ),
        "calibration": (name(result.calibration), name(earlier.calibration)),
    }
    for field, (sent, kept) in pairs.items():
        inherited = result.corrects is not None and sent is None
        if sent != kept and not inherited:
            return field
    return None
