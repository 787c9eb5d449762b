"""The Westgard rules (Westgard, Barry, Hunt and Groth, 1981), and the sigma metric.

Each result is a z by its own level's limits. "Beyond" is strict, and z = 0 is on neither side. A
pattern must include a result of the present run, and a rejected run leaves the look-back.
"""

from collections.abc import Collection, Mapping, Sequence

# A run's z, each with its level.
Levels = Sequence[tuple[str, float]]

LOOK_BACK = 9  # runs
# Each rule on a streak: how many results, and beyond how many SD.
_STREAKS = {"3-1s": (3, 1), "4-1s": (4, 1), "6x": (6, 0), "8x": (8, 0), "10x": (10, 0)}


def broken_rules(run: Levels, earlier: Sequence[Levels]) -> list[str]:
    """Of all the rules. `earlier` has the accepted runs, oldest first.

    >>> broken_rules([("low", 2.3), ("high", 2.1)], [])
    ['2-2s']
    >>> broken_rules([("low", 1.1), ("high", 1.8)], [[("low", 1.2), ("high", 1.5)]])
    ['4-1s']
    """
    now = [z for _, z in run]
    # Each level by itself, over the runs.
    by_level = [
        [z for each in (*earlier, run) for name, z in each if name == level] for level in dict(run)
    ]
    broken = {
        "1-3s": any(abs(z) > 3 for z in now),
        "2-2s": _two_beyond(now) or any(_streak(own, 2, 2) for own in by_level),
        "R-4s": max(now) > 2 and min(now) < -2,
        "2of3-2s": (len(now) >= 3 and _two_beyond(now)) or any(map(_two_of_three, by_level)),
    }
    for name, (count, line) in _STREAKS.items():
        across = now if name == "3-1s" else _whole_runs(run, earlier, count)
        broken[name] = _streak(across, max(count, len(across)), line) or any(
            _streak(own, count, line) for own in by_level
        )
    return [name for name, is_broken in broken.items() if is_broken]


def _whole_runs(run: Levels, earlier: Sequence[Levels], count: int) -> list[float]:
    """The latest runs that together have so many results."""
    found: list[float] = []
    for each in reversed([*earlier, run]):
        if len(found) >= count:
            break
        found += (z for _, z in each)
    return found


def _streak(scores: Sequence[float], count: int, line: float) -> bool:
    last = scores[-count:]
    return len(last) == count and (min(last) > line or max(last) < -line)


def _two_beyond(scores: Collection[float]) -> bool:
    return sum(z > 2 for z in scores) >= 2 or sum(z < -2 for z in scores) >= 2


def _two_of_three(scores: Sequence[float]) -> bool:
    *before, last = scores[-3:]
    return any(_two_beyond([z, last]) for z in before)


def sigma_metric(allowable_error: float, bias: float, sd: float) -> float:
    """All three in one unit.

    >>> sigma_metric(10, 1.5, 2)
    4.25
    """
    return (allowable_error - abs(bias)) / sd


# What each band of the sigma metric adds to the one above it, for two levels and for three.
_BANDS: Mapping[float, tuple[tuple[str, ...], tuple[str, ...]]] = {
    6: (("2-2s", "R-4s"), ("2of3-2s", "R-4s")),
    5: (("4-1s",), ("3-1s",)),
    4: (("8x",), ("6x",)),
}


def suggested_rules(sigma: float, levels: int) -> list[str]:
    """The Westgard Sigma Rules (2014).

    >>> suggested_rules(4.25, 2), suggested_rules(6, 3)
    (['1-3s', '2-2s', 'R-4s', '4-1s'], ['1-3s'])
    """
    rules = ["1-3s"]
    for under, (for_two, for_three) in _BANDS.items():
        if sigma < under:
            rules += for_three if levels >= 3 else for_two
    return rules
