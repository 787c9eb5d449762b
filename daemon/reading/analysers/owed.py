"""Which rows of a control's run are, or should have been, its checks."""

from collections import defaultdict

from labqc.daemon.config.catalog import Catalog
from labqc.daemon.reading.analysers.rows import Reading, undiluted
from labqc.daemon.reading.cells.numbers import is_value
from labqc.daemon.reading.slips import meant


class Owed:
    """With no `control`, the config lacks it, and all that might be a check is kept."""

    def __init__(self, catalog: Catalog, control: str | None, skips_others: bool) -> None:
        self._catalog, self._control, self._skips = catalog, control, skips_others
        self._analytes = catalog.controls[control].analytes if control else {}

    def among(self, readings: list[Reading], earlier: list[Reading]) -> list[Reading]:
        """`earlier` are numbers of the same order, which were given out before a comment."""
        given_out = set(map(id, earlier))
        return [each for each in self._among([*earlier, *readings]) if id(each) not in given_out]

    def _among(self, readings: list[Reading]) -> list[Reading]:
        tests: dict[str | None, list[Reading]] = defaultdict(list)
        for reading in readings:
            tests[self._series(reading)].append(reading)
        any_number = any(reading.is_number for reading in readings)
        owed = []
        for test, rows in tests.items():
            rows = _without_verdicts(rows)
            if self._control and not self._is_listed(test):
                rows = [row for row in rows if self._may_be_owed(row, any_number)]
            elif self._control is None and any_number:
                rows = [row for row in rows if row.is_number or row.unfit or not _is_words(row)]
            elif self._control:
                _mark_clashes(rows, pooled=not self._analytes)
            owed += rows
        for row in owed:
            if row.coded and is_value(row.fields["value"]):
                row.unfit = row.unfit or "its type makes it a code"
        return owed

    def _series(self, reading: Reading) -> str | None:
        """It gives the reading the name that the config knows, if it has one."""
        if self._control and not self._analytes:
            return None
        sent = undiluted(reading.fields.get("analyte", ""))
        for name in (reading.fields.get("analyte", ""), sent, *reading.other_analytes):
            if self._control and name and (own := self._catalog.analyte(self._control, name)):
                reading.fields["analyte"] = name
                return own
        reading.fields["analyte"] = sent
        return sent

    def _is_listed(self, test: str | None) -> bool:
        return test is None or test in self._analytes

    def _may_be_owed(self, reading: Reading, any_number: bool) -> bool:
        """Of a test that the config lacks: it may be a listed one under another name."""
        sent = reading.fields["analyte"]
        if reading.failed and not (self._skips and sent and any_number):
            reading.fields["analyte"] = ""  # so it holds every analyte that the run has not checked
            reading.unfit = reading.unfit or "the run failed"
            return True
        if not sent:
            return reading.is_number or not any_number
        spellings = {s: own for own, each in self._analytes.items() for s in (own, *each.aliases)}
        return not self._skips and (reading.is_number or meant(sent, spellings) is not None)


def _without_verdicts(rows: list[Reading]) -> list[Reading]:
    """A row of another kind beside a test's number is its verdict or its picture, unless it shows
    that a further measurement has failed."""
    kinds = {row.kind for row in rows if row.is_number}
    times = {row.fields.get("time") for row in rows if row.is_number}

    def is_verdict(row: Reading) -> bool:
        beside = row.kind not in kinds and row.fields.get("time") in times
        says_no_more = row.coded or _is_words(row) or not row.fields["value"]
        return beside and says_no_more and not (row.unfit or row.failed)

    return [row for row in rows if not is_verdict(row)]


def _is_words(reading: Reading) -> bool:
    return not reading.failed and any(map(str.isalpha, reading.fields["value"]))


def _mark_clashes(rows: list[Reading], pooled: bool) -> None:
    """Rows of several kinds must not be poured into one series."""
    kinds: dict[str | None, set[str]] = defaultdict(set)
    numbers = [(None if pooled else row.fields.get("time"), row) for row in rows if row.is_number]
    for time, row in numbers:
        kinds[time].add(row.kind)
    advice = "list its analytes" if pooled else "set only or skip"
    for time, row in numbers:
        if len(kinds[time]) > 1:
            row.unfit = row.unfit or f"one of several tests for one series; {advice}"
