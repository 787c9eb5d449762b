"""The results of the controls among an analyser's orders.

Two rules hold here. Of an order that is no control's, nothing is given out. And of one that is,
whatever should have been a check and cannot be judged is a reject, which holds its control.
"""

import dataclasses
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from hashlib import blake2s

from labqc.daemon.config.catalog import Catalog, UnknownNameError
from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import AnalyserSource, MappingSettings
from labqc.daemon.reading.analysers.layouts import Layout, fitting, iso_time
from labqc.daemon.reading.analysers.owed import Owed
from labqc.daemon.reading.analysers.rows import (
    LONGEST,
    Reading,
    is_of_chosen_sample,
    order_fields,
    read_row,
    rows_of,
    sample_filter,
    statuses,
    undiluted,
)
from labqc.daemon.reading.analysers.segments import Order, Row, Segment, Segments
from labqc.daemon.reading.items import Item, Reject, Result
from labqc.daemon.reading.json_text import encode
from labqc.daemon.reading.mapping.records import Notes, Record, check, raw_row
from labqc.daemon.reading.slips import control_meant, is_slip_for_control

# A result's mark starts with its order's digest, behind one of these. The analyser calls no later
# order like a NUMBERED one, whereas a sample's name comes again with each run.
NUMBERED, NAMED = "order-", "sample-"

# What the first row of an order states for all its rows.
Lead = dict[str, str]
_LED = ("time", "operator", "instrument")
_MOST_SEEN = 100_000  # in a message that never ends
_MOST_EARLIER = 200  # numbers of one order


def refusal(cause: str, where: str, control: str | None = None) -> Reject:
    """For input that may be a patient's, so that none of it can be kept."""
    names, cells = (["control"], [control]) if control else ([], [])
    return Reject(cause, raw_row(names, cells, cause), where, recognisable=False)


def known_control(catalog: Catalog, name: str) -> str | None:
    try:
        return catalog.control(name) if name else None
    except UnknownNameError:  # it fits several, which the record's check will say
        return None


def may_be_control(catalog: Catalog, mapping: MappingSettings, name: str) -> bool:
    """A slip for a control's name, or one that fits several, has to be kept as a reject."""
    try:
        if name and catalog.control(name):
            return True
    except UnknownNameError:
        return True
    return bool(name) and mapping.others != "skip" and is_slip_for_control(catalog, name)


def is_marked(order: Row, layout: Layout) -> bool:
    standard = layout.standard
    return bool(fitting(order, standard.control)) and not fitting(order, standard.patient)


class OrderReader:
    """For the orders of one sender, in the order in which they come."""

    def __init__(
        self,
        source: AnalyserSource,
        where: str,
        recall: Callable[[str], Lead | None] = lambda _: None,
    ) -> None:
        """`recall` gives one of the `leads` of an earlier reader."""
        self.leads: dict[str, Lead] = {}  # of orders that go on, by their digest; for the taking
        self._source, self._where, self._recall = source, where, recall
        self._header: Segment | None = None
        self._seen: Counter[object] = Counter()  # the results of the message in hand
        # An ASTM order comes in parts, one for each row that has a comment.
        self._above: Segments | None = None
        self._earlier: deque[Reading] = deque(maxlen=_MOST_EARLIER)

    def read(self, config: Config, order: Order, now: float) -> list[Item]:
        whole = Row(order, {})
        layout = Layout(self._source, whole)
        header = order.above.get("H") or order.above.get("MSH")
        if header is not self._header or len(self._seen) > _MOST_SEEN:
            self._header, self._seen = header, Counter()
        if order.above is not self._above:
            self._above = order.above
            self._earlier.clear()
        runs: dict[str, list[Reading]] = defaultdict(list)
        rows = rows_of(order, layout)
        # Its verdict may have come without its number, which the resend will bring.
        awaited = order.cut and layout.maker is not None and layout.maker.resends
        for row in rows:
            name = self._control(config.catalog, row, layout)
            reading = None if name is None else read_row(self._source, row, layout)
            if (
                name is not None
                and reading
                and (reading.is_number or reading.failed or not awaited)
            ):
                runs[name].append(reading)
        if not rows and (name := self._control(config.catalog, whole, layout)) is not None:
            runs[name] += self._failed_order(config.catalog, whole, layout)
        items: list[Item] = []
        for name, readings in runs.items():
            self._date(readings, whole, layout)
            items += self._run(config, name, readings, whole, layout, now)
        self._earlier += (each for run in runs.values() for each in run if each.is_number)
        return items

    def controls(self, config: Config, orders: Iterable[Order]) -> list[str]:
        """Those of the config that have a run among the orders."""
        rows = (Row(order, {}) for order in orders)
        names = (self._control(config.catalog, row, Layout(self._source, row)) for row in rows)
        known = (known_control(config.catalog, name or "") for name in names)
        return list(dict.fromkeys(filter(None, known)))

    def _control(self, catalog: Catalog, row: Row, layout: Layout) -> str | None:
        """The name that its control was sent under. None if it is no control's."""
        source, name = self._source, layout.text(row, "control")[:LONGEST]
        if known_control(catalog, name):
            return name
        marked = is_marked(row, layout)
        patient = fitting(row, layout.standard.patient)
        if not name and "control" in source.constants and not patient:
            # The constant must not make a control of every sample.
            picked = bool(sample_filter(source)) and is_of_chosen_sample(source, row)
            return source.constants["control"] if marked or picked else None
        for other in map(row.text, layout.other_names.get("control", ()) if marked else ()):
            if known_control(catalog, other[:LONGEST]):
                return other
        if not patient and may_be_control(catalog, source, name):
            return name
        return name if marked else None

    def _failed_order(self, catalog: Catalog, whole: Row, layout: Layout) -> list[Reading]:
        """An order that could not be done may come with no row at all."""
        source = self._source
        if "X" not in statuses(whole, layout) or not is_of_chosen_sample(source, whole):
            return []
        fields = order_fields(source, whole, layout) | {"value": ""}
        tests = whole.texts("O-5.4") + whole.texts("O-5.5") + whole.components("OBR-4")[:2]
        return [
            Reading(
                fields=fields | {"analyte": test},
                other_analytes=[],
                kind=test,
                coded=False,
                is_number=False,
                unfit="could not be done, status X",
                failed=True,
                corrected=False,
                resent=False,
            )
            for test in _tests_of(catalog, self._control(catalog, whole, layout), tests)
        ]

    def _date(self, readings: list[Reading], whole: Row, layout: Layout) -> None:
        """With no other time, that of sending has to do."""
        undated = [reading for reading in readings if "time" not in reading.fields]
        lead = None
        if undated or whole.order.goes_on:
            lead = self._lead_of(whole, layout)
        sent = iso_time(whole.text(layout.standard.sent))
        for reading in undated:
            reading.fields |= lead or ({"time": sent} if sent else {})

    def _lead_of(self, whole: Row, layout: Layout) -> Lead | None:
        """GeneXpert states the time in an order's first row only, and does not send that row
        again once it is saved."""
        order, key = whole.order, _order_digest(whole, layout)
        first = Row(order, order.rows[0] if order.rows else {})
        fields = order_fields(self._source, first, layout)
        lead = None
        if "time" in fields:
            lead = {name: fields[name] for name in _LED if name in fields}
        elif self._source.type == "hl7":
            return None
        elif key.startswith(NUMBERED) or first.text("R-2") not in ("", "1"):
            lead = self.leads.get(key) or self._recall(key)
        if lead and order.goes_on:
            self.leads[key] = lead
        return lead

    def _run(
        self,
        config: Config,
        name: str,
        readings: list[Reading],
        whole: Row,
        layout: Layout,
        now: float,
    ) -> list[Item]:
        catalog = config.catalog
        control = known_control(catalog, name)
        owed = Owed(catalog, control or control_meant(catalog, name), self._source.others == "skip")
        order = _order_digest(whole, layout)
        items: list[Item] = []
        for reading in owed.among(readings, list(self._earlier)):
            record = self._record(name, reading, order, whole.order)
            (item,) = check(config, self._source, record, self._where, now)
            items.append(_finished(item, reading, is_known=control is not None))
        rejects = [item for item in items if isinstance(item, Reject)]
        if control is None and rejects:
            raw = b"[%s]" % b",".join(reject.raw for reject in rejects)
            cause = rejects[0].cause if name else "a control has no name; set fields.control"
            return [Reject(cause, raw, self._where)]
        return items

    def _record(self, name: str, reading: Reading, order: str, sent_in: Order) -> Record:
        fields = {key: text for key, text in reading.fields.items() if text} | {"control": name}
        like = order, *(fields.get(key) for key in ("control", "analyte", "time", "value"))
        self._seen[like] += 1
        mark = order if self._seen[like] == 1 else f"{order}/{self._seen[like]}"
        if reading.unfit:  # so that no retry makes a check of it
            fields["value"] = f"{fields.get('value', 'none')[:40]} ({reading.unfit})"
        notes = Notes(mark=mark, corrected=_message_digest(sent_in) if reading.corrected else None)
        return Record(**fields, notes=notes)


def _tests_of(catalog: Catalog, name: str | None, ordered: list[str]) -> list[str]:
    """The listed analytes among an order's tests. If there are none, it may be a panel of all."""
    control = known_control(catalog, name or "")
    tests = (undiluted(test[:LONGEST]) for test in ordered)
    listed = [test for test in tests if control and test and catalog.analyte(control, test)]
    return listed or [""]


def known_by_order(result: Result) -> Result:
    """With no time, its order is all that it is known by, and that may come with the next run."""
    if result.time is None and result.id is None:
        result.id = result.mark
        result.series = dataclasses.replace(result.series, restarts_numbering=True)
    return result


def is_of_an_order(raw: bytes) -> bool:
    """Whether raw input was read from an analyser's message, by whichever source it came."""
    return any(f'"_read":{{"mark":"{start}'.encode() in raw for start in (NUMBERED, NAMED))


def _finished(item: Item, reading: Reading, is_known: bool) -> Item:
    if isinstance(item, Result):
        item.redelivered = reading.resent
        return known_by_order(item)
    if is_known and reading.unfit:
        said = " = ".join(filter(None, map(reading.fields.get, ("analyte", "value"))))
        item.cause = f"{said[:100] or 'its run'} cannot be judged: {reading.unfit}"
    elif item.cause.startswith("unknown analyte"):
        item.cause = f'{item.cause.rstrip("?")}; list it, or set others = "skip" for its source'
    return item


def _order_digest(whole: Row, layout: Layout) -> str:
    standard = layout.standard
    numbered = any(map(whole.text, standard.numbered))
    parts = [whole.components(place) for place in standard.order]
    return (NUMBERED if numbered else NAMED) + _digest(parts)


def _message_digest(order: Order) -> str:
    header = order.above.get("H") or order.above["MSH"]
    return _digest([header.fields, *(each.fields for row in order.rows for each in row.values())])


def _digest(parts: list[list[str]]) -> str:
    return blake2s(encode(parts), digest_size=6).hexdigest()
