"""Choose stored series by the names that a person gives."""

from dataclasses import astuple, dataclass, replace

from sqlalchemy import Connection

from labqc.alerts.routing import Named
from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.model import Config
from labqc.rules.names import folded
from labqc.storage.qc.results import find_results
from labqc.storage.qc.series import Series, all_series, series_by_id


@dataclass(frozen=True)
class Selection:
    """A name that is left out selects all."""

    control: str | None = None
    analyte: str | None = None
    lot: str | None = None
    instrument: str | None = None

    def __bool__(self) -> bool:
        return any(astuple(self))

    def __str__(self) -> str:
        return ", ".join(f"{kind} {name}" for kind, name in vars(self).items() if name)

    def covers(self, named: Named) -> bool:
        return all(
            not name or folded(name) == folded(getattr(named, kind) or "")
            for kind, name in vars(self).items()
        )


def select_series(tx: Connection, config: Config, selection: Selection) -> list[Series]:
    """Perhaps none, but a control that nobody has heard of is an error."""
    stored = all_series(tx)
    if selection.control:
        known = {*config.controls, *(series.control for series in stored)}
        if folded(selection.control) not in map(folded, known):
            renamed = config.schedule.control(selection.control)
            if renamed is None:
                hint = near(selection.control, known)
                raise NotFoundError(f"there is no control {selection.control}{hint}")
            selection = replace(selection, control=renamed.name)
    return [series for series in stored if selection.covers(series)]


def one_series(tx: Connection, config: Config, selection: Selection) -> Series:
    found = select_series(tx, config, selection)
    if len(found) > 1 and not selection.lot:
        # There is no other way to name the series whose results state no lot.
        found = [series for series in found if series.lot is None] or found
    if not found:
        raise NotFoundError(f"no results are stored for {selection or 'any control'}")
    if len(found) > 1:
        labels = "; ".join(series.label for series in found[:8])
        if len(found) > 8:
            labels += "; …"
        raise UsageError(
            f"{len(found)} series fit ({labels}): name the control, analyte, lot or instrument"
        )
    return found[0]


def one_result(tx: Connection, config: Config, selection: Selection, sent_id: str) -> int:
    """The number in the log of the result that was sent with this id."""
    ids = [series.id for series in select_series(tx, config, selection)]
    numbers = [found.result.id for found in find_results(tx, series_ids=ids, sent_id=sent_id)]
    if not numbers:
        raise NotFoundError(f"there is no result with the id {sent_id}")
    if len(numbers) > 1:
        raise UsageError(f"{len(numbers)} results have the id {sent_id}: name control and analyte")
    return numbers[0]


def require_series(tx: Connection, series_id: int) -> Series:
    series = series_by_id(tx, series_id)
    if series is None:
        raise NotFoundError(f"there is no series {series_id}")
    return series
