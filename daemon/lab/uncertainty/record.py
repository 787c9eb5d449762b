"""An uncertainty as it is stored with an estimate of precision, and as programs get it."""

from collections.abc import Collection
from typing import Literal

import msgspec
from msgspec import Struct
from sqlalchemy import Connection

from labqc.rules.uncertainty.budget import COVERAGE
from labqc.storage.bulk import to_json
from labqc.storage.qc.estimates import StoredEstimate, latest_estimates

Part = Literal["u_rw", "u_bias", "other"]
BiasSource = Literal["reference", "references", "proficiency", "recoveries"]


class Line(Struct, frozen=True):
    """One term of a budget."""

    part: Part
    name: str
    u: float
    basis: str  # the data behind it, in words
    share: float | None = None  # of the combined variance


class Uncertainty(Struct, frozen=True, kw_only=True):
    """Figures are in the series' unit, at `level`. Where U is None, `reason` says why.

    It is stored, so a new field needs a default.
    """

    u_rw: float | None = None
    u_bias: float | None = None
    u_c: float | None = None
    U: float | None = None
    U_percent: float | None = None
    k: int = COVERAGE
    level: float | None = None
    replicates: int | None = None  # it is for the mean of so many results,
    days: int | None = None  # on each of so many days
    bias_from: BiasSource | None = None
    budget: tuple[Line, ...] = ()
    sets: int = 0
    since: str | None = None  # the times of the first and last of those sets
    until: str | None = None
    time: str | None = None  # as of when it holds
    reason: str | None = None
    notes: tuple[str, ...] = ()


class _Detail(Struct):
    uncertainty: Uncertainty | None = None


NOT_REVIEWED = Uncertainty(reason="the scheduled review has not worked it out yet")
ROUTINE = Uncertainty(
    reason="routine samples have no uncertainty of their own; name them as a control's duplicates"
)
_decode_keys = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_decode = msgspec.json.Decoder(_Detail).decode


def added_to(estimate: StoredEstimate, uncertainty: Uncertainty) -> StoredEstimate:
    detail = _decode_keys(estimate.detail) | {"uncertainty": uncertainty}
    return estimate._replace(detail=to_json(detail))


def stored_with(estimate: StoredEstimate | None) -> Uncertainty:
    return (_decode(estimate.detail).uncertainty if estimate else None) or NOT_REVIEWED


def latest_uncertainties(tx: Connection, series_ids: Collection[int]) -> dict[int, Uncertainty]:
    estimates = latest_estimates(tx, series_ids)
    return {series_id: stored_with(estimates.get(series_id)) for series_id in series_ids}


def in_per_cent(figure: float | None, level: float | None) -> float | None:
    """None where the level is too near zero for that to mean anything."""
    if figure is None or level is None or figure >= 2 * abs(level):
        return None
    return 100 * figure / abs(level)
