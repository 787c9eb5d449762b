"""Look through the standings of all series."""

from collections import Counter
from collections.abc import Iterable

from sqlalchemy import Connection

from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.selection import require_series
from labqc.daemon.lab.state.standing import Standing, State, standings
from labqc.rules.names import folded


def searched(found: list[Standing], search: str | None) -> list[Standing]:
    """Those whose names hold every word."""
    words = folded(search or "").split()
    return [each for each in found if all(word in each.series.key for word in words)]


def count_states(found: Iterable[Standing]) -> dict[State, int]:
    counts = Counter(each.state for each in found)
    return {state: counts[state] for state in State}


def standing_of(tx: Connection, lab: Lab, series_id: int) -> Standing:
    return standings(tx, lab.config, lab.clock(), [require_series(tx, series_id).id])[0]
