"""Look through the standings of all series."""

from collections import Counter
from collections.abc import Iterable

from sqlalchemy import Connection

from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.selection import require_series
from labqc.daemon.lab.state.standing import Standing, State, standings
from labqc.rules.names import folded


def searched(found: list[Standing], search: str | None) -> list[Standing]:
    """Those whose names hold every word. Whole names come first: W before WG-1's analytes."""
    words = folded(search or "").split()
    fitting = [each for each in found if all(word in each.series.key for word in words)]
    return sorted(fitting, key=lambda each: not is_named(each, search)) if words else fitting


def is_named(standing: Standing, search: str | None) -> bool:
    """Whether each word is a whole word of its names."""
    own = folded(" ".join(filter(None, standing.series.names))).split()
    return all(word in own for word in folded(search or "").split())


def count_states(found: Iterable[Standing]) -> dict[State, int]:
    counts = Counter(each.state for each in found)
    return {state: counts[state] for state in State}


def standing_of(tx: Connection, lab: Lab, series_id: int) -> Standing:
    return standings(tx, lab.config, lab.clock(), [require_series(tx, series_id).id])[0]
