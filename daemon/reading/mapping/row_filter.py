"""The mapping's `only` and `skip`. They ask for cells by name, so any source can use them."""

from collections.abc import Callable

from labqc.alerts.settings import matches
from labqc.daemon.config.sources import MappingSettings


def is_wanted(mapping: MappingSettings, cell: Callable[[str], str]) -> bool:
    """`cell` gives what a row holds at a place, or "". A row must fit every place of `only`, and
    no place of `skip`.

    >>> mapping = MappingSettings(only={"O-12": "Q"}, skip={"R-9": ["X", "I*"]})
    >>> [is_wanted(mapping, {"O-12": "q", "R-9": status}.get) for status in ("F", "X")]
    [True, False]
    """
    if not all(matches(texts, cell(place)) for place, texts in mapping.only.items()):
        return False
    return not any(matches(texts, cell(place)) for place, texts in mapping.skip.items())
