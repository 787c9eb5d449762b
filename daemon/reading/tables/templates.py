"""Fields from a title, a sheet's name or a file's name, by a template: "Sample: {control}"."""

import re
from functools import lru_cache

from labqc.daemon.config.sources import PLACEHOLDER
from labqc.daemon.reading.tables.lines import filled

_LONGEST = 400
_TEXT = r"[^\t]+?"
_TIME = r"\d+(?:[-./:]\w+| [^\W\d]{3})[^\t]*?"  # so that "QC 1 3/16/2026" is not split after QC


def template_fields(template: str, cells: list[str]) -> dict[str, str] | None:
    """What the cells give, or None if they do not fit. A space stands also for a cell's end.

    >>> template_fields("{control} {time}", ["QC 1 3/16/2026 8:01"])
    {'control': 'QC 1', 'time': '3/16/2026 8:01'}
    >>> template_fields("sample: {control}", ["Rack 2", "Sample:", "", "QC 1", "Method:"])
    {'control': 'QC 1'}
    """
    text = "\t".join(filled(cells))[:_LONGEST]
    for time in (_TIME, _TEXT):
        if found := _pattern(template, time).search(text):
            return {name: part.strip() for name, part in found.groupdict().items()}
    return None


def has_label(template: str) -> bool:
    """Whether it holds words of its own, by which its line is known wherever it stands."""
    return any(map(str.isalpha, PLACEHOLDER.sub("", template)))


@lru_cache(256)
def _pattern(template: str, time: str) -> re.Pattern[str]:
    pattern = ""
    for part in re.split(r"(\{\w+\}|\*|\s+)", template.strip()):
        if named := PLACEHOLDER.fullmatch(part):
            pattern += f"(?P<{named[1]}>{time if named[1] in ('time', 'date') else _TEXT})"
        elif part == "*":
            pattern += ".*?"
        elif part.isspace():
            pattern += r"\s*" if pattern.endswith(":") else r"\s+"
        else:
            pattern += re.escape(part)
    if has_label(template):
        return re.compile(rf"(?:^|\t){pattern}(?:\t|$)", re.IGNORECASE)
    return re.compile(f"^{pattern}$", re.IGNORECASE)
