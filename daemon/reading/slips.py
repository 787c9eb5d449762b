"""The configured name that a misspelt one is meant for."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import lru_cache

from labqc.daemon.config.catalog import Catalog
from labqc.rules.names import skeleton

_NUMBER = re.compile(r"\d+")
_LIKENESS = 0.8
_SHORTEST = 4  # letters


def control_meant(catalog: Catalog, name: str) -> str | None:
    return _nearest(name, _controls(catalog))


def is_slip_for_control(catalog: Catalog, sample: str) -> bool:
    """Among other samples it takes more: the name differs only in case and punctuation, or by a
    letter inside a word. Level B is not Level A, and QA1 is not QC1."""
    own = skeleton(sample)
    alike = _controls(catalog).get(_numbers(sample), {})
    if own and own in alike:
        return True
    letters = _letters(own)
    return any(
        len(other) >= _SHORTEST
        and abs(len(other) - len(letters)) <= 1
        and (other[0], other[-1]) == (letters[0], letters[-1])
        for other in map(_letters, get_close_matches(own, alike, cutoff=_LIKENESS))
    )


def meant(name: str, spellings: Mapping[str, str]) -> str | None:
    """Another number makes another name.

    >>> meant("til-1", {"till-1": "till-1"}), meant("till-2", {"till-1": "till-1"})
    ('till-1', None)
    """
    return _nearest(name, _by_numbers(spellings))


_Index = dict[tuple[str, ...], dict[str, str]]


@lru_cache(4)
def _controls(catalog: Catalog) -> _Index:
    tables = catalog.controls.items()
    return _by_numbers({s: own for own, table in tables for s in (own, *table.aliases)})


def _by_numbers(spellings: Mapping[str, str]) -> _Index:
    index: _Index = {}
    for spelling, own in spellings.items():
        index.setdefault(_numbers(spelling), {})[skeleton(spelling)] = own
    return index


def _numbers(name: str) -> tuple[str, ...]:
    return tuple(_NUMBER.findall(skeleton(name)))


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name))


def _nearest(name: str, index: _Index) -> str | None:
    alike = index.get(_numbers(name))
    if not (alike and skeleton(name)):
        return None
    near = get_close_matches(skeleton(name), alike, n=1, cutoff=_LIKENESS)
    return alike[near[0]] if near else None
