"""Results that a person types in, and the correction of a stored one."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.config.sources import UNAIDED
from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions.typed_text import FieldError, stated
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.outcome import BatchOutcome
from labqc.daemon.lab.pipeline.admission import Admission
from labqc.daemon.lab.pipeline.identity import magnitude
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.lab.state.lots import lot_standings
from labqc.daemon.lab.state.selection import require_series
from labqc.daemon.reading.items import Reject, Result
from labqc.daemon.reading.own_json import read_json
from labqc.rules.names import folded
from labqc.storage.qc.results import StoredResult, find_results
from labqc.storage.qc.series import SEPARATOR, series_of_controls

SOURCE = "manual"


@dataclass(frozen=True)
class TypedSet:
    spec: SeriesSpec
    values: Mapping[str, str]  # by the name of the field; a blank one is left out
    lot: str = ""
    lot_field: str = "lot"


def enter_sets(
    lab: Lab, ticket: str, sets: Sequence[TypedSet], conditions: Mapping[str, str], by: str
) -> BatchOutcome:
    """All or nothing. The ticket names the results, so that sent twice they are stored once.

    A slip of the finger is shown to who made it. It is no reject for others to be alerted to.
    `conditions` are fields of a result that all share, such as its time.
    """
    shared = {name: text.strip() for name, text in conditions.items() if text.strip()}
    shared |= {"operator": stated(by, "a name", "by")}
    filled = [each for each in sets if any(map(str.strip, each.values.values()))]
    if not filled:
        first = next((place for each in sets for place in each.values), "")
        raise FieldError(first, "type at least one result")
    _check_conditions(lab, filled, shared)
    results = []
    for each in filled:
        names = {
            "control": each.spec.control,
            "analyte": each.spec.analyte,
            "lot": each.lot or None,
        }
        for number, (place, value) in enumerate(each.values.items(), 1):
            if value.strip():
                fields = {"id": f"{ticket}-{number}", "value": value.strip(), "set": ticket}
                label = f"{each.spec.label}: " if len(sets) > 1 else ""
                results.append(_read(lab, fields | names | shared, place, label))
    earlier: list[StoredResult] = []
    if any(result.series.restarts_numbering for result in results):
        # Where ids come again, only its time and instrument tell that a result is the same one.
        earlier = _sent_before(lab, ticket, sets)
        if "time" not in shared:
            time = min((result.time for result in earlier), default=lab.clock())
            return enter_sets(lab, ticket, sets, {**conditions, "time": iso(time)}, by)
    admission = _rehearse(lab, results)
    if _ids(admission.new) & _ids(earlier):
        raise ConflictError("this form is stored already, with another time or instrument")
    return take(lab, results, SOURCE)


def correct(lab: Lab, number: int, value: str, by: str, reason: str) -> StoredResult:
    """Put another value in the place of a result, by its number in the log. Both stay visible."""
    value = stated(value, "the right value", "value")
    by, reason = stated(by, "a name", "by"), stated(reason, "a reason", "reason")
    with lab.db.read() as tx:
        found = list(find_results(tx, ids=[number]))
        if not found:
            raise NotFoundError(f"there is no result number {number}")
        original, excluded, corrected = found[0]
        series = require_series(tx, original.series_id)
    if corrected:
        raise UsageError(f"result {original.sent_id} has been corrected already")
    if excluded:
        raise UsageError(f"result {original.sent_id} is excluded; a manager restores it first")
    if original.ahead:
        # Its correction would take over that time, and count as a check once it has passed.
        raise UsageError(
            f"result {original.sent_id} is dated later than it came; a manager excludes it, and "
            "then it can be entered with its right time"
        )
    fields = {
        "id": f"correction-{number}",
        "corrects": original.sent_id,
        "control": series.control,
        "analyte": series.analyte or original.analyte,
        "lot": series.lot,
        "instrument": original.instrument,
        "value": value,
        "operator": by,
    }
    if _read(lab, fields, "value").series.restarts_numbering:
        fields["time"] = iso(original.time)  # it tells which use of the id is meant
    result = _read(lab, fields | {"reason": reason}, "reason")
    if magnitude(result.value) == magnitude(original.value):
        raise FieldError("value", f"{original.value} is the value that it has")
    replaced = [each.original for each in _rehearse(lab, [result]).corrections]
    if [each and each.id for each in replaced] != [number]:
        raise UsageError(
            f"the id {original.sent_id} has come again, so exclude this result instead"
        )
    outcome = take(lab, [result], SOURCE)
    if outcome.rejects:
        raise UsageError(outcome.rejects[0].cause)
    return (outcome.stored + outcome.repeated)[0]


def _sent_before(lab: Lab, ticket: str, sets: Sequence[TypedSet]) -> list[StoredResult]:
    """What is stored from any field of this form, be it blank now or not."""
    with lab.db.read() as tx:
        ids = [series.id for series in series_of_controls(tx, {s.spec.control for s in sets})]
        return [
            row.result
            for number in range(1, max(len(each.values) for each in sets) + 1)
            for row in find_results(tx, series_ids=ids, sent_id=f"{ticket}-{number}")
        ]


def _ids(results: Sequence[StoredResult]) -> set[tuple[str, str]]:
    """Each id with its control and analyte, whatever its time, instrument and lot."""
    return {(each.sent_id, each.identity.partition(SEPARATOR)[2]) for each in results}


def _check_conditions(lab: Lab, sets: Sequence[TypedSet], shared: Mapping[str, str]) -> None:
    for control, each in {each.spec.control: each for each in sets}.items():
        settings = lab.config.controls[control]
        if settings.per_instrument and "instrument" not in shared:
            raise FieldError("instrument", f"{control} has a chart for each instrument, so name it")
        with lab.db.read() as tx:
            known = {
                folded(lot.name) for lot in lot_standings(tx, lab.config, control, lab.clock())
            }
        if not settings.lots:
            known.add("")
        lot = lab.config.catalog.series(control, each.spec.analyte, each.lot or None, None).lot
        if folded(lot or "") not in known:
            problem = f"has no lot {lot}" if lot else "needs its lot"
            raise FieldError(each.lot_field, f"{control} {problem}; choose one from the list")
    # Each by itself, with a value that cannot be at fault, so that the error finds its field.
    sound = {"control": sets[0].spec.control, "analyte": sets[0].spec.analyte, "value": "1"}
    for name, text in shared.items():
        _read(lab, sound | {name: text}, "by" if name == "operator" else name)


def _read(lab: Lab, fields: Mapping[str, str | None], place: str, label: str = "") -> Result:
    text = json.dumps(fields, ensure_ascii=False).encode(errors="replace")
    item = read_json(lab.config, UNAIDED, text, "the entry form", lab.clock())[0]
    if isinstance(item, Reject):
        raise FieldError(place, label + item.cause)
    return item


def _rehearse(lab: Lab, results: Sequence[Result]) -> Admission:
    with lab.db.read() as tx:
        admission = Admission(tx, results, SOURCE, lab.clock(), lab.config, live=True)
    if admission.rejects:
        raise ConflictError(admission.rejects[0].cause)
    return admission


class ConflictError(UsageError):
    """What was typed contradicts the log, as when a form that was stored is sent again changed."""
