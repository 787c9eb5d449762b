"""The column of each field: as the mapping says, else by its name, checked against its content."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.times import is_time
from labqc.daemon.reading.mapping import hints, names
from labqc.daemon.reading.mapping.columns import cells_of, counts, holds, mostly
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import CLOCK, filled, is_number
from labqc.daemon.reading.tables.rows import Header
from labqc.rules.names import folded

_MAY_BE_ABSENT = ("set", "lot", "corrects", "operator", "reason", "run")
_SERIAL_DATE = re.compile(r"[3-6][0-9]{4}(?:[.,][0-9]+)?")
_RUN = ("run", "runid", "runno", "runnumber", "runname")
_DURATIONS = frozenset({"min", "s", "sec"})


def stated_columns(header: Header, mapping: MappingSettings) -> dict[str, int]:
    fields = {}
    for field, column in mapping.fields.items():
        if not column:  # false, for none
            continue
        at = names.find_column(header, column)
        if at is not None:
            fields[field] = at
        elif not (header.keyed and field in _MAY_BE_ABSENT):
            raise names.missing_column(header, column)
    return fields


def is_own(header: Header) -> bool:
    """Whether it heads our own JSON or an export of ours, in which every name is meant."""
    if "control" not in header.names or {"value", "values.0"}.isdisjoint(header.names):
        return False
    return header.keyed or {"id", "received", "source"} <= set(header.names)


def named_columns(
    header: Header, vocabulary: Vocabulary, settled: set[str], used: set[int]
) -> dict[str, list[int]]:
    """For each field the columns with its likeliest name: several, where that name repeats."""
    own = is_own(header)
    candidates: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for at, name in enumerate(header.names):
        found = names.common_field(name)
        if own and name in ("run", "reason"):  # elsewhere a run may be a tray or a repeat
            found = names.CommonField(name, 0)
        if not found or found.field in settled or at in used:
            continue
        field, rank = found
        # In our own JSON, as over MQTT, a key that is not ours is ignored.
        if own and (name != field or field == "date"):
            continue
        if field != "time" or not _is_duration(header, at):
            candidates[field].append((rank, at))

    def merit(field: str, rank: int, at: int) -> tuple[bool, bool, bool, int]:
        cells = [row[at] for row in header.head]
        names_controls = field == "control" and any(map(vocabulary.is_control, set(cells)))
        complete = field != "control" or 10 * sum(map(bool, cells)) >= 8 * len(cells)
        return rank == 0, names_controls, complete, -rank

    columns = {}
    for field, found_at in candidates.items():
        rank, _ = found_at[0]
        if len(found_at) > 1:
            rank, _ = max(found_at, key=lambda pair: merit(field, *pair))
        columns[field] = [at for same, at in found_at if same == rank]
    return columns


def twins_error(header: Header, field: str, twins: list[int]) -> InputError:
    first, second = (header.offset + at + 1 for at in twins[:2])
    return InputError(
        f"columns {first} and {second} could both be the {field}; set fields.{field} for its source"
    )


def _is_duration(header: Header, at: int) -> bool:
    """Such as a retention time."""
    labels = header.names[at], *(row[at] for row in header.beneath)
    in_minutes = any(hints.hints_at(text, _DURATIONS) for text in labels)
    return in_minutes and all(map(is_number, cells_of(header, at)))


def by_content(
    header: Header, free: list[int], test: Callable[[str], object], field: str
) -> int | None:
    """The column in which most cells pass a test. Columns that tie must say the same."""
    rows = [row for row in header.head if len(filled(row)) > 1]  # a lone name is a title
    passed = {at: [row[at] if test(row[at]) else "" for row in rows] for at in free}
    most = max((sum(map(bool, cells)) for cells in passed.values()), default=0)
    best = [at for at, cells in passed.items() if most and sum(map(bool, cells)) == most]
    if other := [at for at in best if passed[at] != passed[best[0]]]:
        raise twins_error(header, field, [best[0], other[0]])
    return best[0] if best else None


def correct_by_content(
    header: Header, vocabulary: Vocabulary, fields: dict[str, int], settled: set[str]
) -> None:
    """A column headed Name may hold the analytes, and one headed Parameter something else."""
    control, analyte = fields.get("control"), fields.get("analyte")
    if "analyte" in settled or not vocabulary.analytes:
        return
    if any(map(vocabulary.analyte, header.names)):
        return
    if analyte is not None and holds(header, analyte, vocabulary.analyte):
        return
    free = [at for at in range(len(header.names)) if at not in fields.values()]
    if control is not None and "control" not in settled:
        free += [] if holds(header, control, vocabulary.is_control) else [control]
    if analyte is not None:  # its analytes may just come later, so only a clear case overrules it
        free = [at for at in free if names.common_field(header.names[at])]
    found = by_content(header, free, vocabulary.analyte, "analyte")
    if found is not None:
        fields["analyte"] = found
        if found == control:
            del fields["control"]


def date_by_content(header: Header, free: list[int], time_at: int | None) -> dict[str, int]:
    """Results must not lose their time because its column has an unusual name, or none."""
    if time_at is not None and not holds(header, time_at, CLOCK.fullmatch):
        return {}
    found = [
        at
        for at in free
        if not hints.OTHER_DATE.search(folded(header.names[at]))
        and mostly(is_time(row[at]) for row in header.head if row[at])
    ]
    found = found or [at for at in free if _holds_serial_dates(header, at)]
    likely = [at for at in found if not hints.NOT_MEASURED_AT.search(folded(header.names[at]))]
    found = likely or found
    if len(found) > 1:
        raise InputError(
            f"columns {found[0] + 1} and {found[1] + 1} both hold dates; "
            "set fields.time for its source"
        )
    return {"date": found[0]} if found else {}


def _holds_serial_dates(header: Header, at: int) -> bool:
    """A spreadsheet's count of days is a date only under a name that says so."""
    name = folded(header.names[at])
    other = hints.OTHER_DATE.search(name) or hints.NOT_MEASURED_AT.search(name)
    dated = hints.hints_at(name, frozenset({"date", "datum"})) and not other
    return dated and mostly(bool(_SERIAL_DATE.fullmatch(cell)) for cell in cells_of(header, at))


def half_day_column(header: Header, free: list[int], time_at: int | None) -> int | None:
    """AM and PM, where they have a column of their own behind the clock time."""
    if time_at is None or (at := time_at + 1) not in free:
        return None
    halves = {cell.upper() for cell in cells_of(header, at)}
    shifts = hints.hints_at(header.names[at], hints.INCIDENTAL)
    return at if halves and halves <= {"AM", "PM"} and not shifts else None


def run_column(header: Header, free: list[int], sample_at: int | None) -> int | None:
    """Not where Run numbers injections or repeats: then no two samples in a row share one."""
    found = [at for at in free if names.plain_name(header.names[at]) in _RUN]
    if len(found) != 1:
        return None
    if sample_at is None:
        return None if counts(header, found[0]) else found[0]
    changes = [(a, b) for a, b in pairwise(header.head) if a[sample_at] != b[sample_at]]
    shared = any(a[found[0]] == b[found[0]] != "" for a, b in changes)
    meant = header.names[sample_at] == "control"
    return found[0] if shared or meant or not changes else None


def control_by_content(
    rows: Sequence[list[str]], vocabulary: Vocabulary, free: list[int], fields: dict[str, int]
) -> int | None:
    candidates = list(free)
    if "id" in fields:  # a column headed ID may hold the samples' names
        candidates.append(fields["id"])
    for at in candidates:
        if any(map(vocabulary.is_control, {row[at] for row in rows})):
            return fields.pop("id") if fields.get("id") == at else at
    return None
