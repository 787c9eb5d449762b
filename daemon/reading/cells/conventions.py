"""What a whole file says about cells that could be read in two ways."""

from collections import Counter

from labqc.daemon.reading.cells.numbers import EITHER, Exact, decimal_mark
from labqc.daemon.reading.cells.times import date_orders

# A semicolon between cells suggests a decimal comma, but a few values do not prove one.
_ENOUGH_BESIDE_SEMICOLONS = 5


class DecimalEvidence:
    """Settles whether 1,234 and 1.234 are about one or about a thousand."""

    def __init__(self, semicolons: bool) -> None:
        self._semicolons = semicolons
        self._proofs: Counter[str] = Counter()
        self._doubts: Counter[str] = Counter()
        self._grouped = False
        self._commas_elsewhere = False

    def see(self, cell: str) -> str | None:
        """Count a value in. Returns the mark in it, if that reads both ways."""
        if ("." not in cell and "," not in cell) or isinstance(cell, Exact):
            return None
        mark = decimal_mark(cell)
        if mark == EITHER:
            mark = "," if "," in cell else "."
            self._doubts[mark] += 1
            return mark
        if mark:
            self._proofs[mark] += 1
            self._grouped |= "," in cell and "." in cell
        return None

    def see_other(self, cell: str) -> None:
        """A cell of a column that holds no results."""
        self._commas_elsewhere |= "," in cell and decimal_mark(cell) == ","

    def mark(self) -> str | None:
        if len(self._proofs) == 1:
            ((mark, count),) = self._proofs.items()
            # One slip of the hand must not multiply all other values by a thousand.
            outvoted = count < self._doubts["," if mark == "." else "."] and not self._grouped
            return None if outvoted else mark
        if self._proofs or self._doubts["."]:
            return None
        many = self._semicolons and self._doubts[","] >= _ENOUGH_BESIDE_SEMICOLONS
        return "," if many or self._commas_elsewhere else None

    def leaves_open(self, mark: str) -> bool:
        """Whether values in which this mark reads both ways stay in doubt."""
        commas = self._proofs[","] or self._doubts[","]
        return self.mark() is None and (mark == "," or bool(commas))


class DateEvidence:
    """Settles whether 03/04/2026 is in March or April: only one order may fit every date."""

    def __init__(self) -> None:
        self._orders = {"dmy", "mdy", "ymd"}

    def see(self, cell: str) -> bool:
        """Count a time in. Returns whether it reads in more than one way."""
        readings = date_orders(cell)
        if readings:
            self._orders &= readings.keys()
        return len(set(readings.values())) > 1

    def order(self) -> str | None:
        return next(iter(self._orders)) if len(self._orders) == 1 else None
