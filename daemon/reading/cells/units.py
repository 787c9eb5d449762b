"""Spellings of one unit. Units that are merely equivalent (ppm, mg/kg) are not the same."""

import re
from functools import lru_cache
from unicodedata import normalize

_REWRITES = [
    (re.compile(pattern), spelling)
    for pattern, spelling in (
        (r"^[(\[](.*)[)\]]$", r"\1"),
        (r"[\s·⋅*.]+([^\W\d]+)\^?[-−]1\b", r"/\1"),
        (r"[\s·⋅*.]+([^\W\d]+)\^?[-−]([23])\b", r"/\1\2"),
        (r"\s+per\s+", "/"),
        (r"[\s^]", ""),
        (r"μ|\bmc(?=g)", "u"),
        (r"dm3|\blit(?:re|er)\b", "l"),
        (r"cm3", "ml"),
        (r"^(?:(?:mass|wt\.?|weight)-?%|%\(?(?:m/m|w/w|wt)\)?|percent|pct)$", "%"),
        (r"^deg(?=[cf]$)", "°"),
    )
]


@lru_cache(1024)
def unit_key(unit: str) -> str:
    """What equal units have in common.

    >>> {unit_key(unit) for unit in ("ug/L", "µg/l", "μg L-1", "mcg/dm³")}
    {'ug/l'}
    """
    key = normalize("NFKC", unit).strip().casefold()
    for pattern, spelling in _REWRITES:
        key = pattern.sub(spelling, key)
    return key
