"""What one row of an order says: its fields, and whether its value is fit to judge."""

import re
from dataclasses import dataclass, replace
from functools import partial

from labqc.alerts.settings import matches
from labqc.daemon.config.links import place_of
from labqc.daemon.config.sources import FIELDS, AnalyserSource
from labqc.daemon.reading.analysers.layouts import Filter, Layout, fitting, iso_time
from labqc.daemon.reading.analysers.segments import Order, Row
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.cells.times import joined
from labqc.daemon.reading.mapping.row_filter import is_wanted

LONGEST = 250  # more than any field may have, so that its check still refuses it
_SIGNS = ("<", ">", "<=", ">=", "=")
_NUMERIC_TYPES = ("", "NM", "SN", "ST", "TX", "FT")  # of OBX-2. The 1 of a coded row is no number.
_FAILURE = re.compile(r"error|invalid|no result|aborted|failed", re.IGNORECASE)
_POWER = re.compile(r".*10")  # 10^9/L, from a sender that does not escape its units
_ABOUT_A_SAMPLE = ("P", "O", "PID", "PV1", "SPM", "SAC", "INV", "ORC", "OBR")
_ALIKE_FOR_ALL = (("O", 5), ("O", 6), ("O", 26), ("OBR", 4), ("OBR", 25))  # tests, urgency, status


@dataclass
class Reading:
    fields: dict[str, str]
    other_analytes: list[str]  # further names of its test
    kind: str  # tells a test's rows apart, such as its Ct and its verdict
    coded: bool  # its type says that it holds no number
    is_number: bool  # or a censored value
    unfit: str | None  # why it cannot be judged, whatever its value
    failed: bool  # its value says that the whole run has failed
    corrected: bool
    resent: bool


def rows_of(order: Order, layout: Layout) -> list[Row]:
    """Some makers put the result into the order itself."""
    in_order = [p for p in layout.places["value"] if place_of(p).segment in ("O", "OBR")]
    if in_order and layout.maker and layout.maker.for_each_control and "OBR" in order.above:
        return _row_for_each_control(order, layout.maker.for_each_control)
    return [Row(order, own) for own in ([{}] if in_order else order.rows)]


def _row_for_each_control(order: Order, numbers: tuple[int, ...]) -> list[Row]:
    """The first field has their names. One that has more or fewer parts is nobody's."""
    segment = order.above["OBR"]
    parts = {number: segment.raw(number).split(segment.marks.component) for number in numbers}
    count = len(parts[numbers[0]])
    if count == 1:
        return [Row(order, {})]
    parts = {number: each if len(each) == count else count * [""] for number, each in parts.items()}
    rows = []
    for at in range(count):
        fields = [parts[n][at] if n in parts else text for n, text in enumerate(segment.fields, 1)]
        rows.append(Row(order, {"OBR": replace(segment, fields=fields)}))
    return rows


def sample_filter(source: AnalyserSource) -> Filter:
    """The part of `only` that tells samples apart. The rest picks among the rows of any sample."""
    places = {written: place_of(written) for written in source.only}
    return {
        written: source.only[written]
        for written, place in places.items()
        if place.test or place.segment in _ABOUT_A_SAMPLE
        if (place.segment, place.field) not in _ALIKE_FOR_ALL
    }


def is_of_chosen_sample(source: AnalyserSource, row: Row) -> bool:
    """For a failure, which may look like none of the rows that `only` is meant to pick."""
    wanted = sample_filter(source)
    return len(fitting(row, wanted)) == len(wanted) and not fitting(row, source.skip)


def is_chosen(source: AnalyserSource, row: Row) -> bool:
    """By `only` and `skip`."""
    return is_wanted(source, partial(_fittest, source, row))


def statuses(row: Row, layout: Layout) -> set[str]:
    """Its own, or else its order's."""
    for place in layout.standard.status:
        if found := {text.upper() for text in row.texts(place) if text}:
            return found
    return set()


def read_row(source: AnalyserSource, row: Row, layout: Layout) -> Reading | None:
    """None for what is no result, or none yet."""
    standard, status = layout.standard, statuses(row, layout)
    parts = (row.components(place) for place in standard.places["value"])
    failed = any(_FAILURE.fullmatch(part) for each in parts for part in each)
    chosen = (is_of_chosen_sample if failed or "X" in status else is_chosen)(source, row)
    if not chosen or status & standard.pending or fitting(row, layout.raw):
        return None
    fields = order_fields(source, row, layout)
    coded = row.text("OBX-2").upper() not in _NUMERIC_TYPES
    fields["value"] = _value(row, layout, coded)[:LONGEST]
    if unit := _unit(row, layout):
        fields["unit"] = unit[:LONGEST]
    unfit = [f"{standard.unfit[s]}, status {s}" for s in sorted(status & standard.unfit.keys())]
    unfit += [f"flagged in {place}" for place in fitting(row, source.reject)]
    return Reading(
        fields=fields,
        other_analytes=[row.text(place)[:LONGEST] for place in layout.other_names["analyte"]],
        kind="^".join(row.components(f"{standard.row}-3")) + (" coded" if coded else ""),
        coded=coded,
        is_number=not coded and is_value(fields["value"]),
        unfit=unfit[0] if unfit else None,
        failed=failed,
        corrected=bool(status & standard.corrected),
        resent=source.type == "astm" and "R" in status,
    )


def undiluted(test: str) -> str:
    """cobas c 311 puts the dilution behind a test's number.

    >>> undiluted("701/5"), undiluted("A/G")
    ('701', 'A/G')
    """
    found = re.fullmatch(r"(\d+)/.*", test)
    return found[1] if found else test


def order_fields(source: AnalyserSource, row: Row, layout: Layout) -> dict[str, str]:
    """All but the value, and none that is empty."""
    texts = {name: layout.text(row, name) or source.constants.get(name, "") for name in FIELDS}
    texts["time"] = joined(texts.pop("date"), iso_time(texts["time"]))
    return {name: text[:LONGEST] for name, text in texts.items() if text and name != "value"}


def _fittest(source: AnalyserSource, row: Row, place: str) -> str:
    """Of a place's repeats, one that the filter names, if there is one."""
    spellings = list(row.spellings(place))
    for table in (source.skip, source.only):
        for text in spellings if place in table else ():
            if matches(table[place], text):
                return text
    return spellings[0]


def _value(row: Row, layout: Layout, coded: bool) -> str:
    place = layout.place(row, "value")
    parts = row.components(place) if place else [""]
    if coded:
        return parts[0]
    parts = [part for part in parts if part]
    sign = parts.pop(0) if len(parts) > 1 and parts[0] in _SIGNS else ""
    value = sign.removeprefix("=") + "^".join(parts)  # of several numbers, none is guessed
    if re.fullmatch(r"\+{4,}[.+]*", value):
        return "OVER"
    # These flags say that it is beyond the scale, at whose end the number stands.
    flags = row.texts(layout.standard.flags)
    for flag, word in ((">", "OVER"), ("<", "UNDER")):
        if flag in flags and not is_value(value):
            return word
        if flag in flags and is_value(flag + value):
            return flag + value
    return value


def _unit(row: Row, layout: Layout) -> str:
    place = layout.place(row, "unit")
    parts = row.components(place) if place else [""]
    if len(parts) > 1 and _POWER.fullmatch(parts[0]) and re.match(r"-?\d+/", parts[1]):
        return f"{parts[0]}^{parts[1]}"
    return next(filter(None, parts[:2]), "")  # its code, or else its text
