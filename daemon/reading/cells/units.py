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
_UNIT = re.compile(
    r"[^\W\d]{1,8}(?:/(?:100)?[^\W\d]{1,4}[23]?){1,2}|(?:vol|at|mol)?[%‰](?:vol)?|pp[mbt]v?"
    r"|[mukn]?g|[mu]l|[mun]m|m?mol|°[cf]|[nf][tn]u|abs|cps|m?v|[km]?pa|мг|г"
)
_GRAMS = {"g": 0, "mg": -3, "ug": -6, "ng": -9, "pg": -12}
_PER = {"t": 6, "kg": 3, "l": 3, "dl": 2, "100g": 2, "100ml": 2, "g": 0, "ml": 0, "ul": -3}
_SIZES = {"%": -2, "ppm": -6, "ppb": -9, "ppt": -12} | {
    f"{mass}/{per}": up - down for mass, up in _GRAMS.items() for per, down in _PER.items()
}
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")
_TRAILING = re.compile(r"(.+?)[ ,_]+([^ ,_]+)")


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


def is_unit(text: str) -> bool:
    """Whether a text in a header looks like a unit."""
    return len(text) < 25 and bool(_UNIT.fullmatch(unit_key(text)))


def unit_size(text: str) -> float | None:
    """A concentration by mass as a fraction, taking a litre for a kilogram.

    >>> unit_size("ppm") == unit_size("mg/L") != unit_size("µg/kg")
    True
    """
    figure = text[:1].isdigit()  # as most cells are, and they need no rewriting
    power = None if figure or len(text) > 24 else _SIZES.get(unit_key(text))
    return None if power is None else 10.0**power


def without_unit(name: str) -> tuple[str, str]:
    """A column's name and the unit in it.

    >>> without_unit("Cu (mg/kg)"), without_unit("Zn_ppm"), without_unit("Cr (VI)")
    (('Cu', 'mg/kg'), ('Zn', 'ppm'), ('Cr (VI)', ''))
    """
    parts = len(name) < 200 and (_BRACKETED.fullmatch(name) or _TRAILING.fullmatch(name))
    return (parts[1], parts[2].strip()) if parts and is_unit(parts[2]) else (name, "")
