"""Dates and times as instruments and spreadsheets write them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

_LONGEST = 80
_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")
_EPOCH = datetime.fromisoformat("1970-01-01")
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar",
            "feb february februar",
            "mar march mär märz mrz",
            "apr april",
            "may mai",
            "jun june juni",
            "jul july juli",
            "aug august",
            "sep sept september",
            "oct october okt oktober",
            "nov november",
            "dec december dez dezember",
        ),
        1,
    )
    for name in names.split()
}
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?"
    r"|\d{8}T\d{4}(?:\d\d)?(?:Z|[+-]\d{4})?"
)
# Most cells are like this, and need none of the slower search.
_USUAL = re.compile(r"(\d{1,4}[./-]\d\d?[./-]\d{1,4}) (\d\d?):(\d\d)(?::(\d\d))?")
_COUNT = re.compile(r"[0-9]{1,19}(?:[.,][0-9]+)?(?:[eE]\+?[0-9]{1,2})?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[ _-]?(\d\d)(\d\d)(\d\d)?)?")
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[\s,_]+)"
    r"(?P<hour>\d{1,2})(?::|\.(?=\d\d(?:\.\d\d)?(?:$|\s*[ap])))(?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<utc>z|utc|gmt)?"
    r"\s*(?:(?P<sign>[+-])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?)?(?=$|[\s,])"
)
_NUMERIC_DAY = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_SPELT = re.compile(r"[^\W\d_]+|\d+")


def read_time(text: str, dates: str | None = None) -> datetime:
    """The time that a cell shows, with an offset only if it has one. Raises ValueError.

    `dates` is the order of day, month and year, for a date that reads in more than one.

    >>> [str(read_time(t)) for t in ("14/5/2015 03:46 PM", "41953.5", "1772439300")]
    ['2015-05-14 15:46:00', '2014-11-10 12:00:00', '2026-03-02 08:15:00+00:00']
    """
    readings = _readings(text)
    if not readings:
        raise ValueError(f"{text[:50]!r} is not a time; write it like 2026-03-02T08:15:00Z")
    if "" in readings:
        return readings[""]
    if dates in readings:
        return readings[dates]
    if dates:
        raise ValueError(f"{text!r} is not a date in the order {dates}")
    if len(set(readings.values())) > 1:
        raise ValueError(ambiguous_date(text))
    return next(iter(readings.values()))


def date_orders(text: str) -> Mapping[str, date]:
    """What a cell means in each order in which it is a date. Empty where order does not matter."""
    if _ISO.fullmatch(text):
        return {}
    usual = _USUAL.fullmatch(text)
    readings = _days(usual[1]) if usual else _readings(text)
    return {} if "" in readings else readings


def ambiguous_date(text: str) -> str:
    readings = date_orders(text)
    days = " or ".join(f"{moment.day} {moment:%B %Y}" for moment in readings.values())
    settings = " or ".join(f'dates = "{order}"' for order in readings)
    return f"{text!r} may be {days}; set {settings} for its source"


def is_time(text: str) -> bool:
    """Whether a cell is plainly a date, and not just a number that could be one."""
    return not _COUNT.fullmatch(text) and bool(_readings(text))


def joined(day: str, clock: str) -> str:
    """One cell from a date column and a time column, either of which a spreadsheet may pad out."""
    if not day or not clock:
        return day or clock
    if _USUAL.fullmatch(text := f"{day} {clock}"):
        return text
    if re.fullmatch(r"0?[.,][0-9]{1,20}|0", clock):  # a fraction of a day
        seconds = min(round(float(clock.replace(",", ".")) * 86400), 86399)
        clock = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    elif re.fullmatch(r"[0-9]{4}(?:[0-9]{2})?", clock):
        clock = ":".join(re.findall("..", clock))
    elif clock.startswith(("1899-12-3", "1900-01-0")):
        clock = clock[11:]
    elif is_time(clock):
        return clock
    if _COUNT.fullmatch(day) and (whole := _readings(day)):
        day = str(whole[""].date())
    return f"{re.sub(r'[T ]0?0:00(:00)?$', '', day)} {clock}"


def instants(moment: datetime, zone: tzinfo) -> tuple[float, float]:
    """Epoch seconds, twice. They differ only in the hour that repeats when clocks go back."""
    if moment.tzinfo is not None:
        seconds = moment.timestamp()
        return seconds, seconds
    first, second = zone.utcoffset(moment), zone.utcoffset(moment.replace(fold=1))
    assert first is not None
    assert second is not None
    elapsed = moment - _EPOCH
    return (elapsed - first).total_seconds(), (elapsed - min(first, second)).total_seconds()


def _readings(text: str) -> dict[str, datetime]:
    """By order of day, month and year; the order "" where the text leaves no choice."""
    if len(text) > _LONGEST:
        return {}
    try:
        if _ISO.fullmatch(text):
            return {"": datetime.fromisoformat(text)}
        if usual := _USUAL.fullmatch(text):
            day, hour, minute, second = usual.groups("0")
            clock = time(int(hour), int(minute), int(second))
            return {order: datetime.combine(d, clock) for order, d in _days(day).items()}
        if compact := _COMPACT.fullmatch(text):
            with suppress(ValueError):
                year, month, day, hour, minute, second = compact.groups("00")
                return {"": datetime.fromisoformat(f"{year}{month}{day}T{hour}{minute}{second}")}
        if _COUNT.fullmatch(text):
            return _counted(float(text.replace(",", ".")))
        return _written(" ".join(text.lower().split()))
    except (ValueError, OverflowError):
        return {}


def _counted(count: float) -> dict[str, datetime]:
    if 20_000 <= count < 80_000:  # a spreadsheet's days, from 1954 to 2119
        return {"": _SERIAL_ZERO + timedelta(seconds=round(count * 86400))}
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= count / per_second < 1e11:
            return {"": datetime.fromtimestamp(count / per_second, UTC)}
    return {}


def _written(text: str) -> dict[str, datetime]:
    # A date with points is tried whole first, since 03.04.26 also looks like a clock time.
    found = None if _NUMERIC_DAY.fullmatch(text) else _CLOCK.search(text, 1)
    if found is None and ":" in text:
        found = _CLOCK.match(text)
    clock = time()
    if found:
        text = f"{text[: found.start()]} {text[found.end() :]}"
        clock = _clock_time(found)
    return {order: datetime.combine(day, clock) for order, day in _days(text.strip(" ,")).items()}


def _clock_time(found: re.Match[str]) -> time:
    """From a match of _CLOCK. Raises ValueError."""
    hour, minute, second = (int(part or 0) for part in found.group("hour", "minute", "second"))
    micro = int((found["fraction"] or "").ljust(6, "0")[:6])
    if found["half"] == "a" and hour > 12:
        raise ValueError("the hour is not before noon")
    if found["half"] and hour <= 12:  # some instruments write 13:33 PM
        hour %= 12
        if found["half"] == "p":
            hour += 12
    zone = None
    if found["utc"] or found["sign"]:
        hours, minutes = int(found["offset_hours"] or 0), int(found["offset_minutes"] or 0)
        offset = timedelta(hours=hours, minutes=minutes)
        zone = timezone(-offset if found["sign"] == "-" else offset)
    return time(hour, minute, second, micro, tzinfo=zone)


@lru_cache(4096)
def _days(text: str) -> dict[str, date]:
    text = _WEEKDAY.sub("", text)
    candidates: dict[str, tuple[str, ...]] = {}
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        candidates[""] = compact.groups()
    elif numeric := _NUMERIC_DAY.fullmatch(text):
        first, separator, middle, last = numeric.groups()
        if len(first) == 4:
            candidates[""] = first, middle, last
        else:
            candidates["dmy"] = last, middle, first
            candidates["mdy"] = last, first, middle
            if len(first) == len(middle) == len(last) == 2:
                candidates["ymd"] = first, middle, last
            # Points go with the day first wherever they are in use.
            if separator == "." and (day := _day(*candidates["dmy"])):
                return {"": day}
    else:
        words = [w for w in _SPELT.findall(text) if w not in ("st", "nd", "rd", "th", "at", "of")]
        months = [str(_MONTHS[word]) for word in words if word in _MONTHS]
        figures = [word for word in words if word.isdecimal()]
        if len(words) == 3 and len(months) == 1 and len(figures) == 2:
            year, number = figures if len(figures[0]) == 4 else reversed(figures)
            candidates[""] = year, months[0], number
    return {order: day for order, parts in candidates.items() if (day := _day(*parts))}


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4):
        return None
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < 69 else 1900  # as POSIX has it
    try:
        return date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
