"""A line that a balance, a meter or a titrator has printed."""

import re
from collections import deque
from collections.abc import Callable

from labqc.daemon.config.model import Config
from labqc.daemon.config.sources import FIELDS, LinesSource
from labqc.daemon.config.times import iso
from labqc.daemon.reading.analysers.results import known_control, may_be_control, refusal
from labqc.daemon.reading.analysers.segments import decoded
from labqc.daemon.reading.cells.times import joined
from labqc.daemon.reading.framing.lines import Line
from labqc.daemon.reading.items import Item, Reject
from labqc.daemon.reading.mapping.records import Record, check, raw_row
from labqc.daemon.reading.mapping.row_filter import is_wanted
from labqc.daemon.reading.salvage import salvaged_cells

STREAM_SECONDS = 15.0
BALANCE_BURST = 10  # nobody presses a key more often in that time

# A line's fields; none for a line that is known to be no result; None for one that is not known.
Fields = dict[str, str] | None

_NUMBER = r"\d+(?:[.,]\d+)?"
_SICS_STABLE = re.compile(rf"SI? +S +(?P<value>-?{_NUMBER}) +(?P<unit>\S+)")
_SICS_BEYOND = re.compile(r"SI? +([-+])")
# Unstable, busy, or the answer to another command, such as the I4 that comes at power-on.
_SICS_OTHER = re.compile(r"S +(?:D .*|I)|E[STL]|(?!S )[A-Z][A-Z0-9]{0,3} [ABDILS+-](?: .*)?")
_SBI_WEIGHT = re.compile(rf"(?P<sign>[-+ ]) *(?P<digits>{_NUMBER})(?: +(?P<unit>[^\s\d]\S*))? *")
_SBI_WIDTH = 14  # of the 16 characters, without CR LF; a code such as N may stand before them
_SBI_CODE = 6
_MOST_WORDS = 5  # in a control's name


def mt_sics(line: str) -> Fields:
    """
    >>> mt_sics("S S     100.00 g"), mt_sics("S D      99.87 g"), mt_sics("S +")
    ({'value': '100.00', 'unit': 'g'}, {}, {'value': 'OVER'})
    """
    line = line.strip()
    if stable := _SICS_STABLE.fullmatch(line):
        return stable.groupdict()
    if beyond := _SICS_BEYOND.fullmatch(line):
        return {"value": "OVER" if beyond[1] == "+" else "UNDER"}
    return {} if _SICS_OTHER.fullmatch(line) else None


def sbi(line: str) -> Fields:
    """
    >>> sbi("N     +  123.5[6]g  "), sbi("+   123.56    "), sbi("23.56 g  ")
    ({'value': '123.56', 'unit': 'g'}, {}, None)
    """
    words = line.lower().removeprefix("stat").split()
    if words in (["high"], ["h"], ["low"], ["l"]):
        return {"value": "OVER" if words[0][0] == "h" else "UNDER"}
    if line.startswith("Stat") and "err" not in line.lower():
        return {}
    if len(line) not in (_SBI_WIDTH, _SBI_CODE + _SBI_WIDTH):
        return None
    code, rest = line[:-_SBI_WIDTH].strip(), line[-_SBI_WIDTH:]
    weight = _SBI_WEIGHT.fullmatch(re.sub(r"\[(\d)\]", r"\1 ", rest))
    if weight is None:
        return None
    if weight["unit"] is None or code not in ("", "N"):  # unstable; a tare or a gross weight
        return {}
    return {"value": weight["sign"].strip("+ ") + weight["digits"], "unit": weight["unit"]}


_BALANCES: dict[str, Callable[[str], Fields]] = {"mt-sics": mt_sics, "sbi": sbi}


def _phrases(text: str) -> list[str]:
    words = text.split()
    lengths = range(1, _MOST_WORDS + 1)
    return [" ".join(words[at : at + length]) for at in range(len(words)) for length in lengths]


class LineReader:
    """For the lines of one sender, in the order in which they come."""

    def __init__(self, source: LinesSource, where: str) -> None:
        self._source, self._where = source, where
        self._burst = source.burst or (BALANCE_BURST if source.balance else None)
        self._recent: deque[float] = deque(maxlen=(self._burst or 0) + 1)
        self._streaming = False
        self._stamp = 0.0

    def read(self, config: Config, line: Line, now: float) -> list[Item]:
        source = self._source
        text = decoded(line.text, source.encoding).strip("\0\f")
        fields = self._fields(text)
        # Only an MT-SICS line shows by itself that it has its start.
        if line.lacks == "end" or (line.lacks and fields and source.balance != "mt-sics"):
            items = self._unread(config, text, f"a line may lack its {line.lacks}", now)
        elif fields is None:
            cause = f"a line does not fit {source.balance or 'the pattern'}"
            items = [] if source.others == "skip" else self._unread(config, text, cause, now)
        else:
            items = self._result(config, fields, now)
        return self._unless_streaming(items, now) if items else []

    def _fields(self, text: str) -> Fields:
        if self._source.balance:
            return _BALANCES[self._source.balance](text)
        assert self._source.pattern is not None
        found = self._source.pattern.fullmatch(text.strip())
        return {name: part.strip() for name, part in found.groupdict("").items()} if found else None

    def _result(self, config: Config, groups: dict[str, str], now: float) -> list[Item]:
        source = self._source
        if not groups or not is_wanted(source, lambda name: groups.get(name, "")):
            return []
        named = groups.get("control")
        if named is not None and not may_be_control(config.catalog, source, named):
            return []
        fields = source.constants | {k: text for k, text in groups.items() if text and k in FIELDS}
        fields["time"] = joined(fields.pop("date", ""), fields.get("time", "")) or self._now(now)
        return check(config, source, Record(**fields), self._where, now)  # type: ignore[arg-type]

    def _unread(self, config: Config, text: str, cause: str, now: float) -> list[Item]:
        """It is kept only where every line is the control's."""
        source = self._source
        if source.pattern and "control" in source.pattern.groupindex:
            cells = (*salvaged_cells(text), *_phrases(text))
            named = dict.fromkeys(known_control(config.catalog, cell) for cell in cells)
            return [refusal(cause, self._where, control) for control in named if control]
        filtered = source.only or source.skip
        return [self._reject(cause if filtered else f"{cause}: {text[:50]!r}", now)]

    def _unless_streaming(self, items: list[Item], now: float) -> list[Item]:
        if self._burst is None:
            return items
        if self._recent and now - self._recent[-1] > STREAM_SECONDS:
            self._streaming = False
        self._recent.append(now)
        if self._streaming:
            return []
        if len(self._recent) > self._burst and now - self._recent[0] <= STREAM_SECONDS:
            self._streaming = True
            cause = (
                f"over {self._burst} lines came within {STREAM_SECONDS:.0f} s, and no more are "
                "read until it pauses for as long; set it to print on its key, or raise burst"
            )
            return [self._reject(cause, now)]
        return items

    def _reject(self, cause: str, now: float) -> Reject:
        known = self._source.constants | {"time": self._now(now)}
        return Reject(cause, raw_row(list(known), list(known.values()), cause), self._where)

    def _now(self, now: float) -> str:
        """Each line has a time of its own, so equal ones stay apart."""
        self._stamp = max(now, self._stamp + 1e-5)
        return iso(self._stamp)
